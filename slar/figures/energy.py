"""The energy of a run's field in time, with theory and the estimated error; and its modes."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from slar.analysis.energy_distance import envelope, field_energy
from slar.analysis.fits import fit_run, is_linear
from slar.analysis.modes import amplitudes
from slar.analysis.record import RunRecord, shows_field
from slar.errors import SettingsError
from slar.figures.elements import RELATIVE_NOISE
from slar.figures.page import legend
from slar.figures.scales import above_noise
from slar.figures.style import GUIDE, appearance, colours, ink, literal, scales_of
from slar.figures.words import axis_label, number, quantity, with_unit
from slar.solver.state import saved_seeds

# Of the first field's energy. A plasma whose field changes by less over the first part of the run
# is taken for an equilibrium.
_STEADY, _FIRST_PART, _FIRST_STEPS = 0.05, 0.25, 16
_MOST_MODES = 12


def is_on_equilibrium(run: RunRecord) -> bool:
    history = run.history
    if "fluctuation_energy" not in history or history.sizes["time"] < 2:
        return False
    if saved_seeds(run.timeline.states[-1].notes).faint:
        return True
    early = history.fluctuation_energy[
        : max(int(_FIRST_PART * history.sizes["time"]), _FIRST_STEPS)
    ]
    return bool(early.max() < _STEADY * field_energy(history)[0])


def energy_panel(axes: Axes, run: RunRecord) -> None:
    """A run without a field gets what does change in it."""
    plasma, scales = run.settings.case.plasma, scales_of(run)
    history = scales.converted(run.history)
    if not shows_field(run):
        is_uniform = not (history.perturbation_norm > RELATIVE_NOISE * history.l2_norm).any()
        if is_uniform and plasma.is_driven:
            return kinetic_panel(axes, run)
        name = "l2_norm" if is_uniform else "perturbation_norm"
        axes.plot(history.time, history[name], color=colours(1)[0])
        axes.set(xlabel=axis_label("time", scales), xmargin=0, ylabel=axis_label(name, scales))
        return (
            None if is_uniform else above_noise(axes, RELATIVE_NOISE * history.l2_norm.max().item())
        )
    is_steady = is_on_equilibrium(run)
    names = ["electric", *["magnetic"] * (plasma.field == "maxwell"), *["fluctuation"] * is_steady]
    for name, colour in zip(names, colours(len(names)), strict=True):
        axes.plot(
            history.time, history[f"{name}_energy"], color=colour, label=name * bool(names[1:])
        )
    theory_line(axes, run)
    label = with_unit("field energy" if names[1:] else "electric energy", "energy", scales)
    axes.set(xlabel=axis_label("time", scales), xmargin=0, ylabel=label)
    above_noise(axes, RELATIVE_NOISE**2 * history.total_energy.max().item())
    _error_band(axes, run, history, is_steady)
    return legend(axes)


def kinetic_panel(axes: Axes, run: RunRecord) -> None:
    scales, names = scales_of(run), list(run.settings.case.plasma.kinetic)
    history = scales.converted(run.history)
    energies = history.get("species_kinetic_energy", history.kinetic_energy).values
    for name, own, colour in zip(
        names, energies.reshape(-1, len(names)).T, colours(len(names)), strict=True
    ):
        axes.plot(history.time, own, color=colour, label=literal(name) * bool(names[1:]))
    label = with_unit("kinetic energy", "energy", scales)
    axes.set(
        xlabel=axis_label("time", scales),
        xmargin=0,
        ylabel=label,
        ylim=(0, 1.1 * energies.max() or 1),
    )
    legend(axes)


def theory_line(axes: Axes, run: RunRecord) -> pd.DataFrame:
    """The slope of linear theory over the fit's window, through a crest at one end.

    It is not drawn for a large perturbation, a driven one, or the many waves of a noise.
    """
    case = run.settings.case
    if not is_linear(run.settings) or case.is_driven or case.plasma.noises or case.plasma.walls:
        return pd.DataFrame()
    history = scales_of(run).converted(run.history)
    fit = fit_run(run, units=appearance().units)
    is_alone = len(case.plasma.kinetic) == 1
    times, energies = _slope(history.time.values, field_energy(history), fit, 2, is_alone)
    if not times.size:
        return pd.DataFrame()
    rate = float(f"{round(fit['theory_rate'], 12) + 0:.4g}")
    label = rf"linear theory, $\gamma$ = {quantity(rate, 'rate', scales_of(run))}"
    axes.plot(times, energies, color=ink(), linestyle="--", linewidth=0.9, label=label)
    return pd.DataFrame({"time": times, "theory_energy": energies})


def _slope(
    time: np.ndarray, values: np.ndarray, fit: dict[str, float], power: int, is_alone: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The ends of theory's line for this power of the amplitude; none without a fit."""
    rate, ends = fit["theory_rate"], np.array([fit["fit_start"], fit["fit_end"]])
    # From one crest to the next
    spacing = min(np.pi / (np.hypot(fit["theory_frequency"], rate) or 1), ends[1] - ends[0])
    # Early on, the waves of other species may still be stronger.
    start = ends[0] if rate < 0 and is_alone else ends[1] - spacing
    near = (time >= start) & (time <= start + spacing)
    if not (np.isfinite(rate) and near.any()):
        return np.empty(0), np.empty(0)
    height = (values[near] * np.exp(-power * rate * (time[near] - start))).max()
    return ends, height * np.exp(power * rate * (ends - start))


