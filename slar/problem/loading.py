"""Load a user's file, with the modules beside it, as they are on disk at this moment."""

import ast
import importlib
import re
import sys
import threading
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

_LOADING = threading.RLock()  # for `sys.path` and `sys.modules`, which all threads share


def load(path: Path) -> ModuleType:
    module = ModuleType(f"slar_user_{path.stem}")
    module.__file__ = str(path)
    # Compiled from source: cached bytecode misses an edit of equal size in the same second.
    code = compile(path.read_bytes(), path, "exec", dont_inherit=True)
    with _LOADING, _importable(path):
        sys.modules[module.__name__] = module  # dataclasses look their module up
        exec(code, vars(module))
    return module


def with_neighbours(path: Path) -> tuple[Path, ...]:
    """The file, and the modules beside it that it imports, directly or not."""
    files = [path]
    for file in files:  # grows, by each file of one folder at most once
        beside = (file.with_name(f"{name}.py") for name in _imported_names(file))
        files += [other for other in beside if other not in files and other.is_file()]
    return tuple(files)


def reachable_sources(files: Sequence[Path], called: Collection[str]) -> list[bytes]:
    """Their contents, without the functions that no case can reach, such as a study's quantities. A
    case calls these `called` ones, and another may call any that takes x."""
    sources = [file.read_bytes() for file in files]
    try:
        modules = [ast.parse(source).body for source in sources]
    except (SyntaxError, ValueError):  # reported when the file is loaded
        return sources
    plain = [
        n
        for body in modules
        for n in body
        if isinstance(n, ast.FunctionDef) and not n.decorator_list
    ]
    unused = set(plain)
    reached = [node for body in modules for node in body if node not in unused]
    reached += [node for node in plain if node.name in called or _takes_x(node)]
    for node in reached:  # grows, by each function at most once
        unused.discard(node)  # type: ignore[arg-type]
        words = set(re.findall(r"\w+", ast.dump(node)))
        reached += [other for other in unused if other.name in words and other not in reached]
    for at, (source, body) in enumerate(zip(sources, modules, strict=True)):
        lines = source.splitlines(keepends=True)
        for node in reversed([node for node in body if node in unused]):
            before = b"".join(lines[: node.lineno - 1]).rstrip()
            lines[before.count(b"\n") + bool(before) : node.end_lineno] = []
        sources[at] = b"".join(lines)
    return sources


def _takes_x(function: ast.FunctionDef) -> bool:
    return any(argument.arg == "x" for argument in function.args.args[:1])


def _imported_names(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (FileNotFoundError, PermissionError, IsADirectoryError, SyntaxError, ValueError):
        return []  # reported when the file is loaded
    names = {alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names}
    names |= {n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module}
    return sorted(names)


@contextmanager
def _importable(path: Path) -> Iterator[None]:
    """Let a file import its neighbours afresh, and keep them from standing in for another's."""
    folder, before = path.parent, set(sys.modules)
    tops = {
        name.partition(".")[0] for file in with_neighbours(path) for name in _imported_names(file)
    }
    local = {top for top in tops if _is_local(top, folder)}
    hidden = {name: sys.modules.pop(name) for name in before if name.partition(".")[0] in local}
    writes_none = sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_none
        new = sys.modules.keys() - (before - hidden.keys())
        for name in [name for name in new if _is_local(name.partition(".")[0], folder)]:
            del sys.modules[name]
        sys.path.remove(str(folder))
        sys.modules.update(hidden)


def _is_local(name: str, folder: Path) -> bool:
    """Whether a top-level module comes from this folder, when that is searched first."""
    if name == "slar" or name in sys.stdlib_module_names:
        return False
    if (folder / f"{name}.py").is_file() or (folder / name / "__init__.py").is_file():
        return True
    is_namespace = name in sys.modules and getattr(sys.modules[name], "__file__", None) is None
    return is_namespace and (folder / name).is_dir()
