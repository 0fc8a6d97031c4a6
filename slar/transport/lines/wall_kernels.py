"""Compiled: shift lines that end at walls. Each is copied between ghost cells, and shifted back."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.lines.shifts import ROWS_AT_ONCE, across_rows, index
from slar.transport.lines.vectors import lanes, load, store, total

ABSORB, REFLECT, INFLOW, OPEN = range(4)


@jit
def drift_between_walls(
    values: Array,
    start: int,
    stride: int,
    shape: tuple[int, int],
    lines: tuple[int, int],
    ends: tuple[int, int],
    inflows: tuple[Array, Array],
    plan: tuple[Array, Array, Array, Array],
    mirror: Array,
    scratch: Array,
    crossed: Array,
    sums: Array,
) -> None:
    """In place. `WallDrift` describes the blocks and their lanes.

    `shape` has the cells between the walls, and the blocks from one of them to the next. `inflows`
    are (1 or all lines, lanes). `plan` has each lane's shift in cells, the `columns` and `weights`
    of `across_rows`, and what each cell near a face sends across it, (2 × ghosts, lanes).
    `crossed` (2, all lines, lanes) gains what leaves through each wall. `sums` gets each block's.
    """
    (cells, after), (shifts, columns, weights, shares) = shape, plan
    count, ghosts, step = len(shifts), len(shares) // 2, lanes(values)
    pitch = count + step  # so that the rows don't compete for one set of the cache
    rows = np.arange(cells + 2 * ghosts + ROWS_AT_ONCE) * pitch
    leaks = np.zeros((2, count), values.dtype)
    for line in range(lines[0], lines[1]):
        block = line // after * cells * after + line % after
        home, across = start + block * stride, after * stride
        for cell in range(cells):
            for at in range(0, count, step):
                store(scratch, rows[ghosts + cell] + at, load(values, home + cell * across + at))
        for side in range(2):
            sense, inflow = 2 * side - 1, inflows[side][line % len(inflows[side])]
            edge = ghosts + side * (cells - 1)
            first, second = scratch[rows[edge] :], scratch[rows[edge - sense] :]
            for depth in range(ghosts):
                ghost = scratch[rows[edge + sense * (1 + depth)] :]
                if ends[side] == REFLECT:
                    image = scratch[rows[edge - sense * depth] :]
                    for lane in range(count):
                        ghost[lane] = image[index(mirror[lane])]
                    continue
                entering = first if ends[side] == OPEN else inflow
                for lane in range(count):
                    leaving = first[lane] + (1 + depth) * (first[lane] - second[lane])
                    ghost[lane] = leaving if sense * shifts[lane] > 0 else entering[lane]
            flux, face = leaks[side], ghosts + side * cells
            flux[:] = 0
            for near in range(2 * ghosts):
                source, share = scratch[rows[face - ghosts + near] :], shares[near]
                for lane in range(count):
                    flux[lane] += share[lane] * source[lane]
            # Interpolation across the jump at a wall would let in more or less than the wall gives.
            ghost, out = scratch[rows[edge + sense] :], crossed[side, line]
            for lane in range(count):
                is_given = ends[side] != REFLECT and sense * shifts[lane] < 0
                wanted = shifts[lane] * ghost[lane] if is_given else flux[lane]
                out[lane] += sense * wanted
                flux[lane] = sense * (flux[lane] - wanted)
        target = home, across, cells, count // step
        across_rows(scratch, 0, rows, values, target, columns, weights, (0, 0))
        for side in range(2):
            edge_row = values[home + side * (cells - 1) * across :]
            for lane in range(count):
                edge_row[lane] += leaks[side, lane]
        for cell in range(cells):
            whole = 0.0
            for at in range(0, count, step):
                whole += total(load(values, home + cell * across + at))
            sums[block + cell * after] = whole
