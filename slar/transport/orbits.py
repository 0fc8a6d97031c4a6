"""Compiled: tracing the characteristics of Vlasov's equation back to their feet, and f there."""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.kernels import BLOCK_POINTS, interpolate
from slar.transport.program import Program
from slar.transport.stumpff import by_recurrence, scaled_series

# What defines a step's characteristics, as `backward_characteristics` gives it: the fields at the
# step's start, middle and end; the stencils for points off and on the grid; which components of
# (E, B) the fields have; the charge over the mass; dt; and whether the field is constant in time.
Characteristics = tuple[Program, Program, Program, Array, Array, Array, float, float, bool]

# Points that are traced together. Fewer pay each stage's set-up more often; more leave the cache.
TRACED_POINTS = 512
# An orbit needs the Stumpff functions only up to c₄, whose recurrence is accurate from this θ² on.
# So its series is shorter than that of their table, with a remainder under round-off.
ORBIT_SERIES_UP_TO, ORBIT_SERIES_DEGREE = 1.0, 8


@jit
def advected(
    indices: Array, cells: Array, source: Program, stencil: Array, characteristics: Characteristics
) -> Array:
    """The source at the feet of these cells (d, n). `cells` is `Grid.table`."""
    modes, total = indices.shape
    values = np.empty(total)
    for begin in range(0, total, TRACED_POINTS):
        count = min(TRACED_POINTS, total - begin)
        points = np.empty((modes, count))
        for mode in range(modes):
            places, coordinates = indices[mode, begin:], points[mode]
            for i in range(count):
                coordinates[i] = cells[mode, 0] + cells[mode, 1] * places[i]
        trace(points, characteristics)
        found = interpolate(points, source, stencil)
        for i in range(count):
            values[begin + i] = found[0, i]
    return values


@jit
def trace(points: Array, characteristics: Characteristics) -> None:
    """Move cell centres to their feet.

    In an electric field alone, the system is of second order in x. So Nyström's rules reach third
    order with one stage off the grid, and fourth with two. Further velocities stay as they are.

    With a magnetic field, each piece of the path is the exact orbit in constant fields, which keeps
    |v| at any step. Two such pieces find where the fields are to be taken, and two more, in blends
    of them, make a commutator-free Magnus step of fourth order.
    """
    start, middle, end, stencil, nearest, rows, ratio, dt, is_frozen = characteristics
    dims = len(end[0])
    last, moved = interpolate(points[:dims], end, nearest), np.empty_like(points)
    if len(rows):
        orbit(points, dims, last, rows, ratio, -dt / 2, moved)
        midway = interpolate(moved[:dims], middle, stencil)
        orbit(points, dims, midway, rows, ratio, -dt, moved)
        first = interpolate(moved[:dims], start, stencil)
        _magnus_blends(last, midway, first)
        orbit(points, dims, last, rows, ratio, -dt / 2, moved)
        orbit(moved, dims, first, rows, ratio, -dt / 2, points)
    elif is_frozen:
        _stage(points, last, -ratio * dt / 3, 2 / 3 * dt, moved)
        _nystrom_finish(points, last, interpolate(moved[:dims], end, stencil), -ratio, dt)
    else:
        _stage(points, last, -ratio * dt / 4, dt / 2, moved)
        midway = interpolate(moved[:dims], middle, stencil)
        _stage(points, midway, -ratio * dt / 2, dt, moved)
        first = interpolate(moved[:dims], start, stencil)
        _simpson_finish(points, last, midway, first, -ratio, dt)


@register_jitable
def _stage(points: Array, field: Array, kick: float, span: float, out: Array) -> None:
    """The positions of a Nyström stage, `span` ago. Points are (x, v), and the field is (d, n).

    The mean velocity over that time is v + kick field, so kick = −ratio span / 2.
    """
    dims = len(field)
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick * field[axis, i]
            out[axis, i] = points[axis, i] - span * drift


