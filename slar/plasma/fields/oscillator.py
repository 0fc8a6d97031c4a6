"""One Fourier mode of the vector potential over a step:  A'' + ω² A = S,  E = −A'.

With a polynomial S the solution is closed for any ω dt. All its values, and its integrals over the
step, are sums of the Stumpff functions cⱼ(θ) = Σₙ (−θ²)ⁿ / (2n + j)! at θ = ω dt.

Each function returns weights (modes, outputs, inputs). The inputs are A and E at the start, and
then S at the given times, which are shares of the step.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import factorial
from typing import NamedTuple

import numpy as np

from slar.space.field import Array
from slar.transport.stumpff import stumpff

Rule = Callable[[Array, float, Sequence[float]], Array]

SHARES = (0.0, 0.5, 1.0)
MOST_SOURCES = 4
_FACTORIALS = np.array([float(factorial(n)) for n in range(MOST_SOURCES)])
# From the first three repeated integrals of a parabola over the step to its values at the shares
_PARABOLA = np.vander(SHARES, increasing=True) @ np.linalg.inv(
    [[factorial(i) / factorial(i + p) for i in range(3)] for p in (1, 2, 3)]
)


def _integrals(squares: Array, dt: float, times: Sequence[float]) -> tuple[Array, Array]:
    """The repeated integrals over the step, in units of it, of orders 0 to 3: of E, and of A."""
    c, count = stumpff(squares * dt**2, MOST_SOURCES + 5), len(times)
    powers = _FACTORIALS[:count, None] * np.linalg.inv(np.vander(times, increasing=True))
    orders = np.add.outer(np.arange(5), np.arange(count))
    driven = c[:, orders + 1] @ powers
    own = np.stack([c[:, 1:5] * (dt * squares[:, None]), c[:, :4]], axis=2)
    electric = np.concatenate([own, -dt * driven[:, :4]], axis=2)
    own = np.stack([c[:, :4], -dt * c[:, 1:5]], axis=2)
    return electric, np.concatenate([own, dt**2 * driven[:, 1:]], axis=2)


def at_end(squares: Array, dt: float, times: Sequence[float]) -> Array:
    """The outputs are E and A. `squares` is ω²."""
    return np.stack([each[:, 0] for each in _integrals(squares, dt, times)], axis=1)


def best_parabola(squares: Array, dt: float, times: Sequence[float]) -> Array:
    """The outputs are E and then A at `SHARES`, of the parabolas that fit them best over the step.

    A parabola has the true impulse and displacement, however many periods the step spans.
    """
    return np.concatenate(
        [_PARABOLA @ each[:, 1:] for each in _integrals(squares, dt, times)], axis=1
    )


class Dispersion(NamedTuple):
    """Of light in a plasma. A times `unit`, the longest wave's frequency, is of the size of E."""

    speed: float
    cutoff: float
    unit: float

    def frequencies(self, squares: Array) -> Array:
        """For these |k|²."""
        return np.sqrt(self.speed**2 * squares + self.cutoff**2)


def in_units_of_field(
    rule: Rule, light: Dispersion, dt: float, times: Sequence[float], squares: Array
) -> Array:
    """A rule's weights for these |k|², with ω A in place of A among the inputs, and `unit` times A
    among the outputs. A rule for one time has ω A as a third output."""
    frequencies = light.frequencies(squares)[:, None]
    found = rule(frequencies[:, 0] ** 2, dt, times)
    found[:, :, 0] /= frequencies
    electric, vector = np.split(found, 2, axis=1)
    omega_a = [vector * frequencies[:, None]] if vector.shape[1] == 1 else []
    return np.concatenate([electric, vector * light.unit, *omega_a], axis=1)
