"""Compiled: shift a full grid along all axes of space, a tile of velocities at a time."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.lines.shifts import ROWS_AT_ONCE, across_rows, index
from slar.transport.lines.vectors import address, inlined, lanes, load, store, total


@jit
def vector_stencils(firsts: Array, weights: Array, cells: int, group: int, out: Array) -> Array:
    """For a ring of so many cells, the stencils of vectors whose lanes have their own.

    Velocity i has `weights[i]` from the cell `firsts[i]` on. A vector has `group` velocities in a
    row: one, or as many as its lanes. Its weights go into `out` (vectors, taps, lanes), which holds
    zeros, and the result has the first cell and the count of taps of each.
    """
    spans = np.empty((len(out), 2), np.int64)
    for vector in range(len(out)):
        own = firsts[vector * group : (vector + 1) * group]
        lowest = own.min()
        spans[vector, 0] = lowest % cells
        spans[vector, 1] = min(own.max() - lowest + weights.shape[1], cells)
        for lane in range(out.shape[2]):
            i = vector * group + min(lane, len(own) - 1)
            for tap in range(weights.shape[1]):
                out[vector, (firsts[i] - lowest + tap) % cells, lane] += weights[i, tap]
    return spans


@inlined
def _add_sums(
    values: Array, start: int, stride: int, width: int, sums: Array, x: int, count: int
) -> None:
    for row in range(count):
        at = start + row * stride
        part = load(values, at)
        for column in range(1, width):
            part = part + load(values, at + column * lanes(values))
        sums[index(x + row)] += total(part)


@jit
def drift(
    values: Array,
    layout: tuple[int, int, int, int, int, int],
    cells: Array,
    vectors: tuple[int, int, int],
    stencils: Array,
    weights: Array,
    scratch: Array,
) -> Array:
    """In place. Returns the sum at each cell of space.

    `vectors` is the range of a block's vectors to work on, and the count in a tile. `stencils`
    (axes, 3 × vectors) has their `columns` for `across_rows`.
    """
    start, stride, step, dims = layout[0], layout[1], lanes(values), len(cells)
    points, run = cells.prod(), vectors[2] * step
    slab = points // cells[0]  # the cells that share their first coordinate
    rows, inner = np.empty((dims, 3 * cells.max() + ROWS_AT_ONCE), np.int64), points
    for axis in range(dims):
        inner //= cells[axis]
        for i in range(rows.shape[1]):
            rows[axis, i] = i % cells[axis] * inner * (run if axis else stride)
    sums, last, nothing = np.zeros(points), cells[-1], (0, 0)
    for first in range(vectors[0], vectors[1], vectors[2]):
        width, home = min(vectors[2], vectors[1] - first), start + first * step
        columns = stencils[0, 3 * first :]
        for line in range(slab):
            out = line * run, slab * run, cells[0], width
            at = home + line * stride
            across_rows(values, at, rows[0], scratch, out, columns, weights, nothing)
        if dims == 1:
            for x in range(points):
                for at in range(0, width * step, step):
                    store(values, home + x * stride + at, load(scratch, x * run + at))
            _add_sums(scratch, 0, run, width, sums, 0, points)
            continue
        columns = stencils[dims - 1, 3 * first :]
        for outer in range(0, points, slab):
            origin = outer * run
            if dims == 3:  # through a second scratch, which is small enough for the nearest cache
                middle = stencils[1, 3 * first :]
                for line in range(last):
                    out = (points + line) * run, last * run, cells[1], width
                    at = origin + line * run
                    across_rows(scratch, at, rows[1], scratch, out, middle, weights, nothing)
                origin = points * run
            for line in range(0, slab, last):
                out = home + (outer + line) * stride, stride, last, width
                at = origin + line * run
                ahead = address(values, out[0] + run), stride * values.itemsize  # the next tile
                across_rows(scratch, at, rows[dims - 1], values, out, columns, weights, ahead)
                _add_sums(values, out[0], stride, width, sums, outer + line, last)
    return sums


@jit
def lagrange_weights(places: Array, taps: int) -> Array:
    """(places, taps), for nodes at 0, 1, 2 and so on."""
    weights = np.empty((len(places), taps))
    for i in range(len(places)):
        below = above = 1.0
        for tap in range(taps):  # the factors of the nodes under each, and then of those over it
            weights[i, tap], below = below, below * (places[i] - tap) / (tap + 1)
        for tap in range(taps - 1, -1, -1):
            weights[i, tap] *= above
            above *= (tap - places[i]) / (taps - tap)
    return weights
