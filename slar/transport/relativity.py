"""Functions of u = p/m that hold the Lorentz factor. All are accurate however fast light is."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from slar.tensor.tensor import Array

GAUSSIANS_ERROR = 1e-9  # relative; each further digit takes about two more terms
# mc²/T. From here on three terms of their series give the Bessel functions, and SciPy soon fails.
COLD_FROM = 1e5


def lorentz(u: Iterable[Any], light_speed: float) -> Any:
    """γ, from the components of u."""
    return np.sqrt(1 + sum((own / light_speed) ** 2 for own in u))


def kinetic_energy(u: Sequence[Any] | Array, light_speed: float) -> Any:
    """c² (γ − 1), which is ½|u|² if light is infinitely fast."""
    return sum(own**2 for own in u) / (1 + lorentz(u, light_speed))


def juttner(u: Sequence[Any], drift: Sequence[Any], variance: Any, light_speed: float) -> Any:
    """The Maxwell-Jüttner distribution of density 1, whose T/m in its rest frame is `variance`."""
    from scipy.special import kve  # slow to import

    axes, boost, pairs = len(u), lorentz(drift, light_speed), list(zip(u, drift, strict=True))
    # The energy in the rest frame is half of Minkowski's square of the four-velocities' difference.
    gap = sum((a - b) * (a + b) for a, b in pairs) / (lorentz(u, light_speed) + boost)
    energy = (sum((a - b) ** 2 for a, b in pairs) - (gap / light_speed) ** 2) / 2
    coldness, square = light_speed**2 / variance, (axes + 1) ** 2
    series = 1 + (square - 1) / (8 * coldness) * (1 + (square - 9) / (16 * coldness))
    bessel = kve((axes + 1) / 2, np.minimum(coldness, COLD_FROM)) * np.sqrt(2 * coldness / np.pi)
    volume = (2 * np.pi * variance) ** (axes / 2) * np.where(coldness < COLD_FROM, bessel, series)
    return np.exp(-energy / variance) / (boost * volume)


def as_gaussians(function: Callable[[Array], Array], largest: float) -> tuple[Array, Array]:
    """Weights w and exponents a with  function(γ) = Σ w exp(−a |u|²/c²),  up to the largest |u|/c.

    Each term is a product over the velocity axes. A function that falls as a power of γ is a
    mixture of all Gaussians with positive weights, and a few of them span the rest.
    """
    from scipy.linalg import qr

    squares = np.sinh(math.asinh(largest) * np.sin(np.linspace(0, np.pi / 2, 400)) ** 2) ** 2
    exponents = np.r_[0.0, np.geomspace(0.03 / (1 + largest**2), 30, 160)]
    columns = np.exp(-np.outer(squares, exponents)) / function(np.sqrt(1 + squares))[:, None]
    sizes, ones = np.linalg.norm(columns, axis=0), np.ones(len(squares))
    order = qr(columns / sizes, mode="r", pivoting=True)[1]
    for count in range(1, len(order)):
        own = order[:count]
        weights = np.linalg.lstsq(columns[:, own] / sizes[own], ones, 1e-15)[0] / sizes[own]
        if np.abs(columns[:, own] @ weights - 1).max() <= GAUSSIANS_ERROR:
            break
    return weights, exponents[own]
