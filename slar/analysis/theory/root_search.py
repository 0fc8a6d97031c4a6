"""Zeros of a dispersion function of the complex frequency."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

Function = Callable[[np.ndarray], np.ndarray]

_NEWTON_STEPS = 80
_ROUND_OFF = 1e-18  # of a root: a rate this small is none
_GAP = 1e-13  # the relative distance that a bracket keeps from a pole


def slope_of(function: Function, omega: np.ndarray, scale: float) -> np.ndarray:
    """The derivative. `scale` is the finest on which the function varies near ω = 0."""
    step = 1e-6 * (scale + 1e-2 * np.abs(omega))
    above, below = np.split(function(np.concatenate([omega + step, omega - step])), 2)
    return (above - below) / (2 * step)


def from_guesses(function: Function, guesses: np.ndarray, scale: float) -> np.ndarray:
    """Where Newton's method ends, by falling growth rate and without repeats.

    Of two waves that mirror each other, the one with positive frequency comes first.
    """
    omega, found = guesses, []
    with np.errstate(all="ignore"):  # guesses that run off to infinity are dropped
        for _ in range(_NEWTON_STEPS):
            step = function(omega) / slope_of(function, omega, scale)
            omega = omega - step
            done = np.abs(step) < 1e-10 * (np.abs(omega) + scale)
            found.append(omega[done])
            omega = omega[np.isfinite(omega) & ~done]
            if not omega.size:
                break
        roots = np.concatenate(found)
        # Steps are short beside a pole too, but there the function is large.
        beside = np.abs(function(roots + 1e-5 * (np.abs(roots) + scale)))
        return distinct(roots[np.abs(function(roots)) < 0.01 * beside], scale)


def distinct(found: np.ndarray, scale: float) -> np.ndarray:
    found = np.where(np.abs(found.real) < 1e-10 * np.abs(found), 1j * found.imag, found)
    found = np.where(np.abs(found.imag) < _ROUND_OFF * np.abs(found), found.real, found)
    roots: list[complex] = []
    while found.size:  # each turn removes the root that it takes
        top = found.imag.max()
        tied = found[found.imag >= top - 1e-9 * abs(top) - 1e-13 * np.abs(found)]
        roots.append(tied[np.argmax(tied.real)])
        found = found[np.abs(found - roots[-1]) > 1e-7 * (abs(roots[-1]) + scale)]
    return np.array(roots, complex)


def between_poles(function: Function, poles: np.ndarray, beyond: float) -> np.ndarray:
    """The real roots, rising, of a function that climbs from each pole to the next."""

    def value(omega: float) -> float:
        return float(function(np.array([omega]))[0].real)

    roots = []
    for low, high in pairwise([*np.unique(poles), poles.max() + beyond]):
        low, high = low * (1 + _GAP), high * (1 - _GAP)
        if low < high and value(low) < 0 < value(high):  # or else it can't be told from a pole
            roots.append(brentq(value, low, high, xtol=1e-15 * low))
    return np.array(roots, complex)
