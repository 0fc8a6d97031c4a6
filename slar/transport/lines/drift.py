"""Free streaming on a full grid:  f(x, v) ← f(x − v t, v),  along the periodic axes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.grid import Axis
from slar.transport.lines import drift_kernels
from slar.transport.lines.layout import VECTOR_BYTES, Layout, shared
from slar.transport.reconstruction import Reconstruction, exact_sums
from slar.transport.relativity import lorentz

# A tile should stay in the second cache between its passes, yet be wide, so that memory streams.
TILE_BYTES = 1 << 18
NARROWEST_TILE, WIDEST_TILE = 8, 32  # vectors
# Under `fourier`, an axis of up to so many cells is shifted exactly, and a longer one by the
# polynomial on so many. That is as accurate for a wave of over four cells.
FOURIER_TAPS = 24
KEPT_PLANS = 8


class Drift:
    def __init__(
        self,
        layout: Layout,
        space: Sequence[Axis],
        velocity: Sequence[Axis],
        reconstruction: Reconstruction,
        light_speed: float = math.inf,
    ) -> None:
        self._layout, self._reconstruction = layout, reconstruction
        self._axes = space
        self._cells = np.array(layout.space, np.int64)
        wanted = TILE_BYTES // (VECTOR_BYTES * layout.blocks) // 2 * 2
        self._width = min(max(wanted, NARROWEST_TILE), WIDEST_TILE)
        vectors, in_row = layout.block // layout.lanes, layout.row // layout.lanes
        self._tasks = [
            (first * self._width, min(last * self._width, vectors), self._width)
            for first, last in shared(-(-vectors // self._width), layout.size)
        ]
        # For each vector of a block, its cell along each velocity axis, or its place in the row
        self._places = np.indices((*layout.velocity[:-1], in_row)).reshape(len(velocity), -1)
        # Along each axis: the speeds, and how many of them a vector has
        groups = [*[1] * (len(velocity) - 1), layout.lanes]
        self._speeds = [(v.centres, group) for v, group in zip(velocity, groups, strict=True)]
        if light_speed < math.inf:  # then no two vectors need move alike
            *others, last = (v.centres for v in velocity)
            u = np.meshgrid(
                *others, np.pad(last, (0, layout.row - len(last)), "edge"), indexing="ij"
            )
            gammas = lorentz(u, light_speed)
            self._speeds = [((own / gammas).ravel(), layout.lanes) for own in u]
            self._places[:] = np.arange(vectors)
        self._plans: dict[float, tuple[Array, Array]] = {}

    def __call__(self, values: Array, duration: float) -> Array:
        """In place. Returns the sum over the velocities at each cell of space."""
        layout, (stencils, weights) = self._layout, self._plan(duration)
        size = (layout.blocks + layout.blocks // layout.space[0]) * self._width * layout.lanes

        def task(vectors: tuple[int, int, int]) -> Array:
            given = self._cells, vectors, stencils, weights, layout.scratch("tile", (size,))
            return drift_kernels.drift(values, layout.table, *given)

        return np.sum(parallel_map(task, self._tasks), axis=0)

    def _plan(self, duration: float) -> tuple[Array, Array]:
        duration = float(f"{duration:.13e}")  # without their round-off, equal steps share a plan
        if duration not in self._plans:
            if len(self._plans) == KEPT_PLANS:
                self._plans.clear()
            self._plans[duration] = self._new_plan(duration)
        return self._plans[duration]

    def _new_plan(self, duration: float) -> tuple[Array, Array]:
        layout, tables, used = self._layout, [], 0
        stencils = np.empty((len(self._axes), self._places.shape[1], 3), np.int64)
        for number, (x, (speeds, group)) in enumerate(zip(self._axes, self._speeds, strict=False)):
            firsts, weights = self._weights(x, -duration / x.width * speeds)
            starts = np.arange(0, len(firsts), group)
            spread = np.maximum.reduceat(firsts, starts) - np.minimum.reduceat(firsts, starts)
            taps = min(weights.shape[1] + int(spread.max()), x.cells)
            table = np.zeros((len(starts), taps, layout.lanes), layout.dtype)
            spans = drift_kernels.vector_stencils(firsts, weights, x.cells, group, table)
            own = self._places[number]
            stencils[number, :, :2], stencils[number, :, 2] = spans[own], used + own * table[0].size
            tables.append(table)
            used += table.size
        return stencils.reshape(len(stencils), -1), np.concatenate(tables, axis=None)

    def _weights(self, axis: Axis, places: Array) -> tuple[Array, Array]:
        """The first cell and the weights of the value at each of these places, in cells."""
        is_fourier = self._reconstruction.refinements[0] > 1
        if not axis.periodic:  # `WallDrift` moves it
            firsts, weights = np.zeros(len(places)), np.ones((len(places), 1))
        elif is_fourier and axis.cells <= FOURIER_TAPS:
            waves = np.exp(-2j * np.pi * np.outer(places, np.fft.rfftfreq(axis.cells)))
            firsts, weights = np.zeros(len(places)), np.fft.irfft(waves, axis.cells)
        else:
            taps = FOURIER_TAPS if is_fourier else self._reconstruction.width
            firsts = np.floor(places - (taps - 2) / 2)
            weights = drift_kernels.lagrange_weights(places - firsts, taps)
        return firsts.astype(np.int64), exact_sums(weights, self._layout.dtype)
