"""The figures of one run, for `Run.plot` and `slar plot`: each panel alone, or all on one page."""

import json
import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from slar.analysis.crossings import crossings
from slar.analysis.record import RunRecord, full_steps
from slar.analysis.summary import INVARIANTS, curves
from slar.analysis.units import Scales
from slar.errors import SettingsError
from slar.figures.accounts import account_panels, flux_panel
from slar.figures.captions import describe_settings
from slar.figures.elements import (
    MOST_SPECIES,
    RELATIVE_NOISE,
    correction_note,
    drift_line,
    drift_scale,
    rank_history,
)
from slar.figures.energy import energy_panel, kinetic_panel, modes_panel
from slar.figures.maps import Map
from slar.figures.page import Drawer, Page, legend, panels, title
from slar.figures.phase_space import Plane
from slar.figures.profiles import Profiles
from slar.figures.spectrum import spectrum_panel
from slar.figures.style import colours, scales_of, styled
from slar.figures.words import axis_label
from slar.problem.base import suggestion
from slar.problem.numbers import to_real
from slar.study.definition.appearance import Appearance

_MOSTLY = 0.8  # of the steps: with more on a full grid, the ranks show too little
# Each kind, and the options that it takes beside those of `Appearance`
KINDS = {
    "overview": None,
    "energy": (),
    "ranks": (),
    "drifts": (),
    "phase": None,
    "map": None,
    "modes": ("of",),
    "spectrum": ("along", "component", "of"),
    "walls": (),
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
            page = _with_pictures(run, kind, options)
        elif kind == "walls":
            page = _page(account_panels(run))
        else:
            page, (axes,) = panels(1, 1)
            _PANELS[kind](axes, run, **options)
        add_footer(page, run)
    return page


def pop_appearance(run: RunRecord, options: dict[str, Any]) -> Appearance:
    """Take the keys of the appearance out of the options."""
    if not run.snapshot_times:
        raise SettingsError(f"there is nothing to draw: the run is {run.status} before t = 0")
    wanted = Appearance(**{key: options.pop(key, None) for key in Appearance.model_fields})
    Scales.of(run.settings.case, wanted.units)  # the case must have them
    return wanted


def pictures(
    run: RunRecord, kind: str, options: Mapping[str, Any], time: float | None = None
) -> list[Plane | Map]:
    """A map; or the plane of the option `species`, or else those of the first few species."""
    at = dict(options)
    species = at.pop("species", None)
    if kind == "map":
        chosen = {key: at.pop(key) for key in ("of", "component") if key in at}
        return [Map(run, species, at, **chosen, time=time)]
    if "of" in at:
        raise SettingsError("of: only a map shows a field or a moment, so give the kind map too")
    names = [species] if species else list(run.settings.case.plasma.kinetic)[:MOST_SPECIES]
    return [Plane(run, name, at, time) for name in names]


def add_footer(page: Page, run: RunRecord) -> None:
    """Status and warnings come first, since the footer is cut to one line."""
    settings = describe_settings([json.loads(run.settings.to_json())])
    status = [f"{run.status.upper()} at t = {run.time:g}."] * (run.status != "complete")
    kinds = ", ".join(warning.partition(":")[0] for warning in run.warnings)
    brief = [*status, kinds and f"Warnings: {kinds}.", (run.verdict or "").partition(";")[0]]
    brief = [f"{words.rstrip('.')}." for words in brief if words]
    details = [settings, *status, run.error, run.verdict, *(f"Warning, {w}" for w in run.warnings)]
    page.finish(" ".join([*brief, settings]), list(filter(None, details)))


def _drifts(axes: Axes, run: RunRecord) -> None:
    history = curves(run).to_dataframe()
    history.index *= scales_of(run).factor("time")
    sizes = {name: history[f"{name}_drift_uncorrected"].abs().max() for name in INVARIANTS}
    least = RELATIVE_NOISE if any(size > RELATIVE_NOISE for size in sizes.values()) else 0
    for name, colour in zip(INVARIANTS, colours(3), strict=True):
        if sizes[name] > least:
            drift_line(axes, history, f"{name}_drift", {"color": colour, "label": name})
    legend(axes)
    axes.plot(history.index[[0, -1]], [0, 0], linestyle="")  # the time axis of an empty panel
    drift_scale(axes)
    axes.set(xlabel=axis_label("time", scales_of(run)), xmargin=0, ylabel="relative drift")
    if run.settings.conserve:
        left = history[[f"{name}_drift" for name in INVARIANTS]].abs().max().max()
        title(axes, correction_note(left))
        axes.set_ylabel("relative drift before correction")


def _steps(axes: Axes, run: RunRecord) -> None:
    steps = (scales := scales_of(run)).converted(run.history).dt
    axes.step(steps.time, [*steps.values[1:], steps.values[-1]], where="post", color=colours(2)[0])
    axes.set(xlabel=axis_label("time", scales), ylabel=axis_label("dt", scales))
    axes.set(xmargin=0, ylim=(0, 1.2 * steps.max() or 1))


def _with_pictures(run: RunRecord, kind: str, options: dict[str, Any]) -> Page:
    time = _snapshot_time(run, options.pop("time", None))
    shown = pictures(run, kind, options, time)
    drawers: list[Drawer] = [partial(each.still, time=time) for each in shown]
    if kind != "overview":
        return _page(drawers)
    cost = _steps if full_steps(run).all(axis=1).mean() > _MOSTLY else rank_history
    energy, effort, drifts = (partial(draw, run=run) for draw in (energy_panel, cost, _drifts))
    if run.settings.case.plasma.walls:
        drawers = [*_between_walls(run, drawers, options, time), energy, drifts]
        return _page(drawers + [effort] * (len(drawers) in (5, 7)))
    drawers[:0] = energy, effort, drifts
    return _page(drawers + _further_panels(run, len(drawers), options, time))


def _page(drawers: list[Drawer]) -> Page:
    """Up to four panels make a row."""
    count = len(drawers)
    rows = 1 if count < 4 else 3 if count % 2 else 2
    page, axes = panels(rows, count // rows)
    for draw, own in zip(drawers, axes, strict=True):
        draw(own)
    return page


def _between_walls(
    run: RunRecord, planes: list[Drawer], options: Mapping[str, Any], time: float | None
) -> list[Drawer]:
    """What has happened: the profiles, the fluxes, phase space, and a map if there is room."""
    plasma = run.settings.case.plasma
    at = {name: options[name] for name in "xyz" if name in options}
    profiles = Profiles(run, at, time)
    drawers: list[Drawer] = [profiles.potential] * (plasma.field != "none")
    drawers += [profiles.densities, *[partial(flux_panel, run=run)] * bool(crossings(plasma))]
    drawers += planes
    if plasma.dims > 1:
        cut = dict(list(at.items())[: plasma.dims - 2])
        drawers.append(partial(Map(run, options.get("species"), cut, time=time).still, time=time))
    return drawers


def _further_panels(
    run: RunRecord, count: int, options: Mapping[str, Any], time: float | None
) -> list[Drawer]:
    """Maps, of which two or three dimensions get at least one; as many as fill the last row."""
    plasma = run.settings.case.plasma
    if plasma.is_uniform:
        return [partial(kinetic_panel, run=run)] * (count % 2)
    second = {"maxwell": "electric_current", "poisson": "potential", "none": "temperature"}
    names = ["density", second[plasma.field]][: count % 2 or 2 * (plasma.dims > 1)]
    at = {"z": options["z"]} if "z" in options else {}
    maps = (Map(run, options.get("species"), at, name, time=time) for name in names)
    return [partial(each.still, time=time) for each in maps]


def _snapshot_time(run: RunRecord, time: Any) -> float | None:
    """A time in seconds can't be typed exactly, and so may be a little off."""
    if time is None or not (scales := scales_of(run)).is_si:
        return time
    try:
        wanted = to_real(time) / scales.factor("time")
    except ValueError as error:
        raise SettingsError(f"time: {error}") from None
    nearest = min(run.snapshot_times, key=lambda known: abs(known - wanted))
    if not math.isclose(nearest, wanted, rel_tol=0.01):
        known = nearest * scales.factor("time")
        raise SettingsError(
            f"time: no snapshot was kept at {time} s; the nearest is at {known:.4g} s"
        )
    return nearest


_PANELS: dict[str, Any] = {
    "energy": energy_panel,
    "ranks": rank_history,
    "drifts": _drifts,
    "modes": modes_panel,
    "spectrum": spectrum_panel,
}
