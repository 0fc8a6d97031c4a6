"""Arithmetic as text. Python's parser reads it, and it becomes a list of NumPy's operations.

None of it is ever run as Python, and every value in it is a float. So it can reach nothing but the
numbers that it is given, and each operation takes a bounded time.
"""

from __future__ import annotations

import ast
import difflib
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple, NoReturn

import numpy as np

MOST_CHARACTERS, MOST_BRACKETS, MOST_OPERATIONS = 4000, 32, 400
SPECIAL_COST = 10  # the operations that a special function counts as

# What word processors and physicists write for plain characters
_PLAIN = {"^": "**", "−": "-", "–": "-", "×": "*", "·": "*", "π": "pi", "≤": "<=", "≥": ">="}
_PLAIN |= {"²": "**2", "³": "**3"}
_FOREIGN = re.compile(r"[^A-Za-z0-9_ .,()+\-*/%<>=!]")
_HINTS = {
    "&": "join conditions with `and`",
    "|": "join conditions with `or`",
    "[": "the coordinates are x, y, z and vx, vy, vz",
}
_LAMBDA = "_ambda"  # stands in for a name that physicists use and Python reserves


class Operation(NamedTuple):
    function: Callable[..., Any]
    count: int  # type: ignore[assignment]  # of its arguments; 0 for two or more
    cost: int = 1


def _truth(function: Callable[..., Any], *values: Any) -> Any:
    """As 0 or 1, since NumPy's booleans don't add up."""
    return function(*values) * 1.0


def _folded(function: Callable[..., Any], *values: Any) -> Any:
    return reduce(function, values)


def _special(name: str, *values: Any) -> Any:
    import scipy.special  # slow to import

    return getattr(scipy.special, name)(*values)


_OF_NUMPY = "sin cos tan sinh cosh tanh exp expm1 log log10 log2 log1p sqrt cbrt"
_OF_NUMPY += " abs sign floor ceil"
_INVERSES = ["sin", "cos", "tan", "sinh", "cosh", "tanh"]
_OF_SCIPY = {
    name: name for name in ["erf", "erfc", "erfcx", "gamma", "j0", "j1", "i0", "i1", "k0", "k1"]
}
FUNCTIONS: dict[str, Operation] = {
    **{name: Operation(getattr(np, name), 1) for name in _OF_NUMPY.split()},
    **{a + n: Operation(getattr(np, f"arc{n}"), 1) for a in ("a", "arc") for n in _INVERSES},
    **dict.fromkeys(("atan2", "arctan2"), Operation(np.arctan2, 2)),
    "sech": Operation(lambda value: 1 / np.cosh(value), 1),
    "mod": Operation(np.mod, 2),
    "hypot": Operation(partial(_folded, np.hypot), 0),
    "min": Operation(partial(_folded, np.minimum), 0),
    "max": Operation(partial(_folded, np.maximum), 0),
    "where": Operation(np.where, 3),
    **{
        name: Operation(partial(_special, own), 1, SPECIAL_COST)
        for name, own in (_OF_SCIPY | {"lgamma": "gammaln"}).items()
    },
}
_OPERATORS: dict[type, Operation] = {
    ast.Add: Operation(np.add, 2),
    ast.Sub: Operation(np.subtract, 2),
    ast.Mult: Operation(np.multiply, 2),
    ast.Div: Operation(np.divide, 2),
    ast.Pow: Operation(operator.pow, 2),  # unlike np.power, it is quick for a square
    ast.Mod: Operation(np.mod, 2),
    ast.FloorDiv: Operation(np.floor_divide, 2),
    ast.USub: Operation(np.negative, 1),
    ast.UAdd: Operation(np.positive, 1),
    ast.Not: Operation(partial(_truth, np.logical_not), 1),
    ast.And: Operation(partial(_truth, partial(_folded, np.logical_and)), 0),
    ast.Or: Operation(partial(_truth, partial(_folded, np.logical_or)), 0),
}
_COMPARISONS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


