"""A kick of relativistic particles in a magnetic field, on a full grid.

Each turns by an angle that falls with its energy, so no lines of cells move as a whole. Each new
value is interpolated at its own foot instead.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.grid import Axis
from slar.transport.lines import turn_kernels
from slar.transport.lines.layout import Layout, shared
from slar.transport.lines.shifts import MOST_TAPS
from slar.transport.lorentz import check_impulse
from slar.transport.reconstruction import Reconstruction

COST = 8  # of a cell, in those of a shear; so smaller grids are worth sharing between threads


class Turn:
    def __init__(
        self,
        layout: Layout,
        axes: Sequence[Axis],
        reconstruction: Reconstruction,
        light_speed: float,
    ) -> None:
        self._layout, self._light_speed = layout, float(light_speed)
        self._mesh = np.array([(axis.centres[0], axis.width) for axis in axes])
        padding = [(0, 0), (0, MOST_TAPS - reconstruction.width)]
        self._stencil = np.pad(reconstruction.weights.sum(axis=0), padding).astype(layout.dtype)
        self._padded = int(np.prod([axis.cells + 2 * MOST_TAPS for axis in axes]))

    def __call__(self, values: Array, impulse: Array) -> None:
        """In place. `impulse` (6, blocks) is E and B, times q/m and the duration."""
        layout = self._layout
        check_impulse(impulse)

        def task(blocks: tuple[int, int]) -> None:
            given = impulse, self._mesh, self._light_speed, self._stencil.ravel()
            padded = layout.scratch("padded", (self._padded,))
            turn_kernels.turn(values, layout.table, blocks, *given, padded)

        parallel_map(task, shared(layout.blocks, COST * len(values)))
