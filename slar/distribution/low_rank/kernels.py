"""The compiled maps of a tensor's velocity leaves: a small flow, and a Gaussian blur."""

import numpy as np
from numba.extending import register_jitable

from slar.distribution.kernels import blur_weights
from slar.tensor.jit import jit
from slar.tensor.layout import MODE
from slar.tensor.packed import factor, pack, rows_at
from slar.tensor.tensor import Array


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
    shrinkages: Array,
    shifts: Array,
    variances: Array,
    cells: Array,
    stencil: Array,
) -> Array:
    """See `Cells.blurred`. `cells` has each mode's first centre and width.

    The entries are those of a tensor whose velocity leaves have a row for each point.
    """
    axes, count = len(shifts), indices.shape[1]
    dims, places = len(indices) - axes, indices.copy()
    factors = [factor(data, layout, at) for at in range(len(layout))]
    moves, blurs = np.empty(count), np.empty(count)
    for at in range(len(layout)):
        mode = layout[at, MODE]
        if mode >= dims:
            for i in range(count):
                move = shifts[mode - dims, i] + (shrinkages[i] - 1) * cells[mode, 0]
                moves[i] = move / cells[mode, 1]
                blurs[i] = np.sqrt(variances[i]) / cells[mode, 1]
                places[mode, i] = i
            factors[at] = blurred_rows(
                factors[at], indices[mode], moves, blurs, shrinkages, stencil
            )
    wide, its_layout = pack(factors, layout)
    return rows_at(wide, its_layout, places)


@register_jitable
def blurred_rows(
    basis: Array,
    cells: Array,
    moves: Array,
    blurs: Array,
    shrinkages: Array,
    stencil: Array,
) -> Array:
    """The rows of a basis after the blur of `blur_weights`, each with its own."""
    size, rank = basis.shape
    width = stencil.shape[1]
    weights, moments = np.empty(max(size, width)), np.empty(width)
    out, latest = np.empty((len(cells), rank)), np.full(size, -1)
    for point in range(len(cells)):
        move, blur, shrinkage = moves[point], blurs[point], shrinkages[point]
        source = latest[cells[point]]
        is_known = source >= 0 and move == moves[source] and blur == blurs[source]
        if is_known and shrinkage == shrinkages[source]:
            for k in range(rank):  # as at most points of a fibre or a block
                out[point, k] = out[source, k]
            continue
        latest[cells[point]] = point
        first, count = blur_weights(
            cells[point] - move, blur, shrinkage, size, stencil, weights, moments
        )
        for k in range(rank):
            total = 0.0
            for j in range(max(-first, 0), min(count, size - first)):
                total += weights[j] * basis[first + j, k]
            out[point, k] = total
    return out
