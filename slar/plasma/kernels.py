"""The compiled part of conservation."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit


@jit
def flow(
    masses: Array, cells: Array, boxes: Array, speeds: Array, momentum: Array, energy: float
) -> Array:
    """See `conservation`. The flow through the inner faces, in cells, that gives this momentum to
    masses (axes, cells), and adds this energy. It is NaN if none does. A momentum of NaN is left as
    it is. `speeds` has the particles' mean velocity at each face."""
    tapers, offsets = np.zeros_like(masses), np.zeros_like(masses)
    shifts, spread = np.zeros(len(cells)), 0.0
    # On faces with masses m, a flow w adds Σ w m to the momentum and Σ v w m to the energy.
    for axis, count in enumerate(cells):
        own, width = masses[axis], (boxes[axis, 1] - boxes[axis, 0]) / count
        middle, found = (boxes[axis, 0] + boxes[axis, 1]) / 2, 0.0
        movable = carried = moving = 0.0
        for i in range(count):
            found += (middle + (i - (count - 1) / 2) * width) * own[i]
        for i in range(count - 1):
            # Without the taper, f would pile up at the edge of the box.
            tapers[axis, i] = taper = 1 - (2 * (i + 1) / count - 1) ** 8
            mass = taper * (own[i] + own[i + 1]) / 2
            movable += mass
            carried += (middle + (i + 1 - count / 2) * width) * mass
            moving += speeds[axis, i] * mass
        for i in range(count - 1):
            offsets[axis, i] = offset = middle + (i + 1 - count / 2) * width - carried / movable
            mass = tapers[axis, i] * (own[i] + own[i + 1]) / 2
            spread += offset * (speeds[axis, i] - moving / movable) * mass
        if not np.isnan(momentum[axis]):
            shifts[axis] = (momentum[axis] - found) / movable
            energy -= shifts[axis] * moving
    dilation = energy / spread if abs(energy) < spread else np.nan
    for axis, count in enumerate(cells):
        width = (boxes[axis, 1] - boxes[axis, 0]) / count
        for i in range(count - 1):
            tapers[axis, i] *= (shifts[axis] + dilation * offsets[axis, i]) / width
    return tapers
