"""The compiled loop of Dougherty's collisions."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array

WIDE = 1.1  # cells: from this standard deviation on, the midpoint rule is exact to 1e-10
TAIL = 8.0  # standard deviations


@jit
def blurred_rows(
    basis: Array,
    cells: Array,
    centres: Array,
    blurs: Array,
    shrinkage: float,
    stencil: Array,
    out: Array,
) -> None:
    """For each point, ∫ basis(s) G(cell − centre − shrinkage (s − centre)) ds, all in cells.

    G is the normal density of the point's blur. A wide one is summed over the cells. A narrow one
    is integrated exactly against the polynomial `stencil` (power, cell) around its peak.
    """
    size, rank = basis.shape
    width = stencil.shape[1]
    weights, moments = np.empty(max(size, width)), np.empty(width)
    for point in range(len(cells)):
        centre, blur = centres[point], blurs[point]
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
            weights[:width] = 0.0
            for power in range(width):
                for j in range(width):
                    weights[j] += stencil[power, j] * (moments[power] / shrinkage)
        row = out[point]
        row[:] = 0.0
        for j in range(max(-first, 0), min(count, size - first)):
            weight, source = weights[j], basis[first + j]
            for k in range(rank):
                row[k] += weight * source[k]
