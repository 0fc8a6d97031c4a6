"""The figures of one run, for `Run.plot` and `slar plot`: each panel alone, or all on one page."""

import json
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from slar.analysis.record import RunRecord, full_steps
from slar.analysis.summary import INVARIANTS, curves
from slar.errors import SettingsError
from slar.figures.captions import describe_settings
from slar.figures.elements import (
    RELATIVE_NOISE,
    correction_note,
    drift_line,
    drift_scale,
    error_band,
    rank_history,
    theory_line,
)
from slar.figures.page import Page, legend, panels, title
from slar.figures.phase_space import Plane, phase_space
from slar.figures.scales import above_noise
from slar.figures.spectrum import spectrum_panel
from slar.figures.style import colours, styled
from slar.figures.words import TIME, axis_label
from slar.problem.base import suggestion
from slar.study.definition.appearance import Appearance

MOST_SPECIES = 3
# Each kind, and the options that it takes beside those of `Appearance`
KINDS = {
    "overview": None,
    "energy": (),
    "ranks": (),
    "drifts": (),
    "phase": None,
    "spectrum": ("along", "component", "of"),
}


def plot(run: RunRecord, kind: str = "overview", **options: Any) -> Page:
    """See `Run.plot`."""
    if kind not in KINDS:
        raise SettingsError(f"there is no figure {kind!r:.50}; {suggestion(kind, KINDS)}")
    wanted = pop_appearance(run, options)
    for name in () if KINDS[kind] is None else options.keys() - KINDS[kind]:  # type: ignore[operator]
        known = [*Appearance.model_fields, *(KINDS[kind] or ())]
        raise SettingsError(f"the figure {kind} has no option {name!r}; {suggestion(name, known)}")
    with styled(wanted):
        if KINDS[kind] is None:
            page = _with_phase_space(run, kind == "overview", options)
        else:
            page, (axes,) = panels(1, 1)
            _PANELS[kind](axes, run, **options)
        add_footer(page, run)
    return page


def pop_appearance(run: RunRecord, options: dict[str, Any]) -> Appearance:
    """Take the keys of the appearance out of the options."""
    if not run.snapshot_times:
        raise SettingsError(f"there is nothing to draw: the run is {run.status} before t = 0")
    return Appearance(**{key: options.pop(key, None) for key in Appearance.model_fields})


def planes(run: RunRecord, options: Mapping[str, Any]) -> list[Plane]:
    """The plane of the option `species`, or else those of the first few species."""
    at = dict(options)
    names = [at.pop("species", None)]
    names = names if names[0] else list(run.settings.case.plasma.kinetic)[:MOST_SPECIES]
    return [Plane(run, name, at) for name in names]


def add_footer(page: Page, run: RunRecord) -> None:
    """Status and warnings come first, since the footer is cut to one line."""
    settings = describe_settings([json.loads(run.settings.to_json())])
    status = [f"{run.status.upper()} at t = {run.time:g}."] * (run.status != "complete")
    kinds = ", ".join(warning.partition(":")[0] for warning in run.warnings)
    brief = [*status, kinds and f"Warnings: {kinds}.", (run.verdict or "").partition(";")[0]]
    brief = [f"{words.rstrip('.')}." for words in brief if words]
    details = [settings, *status, run.error, run.verdict, *(f"Warning, {w}" for w in run.warnings)]
    page.finish(" ".join([*brief, settings]), list(filter(None, details)))


def energy_panel(axes: Axes, run: RunRecord) -> None:
    plasma, history = run.settings.case.plasma, curves(run).to_dataframe()
    shown, noise = "electric_energy", RELATIVE_NOISE**2 * history.total_energy.iloc[0]
    if plasma.field == "none" or plasma.is_uniform:
        shown = "l2_norm" if plasma.is_uniform else "perturbation_norm"
        noise = RELATIVE_NOISE * history.l2_norm.iloc[0]
    has_maxwell = plasma.field == "maxwell" and not plasma.is_uniform
    axes.plot(history[shown], color=colours(2)[0], label="electric" if has_maxwell else None)
    if has_maxwell:
        axes.plot(history.magnetic_energy, color=colours(2)[1], label="magnetic")
    theory_line(axes, run)
    axes.set(xlabel=TIME, xmargin=0, ylabel="field energy" if has_maxwell else axis_label(shown))
    if not plasma.is_uniform:
        above_noise(axes, noise)
    error_band(axes, run)
    legend(axes)


def _drifts(axes: Axes, run: RunRecord) -> None:
    history = curves(run).to_dataframe()
    for name, colour in zip(INVARIANTS, colours(3), strict=True):
        if history[f"{name}_drift_uncorrected"].abs().max() > RELATIVE_NOISE:
            drift_line(axes, history, f"{name}_drift", {"color": colour, "label": name})
    legend(axes)
    axes.plot(history.index[[0, -1]], [0, 0], linestyle="")  # the time axis of an empty panel
    drift_scale(axes)
    axes.set(xlabel=TIME, xmargin=0, ylabel="relative drift")
    if run.settings.conserve:
        left = history[[f"{name}_drift" for name in INVARIANTS]].abs().max().max()
        title(axes, correction_note(left))
        axes.set_ylabel("drift before correction")


def _steps(axes: Axes, run: RunRecord) -> None:
    steps = run.history.dt
    axes.step(steps.time, [*steps.values[1:], steps.values[-1]], where="post", color=colours(2)[0])
    axes.set(xlabel=TIME, xmargin=0, ylabel=axis_label("dt"), ylim=(0, 1.2 * steps.max() or 1))


def _with_phase_space(run: RunRecord, with_curves: bool, options: dict[str, Any]) -> Page:
    time = options.pop("time", None)
    effort = _steps if full_steps(run).all() else rank_history
    shown, first = planes(run, options), [energy_panel, effort, _drifts] * with_curves
    count = len(first) + len(shown)
    page, axes = panels(2, -(-count // 2)) if with_curves else panels(1, count)
    for draw in first:
        draw(axes.pop(0), run)
    for plane in shown:
        phase_space(axes.pop(0), plane, time, magnify=True)
    for spare in axes:
        spare.set_visible(False)
    return page


_PANELS: dict[str, Any] = {
    "energy": energy_panel,
    "ranks": rank_history,
    "drifts": _drifts,
    "spectrum": spectrum_panel,
}
