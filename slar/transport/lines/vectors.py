"""A vector register as a value in compiled code, since numba vectorises only long, plain loops.

Arrays are flat, and places in them are offsets. Under NUMBA_DISABLE_JIT a vector is a small array.
Unlike numba's own arithmetic here, that of vectors is never reordered.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from slar.tensor.jit import IS_INTERPRETED
from slar.tensor.tensor import Array
from slar.transport.lines.layout import VECTOR_BYTES

_intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument
_INT32 = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, number: Any) -> None:
        self.number, self.lanes = number, VECTOR_BYTES * 8 // number.bitwidth
        super().__init__(f"vector of {number}")


@extending.register_model(_Vector)
class _Model(extending.models.PrimitiveModel):
    def __init__(self, models: Any, kind: _Vector) -> None:
        number = models.lookup(kind.number).get_value_type()
        super().__init__(models, kind, ir.VectorType(number, kind.lanes))


def _compiled_as(typer: Callable[..., Any]) -> Callable[[Any], Any]:
    return lambda plain: plain if IS_INTERPRETED else _intrinsic(typer)


def _pointer(context: Any, builder: Any, kind: Any, values: Any, to: Any) -> Any:
    array, at, *_ = values
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), to.as_pointer())


def _call(builder: Any, name: str, kind: _Vector, *vectors: Any) -> Any:
    signature = ir.FunctionType(vectors[0].type, [vector.type for vector in vectors])
    name = f"llvm.{name}.v{kind.lanes}f{kind.number.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def _load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_pointer(context, builder, array, values, vector), align=4)

    return _Vector(array.dtype)(array, types.int64), emit


@_compiled_as(_load)
def load(array: Array, at: int) -> Array:
    return array[at : at + VECTOR_BYTES // array.itemsize].copy()


def _store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = _pointer(context, builder, array, values, values[2].type)
        builder.store(values[2], place, align=4)

    return types.void(array, types.int64, _Vector(array.dtype)), emit


@_compiled_as(_store)
def store(array: Array, at: int, vector: Array) -> None:
    array[at : at + len(vector)] = vector


def _lanes(_: Any, array: Any) -> Any:
    return types.int64(array), lambda *_: ir.IntType(64)(_Vector(array.dtype).lanes)


@_compiled_as(_lanes)
def lanes(array: Array) -> int:
    """The numbers of this array that a vector holds."""
    return VECTOR_BYTES // array.itemsize


def _filled(_: Any, array: Any, number: Any) -> Any:
    kind = _Vector(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(context.get_value_type(kind)(None), values[1], _INT32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INT32, kind.lanes)(None))

    return kind(array, array.dtype), emit


@_compiled_as(_filled)
def filled(array: Array, number: float) -> Array:
    """A vector in the array's precision, with this number in every lane."""
    return np.full(VECTOR_BYTES // array.itemsize, number, array.dtype)


def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    return a(a, a, a), lambda _, builder, __, values: _call(builder, "fmuladd", a, *values)


@_compiled_as(_multiply_add)
def multiply_add(a: Array, b: Array, c: Array) -> Array:
    return a * b + c


def _equal(_: Any, a: Any, b: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.uitofp(builder.fcmp_ordered("==", *values), values[0].type)

    return a(a, a), emit


@_compiled_as(_equal)
def equal(a: Array, b: Array) -> Array:
    """1 in the lanes where they are, and else 0."""
    return (a == b).astype(a.dtype)


def _floor(_: Any, a: Any) -> Any:
    return a(a), lambda _, builder, __, values: _call(builder, "floor", a, *values)


@_compiled_as(_floor)
def floor(a: Array) -> Array:
    return np.floor(a)


def _total(_: Any, a: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, count = values[0], a.lanes
        if a.number != types.float64:
            vector = builder.fpext(vector, ir.VectorType(ir.DoubleType(), count))
        while count := count // 2:
            halves = (ir.VectorType(_INT32, count)([*range(at, at + count)]) for at in (0, count))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, h) for h in halves))
        return builder.extract_element(vector, _INT32(0))

    return types.float64(a), emit


@_compiled_as(_total)
def total(a: Array) -> float:
    """The sum of the lanes, in double precision."""
    return float(a.sum(dtype=float))


def _address(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = _pointer(context, builder, array, values, ir.IntType(8))
        return builder.ptrtoint(place, ir.IntType(64))

    return types.int64(array, types.int64), emit


@_compiled_as(_address)
def address(array: Array, at: int) -> int:
    """In bytes, for `prefetch`. The place may lie outside the array."""
    return array.ctypes.data + at * array.itemsize


def _prefetch(_: Any, place: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = builder.inttoptr(values[0], ir.IntType(8).as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [pointer, _INT32(0), _INT32(2), _INT32(1)])

    return types.void(types.int64), emit


@_compiled_as(_prefetch)
def prefetch(place: int) -> None:
    """Ask for an address to be brought into the cache. No address is an error."""


def _define(operation: Callable[..., Any], instruction: str) -> None:
    extending.type_callable(operation)(
        lambda _: lambda a, b: a if isinstance(a, _Vector) and a == b else None
    )
    extending.lower_builtin(operation, _Vector, _Vector)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")

# For the loops around vectors. They allocate nothing, so counting references would only cost time.
inlined: Any = extending.register_jitable(forceinline=True, _nrt=False, fastmath=False)
called: Any = extending.register_jitable(_nrt=False, fastmath=False, error_model="numpy")
