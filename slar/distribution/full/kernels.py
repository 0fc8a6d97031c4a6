"""Compiled: the blur of collisions on whole blocks of velocities."""

import numpy as np

from slar.distribution.kernels import blur_weights
from slar.tensor.jit import jit
from slar.tensor.tensor import Array


@jit
def blurred(
    blocks: Array,
    counts: Array,
    shrinkages: Array,
    shifts: Array,
    variances: Array,
    mesh: Array,
    stencil: Array,
) -> Array:
    """See `Cells.blurred`. `blocks` is (groups, cells), and `mesh` has each velocity axis's first
    centre and width."""
    weights, moments = np.empty(max(counts.max(), stencil.shape[1])), np.empty(stencil.shape[1])
    result = np.empty_like(blocks)
    for group in range(len(blocks)):
        block, shrinkage = blocks[group], shrinkages[group]
        for axis in range(len(counts)):
            size, width = counts[axis], mesh[axis, 1]
            shift = (shifts[axis, group] + (shrinkage - 1) * mesh[axis, 0]) / width
            # A single line is not worth a matrix, which is mostly zeros.
            blur, is_line = np.sqrt(variances[group]) / width, len(counts) == 1
            matrix = np.zeros((size, 1 if is_line else size))
            for cell in range(size):
                first, count = blur_weights(
                    cell - shift, blur, shrinkage, size, stencil, weights, moments
                )
                for j in range(max(-first, 0), min(count, size - first)):
                    if is_line:
                        matrix[cell, 0] += weights[j] * block[first + j]
                    else:
                        matrix[cell, first + j] = weights[j]
            # The axis goes from the front to the back, so all end up where they were.
            block = (matrix if is_line else np.dot(block.reshape(size, -1).T, matrix.T)).ravel()
        for cell in range(len(block)):
            result[group, cell] = block[cell]
    return result
