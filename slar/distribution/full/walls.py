"""The drift of a full grid along an axis that has walls."""

from __future__ import annotations

import numpy as np

from slar.distribution.interface import Crossing
from slar.space.phase_space import PhaseSpace
from slar.tensor.tensor import Array
from slar.transport.lines.layout import Layout
from slar.transport.lines.walls import Blocks, WallDrift
from slar.transport.reconstruction import Reconstruction
from slar.transport.relativity import kinetic_energy, lorentz


class BetweenWalls:
    def __init__(
        self, layout: Layout, on: PhaseSpace, axis: int, reconstruction: Reconstruction
    ) -> None:
        self._layout, self._on, self._axis = layout, on, axis
        shape, counts = (*layout.velocity[:-1], layout.row), np.c_[list(layout.velocity)]
        places = np.indices(shape).reshape(len(shape), -1)
        cells, images = np.minimum(places, counts - 1), places.copy()
        is_real = (cells == places).all(axis=0)  # the rest fills up the rows
        images[axis, is_real] = counts[axis] - 1 - places[axis, is_real]
        u = [v.centres[own] for v, own in zip(on.velocity_axes, cells, strict=True)]
        self._energies = kinetic_energy(u, on.light_speed)
        given = on.space.axes[axis], dict(on.ends)[axis], reconstruction
        mirror = np.arange(layout.block).reshape(shape)[*images]
        speeds = u[axis] / lorentz(u, on.light_speed)
        self._drift = WallDrift(*given, speeds, mirror, layout.dtype.type)

    def __call__(
        self, array: Array, duration: float, inflows: list[Array | None]
    ) -> tuple[list[Crossing], Array]:
        """In place. An inflow is (*space, *velocities), with 1 for an axis that it is uniform on.
        Returns what has crossed each wall, and the sum over the velocities in each cell."""
        layout, volume = self._layout, self._on.grid.cell_volume
        blocks = Blocks(layout.start, layout.stride, layout.space)
        given = [None if f is None else self._by_lines(f) for f in inflows]
        crossed, sums = self._drift(array, blocks, self._axis, duration, given)
        return [
            Crossing(
                volume * own.sum(axis=1, dtype=float),
                volume * float(own.sum(axis=0, dtype=float).dot(self._energies)),
            )
            for own in crossed
        ], sums

    def _by_lines(self, f: Array) -> Array:
        layout, dims = self._layout, self._on.dims
        if f.shape[:dims] != (1,) * dims:
            faces = [1 if at == self._axis else cells for at, cells in enumerate(layout.space)]
            f = np.broadcast_to(f, (*faces, *layout.velocity))
        f = f.reshape(-1, *layout.velocity)
        lines = np.zeros((len(f), layout.block), layout.dtype)
        layout.unpadded(lines)[...] = f
        return lines
