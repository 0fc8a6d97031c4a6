"""The compiled loop that reconstructs tensors at any points. `planning` prepares its input."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import IS_INTERPRETED, jit
from slar.tensor.tensor import Array
from slar.transport.program import (
    AXIS_CELLS,
    CONTRACT,
    FINISH,
    FIRST_CENTRE,
    GHOST_CELLS,
    INVERSE_WIDTH,
    IS_PERIODIC,
    LEFT_MODE,
    LEFT_SIZE,
    LEFT_SLOT,
    LEFT_STRIDE,
    LEFT_TERMS,
    RIGHT_MODE,
    RIGHT_SIZE,
    RIGHT_SLOT,
    RIGHT_STRIDE,
    RIGHT_TERMS,
    STENCIL_TERMS,
    STEP_KIND,
    STEP_TARGET,
    TABLE_START,
    TARGET_SIZE,
    Program,
)
from slar.transport.simd import FUSED_PARTS, LANES

if IS_INTERPRETED:
    from slar.transport.simd_twins import bilinear, bilinear_in_parts, dots, polynomials
else:
    from slar.transport.simd import bilinear, bilinear_in_parts, dots, polynomials

# Points that go through a program together. With fewer, each step's set-up shows; with more, their
# intermediate values leave the first-level cache.
BLOCK_POINTS = 64
# A transfer of this many numbers no longer fits that cache, and goes through a matrix product.
# For a smaller one the call costs more than it saves.
BLAS_FROM = 4096
BLAS_BLOCK_POINTS = 256  # for a program with such a transfer, which BLAS repacks at each call


@jit
def interpolate(points: Array, program: Program, stencil: Array) -> Array:
    """Run a program for points (d, n), giving values (tensors, n).

    `stencil` holds the weights as polynomials, (parts, width, LANES); see `Reconstruction`. Part p
    of a product sums the products of parts that add up to p, and higher ones are dropped. The first
    slots hold each mode's stencil weights, and then the number 1.
    """
    block, steps = BLOCK_POINTS, program[1]
    for step in range(len(steps)):
        block = BLAS_BLOCK_POINTS if _uses_blas(steps[step]) else block
    out = np.zeros((program[4], points.shape[1]))
    run_blocks(points, program, stencil, max(min(block, points.shape[1]), 1), out)
    return out


@jit
def run_blocks(points: Array, program: Program, stencil: Array, block: int, out: Array) -> Array:
    """Add the values to `out`, `block` points at a time. Returns the last block's work space."""
    (axes, steps, data, slots, _), (dims, total) = program, points.shape
    parts, width = stencil.shape[0], stencil.shape[1]
    rows, one = block * parts, dims * LANES * block * parts
    work = np.empty(slots * rows + LANES, data.dtype)
    first = np.zeros((dims + 1, block), np.int32)  # of each stencil; the last row is NO_MODE's
    offsets, starts = np.empty(block, data.dtype), np.empty(block, np.int64)
    for i in range(rows):
        work[one + i * LANES] = 0.0 if i % parts else 1.0

    for begin in range(0, total, block):
        count = min(block, total - begin)
        for mode in range(dims):
            _locate(points[mode, begin : begin + count], axes[mode], width, first[mode], offsets)
            for part in range(parts):
                run = (mode * rows + part) * LANES, parts * LANES
                polynomials(work, run, stencil[part], width, offsets, count)

        for step in range(len(steps)):
            target, size = steps[step, STEP_TARGET], steps[step, TARGET_SIZE]
            source = steps[step, TABLE_START]
            left, right = steps[step, LEFT_SLOT] * rows, steps[step, RIGHT_SLOT] * rows
            left_size, right_size = steps[step, LEFT_SIZE], steps[step, RIGHT_SIZE]
            left_count, right_count = steps[step, LEFT_TERMS], steps[step, RIGHT_TERMS]
            left_stride, right_stride = steps[step, LEFT_STRIDE], steps[step, RIGHT_STRIDE]

            if steps[step, STEP_KIND] == FINISH:
                for p in range(parts):
                    for q in range(parts - p):
                        lefts = left + p * left_size + left_stride, parts * left_size
                        rights = right + q * right_size + right_stride, parts * right_size
                        dots(work, lefts, rights, left_count, count, out[target, begin:])
                continue

            numbers, by_blas = data, _uses_blas(steps[step])
            if by_blas:  # the left child's padding is zero, so the transfer's is too
                values = work[left : left + count * parts * left_size].reshape((-1, left_size))
                transfer = data[source : source + left_size * left_stride].reshape((left_size, -1))
                numbers = np.dot(values, transfer).ravel()
            else:
                down, across = first[steps[step, LEFT_MODE]], first[steps[step, RIGHT_MODE]]
                for i in range(count):
                    starts[i] = source + down[i] * left_stride + across[i] * right_stride
            left_count = width if left_count == STENCIL_TERMS else left_count
            right_count = width if right_count == STENCIL_TERMS else right_count
            if parts == FUSED_PARTS and not by_blas:
                outer = left, left_size, left_count, left_stride
                inner = right, right_size, right_count, right_stride
                bilinear_in_parts(work, target * rows, size, data, starts, count, outer, inner)
                continue
            for p in range(parts):
                outer = left + p * left_size, parts * left_size, left_count, left_stride
                if by_blas:
                    outer = one, 0, 1, 0
                    for i in range(count):
                        starts[i] = (i * parts + p) * left_stride
                for q in range(parts - p):
                    inner = right + q * right_size, parts * right_size, right_count, right_stride
                    results = target * rows + (p + q) * size, parts * size
                    bilinear(work, results, size, p > 0, numbers, starts, count, outer, inner)
    return work


@register_jitable
def _uses_blas(step: Array) -> bool:
    is_transfer = step[STEP_KIND] == CONTRACT and min(step[LEFT_TERMS], step[RIGHT_TERMS]) > 1
    return is_transfer and step[LEFT_TERMS] * step[LEFT_STRIDE] >= BLAS_FROM


@register_jitable(inline="always")
def _locate(coordinates: Array, axis: Array, width: int, starts: Array, offsets: Array) -> None:
    """The first row of each point's stencil, and the point's distance from its middle."""
    centre, scale = axis[FIRST_CENTRE], axis[INVERSE_WIDTH]
    cells, ghosts = axis[AXIS_CELLS], axis[GHOST_CELLS]
    wraps, last = axis[IS_PERIODIC] / cells, cells + 2 * ghosts - width
    for i in range(len(coordinates)):
        place = (coordinates[i] - centre) * scale
        place -= cells * np.floor((place + 0.5) * wraps)
        start = np.floor(place - (width - 2) / 2)
        offsets[i] = place - start - (width - 1) / 2
        # Far outside, the stencil rests on ghost zeros. NaN gets an index in range too.
        start = start + ghosts if start + ghosts > 0 else 0.0
        starts[i] = np.int32(start if start < last else last)
