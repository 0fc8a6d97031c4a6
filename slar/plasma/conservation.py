"""Restore total mass, momentum and kinetic energy without touching ranks or the field's shape.

The mass is restored by a factor. Then f is moved in velocity by the small flow
w(v) = shift + dilation (v − mean velocity):  f ← f − ∇ᵥ·(w f),  one axis after the other. In flux
form this acts on the velocity leaves alone, in proportion to f, and leaves the density at every x
as it is. So the field needs no new solve, and the conditions on shift and dilation are linear.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from slar.errors import SolutionError
from slar.plasma.moments import Totals, velocity_masses
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid

RIPPLE_GROWTH = 1e-3  # in one correction
MAX_PARTS = 500


def _moved(flow: Array, basis: Array) -> Array:
    """Move by `flow` cells, given at the inner faces; nothing crosses the edges of the box."""
    flux = flow[:, None] * (basis[1:] + basis[:-1]) / 2
    moved = basis.copy()
    moved[:-1] -= flux
    moved[1:] += flux
    return moved


def restore(f: Tensor, grid: Grid, found: Totals, wanted: Totals) -> Tensor:
    """f, whose totals are `found`, with the `wanted` ones. Its density scales as its mass."""
    f = f * (wanted.mass / found.mass)
    flows = _flows(f, grid, wanted)
    # A central flux of ν cells amplifies ripples by ν²/2, so a large move is made in parts.
    cells = max(np.abs(flow).max() for flow in flows.values())
    parts = min(int(cells**2 / (2 * RIPPLE_GROWTH)) + 1, MAX_PARTS)
    for left in range(parts, 0, -1):
        f = f.map_leaves({mode: partial(_moved, flow / left) for mode, flow in flows.items()})
        if left > 1:
            flows = _flows(f, grid, wanted)
    return f


def _flows(f: Tensor, grid: Grid, wanted: Totals) -> dict[int, Array]:
    """For each velocity mode, the flow in cells that gives f the wanted momentum and energy."""
    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    shifts, dilations, spread, energy = {}, {}, 0.0, wanted.kinetic_energy
    by_mode = velocity_masses(f, grid).items()
    for momentum, (mode, cells) in zip(wanted.momentum, by_mode, strict=True):
        axis = grid.axes[mode]
        faces = axis.centres[1:] - axis.width / 2
        taper = 1 - (faces / axis.upper) ** 8  # or f would pile up at the edge of the box
        masses = taper * (cells[1:] + cells[:-1]) / 2
        mean, lack = faces @ masses / masses.sum(), momentum - axis.centres @ cells
        shifts[mode] = taper * lack / masses.sum() / axis.width
        dilations[mode] = taper * (faces - mean) / axis.width
        energy -= axis.centres**2 @ cells / 2 + lack * mean
        spread += (faces - mean) ** 2 @ masses
    if not abs(energy) < spread:
        raise SolutionError(
            "the energy error of one step exceeds the thermal energy, so it cannot be corrected; "
            "lower dt or cfl, or refine the mesh"
        )
    return {mode: shifts[mode] + energy / spread * dilations[mode] for mode in shifts}