@register_jitable
def _nystrom_finish(points: Array, force: Array, midway: Array, pull: float, dt: float) -> None:
    """Move the points back by dt under v' = −pull force, given at the points and at the stage."""
    dims, kick = len(force), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 4 * (force[axis, i] + midway[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            points[dims + axis, i] += kick / 4 * (force[axis, i] + 3 * midway[axis, i])


@register_jitable
def _simpson_finish(
    points: Array, end: Array, middle: Array, start: Array, pull: float, dt: float
) -> None:
    """Move the points back by dt, given the force at the end, middle and start of the step."""
    dims, kick = len(end), pull * dt
    for axis in range(dims):
        for i in range(points.shape[1]):
            drift = points[dims + axis, i] + kick / 6 * (end[axis, i] + 2 * middle[axis, i])
            points[axis, i] -= dt * drift
        for i in range(points.shape[1]):
            gain = end[axis, i] + 4 * middle[axis, i] + start[axis, i]
            points[dims + axis, i] += kick / 6 * gain


@register_jitable
def _magnus_blends(end: Array, middle: Array, start: Array) -> None:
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

    With the impulse a = ratio dt E and the angle of gyration w = ratio dt B, the velocity gains
    g + c₂ g × w + c₃ (g × w) × w, where g = a + v × w and cⱼ are the Stumpff functions of |w|².
    """
    axes, total = len(points) - dims, points.shape[1]
    impulses, v = np.zeros((6, BLOCK_POINTS)), np.zeros((3, BLOCK_POINTS))
    squares, c = np.empty(BLOCK_POINTS), np.empty((5, BLOCK_POINTS))
    moves = np.empty((6, BLOCK_POINTS))
    for begin in range(0, total, BLOCK_POINTS):
        count = min(BLOCK_POINTS, total - begin)
        for row in range(len(rows)):
            source, target = fields[row, begin:], impulses[rows[row]]
            for i in range(count):
                target[i] = ratio * dt * source[i]
        for axis in range(axes):
            source, target = points[dims + axis, begin:], v[axis]
            for i in range(count):
                target[i] = source[i]
        for i in range(BLOCK_POINTS):
            square = impulses[3, i] ** 2 + impulses[4, i] ** 2 + impulses[5, i] ** 2
            third, fourth = scaled_series(square, 3, ORBIT_SERIES_DEGREE)
            squares[i] = square
            c[2, i], c[3, i], c[4, i] = 0.5 - square * fourth / 24, third / 6, fourth / 24
        for i in range(count):
            if squares[i] > ORBIT_SERIES_UP_TO:
                by_recurrence(squares[i], 5, c, i)
        for i in range(BLOCK_POINTS):
            wx, wy, wz = impulses[3, i], impulses[4, i], impulses[5, i]
            gx = impulses[0, i] + v[1, i] * wz - v[2, i] * wy
            gy = impulses[1, i] + v[2, i] * wx - v[0, i] * wz
            gz = impulses[2, i] + v[0, i] * wy - v[1, i] * wx
            px, py, pz = gy * wz - gz * wy, gz * wx - gx * wz, gx * wy - gy * wx
            qx, qy, qz = py * wz - pz * wy, pz * wx - px * wz, px * wy - py * wx
            moves[0, i] = dt * (v[0, i] + gx / 2 + c[3, i] * px + c[4, i] * qx)
            moves[1, i] = dt * (v[1, i] + gy / 2 + c[3, i] * py + c[4, i] * qy)
            moves[2, i] = dt * (v[2, i] + gz / 2 + c[3, i] * pz + c[4, i] * qz)
            moves[3, i] = gx + c[2, i] * px + c[3, i] * qx
            moves[4, i] = gy + c[2, i] * py + c[3, i] * qy
            moves[5, i] = gz + c[2, i] * pz + c[3, i] * qz
        for mode in range(len(points)):
            source, target = points[mode, begin:], out[mode, begin:]
            move = moves[mode if mode < dims else 3 + mode - dims]
            for i in range(count):
                target[i] = source[i] + move[i]
