"""Short vector loops over a block of points, written in LLVM's instructions.

numba vectorises only long loops, but these run over a rank or a stencil of about eight numbers.
Arrays are flat, and places in them are offsets. A *run* is (offset, step from point to point).
All work in the precision of `work`. Each has a plain twin in `simd_twins`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

LANES = 8  # room for a stencil's weights, and so the widest stencil
REGISTER_BYTES = 32  # ranks are padded to fill registers, so wider ones waste lanes at low ranks
UNROLLED_WIDTHS = (6, 8)  # stencils of these widths get loops of their own
FUSED_PARTS = 3  # those of the paper's reconstruction

intrinsic: Any = extending.intrinsic  # its annotations count the typing context as an argument
_INDEX, _LANE = ir.IntType(64), ir.IntType(32)
_FLAGS = ("contract",)
_RUN, _SIDE = types.UniTuple(types.int64, 2), types.UniTuple(types.int64, 4)


class _Emitter:
    """Emits operations on numbers of one precision. `arguments` has arrays as pointers."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder, number = builder, signature.args[0].dtype
        self.number, self.register_lanes = (
            context.get_value_type(number),
            REGISTER_BYTES * 8 // number.bitwidth,
        )
        self.arguments = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else cgutils.unpack_tuple(builder, value)
            if isinstance(kind, types.UniTuple)
            else value
            for kind, value in zip(signature.args, arguments, strict=True)
        ]

    def at(self, pointer: Any, offset: Any, times: Any = None) -> Any:
        offset = _INDEX(offset) if isinstance(offset, int) else offset
        return self.builder.gep(
            pointer, [offset if times is None else self.builder.mul(offset, times)]
        )

    def along(self, array: Any, run: Any, point: Any) -> Any:
        return self.at(self.at(array, run[0]), point, run[1])

    def load(self, pointer: Any, lanes: int) -> Any:
        kind = ir.VectorType(self.number, lanes).as_pointer()
        return self.builder.load(self.builder.bitcast(pointer, kind), align=4)

    def store(self, vector: Any, pointer: Any) -> None:
        self.builder.store(vector, self.builder.bitcast(pointer, vector.type.as_pointer()), align=4)

    def shuffled(self, vector: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(_LANE, len(lanes))(lanes))

    def broadcast(self, number: Any, lanes: int) -> Any:
        single = ir.VectorType(number.type, 1)(None)
        return self.shuffled(self.builder.insert_element(single, number, _LANE(0)), [0] * lanes)

    def multiply_add(self, left: Any, right: Any, addend: Any = None) -> Any:
        product = self.builder.fmul(left, right, flags=_FLAGS)
        return product if addend is None else self.builder.fadd(product, addend, flags=_FLAGS)

    @contextmanager
    def loop(self, count: Any, step: int = 1) -> Iterator[Any]:
        with cgutils.for_range_slice(self.builder, _INDEX(0), count, _INDEX(step)) as (index, _):
            yield index

    def zero(self, lanes: int) -> Any:
        """A mutable vector, which starts at zero."""
        return cgutils.alloca_once_value(self.builder, ir.VectorType(self.number, lanes)(None))

    def summed(self, count: Any, lanes: int, add: Callable[[Any, Any], Any], step: int = 1) -> Any:
        """A vector that starts at zero, and that `add(index, so far)` replaces in a loop."""
        total = self.zero(lanes)
        with self.loop(count, step) as index:
            self.builder.store(add(index, self.builder.load(total)), total)
        return self.builder.load(total)

    def in_registers(self, count: Any, size: Any, emit: Callable[[Any, Any, int], None]) -> None:
        """Emit (point, first lane, lanes) for `size` lanes of each point, two registers at once."""
        wide = self.builder.and_(size, _INDEX(-2 * self.register_lanes))
        with self.loop(count) as point:
            with self.loop(wide, 2 * self.register_lanes) as k:
                emit(point, k, 2 * self.register_lanes)
            with self.builder.if_then(self.builder.icmp_signed("<", wide, size)):
                emit(point, wide, self.register_lanes)

    def by_count(
        self,
        count: Any,
        emit: Callable[[int | None], None],
        unrolled: tuple[int, ...] = UNROLLED_WIDTHS,
    ) -> None:
        """Emit a version for each unrolled count, and one for any other."""
        builder = self.builder
        other, done = builder.append_basic_block(), builder.append_basic_block()
        switch = builder.switch(count, other)
        for known in (*unrolled, None):
            block = builder.append_basic_block() if known else other
            if known:
                switch.add_case(_INDEX(known), block)
            builder.position_at_end(block)
            emit(known)
            builder.branch(done)
        builder.position_at_end(done)


