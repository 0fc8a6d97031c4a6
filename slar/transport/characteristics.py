"""Feet of characteristics. Points have shape (d, n)."""

from collections.abc import Callable, Sequence

import numpy as np

from slar.tensor.tensor import Array
from slar.transport import orbits
from slar.transport.interpolant import Interpolant

Feet = Callable[[Array], Array]  # cell centres -> their feet
Velocity = Callable[[Array, float], Array]

_NO_ROWS = np.empty(0, np.int64)


def runge_kutta(velocity: Velocity, time: float, dt: float) -> Feet:
    """For x' = velocity(x, t), from time + dt back to time, by Kutta's third-order rule."""

    def feet(points: Array) -> Array:
        first = velocity(points, time + dt)
        second = velocity(points - dt / 2 * first, time + dt / 2)
        third = velocity(points - dt * (2 * second - first), time)
        return points - dt / 6 * (first + 4 * second + third)

    return feet


def backward_characteristics(
    fields: Sequence[Interpolant], ratio: float, dt: float, rows: Array = _NO_ROWS
) -> orbits.Characteristics:
    """For x' = v, v' = ratio (E + v × B) on points (x, v), back by dt; `orbits.trace` follows it.

    There is one frozen field, or one each for the step's start, middle and end. Their outputs are
    those components of (E, B) that `rows` numbers from 0 to 5; without `rows`, E along each axis of
    space.
    """
    start, middle, end = fields if len(fields) == 3 else [fields[0]] * 3
    programs = start.program, middle.program, end.program
    return *programs, end.stencil, end.nearest, rows, ratio, dt, len(fields) == 1
