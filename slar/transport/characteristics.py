"""Feet of characteristics. Points have shape (d, n)."""

from collections.abc import Callable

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


def nystrom(force: Interpolant, dt: float) -> Feet:
    """For x' = v, v' = -force(x), on points (x, v), back by dt, to third order.

    The system is of second order in x, so two stages suffice, and only one is off the grid.
    """

    def feet(points: Array) -> Array:
        start = force.at_centres(points[: len(points) // 2])
        midway = np.empty_like(start)
        kernels.nystrom_midway(points, start, dt, midway)
        kernels.nystrom_finish(points, start, force(midway), dt)
        return points

    return feet


def nystrom_fourth(start: Interpolant, middle: Interpolant, end: Interpolant, dt: float) -> Feet:
    """The same to fourth order, for a force that is given at three times of the step."""

    def feet(points: Array) -> Array:
        last = end.at_centres(points[: len(points) // 2])
        places = np.empty_like(last)
        kernels.coasted(points, last, dt / 2, places)
        midway = middle(places)
        kernels.coasted(points, midway, dt, places)
        kernels.simpson_finish(points, last, midway, start(places), dt)
        return points

    return feet
