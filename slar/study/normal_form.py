"""Python source reduced to what it computes, as text that is the same for every Python version.

Left out are layout, comments, docstrings, annotations without effect, the imports that only those
need, the order of imports, and the wording of messages. In doubt a string is kept: that may rerun a
study for nothing, whereas dropping it could pass off old results as new.
"""

import ast
import re
from collections.abc import Iterable
from typing import Any

# Prose has two words in a row, where {} stands for a value, and no sign of a pattern or a tag.
_TWO_WORDS = re.compile(r"[A-Za-z]{2} (?:[A-Za-z]|\{\})|\{\} [A-Za-z]{2}")
_CODE_SIGNS = re.compile(r"[|\\<>%@$]")
# All arguments of these calls are messages, and so are those of an error that is raised.
_MESSAGE_CALLS = {"warn", "print", "say", "advice"}
# These calls read their strings, and that before the dot, as keys, patterns or code.
_PARSING_CALLS = re.compile(
    r"r?split|r?partition|(starts|ends)with|remove(pre|suf)fix|replace|r?find|index|count|get|pop"
    r"|compile|(full)?match|search|sub|findall|encode|eval|exec|einsum|parse\w*|asm|InlineAsm"
)
# Fields of nodes whose strings are keys
_KEY_FIELDS = {"keys", "key", "slice", "pattern", "annotation"}
_IGNORED_FIELDS = {"ctx", "kind", "type_comment", "type_ignores"}


def normal_form(source: str | bytes) -> str:
    """Empty for a file without code."""
    module = ast.parse(source)
    writer = _Writer(frozenset())
    writer.write(module.body)
    if writer.parsed_names & writer.prose_names:  # as in NAMES = "a list" and NAMES.split()
        writer = _Writer(frozenset(writer.parsed_names))
        writer.write(module.body)
    return writer.text()


