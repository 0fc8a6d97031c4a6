"""Compiled: shift many lines of a flat array at once, a vector at a time.

A *stencil* is a table (powers, taps) as in `Reconstruction`, with zeros up to at least six taps.
The weights of a line add up to exactly 1, so that round-off gives its mass no drift.
"""

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.lines.layout import MARGIN, VECTOR_BYTES
from slar.transport.lines.vectors import (
    called,
    filled,
    floor,
    inlined,
    lanes,
    load,
    multiply_add,
    prefetch,
    store,
)

LEAST_TAPS, MOST_TAPS = 6, 8
ROWS_AT_ONCE = 4  # they share their loads; more would not fit into the registers
# The vectors of an array `work`: the lanes' numbers, ones where a row's last vector has cells, each
# lane's whole shift, and its weights
NUMBERS, MASK, WHOLE, WEIGHTS = range(4)
WORK_VECTORS = WEIGHTS + MOST_TAPS

index = np.uint64  # an index of this type is not tested for being negative


@inlined
def lane_weights(stencil: Array, places: Array, work: Array) -> None:
    """Into `work`, for a vector of the places at which each lane's stencil begins."""
    step, whole = lanes(work), floor(places)
    store(work, WHOLE * step, whole)
    fraction, rest = places - whole - filled(work, 0.5), filled(work, 1.0)
    coarse = filled(work, 3.0)  # adding this rounds them all to one grid, on which sums are exact
    for tap in range(stencil.shape[1]):
        weight = filled(work, stencil[0, index(tap)])
        for power in range(1, len(stencil)):
            weight = multiply_add(weight, fraction, filled(work, stencil[index(power), index(tap)]))
        weight = (weight + coarse) - coarse
        rest = rest - weight
        store(work, (WEIGHTS + tap) * step, weight)
    middle = (WEIGHTS + (len(stencil) - 1) // 2) * step
    store(work, middle, load(work, middle) + rest)


@inlined
def _four_rows(
    source: Array, at: int, rows: Array, row: int, weights: Array, place: int, taps: int
) -> tuple[Array, Array, Array, Array]:
    a, b = load(source, at + rows[index(row)]), load(source, at + rows[index(row + 1)])
    c, d = load(source, at + rows[index(row + 2)]), load(source, at + rows[index(row + 3)])
    weight = load(weights, place)
    p, q, r, s = weight * a, weight * b, weight * c, weight * d
    for tap in range(1, taps):
        a, b, c, d = b, c, d, load(source, at + rows[index(row + 3 + tap)])
        weight = load(weights, place + tap * lanes(source))
        p, q = multiply_add(weight, a, p), multiply_add(weight, b, q)
        r, s = multiply_add(weight, c, r), multiply_add(weight, d, s)
    return p, q, r, s


@called
def across_rows(
    source: Array,
    origin: int,
    rows: Array,
    target: Array,
    out: tuple[int, int, int, int],
    columns: Array,
    weights: Array,
    ahead: tuple[int, int],
) -> None:
    """Shift the columns of a plane, each of which is a vector wide. Every lane has its own weights.

    Row i of the source begins at `origin + rows[i]`. `out` is the target's start, its step from
    row to row, and its counts of rows and columns. For each column, `columns` has the source's row
    at which the stencil of the target's first row begins, the count of taps, and the place of their
    weights. `ahead` is the address and the step in bytes of a plane to fetch meanwhile, or zeros.
    """
    step, (start, stride, count, width) = lanes(source), out
    for row in range(0, count, ROWS_AT_ONCE):
        left = count - row
        for column in range(width):
            first, taps = columns[index(3 * column)] + row, columns[index(3 * column + 1)]
            at, place = origin + column * step, columns[index(3 * column + 2)]
            if ahead[1]:  # two of the four rows, since a line of the cache holds two columns
                later = ahead[0] + (row + 2 * (column & 1)) * ahead[1] + column * VECTOR_BYTES
                prefetch(later)
                prefetch(later + ahead[1])
            if taps == 6:  # a constant count unrolls the loop
                p, q, r, s = _four_rows(source, at, rows, first, weights, place, 6)
            elif taps == 7:
                p, q, r, s = _four_rows(source, at, rows, first, weights, place, 7)
            elif taps == 8:
                p, q, r, s = _four_rows(source, at, rows, first, weights, place, 8)
            elif taps == 9:
                p, q, r, s = _four_rows(source, at, rows, first, weights, place, 9)
            else:
                p, q, r, s = _four_rows(source, at, rows, first, weights, place, taps)
            to = start + row * stride + column * step
            store(target, to, p)
            if left > 1:
                store(target, to + stride, q)
            if left > 2:
                store(target, to + 2 * stride, r)
            if left > 3:
                store(target, to + 3 * stride, s)


@inlined
def _along_row(
    source: Array,
    at: int,
    shift: int,
    target: Array,
    to: int,
    cells: int,
    work: Array,
    lane: int,
    wide: bool,
) -> None:
    step = lanes(source)
    own = WEIGHTS * step + lane
    w0, w1 = filled(work, work[index(own)]), filled(work, work[index(own + step)])
    w2, w3 = filled(work, work[index(own + 2 * step)]), filled(work, work[index(own + 3 * step)])
    w4, w5 = filled(work, work[index(own + 4 * step)]), filled(work, work[index(own + 5 * step)])
    w6, w7 = filled(work, work[index(own + 6 * step)]), filled(work, work[index(own + 7 * step)])
    cell, value = 0, w0
    while cell < cells:
        first = at + min(max(cell + shift, -MARGIN), cells)
        a, b = w0 * load(source, first), w1 * load(source, first + 1)
        a = multiply_add(w2, load(source, first + 2), a)
        b = multiply_add(w3, load(source, first + 3), b)
        a = multiply_add(w4, load(source, first + 4), a)
        b = multiply_add(w5, load(source, first + 5), b)
        if wide:
            a = multiply_add(w6, load(source, first + 6), a)
            b = multiply_add(w7, load(source, first + 7), b)
        value = a + b
        store(target, to + cell, value)
        cell += step
    store(target, to + cell - step, value * load(work, MASK * step))


@called
def along_rows(
    source: Array,
    rows: tuple[int, int],
    target: Array,
    out: tuple[int, int, int, int],
    place: float,
    slope: float,
    is_new: bool,
    stencil: Array,
    work: Array,
) -> None:
    """Shift each row along itself. The stencil of row i's first cell begins at `place + slope i`.

    `rows` is the source's start and its step from row to row; each row has margins of zeros. `out`
    is the same for the target, and then the counts of rows and cells. Unless it `is_new`, the shift
    is that of the last call with this `work`.
    """
    step, (start, stride, count, cells) = lanes(source), out
    first = int(np.floor(place))
    for row in range(count):
        lane = row & (step - 1) if slope else 0
        if not lane and (slope or (is_new and not row)):  # the weights of a vector of rows at once
            first = int(np.floor(place + slope * row))
            lowest = filled(work, place + slope * row - first)
            lane_weights(stencil, multiply_add(filled(work, slope), load(work, 0), lowest), work)
        shift = first + int(work[index(WHOLE * step + lane)])
        at, to = rows[0] + row * rows[1], start + row * stride
        if stencil.shape[1] > LEAST_TAPS:
            _along_row(source, at, shift, target, to, cells, work, lane, True)
        else:
            _along_row(source, at, shift, target, to, cells, work, lane, False)
