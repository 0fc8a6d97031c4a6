"""The compiled part of conservation."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit


@jit
def flows(masses: Array, cells: Array, boxes: Array, momentum: Array, energy: float) -> Array:
    """See `conservation`. The flows through the inner faces, in cells, that give these totals to
    masses (species, axes, cells). They are NaN if none does. A momentum of NaN is left as it is."""
    species, axes = cells.shape
    tapers, offsets = np.zeros_like(masses), np.zeros_like(masses)
    shifts, spread = np.zeros(axes), 0.0
    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    for axis in range(axes):
        found = movable = carried = 0.0
        for s in range(species):
            count, own = cells[s, axis], masses[s, axis]
            width, mass, moment = 2 * boxes[s, axis] / count, 0.0, 0.0
            for i in range(count):
                centre = (i - (count - 1) / 2) * width
                found += centre * own[i]
                energy -= centre**2 * own[i] / 2
            for i in range(count - 1):
                face = (i + 1 - count / 2) * width
                # Without the taper, f would pile up at the edge of the box.
                tapers[s, axis, i] = taper = 1 - (face / boxes[s, axis]) ** 8
                mass += taper * (own[i] + own[i + 1]) / 2
                moment += face * taper * (own[i] + own[i + 1]) / 2
            for i in range(count - 1):
                offsets[s, axis, i] = offset = (i + 1 - count / 2) * width - moment / mass
                spread += offset**2 * tapers[s, axis, i] * (own[i] + own[i + 1]) / 2
            movable, carried = movable + mass, carried + moment
        if not np.isnan(momentum[axis]):
            shifts[axis] = (momentum[axis] - found) / movable
            energy -= shifts[axis] * carried
    dilation = energy / spread if abs(energy) < spread else np.nan
    for s in range(species):
        for axis in range(axes):
            width = 2 * boxes[s, axis] / cells[s, axis]
            for i in range(cells[s, axis] - 1):
                tapers[s, axis, i] *= (shifts[axis] + dilation * offsets[s, axis, i]) / width
    return tapers
