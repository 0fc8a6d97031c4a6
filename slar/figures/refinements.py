"""Figures of power laws: errors under refinement, and the time of a step against its size."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from slar.analysis.fits import fit_order
from slar.figures.multiples import Curve, Multiples
from slar.figures.page import Page, legend, nothing_to_show, panels, title
from slar.figures.scales import (
    are_alike,
    beside_perturbation,
    logarithmic,
    share,
    slope_guides,
    ticks_at,
)
from slar.figures.words import axis_label, heading, symbol_of
from slar.study.definition.labels import caption
from slar.study.definition.plans import Plan
from slar.study.tables.results import Results
from slar.study.tables.series import order, other_keys, rows_of

_MEASURES = ("reversal_error", "error")
_SIZES = ("n", "nx", "nv", "max_rank", "min_rank")


class _PowerLaw(NamedTuple):
    """One column of a table against another, in as many panels as its series need."""

    part: str
    x: str
    y: str
    multiples: Multiples


def convergence(results: Results) -> tuple[Page, pd.DataFrame]:
    """Panels for each refined setting and each measure of error."""
    plan = results.plan
    laws = [
        _PowerLaw(part, key, measure, Multiples(rows, other_keys(plan, part, key)))
        for part, design in plan.parts.items()
        for key in design.refine
        for measure in _MEASURES
        if (rows := rows_of(results.table, part))[measure].notna().any()
    ]
    laws += [
        law._replace(y=f"{law.y}_of_perturbation")
        for law in laws
        if not all(are_alike(facet.rows, law.y) for facet in law.multiples.facets)
    ]
    numbers = [pd.DataFrame(columns=["part", "series", "setting", "value", "measure", "error"])]

    def fit(law: _PowerLaw, curve: Curve, points: pd.DataFrame) -> str:
        fitted = order(curve.rows, law.x, law.y)
        names = {"part": law.part, "series": caption(curve.labels), "setting": law.x}
        shown = points.set_axis(["value", "error"], axis=1)
        relative = {"of_perturbation": curve.rows.get(f"{law.y}_of_perturbation")}
        numbers.append(shown.assign(**names, measure=law.y, order=fitted, **relative))
        return f"order {fitted:.2f}" if np.isfinite(fitted) else ""

    page = _draw(plan, laws, fit, "no errors: the study needs\na reference and complete runs")
    return page, pd.concat(numbers)


def scaling(results: Results) -> tuple[Page, pd.DataFrame]:
    """Panels for each part. Where rank bounds vary, they show the rank that was really reached."""
    plan, laws = results.plan, []
    for part, design in plan.parts.items():
        key = next((key for key in _SIZES if key in design.swept + design.tied), "leaf_rank")
        multiples = Multiples(rows_of(results.complete, part), other_keys(plan, part, key))
        against = "leaf_rank" if key.endswith("_rank") else key
        laws.append(_PowerLaw(part, against, "seconds_per_step", multiples))
    numbers = [pd.DataFrame(columns=["part", "series", "against", "size"])]

    def fit(law: _PowerLaw, curve: Curve, points: pd.DataFrame) -> str:
        # Fixed costs flatten the start of the curve, so its end is given as well.
        slope, last = (fit_order(each.x, each.y) for each in (points, points.tail(2)))
        shown = curve.rows[["leaf_rank", "inner_rank", "seconds_per_step", "peak_memory_mb"]]
        names = {"part": law.part, "series": caption(curve.labels), "against": law.x}
        numbers.append(shown.assign(**names, size=points.x, slope=slope, last_slope=last))
        return f"slope {slope:.2f}, at the end {last:.2f}" if np.isfinite(slope) else ""

    return _draw(plan, laws, fit, "no run is complete"), pd.concat(numbers)


def _draw(
    plan: Plan,
    laws: list[_PowerLaw],
    fit: Callable[[_PowerLaw, Curve, pd.DataFrame], str],
    lack: str,
) -> Page:
    """`fit` gives what the legend says of a curve's slope."""
    count = sum(len(law.multiples.facets) for law in laws)
    columns = max(count, 1) if count <= 3 else 2 if count <= 8 else 4
    page, spare = panels(-(-max(count, 1) // columns), columns)
    if not count:
        nothing_to_show(spare.pop(), lack)
    for law in laws:
        own = [spare.pop(0) for _ in law.multiples.facets]
        share(own)
        sizes = []
        for axes, facet in zip(own, law.multiples.facets, strict=True):
            drawn = []
            for curve in facet.curves:
                x = pd.to_numeric(curve.rows[law.x], errors="coerce")
                points = pd.DataFrame({"x": x, "y": curve.rows[law.y]}).dropna().sort_values("x")
                label = ", ".join(filter(None, (curve.name, fit(law, curve, points))))
                axes.plot(points.x, points.y, **curve.marked, label=label or None)
                drawn.append((points.x, points.y))
                sizes += list(points.x)
            slope_guides(axes, symbol_of(law.x), drawn)
            axes.set(xlabel=axis_label(law.x), ylabel=axis_label(law.y))
            title(axes, heading(plan, law.part), facet.title, law.multiples.note)
            legend(axes)
        if own:
            ticks_at(own[0], sizes)
            logarithmic(own[0])
        for axes, facet in zip(own, law.multiples.facets, strict=True):
            beside_perturbation(axes, facet.rows, law.y)
    for axes in spare:
        axes.set_visible(False)
    return page
