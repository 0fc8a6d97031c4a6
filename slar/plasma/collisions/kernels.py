"""The compiled loops of collisions. Local values are (rows, points), as `local.Moments` says."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.layout import MODE
from slar.tensor.packed import factor, pack, rows_at
from slar.tensor.tensor import Array

WIDE = 1.1  # cells: from this standard deviation on, the midpoint rule is exact to 1e-10
TAIL = 8.0  # standard deviations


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


@jit
def blurred(
    data: Array,
    layout: Array,
    indices: Array,
    local: Array,
    cells: Array,
    time: float,
    stencil: Array,
) -> Array:
    """Entries after Dougherty's collisions. `cells` has each mode's first centre and width.

    They are those of a tensor whose velocity leaves have a row for each point.
    """
    axes, count = len(local) - 2, indices.shape[1]
    dims, places, shrinkage = len(indices) - axes, indices.copy(), np.exp(-time)
    factors = [factor(data, layout, at) for at in range(len(layout))]
    centres, blurs, spread = np.empty(count), np.empty(count), -np.expm1(-2 * time)
    for at in range(len(layout)):
        mode = layout[at, MODE]
        if mode >= dims:
            for i in range(count):
                centres[i] = (local[1 + mode - dims, i] - cells[mode, 0]) / cells[mode, 1]
                blurs[i] = np.sqrt(spread * local[axes + 1, i]) / cells[mode, 1]
                places[mode, i] = i
            factors[at] = blurred_rows(
                factors[at], indices[mode], centres, blurs, shrinkage, stencil
            )
    wide, its_layout = pack(factors, layout)
    return rows_at(wide, its_layout, places)


@register_jitable
def blurred_rows(
    basis: Array,
    cells: Array,
    centres: Array,
    blurs: Array,
    shrinkage: float,
    stencil: Array,
) -> Array:
    """For each point, ∫ basis(s) G(cell − centre − shrinkage (s − centre)) ds, all in cells.

    G is the normal density of the point's blur. A wide one is summed over the cells. A narrow one
    is integrated exactly against the polynomial `stencil` (cell, power) around its peak.
    """
    size, rank = basis.shape
    width = stencil.shape[1]
    weights, moments = np.empty(max(size, width)), np.empty(width)
    out, latest = np.empty((len(cells), rank)), np.full(size, -1)
    for point in range(len(cells)):
        centre, blur, source = centres[point], blurs[point], latest[cells[point]]
        if source >= 0 and centre == centres[source] and blur == blurs[source]:
            for k in range(rank):  # as at most points of a fibre or a block
                out[point, k] = out[source, k]
            continue
        latest[cells[point]] = point
        reach = cells[point] - centre + shrinkage * centre  # the peak lies at reach / shrinkage
        if blur >= WIDE * shrinkage:
            divisor = max(shrinkage, 1e-300)
            first = int(min(max(np.ceil((reach - TAIL * blur) / divisor), 0.0), size))
            count = int(min(max(np.floor((reach + TAIL * blur) / divisor) + 1, 0.0), size)) - first
            # The ratios of a Gaussian's values at equal distances form a geometric sequence.
            start, gap = (shrinkage * first - reach) / blur, shrinkage / blur
            value = np.exp(-0.5 * start**2) / (blur * np.sqrt(2 * np.pi))
            ratio, bend = np.exp(-gap * (start + gap / 2)), np.exp(-(gap**2))
            for j in range(count):
                weights[j] = value
                value, ratio = value * ratio, ratio * bend
        else:
            peak, variance = reach / shrinkage, (blur / shrinkage) ** 2
            first, count = int(np.floor(peak)) - (width - 2) // 2, width
            moments[0], moments[1] = 1.0, peak - first - (width - 1) / 2
            for power in range(2, width):
                moments[power] = moments[1] * moments[power - 1]
                moments[power] += (power - 1) * variance * moments[power - 2]
            for j in range(width):
                total = 0.0
                for power in range(width):
                    total += stencil[j, power] * moments[power]
                weights[j] = total / shrinkage
        for k in range(rank):
            total = 0.0
            for j in range(max(-first, 0), min(count, size - first)):
                total += weights[j] * basis[first + j, k]
            out[point, k] = total
    return out
