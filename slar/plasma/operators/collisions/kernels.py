"""The compiled loops of collisions. Local values are (rows, points), as `local.Local` says."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit


@jit
def local_values(raw: Array, boxes: Array, thinnest: float, coldest: float) -> Array:
    """From the moments 1, v and |v|², and their derivatives after them."""
    axes, local, hottest = len(boxes), np.zeros_like(raw), boxes.max() ** 2
    for i in range(raw.shape[1]):
        divisor = max(raw[0, i], thinnest)
        square = variance = raw[axes + 1, i] / divisor
        for a in range(axes):
            local[1 + a, i] = min(max(raw[1 + a, i] / divisor, -boxes[a]), boxes[a])
            variance -= local[1 + a, i] ** 2
        local[0, i], local[axes + 1, i] = raw[0, i], min(max(variance / axes, coldest), hottest)
        if raw[0, i] < thinnest or not coldest <= variance / axes <= hottest:
            continue
        for row in range(axes + 2, len(raw), axes + 2):  # ∂(a/n) = (∂a − (a/n) ∂n) / n
            heat = (raw[row + axes + 1, i] - square * raw[row, i]) / divisor
            for a in range(1, 1 + axes):
                local[row + a, i] = (raw[row + a, i] - local[a, i] * raw[row, i]) / divisor
                heat -= 2 * local[a, i] * local[row + a, i]
            local[row + axes + 1, i] = heat / axes
    return local


@jit
def maxwellians(local: Array, v: Array, weights: tuple[float, float, float], span: float) -> Array:
    """The local Maxwellian at velocities (axes, points), times a weighted sum of 1 and of the two
    rates at which streaming takes f away from it: by the stress of a flow's gradient, and by the
    heat flux of a temperature's (Chapman and Enskog).

    Those two fade where the gradients shear the flow, or heat a particle, within the time `span`.
    """
    axes, values = len(v), np.empty(v.shape[1])
    for i in range(len(values)):
        variance, square = local[axes + 1, i], 0.0
        for a in range(axes):
            square += (v[a, i] - local[1 + a, i]) ** 2 / variance
        stress = heat = steepness = 0.0
        for along in range(len(local) // (axes + 2) - 1):
            row, own = (along + 1) * (axes + 2) + 1, (v[along, i] - local[1 + along, i]) / variance
            stress += square / axes * local[row + along, i]
            for a in range(axes):
                stress -= own * local[row + a, i] * (v[a, i] - local[1 + a, i])
                steepness += local[row + a, i] ** 2
            heat += (axes + 2 - square) / 2 * own * local[row + axes, i]
            steepness += local[row + axes, i] ** 2 / variance
        departure = (weights[1] * stress + weights[2] * heat) / (1 + span**2 * steepness)
        height = local[0, i] / np.sqrt((2 * np.pi * variance) ** axes)
        values[i] = (weights[0] + departure) * height * np.exp(-square / 2)
    return values
