"""The compiled parts of the Poisson solve on a band of long waves."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.layout import LEFT, MODE, RIGHT
from slar.tensor.packed import factor, place, size_of, transformed
from slar.tensor.tensor import Array


@jit
def band_of(
    squares: Array, weights: Array, gains: Array, sizes: Array, share: float, floor: float
) -> tuple[Array, float, float]:
    """The highest wave number to keep along each axis, for a weighted sum of spectra whose slabs
    have these squares (terms, d, cells) and grow by at most these gains (d, cells).

    The numbers are bounds on what is left out, and on the part that varies along any one axis.
    The first is at most `share` times the second, or `floor`.
    """
    dims = len(sizes)
    tails, whole = np.zeros((dims, squares.shape[2] // 2 + 1)), 0.0
    for mode in range(dims):
        for i in range(1, sizes[mode]):
            slab = 0.0
            for term in range(len(weights)):
                slab += abs(weights[term]) * np.sqrt(squares[term, mode, i])
            tails[mode, min(i, sizes[mode] - i) - 1] += (slab * gains[mode, i]) ** 2
        for k in range(sizes[mode] // 2 - 1, -1, -1):
            tails[mode, k] += tails[mode, k + 1]
        whole = max(whole, tails[mode, 0])
    allowed = max(share**2 * whole, floor**2) / dims
    band, left_out = np.zeros(dims, np.int64), 0.0
    for mode in range(dims):
        while tails[mode, band[mode]] > allowed:  # the last tail is zero
            band[mode] += 1
        left_out += tails[mode, band[mode]]
    return band, np.sqrt(left_out), np.sqrt(whole)


@jit
def within_band(datas: Array, layouts: Array, band: Array, along: Array, slopes: Array) -> Array:
    """All entries of each Hartley spectrum up to these wave numbers, in the order of the leaves.

    A term is differentiated along its axis in `along`, unless that is −1; `slopes` has the
    wavenumbers (d, cells). The rows of a band are those of a transform of its size.
    """
    start, values = 0, np.empty((0, 0))
    for term in range(len(layouts)):
        data, layout = datas[start:], layouts[term]
        start += size_of(layout)
        frames: list[Array] = []
        for at in range(len(layout)):
            own, mode = factor(data, layout, at), layout[at, MODE]
            if layout[at, LEFT] >= 0:
                frames.append(transformed(own, frames[layout[at, LEFT]], frames[layout[at, RIGHT]]))
                continue
            rows = np.empty((min(2 * band[mode] + 1, len(own)), own.shape[1]))
            for i in range(len(rows)):
                source, scale = (i if i <= band[mode] else i + len(own) - len(rows)), 1.0
                if along[term] == mode:  # the slope of cas(kx) is k cas(−kx)
                    source = (len(own) - source) % len(own)
                    scale = slopes[mode, source]
                for k in range(own.shape[1]):
                    rows[i, k] = scale * own[source, k]
            frames.append(rows)
        if not term:
            values = np.empty((len(layouts), len(frames[-1])))
        place(frames[-1].reshape(1, -1), values[term : term + 1], 0)
    return values
