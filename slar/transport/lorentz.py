"""Compiled: the characteristics of relativistic particles,  x' = u/γ,  u' = ratio (E + u × B/γ)."""

import math

import numpy as np
from numba.extending import register_jitable

from slar.errors import SolutionError
from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.kernels import interpolate
from slar.transport.orbits import TRACED_POINTS, Characteristics, orbit
from slar.transport.program import Program

# Radians, for one piece of a kick. It then errs by 3e-6 in the angle, and by 4e-7 in |u|.
WIDEST_TURN, MOST_PIECES = 0.2, 1000


def check_impulse(impulse: Array) -> None:
    """For `kick_back`."""
    if not math.isfinite(np.vdot(impulse, impulse)):
        raise FloatingPointError("the force is not finite")
    if np.square(impulse[3:]).sum(axis=0).max() > (WIDEST_TURN * MOST_PIECES) ** 2:
        raise SolutionError(
            f"in one step, slow particles would gyrate by over {WIDEST_TURN * MOST_PIECES:g} "
            "radians; give a shorter dt"
        )


@jit
def kick_back(u: Array, impulse: Array, light_speed: float) -> None:
    """Move u (3, n) back through a kick, by the classical Runge-Kutta rule. `impulse` (6, n) is E
    and B, times q/m and the duration."""
    largest, slowness = 0.0, 1 / light_speed**2
    for i in range(u.shape[1]):
        largest = max(largest, impulse[3, i] ** 2 + impulse[4, i] ** 2 + impulse[5, i] ** 2)
    pieces = max(math.ceil(math.sqrt(largest) / WIDEST_TURN), 1)
    h, ux, uy, uz = -1 / pieces, u[0], u[1], u[2]
    ex, ey, ez, bx, by, bz = impulse[0], impulse[1], impulse[2], impulse[3], impulse[4], impulse[5]
    for _ in range(pieces):
        for i in range(len(ux)):
            x, y, z = ux[i], uy[i], uz[i]
            force = h * ex[i], h * ey[i], h * ez[i], h * bx[i], h * by[i], h * bz[i]
            a = _gain(x, y, z, force, slowness)
            b = _gain(x + a[0] / 2, y + a[1] / 2, z + a[2] / 2, force, slowness)
            c = _gain(x + b[0] / 2, y + b[1] / 2, z + b[2] / 2, force, slowness)
            d = _gain(x + c[0], y + c[1], z + c[2], force, slowness)
            ux[i] = x + (a[0] + 2 * (b[0] + c[0]) + d[0]) * (1 / 6)
            uy[i] = y + (a[1] + 2 * (b[1] + c[1]) + d[1]) * (1 / 6)
            uz[i] = z + (a[2] + 2 * (b[2] + c[2]) + d[2]) * (1 / 6)


@register_jitable(inline="always")
def _gain(
    x: float, y: float, z: float, force: tuple[float, ...], slowness: float
) -> tuple[float, float, float]:
    ex, ey, ez, bx, by, bz = force
    share = 1 / np.sqrt(1 + (x * x + y * y + z * z) * slowness)
    return (
        ex + (y * bz - z * by) * share,
        ey + (z * bx - x * bz) * share,
        ez + (x * by - y * bx) * share,
    )


@jit
def trace(points: Array, characteristics: Characteristics, light_speed: float) -> None:
    """Move cell centres to their feet, as `orbits.trace` does. Its `rows` must all be given.

    With E, B/γ and 1/γ held fixed, an orbit is a helix. Helices in blends of their values at four
    stages make a step of fourth order, which is exact in a uniform B alone (Celledoni, Marthinsen
    and Owren (2003), "Commutator-free Lie group methods").
    """
    start, middle, end, stencil, nearest, rows, ratio, dt, _ = characteristics
    dims, half = len(end[0]), -dt / 2
    for begin in range(0, points.shape[1], TRACED_POINTS):
        own = points[:, begin : begin + TRACED_POINTS].copy()
        first = _rates(own, end, nearest, rows, light_speed)
        midway = _moved(own, dims, first, rows, ratio, half)
        second = _rates(midway, middle, stencil, rows, light_speed)
        stage = _moved(own, dims, second, rows, ratio, half)
        third = _rates(stage, middle, stencil, rows, light_speed)
        blend = np.empty_like(first)
        for row in range(len(blend)):
            for i in range(blend.shape[1]):
                blend[row, i] = 2 * third[row, i] - first[row, i]
        stage = _moved(midway, dims, blend, rows, ratio, half)
        last = _rates(stage, start, stencil, rows, light_speed)
        for row in range(len(blend)):
            for i in range(blend.shape[1]):
                late, early, centre = first[row, i], last[row, i], second[row, i] + third[row, i]
                first[row, i] = (3 * late + 2 * centre - early) / 6
                last[row, i] = (3 * early + 2 * centre - late) / 6
        feet = _moved(_moved(own, dims, first, rows, ratio, half), dims, last, rows, ratio, half)
        for mode in range(len(feet)):
            for i in range(feet.shape[1]):
                points[mode, begin + i] = feet[mode, i]


@register_jitable
def _rates(points: Array, field: Program, stencil: Array, rows: Array, light_speed: float) -> Array:
    """The components of E and B/γ that `rows` names, and then 1/γ."""
    dims, count = len(field[0]), points.shape[1]
    found, rates = interpolate(points[:dims], field, stencil), np.zeros((len(rows) + 1, count))
    shares = rates[len(rows)]
    for mode in range(dims, len(points)):
        for i in range(count):
            shares[i] += points[mode, i] ** 2
    for i in range(count):
        shares[i] = 1 / np.sqrt(1 + shares[i] / light_speed**2)
    for row in range(len(rows)):
        for i in range(count):
            rates[row, i] = found[row, i] * (shares[i] if rows[row] > 2 else 1.0)
    return rates


@register_jitable
def _moved(points: Array, dims: int, rates: Array, rows: Array, ratio: float, dt: float) -> Array:
    out, shares = points.copy(), rates[len(rows)]
    if rows[-1] > 2:
        orbit(points, dims, rates, rows, ratio, dt, out)
    else:
        for axis in range(len(rows)):
            for i in range(points.shape[1]):
                out[dims + axis, i] += ratio * dt * rates[axis, i]
        for axis in range(dims):
            for i in range(points.shape[1]):
                out[axis, i] += dt * (points[dims + axis, i] + out[dims + axis, i]) / 2
    for axis in range(dims):
        for i in range(points.shape[1]):
            out[axis, i] = points[axis, i] + shares[i] * (out[axis, i] - points[axis, i])
    return out
