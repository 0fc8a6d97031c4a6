"""Compiled loops of a transport step. `interpolant` prepares their input."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.simd import LANES, bilinear, polynomials

BLOCK = 64  # points whose intermediate values stay in the first-level cache
BLAS_FROM = 4096  # numbers in a transfer that no longer fits there

# A step is (kind, out, size, data, left operand, right operand), and an operand is
# (slot, size, terms, mode, skip). A slot is an offset in the work space of one point and part.
# A stencil's terms are STENCIL; any other operand's mode is NO_MODE. `skip` is the distance between
# an operand's terms in the data, or for FINISH the count of its numbers to pass over.
CONTRACT, FINISH = 0, 1
STENCIL = NO_MODE = -1


@jit
def interpolate(
    points: Array, axes: Array, stencil: Array, steps: Array, data: Array, slots: int, out: Array
) -> None:
    """Run `steps` for points (d, n), into out (tensors, n).

    `axes` has rows (first centre, 1 / width, cells, ghost cells, periodic). `stencil` holds the
    weights as polynomials, (parts, width, LANES). Part p of a product sums the products of parts
    that add up to p; higher ones are dropped. Slots start with the modes' weights and the number 1.
    """
    dims, total = points.shape
    parts, width = stencil.shape[0], stencil.shape[1]
    rows = BLOCK * parts
    work = np.empty(slots * rows)
    first = np.zeros((dims + 1, BLOCK), np.int64)  # of each stencil; the last row is NO_MODE's
    offsets = np.empty(BLOCK)
    for i in range(BLOCK):
        for part in range(parts):
            work[dims * LANES * rows + (i * parts + part) * LANES] = 1.0 if part == 0 else 0.0

    for begin in range(0, total, BLOCK):
        count = min(BLOCK, total - begin)
        for mode in range(dims):
            centre, scale, cells = axes[mode, 0], axes[mode, 1], axes[mode, 2]
            ghosts = axes[mode, 3]
            wraps = axes[mode, 4] / cells
            last = cells + 2 * ghosts - width
            coordinates, starts = points[mode, begin:], first[mode]
            for i in range(count):
                place = (coordinates[i] - centre) * scale
                place -= cells * np.floor((place + 0.5) * wraps)
                start = np.floor(place - (width - 2) / 2)
                offsets[i] = place - start - (width - 1) / 2
                # Far outside, the stencil rests on ghost zeros. NaN gets an index in range too.
                start = start + ghosts if start + ghosts > 0 else 0.0
                starts[i] = np.int32(start if start < last else last)
            for part in range(parts):
                for i in range(count):
                    slot = (mode * rows + i * parts + part) * LANES
                    polynomials(work, slot, stencil, part * width * LANES, width, offsets[i])

        for step in range(len(steps)):
            target, size, source = steps[step, 1], steps[step, 2], steps[step, 3]
            left, left_size, left_count = steps[step, 4] * rows, steps[step, 5], steps[step, 6]
            right, right_size, right_count = steps[step, 9] * rows, steps[step, 10], steps[step, 11]
            left_stride, right_stride = steps[step, 8], steps[step, 13]
            left_first, right_first = first[steps[step, 7]], first[steps[step, 12]]

            if steps[step, 0] == FINISH:
                values = out[target, begin : begin + count]
                values[:] = 0.0
                for p in range(parts):
                    for q in range(parts - p):
                        for k in range(left_count):
                            a = np.uint64(left + p * left_size + left_stride + k)
                            b = np.uint64(right + q * right_size + right_stride + k)
                            for i in range(count):
                                values[i] += work[a] * work[b]
                                a += np.uint64(parts * left_size)
                                b += np.uint64(parts * right_size)
                continue

            target *= rows
            if min(left_count, right_count) > 1 and left_count * left_stride >= BLAS_FROM:
                # The left child's padding is zero, so the transfer's is too.
                lefts = work[left : left + count * parts * left_size].reshape((-1, left_size))
                transfer = data[source : source + left_size * left_stride].reshape((left_size, -1))
                numbers = np.dot(lefts, transfer).ravel()
                halved = True
            else:
                numbers, halved = data, False
            left_count = width if left_count == STENCIL else left_count
            right_count = width if right_count == STENCIL else right_count
            for p in range(parts):
                for q in range(parts - p):
                    for i in range(count):
                        row = i * parts
                        if halved:
                            at, outer = (row + p) * left_stride, (dims * LANES * rows, 1, 0)
                        else:
                            at = source + left_first[i] * left_stride
                            at += right_first[i] * right_stride
                            outer = (left + (row + p) * left_size, left_count, left_stride)
                        inner = (right + (row + q) * right_size, right_count, right_stride)
                        place_out = target + (row + p + q) * size
                        bilinear(work, place_out, size, p > 0, numbers, at, outer, inner)


@jit
def centres(indices: Array, axes: Array, out: Array) -> None:
    """Coordinates (d, n) of the cells (d, n); `axes` as for `interpolate`."""
    for mode in range(out.shape[0]):
        centre, width = axes[mode, 0], 1 / axes[mode, 1]
        for i in range(out.shape[1]):
            out[mode, i] = centre + width * indices[mode, i]


@jit
def nystrom_midway(points: Array, force: Array, dt: float, out: Array) -> None:
    """Where x' = v, v' = -force(x) was 2 dt / 3 ago. Points are (x, v), (2 d, n)."""
    dims = len(force)
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + dt / 3 * force[axis, i]
            out[axis, i] = points[axis, i] - 2 / 3 * dt * drift


@jit
def nystrom_finish(points: Array, force: Array, midway: Array, dt: float) -> None:
    """Move the points back by dt, given the force at their start and midway."""
    dims = len(force)
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + dt / 4 * (force[axis, i] + midway[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            points[dims + axis, i] += dt / 4 * (force[axis, i] + 3 * midway[axis, i])


@jit
def coasted(points: Array, force: Array, dt: float, out: Array) -> None:
    """Where x' = v, v' = -force was dt ago, if the force is constant. Points are as above."""
    dims = len(force)
    for axis in range(dims):
        for i in range(points.shape[1]):
            out[axis, i] = points[axis, i] - dt * (points[dims + axis, i] + dt / 2 * force[axis, i])


@jit
def simpson_finish(points: Array, end: Array, middle: Array, start: Array, dt: float) -> None:
    """Move the points back by dt, given the force at the end, middle and start of their way."""
    dims = len(end)
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + dt / 6 * (end[axis, i] + 2 * middle[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            points[dims + axis, i] += dt / 6 * (end[axis, i] + 4 * middle[axis, i] + start[axis, i])
