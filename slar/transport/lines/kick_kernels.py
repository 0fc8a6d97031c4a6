"""Compiled: all that is done to one block of velocities while it is in the cache.

A block is corrected, shifted along its axes, and measured. As far as it can, that goes plane by
plane, which needs less of the cache. A *place* says where a plane lies in its array: its start, and
its step from row to row. Each array begins with a row of zeros.
"""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.lines.layout import MARGIN
from slar.transport.lines.shifts import (
    MASK,
    NUMBERS,
    ROWS_AT_ONCE,
    WEIGHTS,
    WHOLE,
    across_rows,
    along_rows,
    index,
    lane_weights,
)
from slar.transport.lines.vectors import (
    address,
    called,
    equal,
    filled,
    lanes,
    load,
    multiply_add,
    prefetch,
    store,
    total,
)

Table = tuple[int, int, int, int, int, int]  # see `Layout.table`
Place = tuple[int, int]
Correction = tuple[Array, Array, float]  # the source, its taps, and a tiny value
Tables = tuple[Array, Array, Array, Array]  # for each shear: `work`, weights, rows and columns

NO_SHEAR = -1


@called
def _copy(source: Array, at: Place, target: Array, to: Place, layout: Table) -> None:
    for row in range(layout[4]):
        for cell in range(0, layout[2], lanes(source)):
            store(target, to[0] + row * to[1] + cell, load(source, at[0] + row * at[1] + cell))


@called
def _correct(
    correction: Correction, at: int, i: int, target: Array, to: Place, layout: Table, later: int
) -> None:
    """Add to each value of plane i its own and its neighbours' multiples. The taps (3 × axes,
    cells) are those of the cell below, of itself, and of the cell above. Values far under the tiny
    one become zero, since denormal numbers are slow on many processors."""
    (source, taps, tiny), (_, _, row, n0, n1, _) = correction, layout
    most, flush = len(taps) // 9, filled(target, tiny)
    below0, above0 = filled(taps, taps[index(i)]), filled(taps, taps[index(2 * most + i)])
    down0, up0 = n1 * row * (i > 0), n1 * row * (i + 1 < n0)
    for j in range(n1):
        below1 = filled(taps, taps[index(3 * most + j)])
        above1 = filled(taps, taps[index(5 * most + j)])
        own = filled(taps, taps[index(most + i)] + taps[index(4 * most + j)])
        down1, up1 = row * (j > 0), row * (j + 1 < n1)
        here, there = at + j * row, to[0] + j * to[1]
        for k in range(0, row, lanes(source)):
            prefetch(later + (j * row + k) * source.itemsize)
            value = load(source, here + k)
            a = multiply_add(own + load(taps, 7 * most + k), value, flush)
            b = load(taps, 6 * most + k) * load(source, here + k - 1)
            a = multiply_add(load(taps, 8 * most + k), load(source, here + k + 1), a)
            b = multiply_add(below1, load(source, here + k - down1), b)
            a = multiply_add(above1, load(source, here + k + up1), a)
            if n0 > 1:
                b = multiply_add(below0, load(source, here + k - down0), b)
                a = multiply_add(above0, load(source, here + k + up0), a)
            store(target, there + k, (value + (a + b)) - flush)


@called
def _column_weights(
    place: float, slope: float, cells: int, stencil: Array, work: Array, weights: Array, to: int
) -> tuple[int, int]:
    """For lanes whose stencils begin at `place + slope × lane`: the first row that any needs, the
    count of taps, and their weights. Lanes that lie wholly outside the box may get none."""
    step, width = lanes(work), stencil.shape[1]
    other = place + slope * (step - 1)
    slack = (1 + abs(slope)) * (1e-5 if step > 4 else 1e-13)  # the lanes' round-off
    first = int(np.floor(min(max(min(place, other) - slack, -cells - width), cells)))
    last = int(np.floor(min(max(max(place, other) + slack, first), cells)))
    places = multiply_add(filled(work, slope), load(work, 0), filled(work, place - first))
    lane_weights(stencil, places, work)
    if first == last and -cells - width < first < cells:
        for tap in range(width):
            store(weights, to + tap * step, load(work, (WEIGHTS + tap) * step))
        return first, width
    taps = last - first + width
    for tap in range(taps):
        store(weights, to + tap * step, filled(work, 0.0))
    for whole in range(last - first + 1):
        mine = equal(load(work, WHOLE * step), filled(work, whole))
        for tap in range(width):
            at, own = to + (whole + tap) * step, load(work, (WEIGHTS + tap) * step)
            store(weights, at, multiply_add(mine, own, load(weights, at)))
    return first, taps


