"""Free streaming along one axis that ends at two walls.

Ghost cells beyond a wall hold what comes in. For the velocities that leave they continue f in a
straight line, since a jump to zero would ring back into the box. The shift has flux form, so what
crosses each wall is known exactly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.errors import SolutionError
from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.grid import Axis
from slar.transport.lines import drift_kernels, wall_kernels
from slar.transport.lines.layout import VECTOR_BYTES, aligned_zeros, shared
from slar.transport.lines.shifts import ROWS_AT_ONCE
from slar.transport.reconstruction import Reconstruction, exact_sums

PARTICLES = ("absorb", "reflect", "inflow", "open")  # in the order of the kernel's numbers
MOST_PIECES = 1000  # of a drift, in each of which no particle goes from wall to wall


class Blocks(NamedTuple):
    """Where a flat array has the block of each cell of a space of this shape."""

    start: int
    stride: int
    shape: tuple[int, ...]


class WallDrift:
    """For arrays with a *block* of numbers at each cell of space, which fills whole vectors.

    Each *lane* of a block moves at its one of `speeds`. `mirror` has the lane that differs from it
    only by the sign of that speed. A *line* is the row of blocks from one wall to the other.
    """

    def __init__(
        self,
        x: Axis,
        ends: Sequence[str],
        reconstruction: Reconstruction,
        speeds: Array,
        mirror: Array,
        number: type,
    ) -> None:
        self._x, self._reconstruction = x, reconstruction
        self._ends = tuple(map(PARTICLES.index, ends))
        self._speeds, self._cells = np.unique(speeds, return_inverse=True)
        self._mirror, self._dtype = mirror, np.dtype(number)
        self._planned: tuple[float, tuple[Array, ...]] = math.nan, ()

    def __call__(
        self,
        values: Array,
        blocks: Blocks,
        axis: int,
        duration: float,
        inflows: Sequence[Array | None],
    ) -> tuple[Array, Array]:
        """In place. Each inflow is f beyond a wall, (1 or all lines, lanes), or None for zero.

        Returns what has left through each wall less what has come in, in units of a cell's content,
        as (2, lines, lanes); and the sum of each block.
        """
        x, count, dtype = self._x, len(self._cells), self._dtype
        lines = math.prod(blocks.shape) // x.cells
        farthest = duration * float(np.abs(self._speeds).max()) / x.width
        pieces = max(math.ceil(farthest / (x.cells - (self._reconstruction.width + 1) // 2)), 1)
        if pieces > MOST_PIECES:
            raise SolutionError(
                f"in one step, particles would cross from wall to wall over {MOST_PIECES} times; "
                "lower dt or cfl"
            )
        plan = self._plan(duration / pieces)
        given = tuple([np.zeros((1, count), dtype) if f is None else f for f in inflows])
        crossed, sums = np.zeros((2, lines, count), dtype), np.empty(lines * x.cells)
        size = (x.cells + len(plan[3]) + ROWS_AT_ONCE) * (count + VECTOR_BYTES // dtype.itemsize)
        shape = x.cells, math.prod(blocks.shape[axis + 1 :])

        def task(own: tuple[int, int]) -> None:
            place = values, blocks.start, blocks.stride, shape, own, self._ends, given
            scratch = aligned_zeros(size, dtype)
            for _ in range(pieces):
                wall_kernels.drift_between_walls(*place, plan, self._mirror, scratch, crossed, sums)

        parallel_map(task, shared(lines, len(values)))
        crossed[np.equal(self._ends, wall_kernels.REFLECT)] = (
            0  # its lanes cancel, but for round-off
        )
        return crossed, sums

    def _plan(self, duration: float) -> tuple[Array, ...]:
        planned = self._planned  # another run's thread may replace it
        if duration != planned[0]:
            planned = self._planned = duration, self._new_plan(duration)
        return planned[1]

    def _new_plan(self, duration: float) -> tuple[Array, ...]:
        cells, dtype, lanes = self._cells, self._dtype, VECTOR_BYTES // self._dtype.itemsize
        shifts = self._speeds * (duration / self._x.width)
        weights, firsts = self._reconstruction.shifting(shifts)
        width = weights.shape[1]
        ghosts = int(max(-firsts.min(), firsts.max() + width - 1))
        # The cell m places beyond a face ends up beyond it with the taps up to m − first.
        near = np.arange(-ghosts, ghosts)[:, None]
        landed = np.cumsum(np.column_stack([0 * shifts, weights]), axis=1)
        shares = landed[np.arange(len(shifts)), np.clip(near - firsts + 1, 0, width)] - (near >= 0)

        own = firsts[cells] + ghosts
        spread = int(np.ptp(own.reshape(-1, lanes), axis=1).max())
        table = np.zeros((len(cells) // lanes, width + spread, lanes), dtype)
        rows = self._x.cells + 2 * ghosts
        spans = drift_kernels.vector_stencils(
            own, exact_sums(weights, dtype)[cells], rows, lanes, table
        )
        columns = np.column_stack([spans, np.arange(len(table)) * table[0].size])
        shares = np.ascontiguousarray(shares[:, cells], dtype)
        return shifts[cells].astype(dtype), columns.ravel(), table.ravel(), shares
