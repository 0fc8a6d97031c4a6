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
def nystrom_midway(points: Array, force: Array, pull: float, dt: float, out: Array) -> None:
    """Where x' = v, v' = -pull force(x) was 2 dt / 3 ago. Points are (x, v); force is (d, n)."""
    dims, kick = len(force), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 3 * force[axis, i]
            out[axis, i] = points[axis, i] - 2 / 3 * dt * drift


@jit
def nystrom_finish(points: Array, force: Array, midway: Array, pull: float, dt: float) -> None:
    """Move the points back by dt, given the force at their start and midway."""
    dims, kick = len(force), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 4 * (force[axis, i] + midway[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            points[dims + axis, i] += kick / 4 * (force[axis, i] + 3 * midway[axis, i])


@jit
def coasted(points: Array, force: Array, pull: float, dt: float, out: Array) -> None:
    """Where x' = v, v' = -pull force was dt ago, if the force is constant. Points are as above."""
    dims, kick = len(force), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 2 * force[axis, i]
            out[axis, i] = points[axis, i] - dt * drift


@jit
def simpson_finish(
    points: Array, end: Array, middle: Array, start: Array, pull: float, dt: float
) -> None:
    """Move the points back by dt, given the force at the end, middle and start of their way."""
    dims, kick = len(end), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 6 * (end[axis, i] + 2 * middle[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            gain = end[axis, i] + 4 * middle[axis, i] + start[axis, i]
            points[dims + axis, i] += kick / 6 * gain


@jit
def magnus_blends(end: Array, middle: Array, start: Array) -> None:
    """Replace the fields at the two ends by those of the half steps that lie next to them."""
    for row in range(len(end)):
        for i in range(end.shape[1]):
            late, early, centre = end[row, i], start[row, i], 4 * middle[row, i]
            end[row, i] = (3 * late + centre - early) / 6
            start[row, i] = (3 * early + centre - late) / 6


@jit
def orbit(
    points: Array, dims: int, fields: Array, rows: Array, ratio: float, dt: float, out: Array
) -> None:
    """Move points (x, v) by dt in constant fields, of which `rows` names the components.

    With the kick a = ratio dt E and the turn w = ratio dt B, the velocity gains
    g + c₂ g × w + c₃ (g × w) × w, where g = a + v × w and cⱼ = Σₙ (−|w|²)ⁿ / (2n + j)!.
    """
    axes, total = len(points) - dims, points.shape[1]
    given, v = np.zeros((6, BLOCK)), np.zeros((3, BLOCK))
    moves, c = np.empty((6, BLOCK)), np.empty((4, BLOCK))
    for begin in range(0, total, BLOCK):
        count = min(BLOCK, total - begin)
        for row in range(len(rows)):
            source, target = fields[row, begin:], given[rows[row]]
            for i in range(count):
                target[i] = ratio * dt * source[i]
        for axis in range(axes):
            source, target = points[dims + axis, begin:], v[axis]
            for i in range(count):
                target[i] = source[i]
        for i in range(BLOCK):
            square = given[3, i] ** 2 + given[4, i] ** 2 + given[5, i] ** 2
            third = fourth = 1.0
            for n in range(8, 0, -1):
                third = 1 - square * third * (1 / ((2 * n + 2) * (2 * n + 3)))
                fourth = 1 - square * fourth * (1 / ((2 * n + 3) * (2 * n + 4)))
            c[0, i], c[1, i], c[2, i], c[3, i] = (
                square,
                0.5 - square * fourth / 24,
                third / 6,
                fourth / 24,
            )
        for i in range(count):
            if c[0, i] > 1:  # beyond the reach of the series
                angle = np.sqrt(c[0, i])
                c[1, i] = (1 - np.cos(angle)) / c[0, i]
                c[2, i] = (1 - np.sin(angle) / angle) / c[0, i]
                c[3, i] = (0.5 - c[1, i]) / c[0, i]
        for i in range(BLOCK):
            wx, wy, wz = given[3, i], given[4, i], given[5, i]
            gx = given[0, i] + v[1, i] * wz - v[2, i] * wy
            gy = given[1, i] + v[2, i] * wx - v[0, i] * wz
            gz = given[2, i] + v[0, i] * wy - v[1, i] * wx
            px, py, pz = gy * wz - gz * wy, gz * wx - gx * wz, gx * wy - gy * wx
            qx, qy, qz = py * wz - pz * wy, pz * wx - px * wz, px * wy - py * wx
            moves[0, i] = dt * (v[0, i] + gx / 2 + c[2, i] * px + c[3, i] * qx)
            moves[1, i] = dt * (v[1, i] + gy / 2 + c[2, i] * py + c[3, i] * qy)
            moves[2, i] = dt * (v[2, i] + gz / 2 + c[2, i] * pz + c[3, i] * qz)
            moves[3, i] = gx + c[1, i] * px + c[2, i] * qx
            moves[4, i] = gy + c[1, i] * py + c[2, i] * qy
            moves[5, i] = gz + c[1, i] * pz + c[2, i] * qz
        for mode in range(len(points)):
            source, target = points[mode, begin:], out[mode, begin:]
            move = moves[mode if mode < dims else 3 + mode - dims]
            for i in range(count):
                target[i] = source[i] + move[i]
