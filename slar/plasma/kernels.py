"""The compiled part of conservation."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit


@jit
def flow(masses: Array, cells: Array, boxes: Array, momentum: Array, energy: float) -> Array:
    """See `conservation`. The flow through the inner faces, in cells, that gives these totals to
    masses (axes, cells). It is NaN if none does. A momentum of NaN is left as it is."""
    tapers, offsets = np.zeros_like(masses), np.zeros_like(masses)
    shifts, spread = np.zeros(len(cells)), 0.0
    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    for axis, count in enumerate(cells):
        own, width = masses[axis], (boxes[axis, 1] - boxes[axis, 0]) / count
        middle, found, movable, carried = (boxes[axis, 0] + boxes[axis, 1]) / 2, 0.0, 0.0, 0.0
        for i in range(count):
            centre = middle + (i - (count - 1) / 2) * width
            found += centre * own[i]
            energy -= centre**2 * own[i] / 2
        for i in range(count - 1):
            face = middle + (i + 1 - count / 2) * width
            # Without the taper, f would pile up at the edge of the box.
            tapers[axis, i] = taper = 1 - (2 * (i + 1) / count - 1) ** 8
            movable += taper * (own[i] + own[i + 1]) / 2
            carried += face * taper * (own[i] + own[i + 1]) / 2
        for i in range(count - 1):
            offsets[axis, i] = offset = middle + (i + 1 - count / 2) * width - carried / movable
            spread += offset**2 * tapers[axis, i] * (own[i] + own[i + 1]) / 2
        if not np.isnan(momentum[axis]):
            shifts[axis] = (momentum[axis] - found) / movable
            energy -= shifts[axis] * carried
    dilation = energy / spread if abs(energy) < spread else np.nan
    for axis, count in enumerate(cells):
        width = (boxes[axis, 1] - boxes[axis, 0]) / count
        for i in range(count - 1):
            tapers[axis, i] *= (shifts[axis] + dilation * offsets[axis, i]) / width
    return tapers
