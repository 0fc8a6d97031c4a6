"""Fitted rates and frequencies against a number of the case, such as k, beside linear theory."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from slar.analysis.fits import is_linear, usual_mode
from slar.analysis.theory.modes import dominant_root
from slar.errors import SettingsError
from slar.figures import scales
from slar.figures.multiples import Multiples
from slar.figures.page import Page, legend_above, nothing_to_show, panels, title
from slar.figures.style import GUIDE, colours
from slar.figures.words import axis_label
from slar.settings.model import changed
from slar.study.tables.results import Results
from slar.study.tables.series import other_keys, varying

_FITTED = ("rate", "frequency")
_THEORY_POINTS = 41


def dispersion(results: Results) -> tuple[Page, pd.DataFrame]:
    candidates = results.plan.case_numbers
    key = (varying(results.table, candidates) or candidates)[0]
    values = pd.to_numeric(results.table[key], errors="coerce")
    is_wide = scales.is_wide(values)
    fitted = ["rate", "theory_rate", "frequency", "theory_frequency", "fit_residual"]
    numbers = [results.table[[*dict.fromkeys([*results.keys, key]), "status", *fitted]]]
    multiples = Multiples(results.complete, other_keys(results.plan, results.part or "", key))
    page, axes = panels(max(len(multiples.facets), 1), 2)
    scales.share(axes[::2])
    scales.share(axes[1::2])
    for facet, *row in zip(multiples.facets, axes[::2], axes[1::2], strict=False):
        for curve in facet.curves:
            rows = curve.rows
            known = [at for at in rows.index[rows.theory_rate.notna()] if _applies(results, at)]
            theory = _theory(results, key, values[known].dropna(), is_wide)
            numbers.append(theory.assign(**curve.labels, status="theory"))
            for each, name in zip(row, _FITTED, strict=True):
                each.plot(theory[key], theory[f"theory_{name}"], **curve.line, alpha=0.6)
                each.plot(values[rows.index], rows[name], **curve.marked, linestyle="")
        for each, name in zip(row, _FITTED, strict=True):
            each.set(xlabel=axis_label(key), ylabel=axis_label(name))
            each.set_xscale("log" if is_wide else "linear")
            title(each, facet.title)
            if facet.rows[[name, f"theory_{name}"]].isna().all(axis=None):
                nothing_to_show(
                    each, "no fit and no theory: a wave that\na formula seeds needs `modes`"
                )
    handles = multiples.handles(marked=True)
    handles = handles or [Line2D([], [], color=colours(1)[0], marker="o", label="simulation")]
    for handle in handles:
        handle.set_linestyle("")
    if any(len(theory) for theory in numbers[1:]):
        handles.append(Line2D([], [], color=GUIDE, label="linear theory"))
    legend_above(page, handles, multiples.note or None)
    return page, pd.concat(numbers)


def _applies(results: Results, row: int) -> bool:
    settings = results.settings(row)
    return is_linear(settings) and not settings.case.is_driven


def _theory(results: Results, key: str, known: pd.Series, is_wide: bool) -> pd.DataFrame:
    table = []
    if len(known):
        settings = results.settings(known.index[0])
        spaced = np.geomspace if is_wide else np.linspace
        for value in spaced(known.min(), known.max(), _THEORY_POINTS).tolist():
            with suppress(SettingsError):  # as for a beam that leaves the first run's box
                case = changed(settings, **{key: value}).case
                if (root := dominant_root(case, usual_mode(settings))) is not None:
                    table.append((value, root.imag, abs(root.real)))
    return pd.DataFrame(table, columns=[key, "theory_rate", "theory_frequency"])
