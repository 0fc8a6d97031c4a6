"""Tensors as functions of continuous coordinates, planned as steps of the compiled kernel."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from slar.tensor.algebra import stacked
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import parallel_map
from slar.transport import kernels, planning, shortcut
from slar.transport.grid import Grid
from slar.transport.program import (
    LEFT_SIZE,
    LEFT_SLOT,
    LEFT_STRIDE,
    LEFT_TERMS,
    RIGHT_SIZE,
    RIGHT_SLOT,
    RIGHT_TERMS,
    STEP_TARGET,
    TABLE_START,
    TARGET_SIZE,
    Program,
)
from slar.transport.reconstruction import NEAREST, Reconstruction
from slar.transport.simd import LANES, REGISTER_BYTES

SINGLE_PRECISION_ERROR = 1.5e-7  # the relative round-off of values in single precision
# Numbers in the top transfer. With far fewer, `shortcut` costs more than the product that it saves.
SHORTCUT_FROM = 12_000
# Numbers in the tables. Threads share the filling of larger ones; for small ones tasks cost more.
PARALLEL_TABLES_FROM = 1 << 17


@lru_cache(maxsize=16)
def stencil_of(reconstruction: Reconstruction, number: type) -> Array:
    padding = [(0, 0), (0, 0), (0, LANES - reconstruction.width)]
    return np.pad(reconstruction.weights, padding).astype(number)


@lru_cache(maxsize=64)
def axis_table(grid: Grid, reconstruction: Reconstruction) -> tuple[Array, Array]:
    """The kernels' description of a grid, as far as it is refined, and the matrices that do that.

    A bounded axis has room for a stencil of ghost zeros.
    """
    ghosts = {True: reconstruction.width // 2 + 1, False: reconstruction.width}
    rows, refiners = [], [np.empty(0)]
    for axis in grid.axes:
        factor, start = reconstruction.refinement(axis), sum(matrix.size for matrix in refiners)
        geometry = axis.centres[0], factor / axis.width, factor * axis.cells
        rows.append((*geometry, ghosts[axis.periodic], axis.periodic, start))
        if factor > 1:
            refiners.append(reconstruction.refiner(axis))
    return np.array(rows, dtype=float), np.concatenate(refiners, axis=None)


class Interpolant:
    """Real tensors on one grid and one tree, reconstructed at any points.

    `expected` is about how many points will be asked for; it decides which leaves to absorb.
    `single` precision is twice as fast, and off by up to `SINGLE_PRECISION_ERROR` of the values.
    """

    def __init__(
        self,
        tensors: Sequence[Tensor],
        grid: Grid,
        reconstruction: Reconstruction,
        expected: int,
        single: bool = False,
    ) -> None:
        number, size = (np.float32, 4) if single else (np.float64, 8)
        lanes = REGISTER_BYTES // size
        self.stencil, self.nearest = stencil_of(reconstruction, number), stencil_of(NEAREST, number)
        (axes, refiners), (datas, layouts) = axis_table(grid, reconstruction), stacked(tensors)
        steps, parts, numbers, slots = planning.plan(
            layouts, axes, (reconstruction.width, expected, lanes)
        )
        tables = np.empty(numbers + 2 * lanes, number)
        # Vectors load fastest from the start of a line of the cache.
        tables = tables[-tables.ctypes.data // tables.itemsize % (2 * lanes) :]
        if numbers < PARALLEL_TABLES_FROM:
            planning.fill(datas, layouts, axes, refiners, parts, tables)
        else:
            parallel_map(
                lambda part: planning.fill(datas, layouts, axes, refiners, part[None], tables),
                list(parts),
            )
        self.program: Program = axes, steps, tables, slots, len(tensors)

    def __call__(self, points: Array) -> Array:
        """Values at coordinates: (d, n), contiguous -> (tensors, n)."""
        return kernels.interpolate(points, self.program, self.stencil)

    def at_centres(self, points: Array) -> Array:
        """The same for points that are cell centres, at a fraction of the cost."""
        return kernels.interpolate(points, self.program, self.nearest)

    @cached_property
    def has_shortcut(self) -> bool:
        """Whether `by_shortcut` applies, and can gain anything."""
        _, steps, _, _, count = self.program
        if count > 1 or len(self.stencil) > 1 or len(steps) < 3:
            return False
        top = steps[-2].tolist()
        is_transfer = min(top[LEFT_TERMS], top[RIGHT_TERMS]) > 1
        return is_transfer and top[LEFT_TERMS] * top[LEFT_STRIDE] >= SHORTCUT_FROM

    def by_shortcut(self, points: Array, tolerance: float) -> Array:
        """The values of one tensor, within about a relative tolerance."""
        (axes, steps, tables, slots, _), count = self.program, points.shape[1]
        transfer, norms, places = self._top_transfer
        below = axes, steps[:-2], tables, slots, 1
        work = kernels.run_blocks(points, below, self.stencil, count, np.empty((1, 0)))
        return shortcut.values(transfer, norms, work, places, count, tolerance)

    @cached_property
    def _top_transfer(self) -> tuple[Array, Array, Array]:
        """The top transfer, its slices' norms, and the slot and size of each of its operands."""
        top, last = self.program[1][-2:].tolist()
        rows, columns = top[LEFT_TERMS], top[RIGHT_TERMS]
        size, start = top[TARGET_SIZE], top[TABLE_START]
        table = self.program[2][start : start + rows * top[LEFT_STRIDE]]
        transfer = table.reshape(rows, columns, size)
        left, right = (top[LEFT_SLOT], top[LEFT_SIZE]), (top[RIGHT_SLOT], top[RIGHT_SIZE])
        sibling = last[LEFT_SLOT] if last[RIGHT_SLOT] == top[STEP_TARGET] else last[RIGHT_SLOT]
        places = left, right, (sibling, size)
        return transfer, shortcut.slice_norms(transfer), np.array(places, np.int64)
