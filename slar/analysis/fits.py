"""Fits to results: a wave's rate and frequency, and an order of convergence."""

import math
from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from slar.analysis.energy_distance import field_energy
from slar.analysis.energy_fit import EnergyFit, fit_energy, windows
from slar.analysis.measure import LEAST_PERTURBATION, perturbations, round_off_energy
from slar.analysis.modes import amplitudes
from slar.analysis.record import RunRecord
from slar.analysis.theory.background import frame_of
from slar.analysis.theory.electrostatic import beams_of
from slar.analysis.theory.modes import Mode, dominant_mode, grows, seen_by
from slar.analysis.theory.relativistic import mean_velocity
from slar.analysis.units import Scales
from slar.errors import SettingsError
from slar.problem.cases import Case, Preset
from slar.settings.model import Settings
from slar.settings.values import periods_of

_FEWEST_STEPS = 12
_SAMPLES = 90
_MOST_SAMPLES = 1000
_MOST_WAVES = 5
_MANY_WAVES = 40
# The residual that ends the search, the factor by which two more exponentials must lower it to be
# taken, and the residual under which they aren't tried
_GOOD_FIT, _BETTER, _EXACT = 2e-3, 10, 1e-5
_CONSTANT = 0.02  # a part that changes by less over the window is an offset
# A weaker wave stands for theory's root if it lies so near, and is so many times the residual.
_NEAR, _CLEAR = 0.05, 10
_ROUND_OFF = 1e-4  # of `round_off_energy`, which is cautious: a wave above this can still be fitted
LINEAR_LIMIT = 0.1  # a perturbation up to this size is linear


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

    Args:
        time: Rising times, which need not be evenly spaced.
        amplitude: The signal at each time.
        window: The first and last time of the fit. It must hold at least 12 points.

    Returns a named tuple of `rate`, `frequency`, `window` and `residual`.
    """
    return fit_waves(time, amplitude, window, _MOST_WAVES)[0]


def fit_waves(
    time: ArrayLike, amplitude: ArrayLike, window: tuple[float, float], most: int = _MANY_WAVES
) -> list[WaveFit]:
    """As `fit_wave`, but with up to `most` exponentials, and returning all their waves.

    The strongest in the later half of the window comes first. A standing wave takes two
    exponentials, and is listed once.

    Args:
        time, amplitude, window: As for `fit_wave`.
        most: The largest number of exponentials to try.
    """
    return list(_shares_of_waves(time, amplitude, window, most))


def _shares_of_waves(
    time: ArrayLike, amplitude: ArrayLike, window: tuple[float, float], most: int
) -> dict[WaveFit, float]:
    """Each wave's size in the later half of the window, over that of the strongest."""
    from scipy.interpolate import make_interp_spline  # slow to import

    times, signal = np.asarray(time, float), np.asarray(amplitude, complex)
    start, end = float(window[0]), float(window[1])
    if times.ndim != 1 or times.shape != signal.shape or not np.isfinite(signal).all():
        raise SettingsError("a fit needs one finite amplitude per time")
    _check_window(times, (start, end))
    inside = signal[(times >= start) & (times <= end)]
    # Too few samples would alias a fast wave to a slow one.
    crossings = int(np.sum((inside[1:] * inside[:-1].conj()).real < 0))
    turns = np.abs(np.angle((inside[1:] * inside[:-1].conj()) ** 2)).sum() / (2 * np.pi)
    samples = min(max(_SAMPLES, 6 * most, 4 * crossings, 4 * int(turns)), _MOST_SAMPLES)
    even = np.linspace(start, end, samples)
    signal = make_interp_spline(times, signal, k=5)(even)
    early, late = (np.linalg.norm(half) for half in np.split(signal, 2))
    if not (early > 0 and late > 0):
        return {WaveFit(math.nan, math.nan, (start, end), math.nan): 1.0}

    # Without its trend, the weak end of the signal weighs as much as the strong one.
    trend = 2 * math.log(late / early) / (end - start)
    level = signal / early * np.exp(-trend * (even - start))
    hankel = np.lib.stride_tricks.sliding_window_view(level, samples // 2)
    basis = np.linalg.svd(hankel, full_matrices=False)[0]
    fits = (_exponents(level, basis[:, :count]) for count in range(1, min(most, samples // 3) + 1))
    good = next((fit for fit in fits if fit[1] < _GOOD_FIT), None)
    if good:  # a weak wave that is left out biases a strong one near it, most in a short window
        enough = good[1] / _BETTER if good[1] > _EXACT else 0.0
        good = next((fit for fit in islice(fits, 2) if fit[1] < enough), good)
    exponents, residual, shares = good or _exponents(level, basis[:, :2])
    waves: dict[WaveFit, float] = {}
    for exponent, share in zip(exponents / (even[1] - even[0]), shares, strict=True):
        frequency = abs(exponent.imag) * (abs(exponent.imag) * (end - start) > 0.01)
        wave = WaveFit(float(exponent.real + trend), float(frequency), (start, end), residual)
        if all(math.dist(wave[:2], other[:2]) * (end - start) > 0.1 for other in waves):
            waves[wave] = share
    return waves


def _exponents(signal: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, float, np.ndarray]:
    """The exponents per sample, the fit's residual, and their falling shares in the later half."""
    ratios = np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0])
    exponents = np.log(ratios + 1e-300)
    samples = np.arange(len(signal))[:, None]
    shapes = np.exp(exponents * (samples - (len(signal) - 1) * (exponents.real > 0)))
    parts = shapes * np.linalg.lstsq(shapes, signal)[0]
    residual = np.linalg.norm(parts.sum(axis=1) - signal) / np.linalg.norm(signal)
    sizes = np.linalg.norm(parts[len(signal) // 2 :], axis=0)
    order = np.argsort(-sizes, kind="stable")
    return exponents[order], float(residual), sizes[order] / (sizes.max() or 1.0)


def _check_window(times: np.ndarray, window: tuple[float, float]) -> None:
    if not _covers(times, window):
        raise SettingsError(
            f"the window {window[0]:g} to {window[1]:g} must lie within the history "
            f"and hold {_FEWEST_STEPS} steps or more"
        )


def _covers(times: np.ndarray, window: tuple[float, float]) -> bool:
    start, end = window
    inside = np.count_nonzero((times >= start) & (times <= end))
    return bool(inside >= _FEWEST_STEPS and times[0] <= start and end <= times[-1] * (1 + 1e-12))


def usual_mode(settings: Settings) -> tuple[int, ...] | None:
    """The mode that a summary fits: the first recorded one, if the case has no theory without."""
    return (
        settings.wave_modes[0] if settings.wave_modes and not dominant_mode(settings.case) else None
    )


def is_linear(settings: Settings) -> bool:
    """Whether a run begins as a small perturbation of its case. Only the settings count, so that
    theory is also drawn beside a run that has gone wrong."""
    case = settings.case
    mode = dominant_mode(case)
    sizes = [abs(each.alpha) for each in case.plasma.species.values()]
    return (
        not settings.start_from
        and (_perturbation_size(case, mode) if mode else max(sizes)) <= LINEAR_LIMIT
    )


def linear_window(case: Case, mode: Mode) -> tuple[float, float, float]:
    """When this mode should dominate, and the shortest window worth a fit, from theory alone.

    The window opens when the initial perturbation has phase-mixed. It closes when a damped wave
    has fallen by e^5 or a growing one has reached alpha·exp(rate·t) = 0.1, but is from one period
    (or 5/|rate| if that is less) to about three long. Undamped neighbours need five of their beats.
    """
    rate, alpha = mode.root.imag, _perturbation_size(case, mode)
    # A plasma that flows as a whole takes no less time, however fast its waves pass by.
    unit = 1 / (
        min(abs(mode.root), abs(mode.root - _doppler_shift(case, mode))) or mode.mixing_rate
    )
    start, shortest = max(3 * unit, min(2 / mode.mixing_rate, 10 * unit)), 2 * unit
    if is_preset := isinstance(case, Preset):  # its time scale is known: the plasma frequency's
        unit, start, shortest = 1.0, 2 / case.plasma.wavenumbers[0], math.pi
    if mode.spacing:
        return 0.0, 10 * math.pi / mode.spacing, 4 * math.pi / mode.spacing
    if rate * unit > 1e-6 and alpha:
        saturation, least = math.log(LINEAR_LIMIT / alpha) / rate, 2 * math.pi
        if not is_preset:
            start, least = min(3 * unit, max(saturation - 2 * unit, unit)), 2 * unit
        length = max(saturation - start, least)
    else:
        length = 5 / abs(rate) if rate else math.inf
    length = min(length, 20 * unit)
    return start, start + length, min(shortest, length)


def _doppler_shift(case: Case, mode: Mode) -> float:
    """By the mean drift of all populations, weighted as they carry plasma oscillations."""
    if case.plasma.relativistic:
        return case.plasma.wavenumbers[mode.axis] * mean_velocity(case.plasma, mode.axis)
    beams = beams_of(case.plasma)
    drifts = [beam.maxwellian.drift[mode.axis] for beam in beams]
    mean = np.average(drifts, weights=[beam.omega_p_squared for beam in beams])
    return float(case.plasma.wavenumbers[mode.axis] * mean)


def _perturbation_size(case: Case, mode: Mode) -> float:
    """The relative size of the initial perturbation. A magnetic one is 1 where particles would
    bounce in it as fast as the wave changes."""
    plasma = case.plasma
    sizes = [abs(each.alpha) for each in plasma.species.values()]
    sizes += [each.noise.amplitude for each in plasma.species.values() if each.noise]
    for each in plasma.kinetic.values() if mode.is_transverse else ():
        speed = min(each.reach(plasma.velocity_dims, widths=1), plasma.speed_limit)
        bounce = (
            abs(each.charge / each.mass * plasma.magnetic_alpha) * plasma.wavenumbers[0] * speed
        )
        sizes.append(bounce / (abs(mode.root) or mode.mixing_rate) ** 2)
    return max(sizes)


def _signal(run: RunRecord, mode: Mode | None, window: tuple[float, float]) -> np.ndarray:
    """A transverse instability shows best in cB, and a light wave in its E."""
    history = run.history
    last = history.sel(time=window[1], method="nearest")
    is_magnetic = "magnetic_sine" in last and bool(last.magnetic_energy > last.electric_energy)
    if mode.is_transverse if mode else is_magnetic:
        name = "transverse" if mode and not grows(mode.root) else "magnetic"
        unit = (run.settings.case.plasma.light_speed or 1.0) if name == "magnetic" else 1.0
        return unit * (history[f"{name}_cosine"] - 1j * history[f"{name}_sine"]).values
    return (history.field_cosine - 1j * history.field_sine).values[:, mode.axis if mode else 0]


def _signal_of_mode(run: RunRecord, periods: Any, window: tuple[float, float]) -> np.ndarray:
    """The part of E along k; under Maxwell's equations, the strongest part of E or B."""
    plasma, waves = run.settings.case.plasma, amplitudes(run, periods)
    frame = frame_of(plasma, periods_of(plasma.dims, periods))
    electric, magnetic = (frame @ waves[name].values.T for name in ("field", "magnetic_field"))
    parts = np.vstack([electric, (plasma.light_speed or 0.0) * magnetic])
    later = (waves.time.values >= sum(window) / 2) & (waves.time.values <= window[1])
    return parts[np.linalg.norm(parts[:, later], axis=1).argmax()]


def fit_run(
    run: RunRecord,
    window: tuple[float, float] | None = None,
    mode: Sequence[int] | int | None = None,
    units: str | None = None,
) -> dict[str, float]:
    """The fitted rate and frequency of one wave of a run, beside linear theory.

    What does not apply is NaN: theory for a case that has none, and a fit without a window, with
    too little of one, or of a wave lost in the round-off of double precision. With walls the
    field's energy is fitted, and gives no rate unless it is that of one wave. docs/theory.md lists
    the keys of the result.

    Args:
        run: The run, which need not be complete.
        window: The first and last time of the fit; by default the case's linear phase.
        mode: One of the setting `modes`, such as (1, 1); by default the fundamental wave.
        units: "si", for a case that has `units`. The window is then in seconds too.
    """
    history, scales = run.history, Scales.of(run.settings.case, units)
    times, second = history.time.values, scales.factor("time")
    window = None if window is None else (window[0] / second, window[1] / second)
    case: Case | None = run.settings.case
    if mode is not None:
        amplitudes(run, mode)  # it must have been recorded
        case = seen_by(run.settings.case, mode)
    keys = ("rate", "frequency", "theory_rate", "theory_frequency", "fit_start", "fit_end")
    result = dict.fromkeys((*keys, "fit_residual"), math.nan)
    wave = dominant_mode(case) if case else None
    if case and wave:
        result.update(theory_rate=wave.root.imag, theory_frequency=abs(wave.root.real))
        if window is None and _perturbation_size(case, wave) and times.size:
            start, end, least = linear_window(case, wave)
            reached = min(end, times[-1], run.settings.reverse_at or math.inf)
            if reached >= start + least and _covers(times, (start, reached)):
                window = start, reached
    fit: WaveFit | EnergyFit | None = None
    if run.settings.case.plasma.walls and mode is None:
        fit = _between_walls(run, window)
    elif window is not None:
        signal = _signal(run, wave, window) if mode is None else _signal_of_mode(run, mode, window)
        shares = _shares_of_waves(times, signal, window, _most_waves(run.settings.case))
        fit = None if _is_round_off(run, signal, window, mode) else _sought(shares, wave)
    if fit:
        result.update(rate=fit.rate, frequency=fit.frequency, fit_residual=fit.residual)
        result.update(fit_start=fit.window[0], fit_end=fit.window[1])
    return result | {key: result[key] * second ** (1 if "fit" in key else -1) for key in keys}


def needs_of_fit(run: RunRecord) -> str:
    """What `fit_run` needs for the wave of a periodic run's summary, in words."""
    mode = usual_mode(run.settings)
    case = run.settings.case if mode is None else seen_by(run.settings.case, mode)
    if not (case and (wave := dominant_mode(case)) and _perturbation_size(case, wave)):
        return (
            "theory gives no window; slar.fit_run takes yours, "
            "and a mode unless the wave is the longest along x"
        )
    start, end, least = linear_window(case, wave)
    if run.history.sizes["time"] and run.history.time.values[0] > start:
        return f"theory's window opens before the run, at t = {start:.3g}; slar.fit_run takes yours"
    return (
        f"a fit needs a wave above round-off, from t = {start:.3g} until {start + least:.3g} or "
        f"later, with no reversal, and {_FEWEST_STEPS} steps between t = {start:.3g} and {end:.3g}"
    )


def _is_round_off(
    run: RunRecord, signal: np.ndarray, window: tuple[float, float], mode: Any
) -> bool:
    times, volume = run.history.time.values, math.prod(run.settings.case.lengths)
    height = np.abs(signal[(times >= window[0]) & (times <= window[1])]).max()
    plasma, floor = run.settings.case.plasma, round_off_energy(run.settings, run.history)
    if perturbations(run.history).max() > LEAST_PERTURBATION:  # or else f itself holds no wave
        floor *= _ROUND_OFF
        if plasma.screening and plasma.field != "maxwell":  # it screens the round-off's field too
            periods = (1,) if mode is None else periods_of(plasma.dims, mode)
            k = max(plasma.wavenumbers) * max(map(abs, periods))
            floor *= (k**2 / (k**2 + plasma.screening)) ** 2
    return bool(volume * height**2 / 4 < floor)


def _between_walls(run: RunRecord, window: tuple[float, float] | None) -> EnergyFit | None:
    """No theory gives a window, so by default it is the longest that shows one wave."""
    history, plasma = run.history, run.settings.case.plasma
    times = history.time.values
    if window:
        _check_window(times, window)
    elif times.size < _FEWEST_STEPS:
        return None
    energy, noise = field_energy(history), round_off_energy(run.settings, history)
    end = min(times[-1], run.settings.reverse_at or math.inf)
    for each in [window] if window else windows(times[0], end):
        if _covers(times, each) and energy[(times >= each[0]) & (times <= each[1])].max() > noise:
            fit = fit_energy(times, energy, each)
            if window or math.isfinite(fit.rate):
                # The energy of a wave that travels along a periodic axis hides its frequency.
                is_hidden = not fit.frequency and len(plasma.walls or ()) < plasma.dims
                return fit._replace(frequency=math.nan) if is_hidden else fit
    return None


def _most_waves(case: Case) -> int:
    """Each population has waves of its own, and a magnetic field one for each harmonic. More would
    also explain a nonlinear signal."""
    plasma = case.plasma
    first, *others = plasma.kinetic.values()
    if others or plasma.turned_axes:
        return _MANY_WAVES
    populations = 0 if isinstance(case, Preset) else len(first.profiles)
    return min(_MOST_WAVES * max(populations, 1), _MANY_WAVES)


def _sought(shares: dict[WaveFit, float], mode: Mode | None) -> WaveFit:
    """The strongest, unless that is another root's wave and the mode's own is clearly there too."""
    # Across a magnetic field, part of any perturbation stands still. That is no wave.
    waves = [wave for wave in shares if wave.frequency or _changes(wave, mode)] or list(shares)
    if mode is None:
        return waves[0]
    for wave in waves:
        own, *others = (
            math.dist(wave[:2], (root.imag, abs(root.real))) for root in (mode.root, *mode.roots)
        )
        is_near = own <= min(*others, _NEAR * abs(mode.root)) + 1e-6 * abs(mode.root)
        if is_near and shares[wave] > _CLEAR * max(wave.residual, _GOOD_FIT):
            return wave
    return waves[0]


def _changes(aperiodic: WaveFit, mode: Mode | None) -> bool:
    """Whether a part without a frequency may be the wave that is sought."""
    length = aperiodic.window[1] - aperiodic.window[0]
    if mode and abs(mode.root.real) * length > math.pi and aperiodic.rate * length < 1:
        return False
    return abs(aperiodic.rate) * length > _CONSTANT


def fit_order(sizes: ArrayLike, errors: ArrayLike) -> float:
    """The least-squares slope p of error ∝ size^p; NaN without two sizes that have an error.

    Pairs that are not both positive and finite, such as a failed run's, have no logarithm and
    are left out.

    Args:
        sizes: The values of the refined setting, such as time steps.
        errors: The error at each.
    """
    logs = np.log(np.array([sizes, errors], float)[:, fittable(sizes, errors)])
    if np.unique(logs[0]).size < 2:
        return math.nan
    return float(np.polyfit(logs[0], logs[1], 1)[0])


def fittable(sizes: ArrayLike, errors: ArrayLike) -> np.ndarray:
    """Which pairs `fit_order` uses."""
    pairs = np.array([sizes, errors], float)
    return (np.isfinite(pairs) & (pairs > 0)).all(axis=0)
