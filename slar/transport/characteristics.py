"""Feet of characteristics. Points have shape (d, n)."""

from collections.abc import Callable, Sequence

import numpy as np

from slar.tensor.tensor import Array
from slar.transport import kernels
from slar.transport.interpolant import Interpolant

Feet = Callable[[Array], Array]  # cell centres -> their feet; may overwrite its argument
Velocity = Callable[[Array, float], Array]


def runge_kutta(velocity: Velocity, time: float, dt: float) -> Feet:
    """For x' = velocity(x, t), from time + dt back to time, by Kutta's third-order rule."""

    def feet(points: Array) -> Array:
        first = velocity(points, time + dt)
        second = velocity(points - dt / 2 * first, time + dt / 2)
        third = velocity(points - dt * (2 * second - first), time)
        return points - dt / 6 * (first + 4 * second + third)

    return feet


def nystrom(field: Interpolant, ratio: float, dt: float) -> Feet:
    """For x' = v, v' = ratio field(x), on points (x, v), back by dt, to third order.

    The system is of second order in x, so two stages suffice, and only one is off the grid. The
    field has a component for each axis of space, and further velocities stay as they are.
    """

    def feet(points: Array) -> Array:
        start = field.at_centres(points[: field.dims])
        midway = np.empty_like(start)
        kernels.nystrom_midway(points, start, -ratio, dt, midway)
        kernels.nystrom_finish(points, start, field(midway), -ratio, dt)
        return points

    return feet


def nystrom_fourth(fields: Sequence[Interpolant], ratio: float, dt: float) -> Feet:
    """The same to fourth order, for a field that is given at the step's start, middle and end."""
    start, middle, end = fields

    def feet(points: Array) -> Array:
        last = end.at_centres(points[: end.dims])
        places = np.empty_like(last)
        kernels.coasted(points, last, -ratio, dt / 2, places)
        midway = middle(places)
        kernels.coasted(points, midway, -ratio, dt, places)
        kernels.simpson_finish(points, last, midway, start(places), -ratio, dt)
        return points

    return feet


def helices(fields: Sequence[Interpolant], rows: Sequence[int], ratio: float, dt: float) -> Feet:
    """For x' = v, v' = ratio (E + v × B), to fourth order; the fields are given as above.

    Their outputs are those components of (E, B) that `rows` numbers from 0 to 5. Each piece of the
    way is the exact orbit in constant fields, so a magnetic field keeps |v| at any step. Two such
    pieces find where the fields are to be taken, and two more, in blends of them, make a
    commutator-free Magnus step.
    """
    start, middle, end = fields
    dims, places = end.dims, np.array(rows, np.int64)

    def feet(points: Array) -> Array:
        last, moved = end.at_centres(points[:dims]), np.empty_like(points)
        kernels.orbit(points, dims, last, places, ratio, -dt / 2, moved)
        midway = middle(moved[:dims])
        kernels.orbit(points, dims, midway, places, ratio, -dt, moved)
        first = start(moved[:dims])
        kernels.magnus_blends(last, midway, first)
        kernels.orbit(points, dims, last, places, ratio, -dt / 2, moved)
        kernels.orbit(moved, dims, first, places, ratio, -dt / 2, points)
        return points

    return feet
