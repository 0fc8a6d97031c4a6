"""Fits to results: a wave's rate and frequency, and an order of convergence."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from slar.analysis.theory import dominant_axis, dominant_root
from slar.errors import SettingsError
from slar.problem.cases import Wave

if TYPE_CHECKING:
    from slar import Run

_FEWEST_STEPS = 12
_SAMPLES = 90
_MOST_WAVES = 5
_GOOD_FIT = 2e-3


class WaveFit(NamedTuple):
    """The field goes as exp(rate·t) and turns at `frequency` >= 0. NaN if there is no wave."""

    rate: float
    frequency: float
    window: tuple[float, float]
    residual: float  # the part of the signal that the fit leaves unexplained


def fit_wave(time: ArrayLike, amplitude: ArrayLike, window: tuple[float, float]) -> WaveFit:
    """Rate and frequency of the strongest wave in a real or complex amplitude of the field.

    Every point in the window counts. The signal is fitted with the fewest complex exponentials,
    at most five, that explain it to 0.2% (the matrix pencil method), so that weaker waves do not
    bias the result. A signal that is no such sum, as in a nonlinear run, is fitted with one
    standing wave, and has a large `residual`.
    """
    times, signal = np.asarray(time, float), np.asarray(amplitude, complex)
    start, end = float(window[0]), float(window[1])
    if times.ndim != 1 or times.shape != signal.shape or not np.isfinite(signal).all():
        raise SettingsError("a fit needs one finite amplitude per time")
    if not _covers(times, (start, end)):
        raise SettingsError(
            f"the window {start:g} to {end:g} must lie within the history "
            f"and hold {_FEWEST_STEPS} steps or more"
        )
    even = np.linspace(start, end, _SAMPLES)
    signal = make_interp_spline(times, signal, k=5)(even)
    early, late = (np.linalg.norm(half) for half in np.split(signal, 2))
    if not (early > 0 and late > 0):
        return WaveFit(math.nan, math.nan, (start, end), math.nan)

    # Without its trend, the weak end of the signal weighs as much as the strong one.
    trend = 2 * math.log(late / early) / (end - start)
    level = signal / early * np.exp(-trend * (even - start))
    fits = [_strongest_wave(level, waves) for waves in range(1, _MOST_WAVES + 1)]
    exponent, residual = next((fit for fit in fits if fit[1] < _GOOD_FIT), fits[1])
    exponent /= even[1] - even[0]
    turns = abs(exponent.imag) * (end - start) > 0.01
    return WaveFit(
        float(exponent.real + trend), float(abs(exponent.imag) * turns), (start, end), residual
    )


def _strongest_wave(signal: np.ndarray, waves: int) -> tuple[complex, float]:
    """The exponent per sample of the wave that leads in the later half, and the fit's residual."""
    hankel = np.lib.stride_tricks.sliding_window_view(signal, len(signal) // 2)
    basis = np.linalg.svd(hankel, full_matrices=False)[0][:, :waves]
    ratios = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])
    exponents = np.log(ratios + 1e-300)
    samples = np.arange(len(signal))[:, None]
    shapes = np.exp(exponents * (samples - (len(signal) - 1) * (exponents.real > 0)))
    parts = shapes * np.linalg.lstsq(shapes, signal)[0]
    residual = np.linalg.norm(parts.sum(axis=1) - signal) / np.linalg.norm(signal)
    strongest = np.argmax(np.linalg.norm(parts[len(signal) // 2 :], axis=0))
    return complex(exponents[strongest]), float(residual)


def _covers(times: np.ndarray, window: tuple[float, float]) -> bool:
    start, end = window
    inside = np.count_nonzero((times >= start) & (times <= end))
    return bool(inside >= _FEWEST_STEPS and times[0] <= start and end <= times[-1] * (1 + 1e-12))


def linear_window(case: Wave, rate: float) -> tuple[float, float]:
    """The times at which a wave of this theoretical rate should rule. No result enters.

    The window opens at 2/k, when the initial perturbation has phase-mixed. It closes when a
    damped wave has fallen by e^5 or a growing one has reached alpha·exp(rate·t) = 0.1, but is
    from one plasma period (or 5/|rate| if that is less) to 20 long.
    """
    start, longest = 2 / case.k, 20.0
    if rate > 0 and case.alpha:
        length = max(math.log(0.1 / abs(case.alpha)) / rate - start, 2 * math.pi)
    else:
        length = 5 / abs(rate) if rate else longest
    return start, start + min(length, longest)


def fit_run(run: "Run", window: tuple[float, float] | None = None) -> dict[str, float]:
    """The fitted rate and frequency of a run's fundamental wave beside linear theory.

    The window defaults to `linear_window`, cut off at the end of the run. What does not apply is
    NaN: theory for a custom case, and a fit without a window or with too little of one.
    """
    case, history = run.settings.case, run.history
    times = history.time.values
    keys = ("rate", "frequency", "theory_rate", "theory_frequency", "fit_start", "fit_end")
    result, axis = dict.fromkeys((*keys, "fit_residual"), math.nan), 0
    root = dominant_root(case)
    if root is not None and isinstance(case, Wave):
        result.update(theory_rate=root.imag, theory_frequency=abs(root.real))
        axis = dominant_axis(case)
        if window is None and case.alpha and times.size:
            start, end = linear_window(case, root.imag)
            reached = min(end, times[-1], run.settings.reverse_at or math.inf)
            if reached - start >= min(math.pi, end - start) and _covers(times, (start, reached)):
                window = start, reached
    if window is not None:
        amplitude = (history.field_cosine - 1j * history.field_sine).values[:, axis]
        fit = fit_wave(times, amplitude, window)
        result.update(rate=fit.rate, frequency=fit.frequency, fit_residual=fit.residual)
        result.update(fit_start=fit.window[0], fit_end=fit.window[1])
    return result


def fit_order(sizes: ArrayLike, errors: ArrayLike) -> float:
    """The least-squares slope p of error ∝ size^p; NaN without two sizes that have an error.

    Pairs that are not both positive and finite, such as a failed run's, have no logarithm and
    are left out.
    """
    logs = np.log(np.array([sizes, errors], float)[:, fittable(sizes, errors)])
    if np.unique(logs[0]).size < 2:
        return math.nan
    return float(np.polyfit(logs[0], logs[1], 1)[0])


def fittable(sizes: ArrayLike, errors: ArrayLike) -> np.ndarray:
    """Which pairs `fit_order` uses."""
    pairs = np.array([sizes, errors], float)
    return (np.isfinite(pairs) & (pairs > 0)).all(axis=0)
