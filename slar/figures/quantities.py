"""The user's own numbers against what a study sweeps."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from slar.figures.multiples import Multiples
from slar.figures.page import Page, nothing_to_show, panels, title
from slar.figures.scales import is_wide, logarithmic, share, ticks_at
from slar.figures.style import literal
from slar.figures.words import axis_label, own_label
from slar.study.definition.labels import text
from slar.study.tables.results import Results
from slar.study.tables.series import other_keys, varying


def quantities(results: Results) -> tuple[Page, pd.DataFrame]:
    given = results.plan.quantities
    return against_sweep(results, {name: own_label(name, given[name]) for name in given})


def against_sweep(
    results: Results, labels: Mapping[str, str], titles: Mapping[str, str] | None = None
) -> tuple[Page, pd.DataFrame]:
    """A column of panels for each of these columns of the summary."""
    plan, table = results.plan, results.table
    key = swept_key(results)
    values = table[key] if key else pd.Series("the run", table.index)
    places = pd.to_numeric(values, errors="coerce")
    words = [] if places.notna().all() else list(dict.fromkeys(map(text, values)))
    if words:
        places = values.map(lambda value: words.index(text(value)))
    multiples = Multiples(table, other_keys(plan, results.part or "", key))
    count, facets = len(labels), multiples.facets
    columns = count if facets[1:] or count < 4 else 2 if count == 4 else 3
    page, axes = panels(-(-count * len(facets) // columns), columns)
    for at, (name, label) in enumerate(labels.items()):
        share(column := axes[at : count * len(facets) : count])
        for each, facet in zip(column, facets, strict=True):
            for curve in facet.curves:
                rows = places[curve.rows.index].sort_values().index
                each.plot(places[rows], table[name][rows], **curve.marked, ls="" if words else "-")
            each.set(xlabel=axis_label(key) if key else "", ylabel=label)
            title(each, (titles or {}).get(name, ""), facet.title)
            if table[name].isna().all():
                nothing_to_show(each, "no run gave a number")
        if words:
            column[0].set_xticks(
                range(len(words)),
                list(map(literal, words)),
                rotation=20 * (len("".join(words)) > 30),
            )
            column[0].set_xlim(-0.5, len(words) - 0.5)
        elif is_wide(places):
            ticks_at(column[0], places)
        if is_wide(table[name][np.isfinite(table[name])]):
            logarithmic(column[0])
    for spare in axes[count * len(facets) :]:
        spare.set_visible(False)
    multiples.legend(page, marked=True)
    return page, table[[*dict.fromkeys(filter(None, [*results.keys, key])), "status", *labels]]


def swept_key(results: Results) -> str:
    """A number of the case if one varies, and else any setting: the one with most values."""
    plan, table = results.plan, results.table
    keys = varying(table, plan.case_numbers) or varying(table, plan.varied) or plan.varied
    return max(keys, key=lambda key: table[key].nunique(dropna=False), default="")
