"""Restore total mass, momentum and kinetic energy without touching ranks or the field's shape.

The mass is restored by a factor. Then f is moved in velocity by the small flow
w(v) = shift + dilation (v − mean velocity):  f ← f − ∇ᵥ·(w f),  one axis after the other. In flux
form this acts on the velocity leaves alone, in proportion to f, and leaves the density at every x
as it is. So the field needs no new solve, and the conditions on shift and dilation are linear.
"""

from __future__ import annotations

from functools import partial

from slar.errors import SolutionError
from slar.plasma.moments import Totals, velocity_masses
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid


def _moved(flow: Array, basis: Array) -> Array:
    """Move by `flow` cells, given at the inner faces; nothing crosses the edges of the box."""
    flux = flow[:, None] * (basis[1:] + basis[:-1]) / 2
    moved = basis.copy()
    moved[:-1] -= flux
    moved[1:] += flux
    return moved


def restore(f: Tensor, grid: Grid, found: Totals, wanted: Totals) -> Tensor:
    """f, whose totals are `found`, with the `wanted` ones. Its density scales as its mass."""
    scale = wanted.mass / found.mass
    f = f * scale
    momentum = wanted.momentum - scale * found.momentum
    energy = wanted.kinetic_energy - scale * found.kinetic_energy

    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    shifts, peculiar, spread = {}, {}, 0.0
    for lack, (mode, cells) in zip(momentum, velocity_masses(f, grid).items(), strict=True):
        axis = grid.axes[mode]
        faces, masses = axis.centres[1:] - axis.width / 2, (cells[1:] + cells[:-1]) / 2
        mean = faces @ masses / masses.sum()
        shifts[mode], peculiar[mode] = lack / masses.sum(), faces - mean
        energy -= lack * mean
        spread += peculiar[mode] ** 2 @ masses
    if not abs(energy) < spread:
        raise SolutionError(
            "the energy error of one step exceeds the thermal energy, so it cannot be corrected; "
            "lower dt or cfl, or refine the mesh"
        )
    flows = {m: (shifts[m] + energy / spread * peculiar[m]) / grid.axes[m].width for m in shifts}
    return f.map_leaves({mode: partial(_moved, flow) for mode, flow in flows.items()})