class Expression:
    """Raises ValueError for a text that is no formula. `names` has the variables that it uses, with
    the place of each in `text`."""

    def __init__(self, text: str) -> None:
        if len(text) > MOST_CHARACTERS:
            raise ValueError(
                f"a formula of {len(text):,} characters is longer than the limit of "
                f"{MOST_CHARACTERS:,}"
            )
        self.text, self.names = " ".join(text.split()), dict[str, int]()
        self._places = [at for at, sign in enumerate(self.text) for _ in _PLAIN.get(sign, sign)]
        self._plain = "".join(_PLAIN.get(sign, sign) for sign in self.text)
        # In postfix order: a number, a name, or an operation on the last so many values
        self._steps: list[np.float64 | str | Operation] = []
        waiting: list[ast.AST] = [self._tree()]
        for _ in self._plain:  # there are fewer nodes than characters
            if waiting:
                step, parts = self._step(waiting.pop())
                self._steps.append(step)
                waiting += parts
        self._steps.reverse()
        operations = (step for step in self._steps if isinstance(step, Operation))
        if (
            cost := sum(each.cost * max(each.count - 1, 1) for each in operations)
        ) > MOST_OPERATIONS:
            raise ValueError(
                f"the formula is too costly: it has {cost:,} operations, and the limit is "
                f"{MOST_OPERATIONS}"
            )

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """The values are NumPy's floats or arrays, and so is the result. It may not be finite."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if isinstance(step, Operation):
                    stack[-step.count :] = [step.function(*stack[-step.count :])]
                else:
                    stack.append(values[step] if isinstance(step, str) else step)
        return stack[0]

    def check_names(self, known: Collection[str]) -> None:
        for name, place in self.names.items():
            if name in FUNCTIONS and name not in known:
                self._refuse(f"{name} is a function here, and needs ( )", place)
            if name not in known:
                self._unknown("name", name, [*known, "pi"], place)

    def _tree(self) -> ast.expr:
        if foreign := _FOREIGN.search(self._plain):
            hint = _HINTS.get(foreign[0], "")
            self._refuse(f"{foreign[0]!r} has no place in a formula", foreign.start(), hint)
        depth = 0
        for at, sign in enumerate(self._plain):
            depth += (sign == "(") - (sign == ")")
            if depth > MOST_BRACKETS:
                self._refuse(f"brackets are nested deeper than the limit of {MOST_BRACKETS}", at)
        if depth:
            hint = "within [ ] or { }, put a formula that has a comma in quotes"
            self._refuse("the brackets don't match", len(self._plain) - 1, hint)
        if glued := re.search(
            r"(?<![\w.])[\d.]+(?:[eE][+-]?\d+)?+ ?(?!(?:and|or|if|else) )[A-Za-z_(]", self._plain
        ):
            self._refuse("a * is missing after the number", glued.end() - 1)
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(re.sub(r"\blambda\b", _LAMBDA, self._plain), mode="eval").body
        except SyntaxError as error:
            self._refuse("it can't be read", (error.offset or len(self._plain)) - 1)
        except (RecursionError, MemoryError):  # the parser's own limits
            self._refuse("it is nested too deeply", 0)

    def _step(self, node: Any) -> tuple[np.float64 | str | Operation, list[Any]]:
        """And the nodes of its arguments."""
        match node:
            case ast.Constant(int(value) | float(value)) if not isinstance(value, bool):
                if not abs(value) < 1e308:
                    self._refuse("the number is too large", node.col_offset)
                return np.float64(value), []
            case ast.Name("pi"):
                return np.float64(math.pi), []
            case ast.Name(name):
                name = "lambda" if name == _LAMBDA else name
                self.names[name] = node.col_offset
                return name, []
            case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [left, right]
            case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
                return _OPERATORS[type(sign)], [operand]
            case ast.BoolOp(sign, values):
                return _OPERATORS[type(sign)]._replace(count=len(values)), values
            case ast.Compare(left, signs, others) if {*map(type, signs)} <= _COMPARISONS.keys():
                tests = [_COMPARISONS[type(sign)] for sign in signs]
                return Operation(partial(_compared, tests), 1 + len(others)), [left, *others]
            case ast.Call(ast.Name(name), arguments, []):
                return self._function(name, len(arguments), node.col_offset), arguments
        hints = {
            ast.Tuple: "a number has a decimal point, and a vector is a list in [ ]",
            ast.IfExp: "write where(condition, a, b)",
            ast.Call: "call a function by its plain name, as in sin(x)",
        }
        return self._refuse("this is no arithmetic", node.col_offset, hints.get(type(node), ""))

    def _function(self, name: str, count: int, place: int) -> Operation:
        if name not in FUNCTIONS:
            self._unknown("function", name, FUNCTIONS, place)
        wanted = FUNCTIONS[name].count
        if count != (wanted or max(count, 2)):
            needs = f"{wanted or 'two or more'} argument{'s' * (wanted != 1)}"
            self._refuse(f"{name} takes {needs}, and has {count}", place)
        return FUNCTIONS[name]._replace(count=count)

    def _unknown(self, kind: str, name: str, known: Collection[str], place: int) -> NoReturn:
        close = difflib.get_close_matches(name[:50], known, n=1)
        hint = f"did you mean {close[0]!r}? " if close else ""
        self._refuse(
            f"unknown {kind} {name[:50]!r}", place, f"{hint}The {kind}s are {', '.join(known)}"
        )

    def _refuse(self, fault: str, place: int, hint: str = "") -> NoReturn:
        at = self._places[min(max(place, 0), len(self._places) - 1)] if self._places else 0
        first, last = max(at - 40, 0), at + 40
        shown = "…" * (first > 0) + self.text[first:last] + "…" * (last < len(self.text))
        hint = hint and f"; {hint[0].lower()}{hint[1:]}"
        raise ValueError(f"{fault}, at character {at + 1} of {shown!r}{hint}") from None


def _compared(tests: list[Any], *values: Any) -> Any:
    rows = zip(tests, values, values[1:], strict=False)
    return reduce(np.logical_and, (test(left, right) for test, left, right in rows)) * 1.0


parsed = lru_cache(maxsize=256)(Expression)