@intrinsic
def bilinear(
    _: Any,
    work: Any,
    out: Any,
    size: Any,
    add: Any,
    data: Any,
    starts: Any,
    count: Any,
    left: Any,
    right: Any,
) -> Any:
    """For each of `count` points i, and k < size:

        out[k] (+)= Σ_a Σ_b left[a] right[b] data[starts[i] + a s + b t + k].

    `out` is a run of `work`. `left` is a run and then (the count of a, s), and `right` likewise.
    """

    def generate(*call: Any) -> None:
        emit = _Emitter(*call)
        builder = emit.builder
        work, out, size, add, data, starts, count, left, right = emit.arguments

        def lanes_from(point: Any, k: Any, lanes: int, known: int | None) -> None:
            origin = emit.at(emit.at(data, builder.load(emit.at(starts, point))), k)
            firsts, seconds = emit.along(work, left, point), emit.along(work, right, point)

            def weight(weights: Any, index: Any) -> Any:
                return emit.broadcast(builder.load(emit.at(weights, index)), lanes)

            def term(a: Any, b: Any) -> Any:
                return emit.load(emit.at(emit.at(origin, a, left[3]), b, right[3]), lanes)

            if known:  # a sum for each b, so that none waits for another
                sums = [emit.zero(lanes) for _ in range(known)]
                with emit.loop(left[2]) as a:
                    factor = weight(firsts, a)
                    for b, own in enumerate(sums):
                        builder.store(emit.multiply_add(factor, term(a, b), builder.load(own)), own)
                halves = [None, None]
                for b, own in enumerate(sums):
                    halves[b % 2] = emit.multiply_add(
                        weight(seconds, b), builder.load(own), halves[b % 2]
                    )
                total = builder.fadd(*halves)
            else:
                whole = emit.zero(lanes)
                with emit.loop(left[2]) as a:
                    inner = emit.summed(
                        right[2],
                        lanes,
                        lambda b, sum_: emit.multiply_add(weight(seconds, b), term(a, b), sum_),
                    )
                    builder.store(
                        emit.multiply_add(weight(firsts, a), inner, builder.load(whole)), whole
                    )
                total = builder.load(whole)
            place = emit.at(emit.along(work, out, point), k)
            with builder.if_else(add) as (yes, no):
                with yes:
                    emit.store(builder.fadd(total, emit.load(place, lanes)), place)
                with no:
                    emit.store(total, place)

        emit.by_count(
            right[2], lambda known: emit.in_registers(count, size, partial(lanes_from, known=known))
        )

    index = types.int64
    return types.void(work, _RUN, index, types.boolean, data, starts, index, _SIDE, _SIDE), generate


