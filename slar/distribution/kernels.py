"""Compiled: the Gaussian blur of `Cells.blurred` along one velocity axis."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.tensor import Array

WIDE_BLUR = 1.1  # cells: from this standard deviation on, the midpoint rule is exact to 1e-10
GAUSSIAN_TAIL = 8.0  # standard deviations, beyond which a Gaussian is round-off


@register_jitable
def blur_weights(
    reach: float,
    blur: float,
    shrinkage: float,
    size: int,
    stencil: Array,
    weights: Array,
    moments: Array,
) -> tuple[int, int]:
    """The first cell and the count of the `weights` of ∫ f(s) G(reach − shrinkage s) ds, all in
    cells. They may reach beyond the axis's `size`.

    G is the normal density of deviation `blur`. A wide one is summed over the cells. A narrow one
    is integrated exactly against the polynomial `stencil` (cell, power) around its peak.
    """
    width = stencil.shape[1]
    if blur >= WIDE_BLUR * shrinkage:
        divisor = max(shrinkage, 1e-300)
        first = int(min(max(np.ceil((reach - GAUSSIAN_TAIL * blur) / divisor), 0.0), size))
        count = (
            int(min(max(np.floor((reach + GAUSSIAN_TAIL * blur) / divisor) + 1, 0.0), size)) - first
        )
        # The ratios of a Gaussian's values at equal distances form a geometric sequence.
        start, gap = (shrinkage * first - reach) / blur, shrinkage / blur
        value = np.exp(-0.5 * start**2) / (blur * np.sqrt(2 * np.pi))
        ratio, ratio_of_ratios = np.exp(-gap * (start + gap / 2)), np.exp(-(gap**2))
        for j in range(count):
            weights[j] = value
            value, ratio = value * ratio, ratio * ratio_of_ratios
    else:
        peak = min(max(reach / shrinkage, -2.0 * width), size + 2.0 * width)
        variance = (blur / shrinkage) ** 2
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
    return first, count
