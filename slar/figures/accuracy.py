"""Figures of a study's errors: against resolution, against cost, and against rank caps."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slar.figures.elements import AXIS_LABELS
from slar.figures.encoding import Encoding
from slar.figures.style import (
    COLOURS,
    curve,
    legend,
    legend_above,
    logarithmic,
    nothing_to_show,
    panels,
    ticks_at,
    title,
)
from slar.study.labels import caption, text
from slar.study.results import Results
from slar.study.tables import ERRORS, groups, order, series

_COSTS = ("solver_seconds", "entries_sampled")
_TITLES = {"reversal_error": "there and back", "error": "true error"}


def convergence(results: Results) -> tuple[Figure, pd.DataFrame]:
    """A row of panels for each refined setting, and a column for each measure of error."""
    plan, table = results.plan, results.table
    refined = [(part, key) for part, design in plan.parts.items() for key in design.refine]
    measures = [measure for measure in _TITLES if table[measure].notna().any()]
    figure, axes = panels(max(len(refined), 1), max(len(measures), 1))
    numbers = [pd.DataFrame(columns=["part", "series", "setting", "value", "measure", "error"])]
    if not (refined and measures):
        nothing_to_show(axes[0], "no errors: the study needs a reference and complete runs")
        return figure, numbers[0]
    cells = ((part, key, measure) for part, key in refined for measure in measures)
    for each, (part, key, measure) in zip(axes, cells, strict=True):
        values = []
        for number, (labels, rows) in enumerate(series(plan, table, part, key)):
            shown = pd.DataFrame(
                {"value": pd.to_numeric(rows[key], errors="coerce"), "error": rows[measure]}
            )
            shown, fitted = shown.dropna().sort_values("value"), order(rows, key, measure)
            words = [caption(labels)] + [f"order {fitted:.2f}"] * bool(np.isfinite(fitted))
            curve(each, shown.value, shown.error, number, ": ".join(filter(None, words)))
            values += list(shown.value)
            names = {"part": part, "series": caption(labels), "setting": key, "measure": measure}
            numbers.append(shown.assign(**names, order=fitted))
        each.set(xlabel=AXIS_LABELS.get(key, key), ylabel=AXIS_LABELS[measure])
        title(each, ", ".join(filter(None, (part, _TITLES[measure]))))
        ticks_at(each, values)
        logarithmic(each)
        legend(each)
    return figure, pd.concat(numbers)


def cost(results: Results) -> tuple[Figure, pd.DataFrame]:
    """Refinements are joined by lines. Without a reference, the energy drift stands for error."""
    plan, table, measure = results.plan, results.complete, _measure(results)
    table = table[table[measure] > 0]
    figure, axes = panels(1, 2)
    refined = [(part, design.refine[0]) for part, design in plan.parts.items() if design.refine]
    joined = [
        (", ".join(filter(None, (part, caption(labels) or f"{key} refined"))), rows)
        for part, key in refined
        for labels, rows in series(plan, table, part, key)
    ]
    as_lines = len(refined) == len(plan.parts) and len(joined) <= 2 * len(COLOURS)
    encoding = Encoding(table, results.keys)
    for each, effort in zip(axes, _COSTS, strict=True):
        if as_lines:
            for number, (name, rows) in enumerate(joined):
                curve(each, rows[effort], rows[measure], number, name)
        else:
            for row in table.index:
                each.plot(table.at[row, effort], table.at[row, measure], **encoding.point(row))
        each.set(xlabel=AXIS_LABELS[effort], ylabel=AXIS_LABELS[measure])
        if table.empty:
            nothing_to_show(each, "no run has an error to show")
        logarithmic(each, "x")
        logarithmic(each, "y")
    if as_lines:
        legend_above(figure, axes[0].get_legend_handles_labels()[0])
    else:
        encoding.legend(figure, points=True)
    return figure, results.table[[*results.keys, "status", measure, *_COSTS]]


def rank_caps(results: Results) -> tuple[Figure, pd.DataFrame]:
    table, measure = results.table, _measure(results)
    shown = [measure, *_COSTS]
    figure, axes = panels(1, 3)
    caps = [text(cap) for cap in table["max_rank"]]
    places = pd.Series(pd.factorize(np.array(caps))[0], table.index)  # "none" needs a place too
    others = [key for key in results.keys if key != "max_rank"]
    for each, column in zip(axes, shown, strict=True):
        for number, (labels, rows) in enumerate(groups(results.complete, others)):
            curve(each, places[rows.index], rows[column], number, caption(labels))
        each.set(xlabel=AXIS_LABELS["max_rank"], ylabel=AXIS_LABELS[column])
        each.set_xticks(range(places.max() + 1), list(dict.fromkeys(caps)))
        logarithmic(each)
    legend(axes[0])
    return figure, table[[*others, "max_rank", "status", *shown, "leaf_rank", "inner_rank"]]


def _measure(results: Results) -> str:
    found = (measure for measure in ERRORS if results.table[measure].notna().any())
    return next(found, "energy_drift_uncorrected")