@intrinsic
def bilinear_in_parts(
    _: Any,
    work: Any,
    out: Any,
    size: Any,
    data: Any,
    starts: Any,
    count: Any,
    left: Any,
    right: Any,
) -> Any:
    """`bilinear` for all pairs of `FUSED_PARTS` parts, which then share their loads.

    A point's parts are consecutive, and `left` and `right` have the size of one for their step.
    """

    def generate(*call: Any) -> None:
        emit = _Emitter(*call)
        builder, parts = emit.builder, range(FUSED_PARTS)
        work, out, size, data, starts, count, left, right = emit.arguments

        def lanes_from(point: Any, k: Any, lanes: int, known: int | None) -> None:
            origin = emit.at(emit.at(data, builder.load(emit.at(starts, point))), k)
            rows = [builder.add(builder.mul(point, _INDEX(len(parts))), _INDEX(p)) for p in parts]

            def add(total: Any, side: Any, part: int, index: Any, vector: Any) -> None:
                weight = builder.load(emit.at(emit.along(work, side, rows[part]), index))
                product = emit.broadcast(weight, lanes), vector
                builder.store(emit.multiply_add(*product, builder.load(total)), total)

            totals = [emit.zero(lanes) for _ in parts]
            with emit.loop(right[2]) as b:
                halves = [emit.zero(lanes) for _ in parts]
                with emit.loop(_INDEX(known) if known else left[2]) as a:
                    term = emit.load(emit.at(emit.at(origin, a, left[3]), b, right[3]), lanes)
                    for p in parts:
                        add(halves[p], left, p, a, term)
                for p in parts:
                    for q in parts[: len(parts) - p]:
                        add(totals[p + q], right, q, b, builder.load(halves[p]))
            for row, total in zip(rows, totals, strict=True):
                emit.store(builder.load(total), emit.at(emit.along(work, (out, size), row), k))

        emit.by_count(
            left[2],
            lambda known: emit.in_registers(count, size, partial(lanes_from, known=known)),
            unrolled=(3,),
        )

    index = types.int64
    return types.void(work, index, index, data, starts, index, _SIDE, _SIDE), generate


@intrinsic
def dots(_: Any, work: Any, left: Any, right: Any, terms: Any, count: Any, out: Any) -> Any:
    """out[i] += Σ_k left[k] right[k] for k < terms, in double precision.

    It reads up to a register beyond them.
    """

    def generate(*call: Any) -> None:
        emit = _Emitter(*call)
        builder, lanes = emit.builder, emit.register_lanes
        work, left, right, terms, count, out = emit.arguments
        numbers = ir.VectorType(_LANE, lanes)(list(range(lanes)))
        with emit.loop(count) as point:

            def add_lanes(k: Any, total: Any) -> Any:
                a, b = (
                    emit.load(emit.at(emit.along(work, run, point), k), lanes)
                    for run in (left, right)
                )
                remaining = emit.broadcast(builder.trunc(builder.sub(terms, k), _LANE), lanes)
                inside = builder.icmp_signed("<", numbers, remaining)
                return builder.select(inside, emit.multiply_add(a, b, total), total)

            total = emit.summed(terms, lanes, add_lanes, lanes)
            for half in (4, 2, 1)[lanes < 8 :]:
                halves = (emit.shuffled(total, [*range(at, at + half)]) for at in (0, half))
                total = builder.fadd(*halves)
            number, place = builder.extract_element(total, _LANE(0)), emit.at(out, point)
            if number.type != ir.DoubleType():
                number = builder.fpext(number, ir.DoubleType())
            builder.store(builder.fadd(builder.load(place), number), place)

    return types.void(work, _RUN, _RUN, types.int64, types.int64, out), generate


@intrinsic
def polynomials(_: Any, work: Any, out: Any, table: Any, terms: Any, x: Any, count: Any) -> Any:
    """For each point i, and k < LANES:  out[k] = Σ_j table[j LANES + k] x[i]^(terms − 1 − j)."""

    def generate(*call: Any) -> None:
        emit = _Emitter(*call)
        work, out, table, terms, x, count = emit.arguments

        def row(j: Any) -> Any:
            return emit.load(emit.at(table, j, _INDEX(LANES)), LANES)

        def all_points(known: int | None) -> None:
            held = [row(j) for j in range(known or 0)]
            with emit.loop(count) as point:
                own = emit.broadcast(emit.builder.load(emit.at(x, point)), LANES)
                if known:
                    total = held[0]
                    for coefficients in held[1:]:
                        total = emit.multiply_add(total, own, coefficients)
                else:
                    total = emit.summed(
                        terms, LANES, lambda j, sum_: emit.multiply_add(sum_, own, row(j))
                    )
                emit.store(total, emit.along(work, out, point))

        emit.by_count(terms, all_points)

    return types.void(work, _RUN, table, types.int64, x, types.int64), generate
