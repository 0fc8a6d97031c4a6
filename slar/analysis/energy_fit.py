"""A wave's rate and frequency from the field's energy alone, for runs that have no Fourier modes.

Whatever its shape, one wave has the energy exp(2γt) (a + b cos 2ωt + c sin 2ωt). A sum of free
exponentials would also explain the forming of a sheath, so nothing else is fitted.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_SAMPLES, _MOST_SAMPLES = 128, 4096
_PARTS = 12  # of a run, at whose ends a window of slar's own choice opens and closes
_LINEAR = 0.01  # the largest residual of one wave
# By how many e-folds a wave's amplitude must change, unless it oscillates deeply. Over less, any
# smooth curve is an exponential; and a weak ripple is a wave's beat with a steady field.
_FOLDS, _DEEP = 1.0, 0.9
_CRESTS = 2  # the fewest in a window; a slower oscillation would pass off any bend as a wave
_BETTER = 10  # the factor by which an oscillation must lower the residual
_FAINTEST = 0.05  # depth of an oscillation that counts


class EnergyFit(NamedTuple):
    """Rate and frequency are NaN unless the energy is that of one wave."""

    rate: float
    frequency: float
    window: tuple[float, float]
    residual: float  # of the amplitude, and so half that of the energy


def fit_energy(time: np.ndarray, energy: np.ndarray, window: tuple[float, float]) -> EnergyFit:
    # These are slow to import.
    from scipy.interpolate import make_interp_spline
    from scipy.optimize import least_squares

    steps = int(np.count_nonzero((time >= window[0]) & (time <= window[1])))
    places = np.linspace(0, 1, min(max(_SAMPLES, 2 * steps), _MOST_SAMPLES))
    length = window[1] - window[0]
    values = make_interp_spline(time, energy, k=5)(window[0] + length * places)
    early, late = (half.mean() for half in np.array_split(values, 2))
    if not (early > 0 and late > 0):
        return EnergyFit(math.nan, math.nan, window, math.nan)

    def fitted(exponents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """a, b and c, and the misfit, for the energy's e-folds and any phase over the window."""
        logs = -exponents[0] * places
        level = values / late * np.exp(logs - logs.max())
        level /= np.abs(level).max()
        waves = [f(phase * places) for phase in exponents[1:] for f in (np.cos, np.sin)]
        shapes = np.transpose([np.ones(len(places)), *waves])
        sizes = np.linalg.lstsq(shapes, level)[0]
        return sizes, (shapes @ sizes - level) / np.linalg.norm(level)

    def best(*guess: float) -> tuple[np.ndarray, float]:
        found = least_squares(lambda each: fitted(each)[1], guess, method="lm", max_nfev=40)
        return found.x, float(np.linalg.norm(found.fun)) / 2

    (folds,), residual = best(trend := 2 * math.log(late / early))
    spectrum = np.abs(np.fft.rfft(fitted(np.array([trend]))[1], 8 * len(places)))
    both, rest = best(trend, 2 * math.pi * spectrum.argmax() / 8)
    sizes, phase, is_deep = fitted(both)[0], 0.0, False
    depth = math.hypot(*sizes[1:]) / (abs(sizes[0]) or 1)
    if abs(both[1]) > 2 * math.pi * _CRESTS and rest * _BETTER < residual and depth > _FAINTEST:
        (folds, phase), residual, is_deep = both, rest, depth > _DEEP
    if residual > _LINEAR or not (is_deep or abs(folds) > 2 * _FOLDS):
        return EnergyFit(math.nan, math.nan, window, residual)
    return EnergyFit(float(folds) / 2 / length, float(abs(phase)) / 2 / length, window, residual)


def windows(start: float, end: float) -> Iterator[tuple[float, float]]:
    """Those in which to look for a linear phase: the longest first, and of these the latest."""
    ends = np.linspace(start, end, _PARTS + 1).tolist()
    for parts in range(_PARTS, 1, -1):
        yield from ((ends[at - parts], ends[at]) for at in range(_PARTS, parts - 1, -1))
