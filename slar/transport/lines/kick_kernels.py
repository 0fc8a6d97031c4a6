"""Compiled: all that is done to one block of velocities while it is in the cache.

A block is corrected, shifted along its axes, and measured. A *place* says where it lies: its
array, its start, its step from row to row, and the start of a row of zeros.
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
    called,
    equal,
    filled,
    lanes,
    load,
    multiply_add,
    store,
    total,
)

Table = tuple[int, int, int, int, int, int]  # see `Layout.table`
Place = tuple[int, int, int]  # without its array

NO_SHEAR = -1


@called
def _copy(source: Array, at: Place, target: Array, to: Place, layout: Table) -> None:
    for row in range(layout[3] * layout[4]):
        for cell in range(0, layout[2], lanes(source)):
            store(target, to[0] + row * to[1] + cell, load(source, at[0] + row * at[1] + cell))


@called
def _correct(
    source: Array, at: int, target: Array, to: Place, layout: Table, taps: Array, tiny: float
) -> None:
    """Add to each value its own and its neighbours' multiples. `taps` (3 × axes, cells) has those
    of the cell below, of itself, and of the cell above. Values far under `tiny` become zero, since
    denormal numbers are slow on many processors."""
    _, _, row, n0, n1, _ = layout
    most, flush = len(taps) // 9, filled(target, tiny)
    for i in range(n0):
        below0, above0 = filled(taps, taps[index(i)]), filled(taps, taps[index(2 * most + i)])
        down0, up0 = n1 * row * (i > 0), n1 * row * (i + 1 < n0)
        for j in range(n1):
            below1 = filled(taps, taps[index(3 * most + j)])
            above1 = filled(taps, taps[index(5 * most + j)])
            own = filled(taps, taps[index(most + i)] + taps[index(4 * most + j)])
            down1, up1 = row * (j > 0), row * (j + 1 < n1)
            here, there = at + (i * n1 + j) * row, to[0] + (i * n1 + j) * to[1]
            for k in range(0, row, lanes(source)):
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
    stencil: Array,
    work: Array,
    weights: Array,
    numbers: tuple[Array, Array],
) -> None:
    """`shear` has the axis, and then the shift in cells as a constant and a slope along each."""
    _, _, row, n0, n1, n2 = layout
    axis, step, (rows, columns) = int(shear[0]), lanes(source), numbers
    place = -shear[1] - (len(stencil) - 2) / 2
    if axis == 2:
        planes, count = (n0, n1) if shear[2] or shear[3] else (1, n0 * n1)
        for i in range(planes):
            lines, out = (at[0] + i * n1 * at[1], at[1]), (to[0] + i * n1 * to[1], to[1], count, n2)
            along_rows(source, lines, target, out, place - shear[2] * i, -shear[3], stencil, work)
        return
    cells, planes, gap, plane_gap = (n1, n0, 1, n1) if axis else (n0, n1, n1, 1)
    slope, lowest, highest = shear[3 - axis], 0, 0
    for plane in range(planes):
        if slope or not plane:
            lowest, highest, used, first, taps = cells, -cells, 0, 0, 0
            for column in range(row // step):
                if shear[4] or not column:
                    used += taps * step
                    own = place - slope * plane - shear[4] * column * step
                    first, taps = _column_weights(
                        own, -shear[4], cells, stencil, work, weights, used
                    )
                    lowest, highest = min(lowest, first), max(highest, first + taps)
                columns[index(3 * column)], columns[index(3 * column + 1)] = first, taps
                columns[index(3 * column + 2)] = used
            for column in range(row // step):
                columns[index(3 * column)] -= lowest
        origin = at[0] + plane * plane_gap * at[1]
        for i in range(lowest, highest + cells + ROWS_AT_ONCE):
            rows[index(i - lowest)] = i * gap * at[1] if 0 <= i < cells else at[2] - origin
        out = to[0] + plane * plane_gap * to[1], gap * to[1], cells, row // step
        across_rows(source, origin, rows, target, out, columns, weights, (0, 0))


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
    source: Array,
    values: Array,
    layout: Table,
    blocks: tuple[int, int],
    correction: tuple[Array, float],
    shears: Array,
    stencil: Array,
    scratch: tuple[Array, Array, Array],
    measures: tuple[Array, Array, Array],
) -> None:
    """For a range of blocks. With the taps of a `correction` they are read from `source`, and else
    changed in place. `shears` is (blocks, shears, 5), and `measures` is empty or as for `_measure`.
    """
    start, stride, row, n0, n1, n2 = layout
    (taps, tiny), (spare, work, weights), (speeds, sums, moments) = correction, scratch, measures
    step, wide = lanes(values), row + MARGIN
    for lane in range(step):
        work[NUMBERS * step + lane], work[MASK * step + lane] = lane, row - step + lane < n2
    numbers = np.empty(3 * max(n0, n1) + 32, np.int64), np.empty(3 * row, np.int64)
    for x in range(blocks[0], blocks[1]):
        home = start + x * stride, row, 0
        count = 0
        for number in range(shears.shape[1]):
            count += shears[x, number, 0] != NO_SHEAR
        # The two halves of `spare` take turns. They follow a row of zeros.
        at, free, is_home = home, (wide + MARGIN, wide, 0), True
        other = free[0] + n0 * n1 * wide, wide, 0
        if len(taps) and not count:
            _correct(source, home[0], values, home, layout, taps, tiny)
        elif len(taps):
            _correct(source, home[0], spare, free, layout, taps, tiny)
            at, free, other, is_home = free, other, free, False
        for number in range(shears.shape[1]):
            shear = shears[x, number]
            if shear[0] == NO_SHEAR:
                continue
            if is_home and (shear[0] == 2 or count == 1):
                _copy(values, home, spare, free, layout)
                at, free, other, is_home = free, other, free, False
            count -= 1
            read, written = values if is_home else spare, spare if count else values
            to = free if count else home
            _shear(read, at, written, to, layout, shear, stencil, work, weights, numbers)
            at, free, other, is_home = free, other, free, False
        if len(sums):
            _measure(values, home[0], layout, speeds, sums, moments, x)
