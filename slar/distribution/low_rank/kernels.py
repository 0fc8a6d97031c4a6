"""The compiled maps of a tensor's velocity leaves: a small flow, and a Gaussian blur."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.layout import MODE
from slar.tensor.packed import factor, pack, rows_at
from slar.tensor.tensor import Array

WIDE_BLUR = 1.1  # cells: from this standard deviation on, the midpoint rule is exact to 1e-10
GAUSSIAN_TAIL = 8.0  # standard deviations, beyond which a Gaussian is round-off


@jit
def moved(data: Array, layout: Array, flow: Array, scale: float) -> Array:
    """The data of `scale` times f, moved along its last modes by flows (axes, faces) in cells.
    Nothing crosses the edges of the box."""
    result, dims = data.copy(), (len(layout) + 1) // 2 - len(flow)
    for at in range(len(layout)):
        old, new = factor(data, layout, at), factor(result, layout, at)
        if at == len(layout) - 1:
            for i in range(len(new)):
                new[i, 0] *= scale
        elif layout[at, MODE] >= dims:
            for i in range(len(old) - 1):
                for k in range(old.shape[1]):
                    flux = flow[layout[at, MODE] - dims, i] * (old[i, k] + old[i + 1, k]) / 2
                    new[i, k] -= flux
                    new[i + 1, k] += flux
    return result


@jit
def blurred(
    data: Array,
    layout: Array,
    indices: Array,
    means: Array,
    variances: Array,
    cells: Array,
    time: float,
    stencil: Array,
) -> Array:
    """See `Cells.relaxed`. `cells` has each mode's first centre and width.

    The entries are those of a tensor whose velocity leaves have a row for each point.
    """
    axes, count = len(means), indices.shape[1]
    dims, places, shrinkage = len(indices) - axes, indices.copy(), np.exp(-time)
    factors = [factor(data, layout, at) for at in range(len(layout))]
    centres, blurs, spread = np.empty(count), np.empty(count), -np.expm1(-2 * time)
    for at in range(len(layout)):
        mode = layout[at, MODE]
        if mode >= dims:
            for i in range(count):
                centres[i] = (means[mode - dims, i] - cells[mode, 0]) / cells[mode, 1]
                blurs[i] = np.sqrt(spread * variances[i]) / cells[mode, 1]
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
        if blur >= WIDE_BLUR * shrinkage:
            divisor = max(shrinkage, 1e-300)
            first = int(min(max(np.ceil((reach - GAUSSIAN_TAIL * blur) / divisor), 0.0), size))
            count = (
                int(min(max(np.floor((reach + GAUSSIAN_TAIL * blur) / divisor) + 1, 0.0), size))
                - first
            )
            # The ratios of a Gaussian's values at equal distances form a geometric sequence.
            start, gap = (shrinkage * first - reach) / blur, shrinkage / blur
            value = np.exp(-0.5 * start**2) / (blur * np.sqrt(2 * np.pi))
            ratio, ratio_of_ratios = np.exp(-gap * (start + gap / 2)), np.exp(-(gap**2))
            for j in range(count):
                weights[j] = value
                value, ratio = value * ratio, ratio * ratio_of_ratios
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