@called
def _shear(
    source: Array,
    at: Place,
    target: Array,
    to: Place,
    layout: Table,
    shear: Array,
    plane: int,
    stencil: Array,
    tables: Tables,
    later: int,
) -> None:
    """Of one plane, which has the shear's axis and the last. `shear` has that axis, and then the
    shift in cells as a constant and a slope along each. A shear across the rows fetches as many
    numbers from the address `later` meanwhile, unless that is 0."""
    _, _, row, n0, n1, n2 = layout
    axis, step, (work, weights, rows, columns) = int(shear[0]), lanes(source), tables
    slope = shear[2 if axis else 3]
    place, is_new = -shear[1] - (len(stencil) - 2) / 2 - slope * plane, slope != 0 or not plane
    if axis == 2:
        along_rows(source, at, target, (*to, n1, n2), place, -shear[3], is_new, stencil, work)
        return
    cells, width = n1 if axis else n0, row // step
    if is_new:
        lowest, highest, used, first, taps = cells, -cells, 0, 0, 0
        for column in range(width):
            if shear[4] or not column:
                used += taps * step
                own = place - shear[4] * column * step
                first, taps = _column_weights(own, -shear[4], cells, stencil, work, weights, used)
                lowest, highest = min(lowest, first), max(highest, first + taps)
            columns[index(3 * column)], columns[index(3 * column + 1)] = first, taps
            columns[index(3 * column + 2)] = used
        for column in range(width):
            columns[index(3 * column)] -= lowest
        columns[index(3 * width)], columns[index(3 * width + 1)] = lowest, highest
    lowest, highest = columns[index(3 * width)], columns[index(3 * width + 1)]
    for i in range(lowest, highest + cells + ROWS_AT_ONCE):
        rows[index(i - lowest)] = i * at[1] if 0 <= i < cells else -at[0]
    ahead = later, row * source.itemsize * (later > 0)
    across_rows(source, at[0], rows, target, (*to, cells, width), columns, weights, ahead)


@called
def _within_planes(
    source: Array,
    start: int,
    target: Array,
    end: int,
    layout: Table,
    correction: Correction,
    shears: Array,
    stencil: Array,
    planes: Array,
    tables: Tables,
    later: tuple[int, int],
) -> None:
    """Take the block at `start` to `end`, which may be the same, through any correction and these
    shears along the last two axes. `later` has an address to fetch during each of the two."""
    _, _, row, n0, n1, _ = layout
    wide = row + MARGIN
    for i in range(n0):
        # The two halves of `planes` take turns.
        free, other = (wide + MARGIN, wide), (wide + MARGIN + n1 * wide, wide)
        offset, is_outside, is_fetched = i * n1 * row, True, False
        at, out, ahead = (start + offset, row), (end + offset, row), offset * source.itemsize
        if len(correction[1]):
            written, to = (planes, free) if len(shears) else (target, out)
            _correct(correction, at[0], i, written, to, layout, later[0] + ahead)
            at, free, other, is_outside = free, other, free, False
        elif not len(shears):
            _copy(source, at, target, out, layout)
        elif shears[0, 0] == 2 or len(shears) == 1:
            _copy(source, at, planes, free, layout)
            at, free, other, is_outside = free, other, free, False
        for n in range(len(shears)):
            read = source if is_outside else planes
            written, to = (planes, free) if n + 1 < len(shears) else (target, out)
            own = tables[0][n], tables[1][n], tables[2][n], tables[3][n]
            fetched = 0 if is_fetched or not later[1] else later[1] + ahead
            _shear(read, at, written, to, layout, shears[n], i, stencil, own, fetched)
            at, free, other, is_outside = free, other, free, False
            is_fetched |= shears[n, 0] == 1


