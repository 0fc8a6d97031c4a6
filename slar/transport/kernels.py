"""The compiled loop that reconstructs tensors at any points. `planning` prepares its input."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import IS_INTERPRETED, jit
from slar.tensor.tensor import Array
from slar.transport.simd import FUSED_PARTS, LANES

if IS_INTERPRETED:
    from slar.transport.simd_twins import bilinear, bilinear_in_parts, dots, polynomials
else:
    from slar.transport.simd import bilinear, bilinear_in_parts, dots, polynomials

BLOCK = 64  # points whose intermediate values stay in the first-level cache
BLAS_FROM = 4096  # numbers in a transfer that no longer fits there
BLAS_BLOCK = 256  # points, for a program that has such a transfer

# A step is (kind, out, size, data, left operand, right operand), and an operand is
# (slot, size, terms, mode, skip). A slot is an offset in the work space of one point and part.
# A stencil's terms are STENCIL; any other operand's mode is NO_MODE. `skip` is the distance between
# an operand's terms in the data, or for FINISH the count of its numbers to pass over.
CONTRACT, FINISH = 0, 1
STENCIL = NO_MODE = -1


# The columns of an axis table. The last is the start of the axis's refiner.
CENTRE, SCALE, CELLS, GHOSTS, PERIODIC = range(5)
Program = tuple[Array, Array, Array, int, int]  # axes, steps, tables, slots, count of tensors


@jit
def interpolate(points: Array, program: Program, stencil: Array) -> Array:
    """Run a program for points (d, n), giving values (tensors, n).

    An axis has its first centre, 1 / width, cells and ghost cells. `stencil` holds the weights as
    polynomials, (parts, width, LANES). Part p of a product sums the products of parts that add up
    to p; higher ones are dropped. Slots start with the modes' weights and the number 1.
    """
    block, steps = BLOCK, program[1]
    for step in range(len(steps)):
        block = BLAS_BLOCK if _is_large(steps[step]) else block
    out = np.zeros((program[4], points.shape[1]))
    run_blocks(points, program, stencil, max(min(block, points.shape[1]), 1), out)
    return out


@jit
def run_blocks(points: Array, program: Program, stencil: Array, block: int, out: Array) -> Array:
    """Returns the work space of the last block."""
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
            target, size, source = steps[step, 1], steps[step, 2], steps[step, 3]
            left, left_size, left_count = steps[step, 4] * rows, steps[step, 5], steps[step, 6]
            right, right_size, right_count = steps[step, 9] * rows, steps[step, 10], steps[step, 11]
            left_stride, right_stride = steps[step, 8], steps[step, 13]

            if steps[step, 0] == FINISH:
                for p in range(parts):
                    for q in range(parts - p):
                        lefts = left + p * left_size + left_stride, parts * left_size
                        rights = right + q * right_size + right_stride, parts * right_size
                        dots(work, lefts, rights, left_count, count, out[target, begin:])
                continue

            numbers, halved = data, _is_large(steps[step])
            if halved:  # the left child's padding is zero, so the transfer's is too
                values = work[left : left + count * parts * left_size].reshape((-1, left_size))
                transfer = data[source : source + left_size * left_stride].reshape((left_size, -1))
                numbers = np.dot(values, transfer).ravel()
            else:
                down, across = first[steps[step, 7]], first[steps[step, 12]]
                for i in range(count):
                    starts[i] = source + down[i] * left_stride + across[i] * right_stride
            left_count = width if left_count == STENCIL else left_count
            right_count = width if right_count == STENCIL else right_count
            if parts == FUSED_PARTS and not halved:
                outer = left, left_size, left_count, left_stride
                inner = right, right_size, right_count, right_stride
                bilinear_in_parts(work, target * rows, size, data, starts, count, outer, inner)
                continue
            for p in range(parts):
                outer = left + p * left_size, parts * left_size, left_count, left_stride
                if halved:
                    outer = one, 0, 1, 0
                    for i in range(count):
                        starts[i] = (i * parts + p) * left_stride
                for q in range(parts - p):
                    inner = right + q * right_size, parts * right_size, right_count, right_stride
                    results = target * rows + (p + q) * size, parts * size
                    bilinear(work, results, size, p > 0, numbers, starts, count, outer, inner)
    return work


@register_jitable
def _is_large(step: Array) -> bool:
    return step[0] == CONTRACT and min(step[6], step[11]) > 1 and step[6] * step[8] >= BLAS_FROM


@register_jitable(inline="always")
def _locate(coordinates: Array, axis: Array, width: int, starts: Array, offsets: Array) -> None:
    """The first row of each point's stencil, and the point's distance from its middle."""
    centre, scale, cells, ghosts = axis[CENTRE], axis[SCALE], axis[CELLS], axis[GHOSTS]
    wraps, last = axis[PERIODIC] / cells, cells + 2 * ghosts - width
    for i in range(len(coordinates)):
        place = (coordinates[i] - centre) * scale
        place -= cells * np.floor((place + 0.5) * wraps)
        start = np.floor(place - (width - 2) / 2)
        offsets[i] = place - start - (width - 1) / 2
        # Far outside, the stencil rests on ghost zeros. NaN gets an index in range too.
        start = start + ghosts if start + ghosts > 0 else 0.0
        starts[i] = np.int32(start if start < last else last)
