"""Users' functions: named in settings, loaded when first needed, and checked at every call."""

import ast
import functools
import hashlib
import inspect
import pickle
import re
import reprlib
import traceback
from collections.abc import Callable, Collection
from contextlib import suppress
from copy import copy
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from slar.errors import SettingsError, UserFunctionError, passing_cause
from slar.problem.loading import load, with_neighbours

_CALLABLE_TEXT = re.compile(r"<python .+>")
_FINGERPRINT_DEPTH = 8
_BY_KEYWORD = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY


class Scope(NamedTuple):
    """What a case's functions and formulas see of it."""

    parameters: tuple[tuple[str, float], ...] = ()
    lengths: tuple[float, ...] = ()  # of the box


def names_code(text: str) -> bool:
    """Whether this is meant for a Python function, and not for a formula."""
    return bool(re.search(r"\.py\b|\w:\w+\s*$|^<python ", text))


class UserFunction:
    """A Python callable or "file.py:function". Two of one case are equal if their `text` is.

    A callable's text is its name and a fingerprint. Settings that hold one can thus be stored,
    compared and read back, though what is read back cannot be called.
    """

    is_code = True  # and so is never called just to read settings or a store
    scope = Scope()
    path: Path | None = None
    _function: Callable[..., Any] | None = None

    def __init__(self, source: Callable[..., Any] | str, base_dir: Path | None = None) -> None:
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
        is_alike = isinstance(other, UserFunction) and self.text == other.text
        return is_alike and self.scope == other.scope  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return repr(self.text)

    def __getstate__(self) -> dict[str, Any]:
        """A file is loaded again. Of a callable that can't be pickled, the name remains."""
        if not self.path:
            with suppress(pickle.PicklingError, AttributeError, TypeError):
                pickle.dumps(self._function)
                return vars(self)
        return {**vars(self), "_function": None}

    def __deepcopy__(self, known: dict[int, Any]) -> "UserFunction":
        return self

    def __copy__(self) -> "UserFunction":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def bound(self, scope: Scope, *further: str) -> "UserFunction":
        """As a part of this case. `further` has the variables that it takes beside x."""
        result = copy(self)
        result.scope = Scope(scope.parameters) if self.is_code else scope
        return result

    @property
    def written(self) -> Any:
        """As a settings file has it."""
        return self.text

    @property
    def leaves(self) -> "list[UserFunction]":
        """Itself, or the functions that it is made of."""
        return [self]

    @property
    def varies_in_space(self) -> bool:
        """False only if it is certain not to."""
        return True

    @property
    def is_only_a_name(self) -> bool:
        return self.is_code and self.path is None and self._function is None

    def check(self) -> None:
        """Raise SettingsError if the function's file is missing. None of its code is run."""
        if self.path is not None and not self.path.is_file():
            raise SettingsError(f"there is no file {self.path}")

    @property
    def source_files(self) -> tuple[Path, ...]:
        """The function's file, and the modules beside it that it imports, directly or not."""
        return with_neighbours(self.path) if self.path else ()

    @property
    def arguments(self) -> dict[str, bool] | None:
        """Whether each has a default; None if it may take any. None of its code is run."""
        if self.path:
            with suppress(OSError):
                return _arguments_in(self.path.read_bytes(), self._name)
        elif self._function:
            with suppress(TypeError, ValueError):  # as for a compiled one
                own = inspect.signature(self._function).parameters.values()
                if all(each.kind != each.VAR_KEYWORD for each in own):
                    return {each.name: each.default is not each.empty for each in own}
        return None

    def forget(self) -> None:
        """Have its file loaded again at the next call."""
        if self.path:
            self._function = None

    def evaluate(self, role: str, shape: tuple[int, ...], *arguments: Any) -> np.ndarray:
        """The function's result as finite floats of this shape, or a UserFunctionError."""
        return self._finite(role, self.unchecked(role, shape, *arguments), arguments[0])

    def rows(self, role: str, counts: Collection[int], *arguments: Any) -> np.ndarray:
        """The same for a vector (rows, points) with one of these counts of rows."""
        return self._finite(role, self.unchecked_rows(role, counts, *arguments), arguments[0])

    def _finite(self, role: str, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        if not np.isfinite(values).all():
            point = np.argwhere(~np.isfinite(values))[0][-1]
            position = ", ".join(f"{coordinate:.4g}" for coordinate in x[:, point])
            raise UserFunctionError(
                f"{role} ({self.text}) returned NaN or infinity at x = ({position})"
            )
        return values

    def unchecked(self, role: str, shape: tuple[int, ...], *arguments: Any) -> np.ndarray:
        """The same, but they need not be finite."""
        return _checked(self._on_copies(role, arguments), f"{role} ({self.text})", [shape])

    def unchecked_rows(self, role: str, counts: Collection[int], *arguments: Any) -> np.ndarray:
        """A single row may be returned as (points,)."""
        points = arguments[0].shape[1]
        shapes = [*((count, points) for count in sorted(set(counts))), *[(points,)] * (1 in counts)]
        values = _checked(self._on_copies(role, arguments), f"{role} ({self.text})", shapes)
        return values.reshape(-1, points)

    def _on_copies(self, role: str, arguments: tuple[Any, ...]) -> Any:
        """A function may well work in place, as in `v -= drift`."""
        return self.call(role, *(np.array(a, float) if np.ndim(a) else float(a) for a in arguments))

    def call(self, role: str, *arguments: Any) -> Any:
        """Whatever it returns. What it raises becomes a UserFunctionError."""
        label = f"{role} ({self.text})"
        try:
            function = self._function or self._load(label)
            with np.errstate(all="ignore"):  # the result is checked instead
                return function(*arguments, **self._keywords(function, len(arguments)))
        except UserFunctionError:
            raise
        except (Exception, SystemExit) as error:
            if cause := passing_cause(error):
                raise cause from None
            raise UserFunctionError(f"{label} raised {self._describe(error)}") from error

    def _keywords(self, function: Callable[..., Any], taken: int) -> dict[str, float]:
        """The parameters that it has as arguments, beyond the first so many."""
        if not self.scope.parameters:
            return {}
        try:
            own = list(inspect.signature(function).parameters.values())
        except (TypeError, ValueError):  # as for a compiled one
            return {}
        first = {each.name for each in own[:taken] if each.kind <= each.POSITIONAL_OR_KEYWORD}
        named = {each.name for each in own if each.kind in _BY_KEYWORD}
        takes_all = any(each.kind == each.VAR_KEYWORD for each in own)
        given = (pair for pair in self.scope.parameters if pair[0] not in first)
        return {name: value for name, value in given if takes_all or name in named}

    def _load(self, label: str) -> Callable[..., Any]:
        if self.path is None:
            raise UserFunctionError(f"{label} is only a stored name; pass the function itself")
        function = getattr(load(self.path), self._name, None)
        if not callable(function):
            raise UserFunctionError(f"{label}: the file defines no function {self._name}")
        self._function = function
        return function

    def _describe(self, error: BaseException) -> str:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
        place = f" at line {lines[-1]}" if lines else ""
        return f"{type(error).__name__}{place}: {' '.join(str(error).split())}"


@functools.lru_cache(maxsize=64)
def _arguments_in(source: bytes, name: str) -> dict[str, bool] | None:
    """Only a plain `def` tells them."""
    try:
        found = [node for node in ast.parse(source).body if getattr(node, "name", "") == name]
    except (SyntaxError, ValueError):  # reported when the file is loaded
        return None
    match found[-1:]:
        case [ast.FunctionDef(args=ast.arguments(kwarg=None) as own, decorator_list=[])]:
            first = [each.arg for each in own.posonlyargs + own.args]
            result = {key: at >= len(first) - len(own.defaults) for at, key in enumerate(first)}
            later = zip(own.kwonlyargs, own.kw_defaults, strict=True)
            return result | {each.arg: default is not None for each, default in later}
    return None


def _checked(result: Any, label: str, shapes: list[tuple[int, ...]]) -> np.ndarray:
    shape = " or ".join(map(str, shapes))
    try:
        values = np.asarray(result)
    except (ValueError, TypeError):
        raise UserFunctionError(f"{label} returned ragged rows; expected shape {shape}") from None
    if values.dtype.kind not in "fiub":
        found = "None" if result is None else f"values of type {values.dtype}"
        raise UserFunctionError(f"{label} returned {found}; expected real numbers")
    if values.shape not in shapes:
        layout = "(points,)" if len(shapes[0]) == 1 else "(components, points)"
        raise UserFunctionError(
            f"{label} returned shape {values.shape}; expected {layout} = {shape}"
        )
    return np.array(values, float, order="C")  # a copy: the function may reuse its buffer


def _fingerprint(value: Any, depth: int = _FINGERPRINT_DEPTH, inside: tuple[int, ...] = ()) -> str:
    """Text that changes with a callable's code and with the values that it refers to.

    It tells lambdas apart in settings. Stores rely on it only where they have no probe.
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
