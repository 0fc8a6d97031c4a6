"""Figures of a study's runs against time."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from slar.analysis.summary import curves
from slar.analysis.units import Scales
from slar.figures.elements import (
    RELATIVE_NOISE,
    correction_note,
    drift_line,
    drift_scale,
    rank_history,
)
from slar.figures.energy import is_on_equilibrium, theory_line
from slar.figures.multiples import Facet, Multiples
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.phase_space import Plane
from slar.figures.scales import above_noise, counting, logarithmic, share
from slar.figures.style import appearance, scales_of
from slar.figures.words import axis_label, phrase
from slar.study.execution.outcome import load
from slar.study.tables.results import Results

_MOST_RANK_PANELS = 16


def histories(results: Results) -> tuple[Page, pd.DataFrame]:
    """Four panels, or a row of four for each facet."""
    has_inner = any(len(results.settings(row).modes) > 2 for row in results.table.index)
    names = ["electric_energy", "energy_drift", "leaf_rank", "inner_rank"]
    if _has_maxwell(results):
        names = [names[0], "magnetic_energy", names[1], names[3 if has_inner else 2]]
    elif not has_inner:
        names[3] = "compression_ratio"
    if _has_equilibrium(results):
        names[1:] = "fluctuation_energy", "energy_drift", "inner_rank" if has_inner else "leaf_rank"
    multiples = Multiples(results.table, results.keys)
    page, axes = panels(*((len(multiples.facets), 4) if multiples.facets[1:] else (2, 2)))
    numbers = _overlay(results, multiples, {name: axes[at::4] for at, name in enumerate(names)})
    multiples.legend(page)
    return page, numbers


def six_panels(results: Results) -> tuple[Page, pd.DataFrame]:
    """The layout of the paper's 3D3V figures, for each facet. The slice is of its last run."""
    names = ["electric_energy", "compression_ratio", "mass_drift", "momentum_drift", "energy_drift"]
    if _has_maxwell(results):  # then the particles' momentum is not conserved
        names = ["magnetic_energy", "electric_energy", *names[1:3], "energy_drift"]
    elif any(results.settings(row).case.plasma.has_electrodes for row in results.table.index):
        names[3] = "leaf_rank"  # nor is it then
    multiples = Multiples(results.table, results.keys)
    page, axes = panels(2 * len(multiples.facets), 3)
    numbers = [_overlay(results, multiples, {name: axes[at::6] for at, name in enumerate(names)})]
    for facet, energy, phase in zip(multiples.facets, axes[::6], axes[5::6], strict=True):
        rows = [row for row in _rows(facet) if results.table.status[row] == "complete"]
        for row in {results.settings(row).case: row for row in rows}.values():
            if run := load(results.plan.entries[row].run):
                numbers.append(theory_line(energy, run))
        legend(energy)
        if rows and (run := load(results.plan.entries[rows[-1]].run)):
            labels, at = results.labels(rows[-1]), results.plan.parts[results.part or ""].slice
            is_flat = run.settings.case.plasma.is_uniform  # then vy is an axis of the picture
            fixed = (name for name in at if name in run.settings.modes and not is_flat)
            at = {name: at[name] * scales_of(run).factor(name) for name in fixed}
            drawn = Plane(run, None, at).still(phase, None, phrase(labels), magnify=False)
            numbers.append(drawn.assign(**labels))
        else:
            nothing_to_show(phase, "no run is complete")
    multiples.legend(page)
    return page, pd.concat(numbers)


def ranks(results: Results) -> tuple[Page, pd.DataFrame]:
    """A panel for each run, on one scale."""
    count = min(len(results.table), _MOST_RANK_PANELS)
    columns = min(count, 3 if count in (3, 5, 6, 9) else 2 if count <= 4 else 4)
    page, axes = panels(-(-count // columns), columns)
    share(axes)
    numbers = [pd.DataFrame(columns=[*results.keys, "time", "node", "rank"])]
    for row, each in zip(results.table.index[:count], axes, strict=False):
        title(each, phrase(results.labels(row)))
        if run := load(results.plan.entries[row].run):
            numbers.append(rank_history(each, run).assign(**results.labels(row)))
        else:
            nothing_to_show(each, "failed")
    for each in axes[count:]:
        each.set_visible(False)
    if count < len(results.table):
        page.suptitle(f"The first {count} of {len(results.table)} runs")
    return page, pd.concat(numbers)


def _has_maxwell(results: Results) -> bool:
    return any(results.settings(row).case.plasma.field == "maxwell" for row in results.table.index)


def _has_equilibrium(results: Results) -> bool:
    """Judged by the last complete run. All must have recorded their fluctuation."""
    rows = results.complete.index
    if not (len(rows) and all(results.settings(row).case.plasma.is_general for row in rows)):
        return False
    return bool((run := load(results.plan.entries[rows[-1]].run)) and is_on_equilibrium(run))


def _rows(facet: Facet) -> dict[int, dict[str, Any]]:
    """The facet's rows of the summary, with the line style of each."""
    return {row: curve.line for curve in facet.curves for row in curve.rows.index}


def _overlay(
    results: Results, multiples: Multiples, axes: dict[str, Sequence[Axes]]
) -> pd.DataFrame:
    """Each quantity has a panel for each facet."""
    drifts = [name for name in axes if name.endswith("_drift")]
    columns = [*axes, *(f"{name}_uncorrected" for name in drifts)]
    numbers, energies = [], [0.0]
    left: dict[str, list[float]] = {name: [] for name in drifts}  # drift after correction
    for column in axes.values():
        share(column)
    for place, facet in enumerate(multiples.facets):
        for row, style in _rows(facet).items():
            if not (run := load(results.plan.entries[row].run)):
                continue
            own = curves(run)  # drifts stay in the run's units, in which round-off is known
            history = scales_of(run).converted(own).to_dataframe()
            history = history.assign(**{k: own[k].values for k in history if "_drift" in k})
            history = history.reindex(columns=[*dict.fromkeys([*history, *columns])])
            numbers.append(history[columns].reset_index().assign(**results.labels(row)))
            energies.append(history.total_energy.max())
            for name, column in axes.items():
                shown = history[name]
                if name in drifts:
                    shown = history[f"{name}_uncorrected"].abs()
                    drift_line(column[place], history, name, style)
                    left[name] += [history[name].abs().max()] * run.settings.conserve
                else:
                    column[place].plot(shown, **style)
                if results.table.status[row] == "failed":
                    column[place].plot(shown.tail(1), "x", **style, ms=7, clip_on=False)
    cases = (results.settings(row).case for row in results.table.index)
    scales = sorted({Scales.of(case, appearance().units) for case in cases}, key=lambda s: s.dims)
    for name, column in axes.items():
        note = correction_note(max(left[name])) if left.get(name) else ""
        for each, facet in zip(column, multiples.facets, strict=True):
            label = axis_label(
                name + "_uncorrected" * bool(note), *(() if name in drifts else scales)
            )
            each.set(xlabel=axis_label("time", *scales), xmargin=0, ylabel=label)
            title(each, facet.title, note)
        if name.endswith("_energy"):
            above_noise(column[0], RELATIVE_NOISE**2 * max(energies))
        elif name in drifts:
            drift_scale(column[0])
        else:
            (counting if name.endswith("_rank") else logarithmic)(column[0])
    order = [*results.keys, "time", *columns]
    return pd.concat(numbers)[order] if numbers else pd.DataFrame(columns=order)