def _error_band(axes: Axes, run: RunRecord, history: xr.Dataset, is_steady: bool) -> None:
    """The energy give or take its estimated error. A per cent is thinner than the line on such an
    axis, so the error's own size is shaded too."""
    if run.error_history is None:
        return
    energy = history.fluctuation_energy.values if is_steady else field_energy(history)
    steps, time, (low, high) = run.history.time.values, history.time.values, axes.get_ylim()
    with np.errstate(invalid="ignore"):  # no bound on the error of no field
        margin = run.error_history.sum("setting").values * envelope(steps, energy, steps)
    later = margin[len(margin) // 4 :]
    low = min(low, later[later > 0].min(initial=np.inf) / 5)
    style: Any = {"color": axes.lines[-1 if is_steady else 0].get_color(), "lw": 0}
    axes.fill_between(
        time, *np.clip([energy - margin, energy + margin], low, high), alpha=0.3, **style
    )
    axes.fill_between(
        time, low, margin.clip(low, high), alpha=0.2, label="estimated error", **style
    )
    if 0 < (run.trusted_until or 0) < steps[-1]:
        scales = scales_of(run)
        until = (run.trusted_until or 0) * scales.factor("time")
        label = f"trusted until $t$ = {quantity(float(f'{until:.3g}'), 'time', scales)}"
        axes.axvline(until, color=GUIDE, linestyle=":", label=label)
    axes.set_ylim(low, high)


def modes_panel(axes: Axes, run: RunRecord, of: str = "field") -> None:
    if not (modes := run.settings.wave_modes[:_MOST_MODES]):
        raise SettingsError("the run has recorded no modes; make it with the setting modes")
    if of not in ("field", "magnetic_field"):
        raise SettingsError(f"of: a mode has a field and a magnetic_field, and no {of!r:.50}")
    scales, is_alone = scales_of(run), len(run.settings.case.plasma.kinetic) == 1
    has_theory = not (run.settings.start_from or run.settings.case.is_driven)
    for mode, colour in zip(modes, colours(len(modes)), strict=True):
        waves = scales.converted(amplitudes(run, mode))
        time, sizes = waves.time.values, np.linalg.norm(waves[of].values, axis=1)
        axes.plot(time, sizes, color=colour, label=f"({', '.join(map(number, mode))})")
        fit = fit_run(run, mode=mode, units=appearance().units)
        if has_theory and (line := _slope(time, sizes, fit, 1, is_alone))[0].size:
            axes.plot(*line, color=ink(), linestyle="--", linewidth=0.9, label="linear theory")
    name = with_unit(f"amplitude of ${'E' if of == 'field' else 'B'}$", of, scales)
    axes.set(xlabel=axis_label("time", scales), xmargin=0, ylabel=name)
    above_noise(axes, RELATIVE_NOISE * scales.factor(of))
    legend(axes)
