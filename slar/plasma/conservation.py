"""Restore total mass, momentum and kinetic energy without touching ranks or the field's shape.

Each mass is restored by a factor. Then every f is moved in velocity by the same small flow
w(v) = shift + dilation (v − mean velocity):  f ← f − ∇ᵥ·(w f),  one axis after the other. In flux
form this acts on the velocity leaves alone, in proportion to f, and leaves the density at every x
as it is. So the field needs no new solve, and the conditions on shift and dilation are linear.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slar.errors import SolutionError
from slar.plasma.moments import totals, velocity_masses
from slar.problem.space import Kinetic
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Axis

RIPPLE_GROWTH = 1e-3  # in one correction
MAX_PARTS = 500


def _moved(flow: Array, basis: Array) -> Array:
    """Move by `flow` cells, given at the inner faces; nothing crosses the edges of the box."""
    flux = flow[:, None] * (basis[1:] + basis[:-1]) / 2
    moved = basis.copy()
    moved[:-1] -= flux
    moved[1:] += flux
    return moved


def restore(
    species: Sequence[Kinetic],
    fs: Sequence[Tensor],
    masses: Sequence[float],
    momentum: Mapping[int, float],
    kinetic_energy: float,
) -> tuple[Tensor, ...]:
    """The distributions with these masses each, and together this energy and this momentum along
    the axes that it names. A density scales as its mass."""
    fs = tuple(
        f * (mass / (each.mass * totals(f, each.grid).mass))
        for each, f, mass in zip(species, fs, masses, strict=True)
    )
    flows = _flows(species, fs, momentum, kinetic_energy)
    # A central flux of ν cells amplifies ripples by ν²/2, so a large move is made in parts.
    cells = max(np.abs(flow).max() for each in flows for flow in each.values())
    parts = min(int(cells**2 / (2 * RIPPLE_GROWTH)) + 1, MAX_PARTS)
    for left in range(parts, 0, -1):
        fs = tuple(
            f.map_leaves({mode: partial(_moved, flow / left) for mode, flow in each.items()})
            for f, each in zip(fs, flows, strict=True)
        )
        if left > 1:
            flows = _flows(species, fs, momentum, kinetic_energy)
    return fs


class _Profile(NamedTuple):
    """A species along one velocity axis: the mass in its cells, and that which a flow can move."""

    axis: Axis
    cells: Array
    faces: Array
    taper: Array
    movable: Array

    @property
    def mean(self) -> float:
        return self.faces @ self.movable / self.movable.sum()


def _profile(axis: Axis, cells: Array) -> _Profile:
    faces = axis.centres[1:] - axis.width / 2
    taper = 1 - (faces / axis.upper) ** 8  # or f would pile up at the edge of the box
    return _Profile(axis, cells, faces, taper, taper * (cells[1:] + cells[:-1]) / 2)


def _flows(
    species: Sequence[Kinetic], fs: Sequence[Tensor], momentum: Mapping[int, float], energy: float
) -> list[dict[int, Array]]:
    """For each species and velocity mode, the flow in cells that gives the wanted totals."""
    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    masses = [velocity_masses(f, each.grid) for each, f in zip(species, fs, strict=True)]
    moves: list[dict[int, tuple[Array, Array]]] = [{} for _ in species]
    spread = 0.0
    for number, mode in enumerate(masses[0]):
        profiles = [
            _profile(each.grid.axes[mode], each.mass * cells[mode])
            for each, cells in zip(species, masses, strict=True)
        ]
        found = sum(each.axis.centres @ each.cells for each in profiles)
        lack = momentum.get(number, found) - found
        movable = sum(each.movable.sum() for each in profiles)
        for move, each in zip(moves, profiles, strict=True):
            offsets, width = each.faces - each.mean, each.axis.width
            move[mode] = each.taper * lack / movable / width, each.taper * offsets / width
            shifted = lack * (each.movable.sum() / movable) * each.mean
            energy -= each.axis.centres**2 @ each.cells / 2 + shifted
            spread += float(offsets**2 @ each.movable)
    if not abs(energy) < spread:
        raise SolutionError(
            "the energy error of one step exceeds the thermal energy, so it cannot be corrected; "
            "lower dt or cfl, or refine the mesh"
        )
    return [
        {mode: shift + energy / spread * dilation for mode, (shift, dilation) in move.items()}
        for move in moves
    ]
