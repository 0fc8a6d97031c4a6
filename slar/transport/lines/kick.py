"""Acceleration on a full grid, with what else is best done while a block is in the cache."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.grid import Axis
from slar.transport.lines import kick_kernels
from slar.transport.lines.layout import MARGIN, Layout, shared
from slar.transport.lines.shears import SHEARS, shears_of
from slar.transport.lines.shifts import LEAST_TAPS, MOST_TAPS, WORK_VECTORS
from slar.transport.reconstruction import Reconstruction

# Radians. On its way, a larger piece of a rotation would shear more of f out of the box.
WIDEST_TURN = 0.8
LEAST_BLOCKS = 32  # for each task that measures, since each needs a block of memory for its sums


class Correction(NamedTuple):
    """scale × (f − ∇ᵥ·(w f)) by central fluxes; w is in cells, at the inner faces (axes, faces)."""

    scale: float
    flow: Array


class Measures(NamedTuple):
    """Sums over cells, without their volume."""

    moments: Array  # at each x, of f and of v f: (1 + axes, blocks)
    mean: Array  # over space, with the shape of the velocity mesh
    fluctuation: float  # of the squares of f less that mean


class Kick:
    def __init__(
        self, layout: Layout, axes: Sequence[Axis], reconstruction: Reconstruction
    ) -> None:
        self._layout, self._axes = layout, axes
        # Rotations are about the middle of the box, or their shears would carry f out of it.
        self._middle = np.array([*(axis.middle for axis in axes), 0.0, 0.0][:3])
        self._mesh = np.array([(axis.centres[0] - axis.middle, axis.width) for axis in axes])
        padding = [(0, 0), (0, max(LEAST_TAPS - reconstruction.width, 0))]
        self._stencil = np.pad(reconstruction.weights.sum(axis=0), padding).astype(layout.dtype)
        self._most = max(layout.row, *layout.cells)
        self._speeds = np.zeros((3, self._most), layout.dtype)
        for row, axis in zip(self._speeds[-len(axes) :], axes, strict=True):
            row[: axis.cells] = axis.centres
        self._nothing = np.empty(0, layout.dtype)
        self._no_shears = np.empty((layout.blocks, 0, 5))

    def shears(self, kicks: Array, turns: Array) -> list[Array]:
        """For v' = e + v × b, given e and b times the duration, each (3, blocks). They have to be
        applied in turn."""
        if self._middle.any():
            kicks = kicks + np.cross(self._middle, turns, axisb=0, axisc=0)
        largest = math.sqrt((turns**2).sum(axis=0).max())
        pieces = max(math.ceil(min(largest, math.pi) / WIDEST_TURN), 1)
        return [
            shears_of(kicks, turns, pieces, piece == pieces - 1, self._mesh)
            for piece in range(pieces)
        ]

    def __call__(
        self,
        values: Array,
        shears: Array | None = None,
        source: tuple[Array, Correction, float] | None = None,
    ) -> None:
        """In place, or from a source: an array, its correction, and a size of values far under
        which they may become zero."""
        parallel_map(self._task(values, shears, source), shared(self._layout.blocks, len(values)))

    def measured(self, values: Array, shears: Array | None = None) -> Measures:
        """After these shears in place. The sums are of the differences from the first block, so
        that a small perturbation is not lost in them."""
        layout, task = self._layout, self._task(values, shears, None)
        moments = np.zeros((5, layout.blocks))

        def measuring(blocks: tuple[int, int]) -> Array:
            sums = np.zeros(layout.block, layout.dtype)
            task((blocks[0] + 1, blocks[1] + 1), (self._speeds.ravel(), sums, moments))
            return sums

        task((0, 1))
        tasks = shared(layout.blocks - 1, len(values), max(layout.blocks // LEAST_BLOCKS, 2))
        first, *others = parallel_map(measuring, tasks)
        sums = sum(others, first.astype(float))
        reference = layout.padded(values)[0].astype(float)
        cube = reference.reshape(*layout.cells[:2], -1)
        planes, speeds = cube.sum(axis=2), self._speeds.astype(float)
        lines = planes.sum(axis=1), planes.sum(axis=0), cube.sum(axis=(0, 1))
        own = [
            planes.sum(),
            *(line.dot(v[: len(line)]) for line, v in zip(lines, speeds, strict=True)),
        ]
        rows = [0, *range(4 - len(self._axes), 4)]
        return Measures(
            moments[rows] + np.array(own)[rows, None],
            layout.unpadded(reference + sums / layout.blocks),
            max(float(moments[4].sum() - sums.dot(sums) / layout.blocks), 0.0),
        )

    def _task(
        self, values: Array, shears: Array | None, source: tuple[Array, Correction, float] | None
    ) -> Callable[..., None]:
        layout, nothing = self._layout, self._nothing
        correction = (
            (source[0], self._taps(source[1]), source[2]) if source else (values, nothing, 0.0)
        )
        given = correction, self._no_shears if shears is None else shears, self._stencil
        n0, n1, _ = layout.cells
        shapes = {
            "block": (layout.start + layout.block * (n0 > 1),),
            "planes": ((2 * n1 + 2) * (layout.row + MARGIN) + MARGIN,),
            "work": (SHEARS, WORK_VECTORS * layout.lanes),
            "weights": (SHEARS, (2 * max(n0, n1) + 2 * MOST_TAPS + 1) * layout.row),
        }

        def task(
            blocks: tuple[int, int], measures: tuple[Array, ...] = (nothing, nothing, _NO_MOMENTS)
        ) -> None:
            scratch = tuple([layout.scratch(*pair) for pair in shapes.items()])
            kick_kernels.kick(values, layout.table, blocks, *given, scratch, measures)

        return task

    def _taps(self, correction: Correction) -> Array:
        taps = np.zeros((3, 3, self._most))
        for own, flow, axis in zip(
            taps[-len(self._axes) :], correction.flow, self._axes, strict=True
        ):
            half = correction.scale / 2 * flow[: axis.cells - 1]
            own[0, 1 : axis.cells], own[2, : axis.cells - 1] = half, -half
            own[1] = own[0] + own[2]
        taps[2, 1] += correction.scale - 1
        return taps.astype(self._layout.dtype).ravel()


_NO_MOMENTS = np.empty((5, 0))
