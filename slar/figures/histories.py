"""Figures of a study's runs against time."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slar.analysis.summary import curves
from slar.figures.elements import (
    AXIS_LABELS,
    TIME,
    deviation,
    phase_space,
    rank_history,
    theory_line,
)
from slar.figures.encoding import Encoding
from slar.figures.style import GUIDE, legend, logarithmic, nothing_to_show, panels, title
from slar.study.labels import caption
from slar.study.outcome import load
from slar.study.results import Results

_MOST_RANK_PANELS = 12


def histories(results: Results) -> tuple[Figure, pd.DataFrame]:
    figure, axes = panels(2, 2)
    has_inner = any(len(results.settings(row).modes) > 2 for row in results.table.index)
    last = "inner_rank" if has_inner else "compression_ratio"
    names = ("electric_energy", "energy_drift", "leaf_rank", last)
    if _has_light(results):
        names = (
            "electric_energy",
            "magnetic_energy",
            "energy_drift",
            last if has_inner else "leaf_rank",
        )
    return figure, _overlay(results, figure, dict(zip(names, axes, strict=True)))


def six_panels(results: Results) -> tuple[Figure, pd.DataFrame]:
    """The layout of the paper's 3D3V figures. The slice is of the last complete run."""
    figure, (*axes, phase) = panels(2, 3)
    names = ("electric_energy", "compression_ratio", "mass_drift", "momentum_drift", "energy_drift")
    if _has_light(results):  # then the particles' momentum is not conserved
        names = ("magnetic_energy", "electric_energy", *names[1:3], "energy_drift")
    numbers = [_overlay(results, figure, dict(zip(names, axes, strict=True)))]
    rows = results.complete.index
    if len(rows) and (run := load(results.plan.entries[rows[-1]].run)):
        labels = _labels(results, rows[-1])
        at = results.plan.parts[results.part or ""].slice
        numbers.append(theory_line(axes[0], run))
        legend(axes[0])
        note = f", {caption(labels)}" if labels else ""
        numbers.append(phase_space(phase, run, at, note).assign(**labels))
    else:
        nothing_to_show(phase, "no run is complete")
    return figure, pd.concat(numbers)


def ranks(results: Results) -> tuple[Figure, pd.DataFrame]:
    """A panel for each run, on one scale."""
    count = min(len(results.table), _MOST_RANK_PANELS)
    figure, axes = panels(-(-count // 3), min(count, 3))
    by_row = dict(zip(results.table.index[:count], axes, strict=False))
    numbers = [pd.DataFrame(columns=[*results.keys, "time", "node", "rank"])]
    for row, each in by_row.items():
        title(each, caption(_labels(results, row)))
        if run := load(results.plan.entries[row].run):
            numbers.append(rank_history(each, run).assign(**_labels(results, row)))
        else:
            nothing_to_show(each, "failed")
    top = max(each.get_ylim()[1] for each in axes)
    for each in axes:
        each.set(ylim=(0, top), visible=each in by_row.values())
    if count < len(results.table):
        figure.suptitle(f"The first {count} of {len(results.table)} runs")
    return figure, pd.concat(numbers)


def _has_light(results: Results) -> bool:
    return any(results.settings(row).case.plasma.field == "maxwell" for row in results.table.index)


def _labels(results: Results, row: int) -> dict[str, object]:
    return {key: results.table.at[row, key] for key in results.keys}


def _overlay(results: Results, figure: Figure, axes: dict[str, Axes]) -> pd.DataFrame:
    """Every run in each panel. A drift is shown both as it is and before its correction."""
    encoding = Encoding(results.table, results.keys)
    drifts = [name for name in axes if name.endswith("_drift")]
    columns = [*axes, *(f"{name}_uncorrected" for name in drifts)]
    numbers = []
    for row, run in results.runs():
        history, style = curves(run)[columns].to_dataframe(), encoding.line(row)
        numbers.append(history.reset_index().assign(**_labels(results, row)))
        for name, each in axes.items():
            shown = deviation(history[name]) if name in drifts else history[name]
            each.plot(shown, **style)
            if name in drifts and run.settings.conserve:
                each.plot(
                    deviation(history[f"{name}_uncorrected"]), **style, alpha=0.4, linewidth=2.2
                )
            if results.table.status[row] == "failed":
                each.plot(shown.tail(1), "x", color=style["color"], markersize=7)
    for name, each in axes.items():
        each.set(xlabel=TIME, ylabel=AXIS_LABELS[name])
        if name.endswith("_rank"):
            each.set_ylim(0, 1.08 * each.get_ylim()[1])
            each.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        else:
            logarithmic(each)
    if any(results.settings(row).conserve for row in results.table.index):
        axes[drifts[0]].plot([], color=GUIDE, alpha=0.4, linewidth=2.2, label="before correction")
        axes[drifts[0]].plot([], color=GUIDE, label="in the solution")
        legend(axes[drifts[0]])
    encoding.legend(figure)
    order = [*results.keys, "time", *columns]
    return pd.concat(numbers)[order] if numbers else pd.DataFrame(columns=order)
