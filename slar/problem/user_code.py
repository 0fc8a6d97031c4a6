"""Users' functions: named in settings, loaded when first needed, and checked at every call."""

import ast
import functools
import hashlib
import re
import reprlib
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from slar.errors import SettingsError, UserFunctionError

_CALLABLE_TEXT = re.compile(r"<python .+>")
_FINGERPRINT_DEPTH = 8


class UserFunction:
    """A Python callable or "file.py:function". Two are equal if their `text` is.

    A callable's text is its name and a fingerprint. Settings that hold one can thus be stored,
    compared and read back, though what is read back cannot be called.
    """

    def __init__(self, source: Callable[..., Any] | str, base_dir: Path | None = None) -> None:
        self.path: Path | None = None
        self._name = ""
        self._function = source if callable(source) else None
        if callable(source):
            name = getattr(source, "__name__", type(source).__name__)
            digest = hashlib.sha256(_fingerprint(source).encode()).hexdigest()
            self.text = f"<python {name} {digest[:12]}>"
        elif isinstance(source, str) and _CALLABLE_TEXT.fullmatch(source):
            self.text = source
        else:
            file, _, self._name = str(source).strip().rpartition(":")
            if not (file.endswith(".py") and self._name.isidentifier()):
                raise SettingsError(
                    f'expected "file.py:function" or a callable, got {reprlib.repr(source)}'
                )
            self.path = (Path(base_dir or ".") / Path(file).expanduser()).resolve()
            self.text = f"{self.path}:{self._name}"
            # Stores hold absolute paths, and must open after the file has gone.
            if not Path(file).is_absolute():
                self.check()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, UserFunction) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return repr(self.text)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_function": None} if self.path else vars(self)

    @property
    def is_only_a_name(self) -> bool:
        return self.path is None and self._function is None

    def check(self) -> None:
        """Raise SettingsError if the function's file is missing. None of its code is run."""
        if self.path is not None and not self.path.is_file():
            raise SettingsError(f"there is no file {self.path}")

    @property
    def source_files(self) -> tuple[Path, ...]:
        """The function's file, and the modules beside it that it imports, directly or not."""
        files = [self.path] if self.path else []
        for file in files:  # grows, by each file of one folder at most once
            beside = (file.with_name(f"{name}.py") for name in _imported_names(file))
            files += [other for other in beside if other not in files and other.is_file()]
        return tuple(files)

    def evaluate(self, role: str, shape: tuple[int, ...], *arguments: Any) -> np.ndarray:
        """The function's result as finite floats of this shape, or a UserFunctionError."""
        label = f"{role} ({self.text})"
        # Copies, because a function may well work in place, as in `v -= drift`.
        copies = [np.array(a, float) if np.ndim(a) else float(a) for a in arguments]
        try:
            function = self._function or self._load(label)
            with np.errstate(all="ignore"):  # the result is checked instead
                result = function(*copies)
        except UserFunctionError:
            raise
        except (Exception, SystemExit) as error:
            raise UserFunctionError(f"{label} raised {self._describe(error)}") from error
        return _checked(result, label, shape, arguments[0])

    def _load(self, label: str) -> Callable[..., Any]:
        if self.path is None:
            raise UserFunctionError(f"{label} is only a stored name; pass the function itself")
        module = ModuleType(f"slar_user_{self.path.stem}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        # Compiled from source: cached bytecode misses an edit of equal size in the same second.
        code = compile(self.path.read_bytes(), self.path, "exec", dont_inherit=True)
        with _importable(self.source_files):
            exec(code, vars(module))
        function = getattr(module, self._name, None)
        if not callable(function):
            raise UserFunctionError(f"{label}: the file defines no function {self._name}")
        self._function = function
        return function

    def _describe(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        place = f" at line {lines[-1]}" if lines else ""
        return f"{type(error).__name__}{place}: {' '.join(str(error).split())}"


def _checked(result: Any, label: str, shape: tuple[int, ...], x: np.ndarray) -> np.ndarray:
    try:
        values = np.asarray(result)
    except (ValueError, TypeError):
        raise UserFunctionError(f"{label} returned ragged rows; expected shape {shape}") from None
    if values.dtype.kind not in "fiub":
        found = "None" if result is None else f"values of type {values.dtype}"
        raise UserFunctionError(f"{label} returned {found}; expected real numbers")
    if values.shape != shape:
        layout = "(points,)" if len(shape) == 1 else "(dims, points)"
        raise UserFunctionError(
            f"{label} returned shape {values.shape}; expected {layout} = {shape}"
        )
    if not np.isfinite(values).all():
        point = np.argwhere(~np.isfinite(values))[0][-1]
        position = ", ".join(f"{coordinate:.4g}" for coordinate in x[:, point])
        raise UserFunctionError(f"{label} returned NaN or infinity at x = ({position})")
    return np.array(values, float, order="C")  # a copy: the function may reuse its buffer


def _imported_names(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return []  # reported when the file is loaded
    names = {alias.name for n in nodes if isinstance(n, ast.Import) for alias in n.names}
    names |= {n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module}
    return sorted(names)


@contextmanager
def _importable(files: tuple[Path, ...]) -> Iterator[None]:
    """Let a file import its neighbours, and keep them from standing in for another folder's."""
    folder, writes_none = str(files[0].parent), sys.dont_write_bytecode
    hidden = {file.stem: sys.modules.pop(file.stem, None) for file in files[1:]}
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.dont_write_bytecode = writes_none
        sys.path.remove(folder)
        for name in hidden:
            sys.modules.pop(name, None)
        sys.modules.update({name: module for name, module in hidden.items() if module})


def _fingerprint(value: Any, depth: int = _FINGERPRINT_DEPTH, inside: tuple[int, ...] = ()) -> str:
    """Text that changes with a callable's code and with the values that it refers to.

    Without it, a store begun with one lambda would be resumed with another.
    """
    if value is None or isinstance(value, int | float | complex | str | bytes | np.generic):
        return repr(value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return hashlib.sha256(value.tobytes()).hexdigest()
    if depth == 0 or id(value) in inside or isinstance(value, ModuleType | type | np.ufunc):
        return str(getattr(value, "__name__", type(value).__name__))
    parts = [_fingerprint(part, depth - 1, (*inside, id(value))) for part in _parts(value)]
    return f"({','.join(sorted(parts) if isinstance(value, set | frozenset) else parts)})"


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict):
        return [*value, *value.values()]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, *value.co_consts]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        codes = [value.__code__]
        for code in codes:  # grows by nested functions and comprehensions
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        used = [value.__globals__.get(name) for code in codes for name in code.co_names]
        cells = []
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # a variable that is not assigned yet
                cells.append(cell.cell_contents)
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *cells, *used]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    call = type(value).__call__ if callable(value) else None
    state = getattr(value, "__dict__", None)
    with suppress(TypeError):  # an extension type keeps its state to itself
        state = object.__getstate__(value)  # slots too
    return [type(value), state, isinstance(call, FunctionType) and call]
