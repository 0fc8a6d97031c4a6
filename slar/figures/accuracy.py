"""Figures of a study's errors against their cost, and of both against rank caps."""

import numpy as np
import pandas as pd

from slar.figures.multiples import MOST_CURVES, Multiples
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.scales import beside_perturbation, logarithmic, share
from slar.figures.words import axis_label, heading
from slar.study.definition.labels import text
from slar.study.tables.results import Results
from slar.study.tables.series import ERRORS, other_keys, rows_of

_COSTS = ("solver_seconds", "entries_sampled")


def cost(results: Results) -> tuple[Page, pd.DataFrame]:
    """Refinements are joined by lines. Without a reference, the energy drift stands for error."""
    measure = _measure(results)
    table = results.complete[results.complete[measure] > 0]
    parts = _by_part(results, table)
    page, axes = panels(max(sum(len(each.facets) for each in parts.values()), 1), 2)
    rows = zip(axes[::2], axes[1::2], strict=True)
    for part, multiples in parts.items():
        own = [next(rows) for _ in multiples.facets]
        for column, effort in zip(zip(*own, strict=True), _COSTS, strict=False):
            share(column)
            for each, facet in zip(column, multiples.facets, strict=True):
                for curve in facet.curves:
                    line = {} if len(curve.rows) > 1 else {"linestyle": ""}
                    style = curve.marked | line | {"label": curve.name or None}
                    each.plot(curve.rows[effort], curve.rows[measure], **style)
                each.set(xlabel=axis_label(effort), ylabel=axis_label(measure))
                title(each, heading(results.plan, part), facet.title)
                if part:
                    legend(each)
            logarithmic(column[0], "x")
            logarithmic(column[0], "y")
        for (_, last), facet in zip(own, multiples.facets, strict=True):
            beside_perturbation(last, facet.rows, measure)
        if not part:
            multiples.legend(page, marked=True)
    for each in axes if table.empty else ():
        nothing_to_show(each, "no run has an error to show")
    return page, results.table[[*results.keys, "status", measure, *_COSTS, *_relative(measure)]]


def _by_part(results: Results, table: pd.DataFrame) -> dict[str, Multiples]:
    """Parts share their panels, under the name "", if they are few runs and refine nothing."""
    plan = results.plan
    if table.empty:
        return {}
    if len(table) <= MOST_CURVES and not any(design.refine for design in plan.parts.values()):
        return {"": Multiples(table, results.keys)}
    return {
        part: Multiples(rows, other_keys(plan, part, next(iter(design.refine), "")))
        for part, design in plan.parts.items()
        if len(rows := rows_of(table, part))
    }


def rank_caps(results: Results) -> tuple[Page, pd.DataFrame]:
    table, measure = results.table, _measure(results)
    shown, others = [measure, *_COSTS], [key for key in results.keys if key != "max_rank"]
    multiples = Multiples(results.complete, others)
    page, axes = panels(max(len(multiples.facets), 1), 3)
    caps = [text(cap) for cap in table["max_rank"]]
    places = pd.Series(pd.factorize(np.array(caps))[0], table.index)  # "none" needs a place too
    for at, name in enumerate(shown):
        share(column := axes[at::3])
        for each, facet in zip(column, multiples.facets, strict=False):
            for curve in facet.curves:
                each.plot(places[curve.rows.index], curve.rows[name], **curve.marked)
            each.set(xlabel=axis_label("max_rank"), ylabel=axis_label(name))
            title(each, facet.title)
        column[0].set_xticks(range(places.max() + 1), list(dict.fromkeys(caps)))
        logarithmic(column[0])
        for each, facet in zip(column, multiples.facets, strict=False):
            beside_perturbation(each, facet.rows, name)
    multiples.legend(page, marked=True)
    return page, table[
        [*others, "max_rank", "status", *shown, "leaf_rank", "inner_rank", *_relative(measure)]
    ]


def _relative(measure: str) -> list[str]:
    return [f"{measure}_of_perturbation"] * (measure in ERRORS)


def _measure(results: Results) -> str:
    found = (measure for measure in ERRORS if results.table[measure].notna().any())
    return next(found, "energy_drift_uncorrected")