@called
def _measure(
    values: Array, at: int, layout: Table, speeds: Array, sums: Array, moments: Array, x: int
) -> None:
    """Of this block's difference from the first: add it to `sums`, and note in `moments` its sum,
    its sums with each velocity, and the sum of its squares. `speeds` is (axes, cells), flat."""
    start, _, row, n0, n1, _ = layout
    most, zero = len(speeds) // 3, filled(values, 0.0)
    for i in range(n0):
        mass = along1 = along2 = squares = zero
        for j in range(n1):
            own = flux = square = zero
            for k in range(0, row, lanes(values)):
                cell = (i * n1 + j) * row + k
                change = load(values, at + cell) - load(values, start + cell)
                store(sums, cell, load(sums, cell) + change)
                own, square = own + change, multiply_add(change, change, square)
                flux = multiply_add(change, load(speeds, 2 * most + k), flux)
            mass, along2, squares = mass + own, along2 + flux, squares + square
            along1 = multiply_add(own, filled(values, speeds[index(most + j)]), along1)
        moments[0, x] += total(mass)
        moments[1, x] += total(mass) * speeds[index(i)]
        moments[2, x] += total(along1)
        moments[3, x] += total(along2)
        moments[4, x] += total(squares)


@jit
def kick(
    values: Array,
    layout: Table,
    blocks: tuple[int, int],
    correction: Correction,
    shears: Array,
    stencil: Array,
    scratch: tuple[Array, Array, Array, Array],
    measures: tuple[Array, Array, Array],
) -> None:
    """For a range of blocks. If the `correction` has taps, they are read from its source, and else
    changed in place. `shears` is (blocks, shears, 5), and `measures` is empty or as for `_measure`.
    """
    start, stride, row, n0, n1, n2 = layout
    (spare, planes, work, weights), (speeds, sums, moments) = scratch, measures
    source, step, slots = correction[0], lanes(values), len(work)
    for lane in range(step):
        work[:, NUMBERS * step + lane], work[:, MASK * step + lane] = lane, row - step + lane < n2
    rows, columns = (
        np.empty((slots, 3 * max(n0, n1) + 32), np.int64),
        np.empty((slots, 3 * row), np.int64),
    )
    tables, own = (work, weights, rows, columns), np.empty((slots, 5))
    uncorrected = source, correction[1][:0], 0.0
    for x in range(blocks[0], blocks[1]):
        home, count, crossings = start + x * stride, 0, 0
        for number in range(shears.shape[1]):
            if shears[x, number, 0] != NO_SHEAR:
                for part in range(5):
                    own[count, part] = shears[x, number, part]
                count, crossings = count + 1, crossings + (shears[x, number, 0] == 0)
        # A shear along the first axis moves the block to `spare` or back, and the last leads home.
        read, at, first, pending = source, home, 0, correction
        later = address(source, home + stride)
        for left in range(crossings, -1, -1):
            last = first
            while last < count and own[last, 0]:
                last += 1
            written, to = (spare, start) if left % 2 else (values, home)
            if last > first or len(pending[1]) or (not first and left % 2):
                given = layout, pending, own[first:last], stencil, planes, tables
                _within_planes(read, at, written, to, *given, (address(values, home), later))
                later *= last == first
            if left:
                read, at = (values, home) if left % 2 else (spare, start)
                slot = work[0], weights[0], rows[0], columns[0]
                for j in range(n1):
                    places = (to + j * row, n1 * row), (at + j * row, n1 * row)
                    ahead = later and later + j * n0 * row * values.itemsize
                    _shear(
                        written,
                        places[0],
                        read,
                        places[1],
                        layout,
                        own[last],
                        j,
                        stencil,
                        slot,
                        ahead,
                    )
                first, pending, later = last + 1, uncorrected, 0
        if len(sums):
            _measure(values, home, layout, speeds, sums, moments, x)
