"""Two short vector loops, written in LLVM's instructions.

numba vectorises only long loops, but these run over a rank or a stencil of about eight numbers.
Arrays are flat, and places in them are offsets.
"""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 8  # of the wide loop, and of a stencil's weights
NARROW = 4  # ranks are padded to a multiple of this
UNROLLED = 6  # the stencil of the default reconstruction

intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument
_INDEX = ir.IntType(64)
_FLAGS = ("contract",)


class _Vectors:
    """Emits operations on vectors of `lanes` numbers."""

    def __init__(self, builder: Any, lanes: int) -> None:
        self.builder, self.lanes = builder, lanes
        self.type = ir.VectorType(ir.DoubleType(), lanes)
        self.zero = ir.Constant(self.type, [0.0] * lanes)

    def _place(self, array: Any, offset: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(array, [offset]), self.type.as_pointer())

    def load(self, array: Any, offset: Any) -> Any:
        return self.builder.load(self._place(array, offset), align=8)

    def store(self, vector: Any, array: Any, offset: Any) -> None:
        self.builder.store(vector, self._place(array, offset), align=8)

    def spread(self, number: Any) -> Any:
        first = self.builder.insert_element(self.zero, number, ir.IntType(32)(0))
        mask = ir.Constant(ir.VectorType(ir.IntType(32), self.lanes), [0] * self.lanes)
        return self.builder.shuffle_vector(first, self.zero, mask)

    def multiply_add(self, left: Any, right: Any, addend: Any) -> Any:
        return self.builder.fadd(self.builder.fmul(left, right, flags=_FLAGS), addend, flags=_FLAGS)

    def weighted_sum(self, work: Any, weights: Any, count: Any, term: Any) -> Any:
        """The sum over i < count of work[weights + i] * term(i)."""
        builder = self.builder
        total = cgutils.alloca_once_value(builder, self.zero)
        with cgutils.for_range(builder, count) as loop:
            weight = builder.load(builder.gep(work, [builder.add(weights, loop.index)]))
            vector = term(loop.index)
            builder.store(
                self.multiply_add(self.spread(weight), vector, builder.load(total)), total
            )
        return builder.load(total)


def _unpack(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Arrays as pointers to their numbers, and the rest as it is."""
    return [
        context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Array)
        else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


@intrinsic
def bilinear(
    _: Any, work: Any, out: Any, size: Any, add: Any, data: Any, start: Any, left: Any, right: Any
) -> Any:
    """work[out + k] (+)= Σ_a Σ_b work[p + a] work[q + b] data[start + a s + b t + k], k < size.

    `left` is (p, count of a, s), `right` is (q, count of b, t), and `add` chooses += over =.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        work, out, size, add, data, start, *sides = _unpack(context, builder, signature, arguments)
        (p, left_count, s), (q, right_count, t) = (cgutils.unpack_tuple(builder, x) for x in sides)

        def lanes_from(k: Any, lanes: int, inner_count: Any) -> None:
            vectors = _Vectors(builder, lanes)

            def inner(a: Any) -> Any:
                row = builder.add(builder.add(start, k), builder.mul(a, s))
                return vectors.weighted_sum(
                    work,
                    q,
                    inner_count,
                    lambda b: vectors.load(data, builder.add(row, builder.mul(b, t))),
                )

            total = vectors.weighted_sum(work, p, left_count, inner)
            place = builder.add(out, k)
            with builder.if_else(add) as (yes, no):
                with yes:
                    vectors.store(builder.fadd(total, vectors.load(work, place)), work, place)
                with no:
                    vectors.store(total, work, place)

        def all_lanes(inner_count: Any) -> None:
            wide = builder.and_(size, _INDEX(-LANES))
            with cgutils.for_range_slice(builder, _INDEX(0), wide, _INDEX(LANES)) as (k, _):
                lanes_from(k, LANES, inner_count)
            with builder.if_then(builder.icmp_signed("<", wide, size)):
                lanes_from(wide, NARROW, inner_count)

        with builder.if_else(builder.icmp_signed("==", right_count, _INDEX(UNROLLED))) as (yes, no):
            with yes:
                all_lanes(_INDEX(UNROLLED))
            with no:
                all_lanes(right_count)

    side = types.UniTuple(types.int64, 3)
    index = types.int64
    return types.void(work, index, index, types.boolean, data, index, side, side), generate


@intrinsic
def polynomials(_: Any, work: Any, out: Any, table: Any, start: Any, terms: Any, x: Any) -> Any:
    """work[out + k] = Σ_i table[start + i LANES + k] x^(terms - 1 - i) for k < LANES."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        work, out, table, start, terms, x = _unpack(context, builder, signature, arguments)
        vectors = _Vectors(builder, LANES)
        total = cgutils.alloca_once_value(builder, vectors.zero)
        with cgutils.for_range(builder, terms) as loop:
            term = vectors.load(table, builder.add(start, builder.mul(loop.index, _INDEX(LANES))))
            builder.store(vectors.multiply_add(builder.load(total), vectors.spread(x), term), total)
        vectors.store(builder.load(total), work, out)

    index = types.int64
    return types.void(work, index, table, index, index, types.float64), generate