class _Writer:
    """Walks a tree. `verbatim` says that the strings in a node are code, whatever they look like.

    Those assigned to `verbatim_names` are code too.
    """

    def __init__(self, verbatim_names: frozenset[str]) -> None:
        self.parsed_names: set[str] = set()  # names that stand where a string would be code
        self.prose_names: set[str] = set()  # names that were assigned prose
        self._verbatim_names = verbatim_names
        self._words: list[str] = []
        self._imports: set[tuple[str, str]] = set()  # the name that each binds, and its origin
        self._used: set[str] = set()
        self._dropped: set[str] = set()  # the names in all that is left out
        self._prose_count = 0

    def text(self) -> str:
        needless = self._dropped - self._used
        imports = sorted(
            f"{name}={origin}" for name, origin in self._imports if name not in needless
        )
        return " ".join(imports + self._words)

    def write(self, node: Any, verbatim: bool = False) -> None:
        if isinstance(node, list):
            for item in node:
                self.write(item, verbatim)
        elif isinstance(node, ast.AST):
            getattr(self, f"_{type(node).__name__}", self._generic)(node, verbatim)
        else:
            self._words.append(ascii(node))

    def _generic(self, node: ast.AST, verbatim: bool, without: str = "") -> None:
        """Empty fields are skipped, since each version of Python adds some."""
        self._words.append(f"{type(node).__name__}(")
        for field in node._fields:
            value = getattr(node, field, None)
            if field == without:
                self._drop([value])
            elif value is not None and value != [] and field not in _IGNORED_FIELDS:
                self._words.append(f"{field}:")
                self.write(value, verbatim or field in _KEY_FIELDS)
        self._words.append(")")

    def _drop(self, nodes: Iterable[ast.AST | None]) -> None:
        parts = (part for node in nodes if node for part in ast.walk(node))
        self._dropped.update(part.id for part in parts if isinstance(part, ast.Name))

    def _Name(self, node: ast.Name, verbatim: bool) -> None:
        self._words.append(node.id)
        self._used.add(node.id)
        if verbatim:
            self.parsed_names.add(node.id)

    # Imports

    def _Import(self, node: ast.Import, verbatim: bool) -> None:
        self._imports |= {(each.asname or each.name, each.name) for each in node.names}

    def _ImportFrom(self, node: ast.ImportFrom, verbatim: bool) -> None:
        if node.module != "__future__":
            origin = "." * node.level + (node.module or "")
            self._imports |= {(a.asname or a.name, f"{origin}:{a.name}") for a in node.names}

    # Annotations

    def _If(self, node: ast.If, verbatim: bool) -> None:
        if isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING":
            self._drop([node.test, *node.body])
            self.write(node.orelse)
        else:
            self._generic(node, verbatim)

    def _FunctionDef(self, node: ast.FunctionDef, verbatim: bool) -> None:
        self._generic(node, verbatim, without="returns")

    def _arg(self, node: ast.arg, verbatim: bool) -> None:
        self._generic(node, verbatim, without="annotation")

    def _AnnAssign(self, node: ast.AnnAssign, verbatim: bool) -> None:
        self._drop([node.annotation])
        if node.value:
            self._Assign(ast.Assign([node.target], node.value), verbatim)

    def _ClassDef(self, node: ast.ClassDef, verbatim: bool) -> None:
        """A base or a decorator may make fields of the annotations, as pydantic's do."""
        self._generic(node, verbatim)
        if node.bases or node.decorator_list:
            for field in node.body:
                if isinstance(field, ast.AnnAssign):
                    self.write([field.target, field.annotation], verbatim=True)

    # Strings

    def _Pass(self, node: ast.Pass, verbatim: bool) -> None:
        """A docstring may stand in its place."""

    def _Expr(self, node: ast.Expr, verbatim: bool) -> None:
        if not isinstance(node.value, ast.Constant):
            self._generic(node, verbatim)

    def _Assert(self, node: ast.Assert, verbatim: bool) -> None:
        self._generic(node, verbatim, without="msg")

    def _Assign(self, node: ast.Assign, verbatim: bool) -> None:
        names = {getattr(target, "id", "") for target in node.targets}
        # Names are followed without their scopes, and locals such as `name` recur in many.
        if not isinstance(node.value, ast.Constant):
            names = set(filter(str.isupper, names))
        before = self._prose_count
        self._generic(node, verbatim or bool(names & self._verbatim_names))
        if self._prose_count > before:
            self.prose_names |= names

    def _Compare(self, node: ast.Compare, verbatim: bool) -> None:
        self._generic(node, verbatim=True)

    def _Call(self, node: ast.Call, verbatim: bool) -> None:
        if _callee(node) in _MESSAGE_CALLS:
            node = self._without_arguments(node)
        self._generic(node, verbatim or bool(_PARSING_CALLS.fullmatch(_callee(node))))

    def _Raise(self, node: ast.Raise, verbatim: bool) -> None:
        if isinstance(node.exc, ast.Call) and _callee(node.exc).endswith("Error"):
            node = ast.Raise(self._without_arguments(node.exc), node.cause)
        self._generic(node, verbatim)

    def _without_arguments(self, call: ast.Call) -> ast.Call:
        self._drop([*call.args, *call.keywords])
        return ast.Call(call.func, [], [])

    def _Constant(self, node: ast.Constant, verbatim: bool) -> None:
        if isinstance(node.value, str):
            self._string([node.value], verbatim)
        else:
            self._words.append(ascii(node.value))

    def _JoinedStr(self, node: ast.JoinedStr, verbatim: bool) -> None:
        """Versions of Python cut the text between the values into different pieces."""
        parts: list[Any] = [""]
        for part in node.values:
            if isinstance(part, ast.Constant):
                parts[-1] += part.value
            else:
                parts += [part, ""]
        self._string(parts, verbatim)

    def _string(self, parts: list[Any], verbatim: bool) -> None:
        """Text at the even places of `parts`, and the values of an f-string at the odd ones."""
        text = "{}".join(parts[::2])
        if not verbatim and _TWO_WORDS.search(text) and not _CODE_SIGNS.search(text):
            self._drop(parts[1::2])
            self._words.append("<prose>")
            self._prose_count += 1
        else:
            self._used.add(text)  # `__all__` uses imports by their names
            self.write(["(", *parts, ")"] if parts[1:] else parts, verbatim)


def _callee(call: ast.Call) -> str:
    return call.func.attr if isinstance(call.func, ast.Attribute) else getattr(call.func, "id", "")
