"""The compiled loops of collisions. Local values are (rows, groups), as `local.maxwellian` says."""

import numpy as np

from slar.space.field import Array
from slar.tensor.jit import jit


@jit
def local_values(raw: Array, boxes: Array, thinnest: float, coldest: float) -> Array:
    """From the moments 1, v and |v|², and their derivatives after them. The density is 0 where no
    positive f has such moments."""
    axes, local, hottest = (
        len(boxes),
        np.zeros_like(raw),
        (boxes[:, 1] - boxes[:, 0]).max() ** 2 / 4,
    )
    for i in range(raw.shape[1]):
        divisor = max(raw[0, i], thinnest)
        square = variance = raw[axes + 1, i] / divisor
        for a in range(axes):
            local[1 + a, i] = min(max(raw[1 + a, i] / divisor, boxes[a, 0]), boxes[a, 1])
            variance -= local[1 + a, i] ** 2
        local[0, i], local[axes + 1, i] = raw[0, i], min(max(variance / axes, coldest), hottest)
        if raw[0, i] <= 0 or variance <= 0:
            local[0, i] = 0.0
        if raw[0, i] < thinnest or not coldest <= variance / axes <= hottest:
            continue
        for row in range(axes + 2, len(raw), axes + 2):  # ∂(a/n) = (∂a − (a/n) ∂n) / n
            local[row, i] = raw[row, i] / divisor
            heat = (raw[row + axes + 1, i] - square * raw[row, i]) / divisor
            for a in range(1, 1 + axes):
                local[row + a, i] = (raw[row + a, i] - local[a, i] * raw[row, i]) / divisor
                heat -= 2 * local[a, i] * local[row + a, i]
            local[row + axes + 1, i] = heat / axes
    return local


@jit
def maxwellians(
    local: Array,
    v: Array,
    counts: tuple[int, int, int],
    weights: Array,
    span: float,
) -> Array:
    """The local Maxwellian at the cells of `Cells`, or with `weights` (2, groups) its product with
    the two rates at which streaming takes f away from it: by the stress of a flow's gradient, and
    by the heat flux of a temperature's (Chapman and Enskog). Those fade where the gradients shear
    the flow, or heat a particle, within the time `span`.

    The velocity axes are the last of three, whose `counts` of cells are 1 for those that f lacks.
    """
    axes, groups = len(v), local.shape[1]
    lacking, values = 3 - axes, np.empty(groups * counts[0] * counts[1] * counts[2])
    own = np.zeros((3, v.shape[2]))  # (v − u)/√(T/m)
    bells = np.ones_like(own)  # and its Gaussian
    shear, heating, at = np.zeros((3, 3)), np.zeros(3), 0
    for group in range(groups):
        variance = local[axes + 1, group]
        speed = np.sqrt(variance)
        for a in range(axes):
            for i in range(counts[lacking + a]):
                own[lacking + a, i] = (v[a, group % v.shape[1], i] - local[1 + a, group]) / speed
                bells[lacking + a, i] = np.exp(-(own[lacking + a, i] ** 2) / 2)
        divergence = steepness = 0.0
        for along in range(len(local) // (axes + 2) - 1):
            row = (along + 1) * (axes + 2) + 1
            divergence += local[row + along, group]
            for a in range(axes):
                shear[lacking + along, lacking + a] = local[row + a, group]
                steepness += local[row + a, group] ** 2
            heating[lacking + along] = local[row + axes, group] / speed
            steepness += heating[lacking + along] ** 2
        height = local[0, group] / np.sqrt((2 * np.pi * variance) ** axes)
        fading, plain, of_stress, of_heat = 1 / (1 + span**2 * steepness), 1.0, 0.0, 0.0
        if len(weights):
            plain, of_stress, of_heat = 0.0, weights[0, group] * fading, weights[1, group] * fading
        for i in range(counts[0]):
            for j in range(counts[1]):
                # Along the last axis, all these are polynomials in its velocity w.
                p, q, outer = own[0, i], own[1, j], height * bells[0, i] * bells[1, j]
                fixed = shear[0, 0] * p * p + (shear[0, 1] + shear[1, 0]) * p * q
                fixed += shear[1, 1] * q * q
                linear = (shear[0, 2] + shear[2, 0]) * p + (shear[1, 2] + shear[2, 1]) * q
                warming, bend, slope = heating[0] * p + heating[1] * q, shear[2, 2], heating[2]
                for k in range(counts[2]):
                    w = own[2, k]
                    square = p * p + q * q + w * w
                    stress = square * (divergence / axes) - fixed - w * (linear + bend * w)
                    heat = (axes + 2 - square) / 2 * (warming + slope * w)
                    factor = plain + of_stress * stress + of_heat * heat
                    values[np.uint64(at + k)] = factor * outer * bells[2, k]
                at += counts[2]
    return values
