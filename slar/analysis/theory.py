"""Linear theory: the roots of the dispersion relation of a sum of Maxwellians.

A wave exp(i(kx - ωt)) exists where

    ε(ω) = 1 + Σ n / (kσ)² · (1 + ζ Z(ζ)) = 0,    ζ = (ω/k - u) / (√2 σ),

summed over populations of density n, velocity u and width σ; Z is the plasma dispersion function.
Im ω is the growth rate of the field, and half that of its energy.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy.special import wofz

from slar.errors import SettingsError
from slar.problem.cases import Case, Maxwellian, Wave

_NEWTON_STEPS = 80
_ASYMPTOTIC_FROM = 10.0
# 1 + ζZ ~ -Σ (2m-1)!! / (2ζ²)^m
_SERIES = np.polynomial.Polynomial([0, *-np.cumprod(np.arange(1.0, 32, 2))])


def dominant_root(case: Case) -> complex | None:
    """The fastest growing, or least damped, ω that the case excites; None for a custom case."""
    if not isinstance(case, Wave):
        return None
    return complex(roots(case, axis=dominant_axis(case))[0])


def dominant_axis(case: Wave) -> int:
    """The first of the axes along which the dominant wave runs."""
    rates = [roots(case, axis=axis)[0].imag for axis in range(case.dims)]
    return int(np.argmax(rates))


def roots(case: Wave, axis: int = 0, count: int = 4) -> np.ndarray:
    """Up to `count` roots ω for the case's k along one axis, by falling growth rate.

    Of two waves that mirror each other, the one with positive frequency comes first.
    """
    if not isinstance(case, Wave):
        raise SettingsError("linear theory is known only for the built-in cases")
    if not 0 <= axis < case.dims:
        raise SettingsError(f"axis must be from 0 to {case.dims - 1}, got {axis}")
    present = tuple(population for population in case.populations(axis) if population.density > 0)
    return _leading(_all_roots(present, case.k), count)


@functools.lru_cache(maxsize=256)
def _all_roots(populations: tuple[Maxwellian, ...], k: float) -> np.ndarray:
    """Where Newton's method ends from each guess, with repeats."""
    omega = _guesses(populations, k)
    with np.errstate(all="ignore"):  # guesses that run off to infinity are dropped below
        for _ in range(_NEWTON_STEPS):
            value, slope = _dielectric(omega, populations, k)
            step = value / slope
            omega = omega - step
        found = omega[np.isfinite(omega) & (np.abs(step) < 1e-11 * (np.abs(omega) + k))]
    if not found.size:
        raise SettingsError(f"found no root of the dispersion relation for k = {k:g}")
    return found


def _leading(found: np.ndarray, count: int) -> np.ndarray:
    found = np.where(np.abs(found.real) < 1e-10 * np.abs(found), 1j * found.imag, found)
    leading: list[complex] = []
    while found.size and len(leading) < count:
        top = found.imag.max()
        tied = found[found.imag >= top - 1e-9 * abs(top) - 1e-14 * np.abs(found)]
        leading.append(tied[np.argmax(tied.real)])
        found = found[np.abs(found - leading[-1]) > 1e-7 * abs(leading[-1])]
    return np.array(leading)


def _guesses(populations: Sequence[Maxwellian], k: float) -> np.ndarray:
    """Starting points near every branch: thermal, plasma oscillations, and between the beams."""
    zeta = np.add.outer(np.linspace(-5, 5, 21), 1j * np.linspace(-3, 1, 9)).ravel()
    cold = np.add.outer(np.linspace(-1.5, 1.5, 13), [0.003j, 0.05j, 0.4j]).ravel()
    # For short waves the roots lie near the imaginary axis, where exp(-ζ²) is about k².
    depth = math.sqrt(math.log(1 + k**2))
    zeta = np.append(zeta, np.linspace(-1, 1, 21) - 1j * depth)
    guesses = []
    for _, velocity, width in populations:
        drift = k * velocity
        guesses += [drift + math.sqrt(2) * k * width * zeta, drift + cold, drift * (cold + 0.5j)]
    return np.concatenate(guesses)


def _dielectric(
    omega: np.ndarray, populations: Sequence[Maxwellian], k: float
) -> tuple[np.ndarray, np.ndarray]:
    """ε and dε/dω."""
    value, slope = np.ones_like(omega), np.zeros_like(omega)
    for density, velocity, width in populations:
        thermal = math.sqrt(2) * k * width
        response, derivative = _response((omega - k * velocity) / thermal)
        value += 2 * density / thermal**2 * response
        slope += 2 * density / thermal**3 * derivative
    return value, slope


def _response(zeta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """1 + ζZ(ζ) and its derivative."""
    z = 1j * math.sqrt(math.pi) * wofz(zeta)
    response = 1 + zeta * z
    derivative = z - 2 * zeta * response
    # For long waves the two terms cancel; the series holds wherever exp(-ζ²) is negligible.
    far = (np.abs(zeta) > _ASYMPTOTIC_FROM) & ((zeta.imag > 0) | ((zeta**2).real > 80))
    small = 0.5 / zeta[far] ** 2
    response[far] = _SERIES(small)
    derivative[far] = _SERIES.deriv()(small) * -2 * small / zeta[far]
    return response, derivative
