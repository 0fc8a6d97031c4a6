"""Fitted rates and frequencies against a number of the case, such as k, beside linear theory."""

from contextlib import suppress

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slar.analysis.theory import dominant_root
from slar.errors import SettingsError
from slar.figures.style import GUIDE, curve, legend_above, panels
from slar.settings.model import changed
from slar.study.labels import caption, short
from slar.study.results import Results
from slar.study.tables import series, varying

_LABELS = {"rate": r"rate $\gamma$ of the field", "frequency": r"frequency $\omega$"}
_THEORY_POINTS = 41
_WIDE = 30  # values that span this factor get a logarithmic axis


def dispersion(results: Results) -> tuple[Figure, pd.DataFrame]:
    figure, axes = panels(1, 2)
    candidates = results.plan.case_numbers
    key = (varying(results.table, candidates) or candidates)[0]
    values = pd.to_numeric(results.table[key], errors="coerce")
    is_wide = 0 < _WIDE * values.min() <= values.max()
    fitted = ["rate", "theory_rate", "frequency", "theory_frequency", "fit_residual"]
    numbers = [results.table[[*dict.fromkeys([*results.keys, key]), "status", *fitted]]]
    found = series(results.plan, results.complete, results.part or "", key)
    for number, (labels, rows) in enumerate(found):
        theory = _theory(
            results, key, values[rows.index[rows.theory_rate.notna()]].dropna(), is_wide
        )
        numbers.append(theory.assign(**labels, status="theory"))
        for each, name in zip(axes, _LABELS, strict=True):
            label = None if number else "linear theory"
            each.plot(theory[key], theory[f"theory_{name}"], color=GUIDE, label=label)
            words = caption(labels) or "fit"
            curve(each, values[rows.index], rows[name], number, words, linestyle="")
    for each, label in zip(axes, _LABELS.values(), strict=True):
        each.set(xlabel=_axis_label(key), ylabel=label, xscale="log" if is_wide else "linear")
    legend_above(figure, axes[0].get_legend_handles_labels()[0])
    return figure, pd.concat(numbers)


def _axis_label(key: str) -> str:
    species, _, part = short(key).partition(".")
    known = {"mass": "mass of the {}", "collisions.rate": r"collision rate $\nu$ of the {}"}
    return (
        known[part].format(species)
        if part in known
        else {"k": "wave number $k$"}.get(short(key), short(key))
    )


def _theory(results: Results, key: str, known: pd.Series, is_wide: bool) -> pd.DataFrame:
    table = []
    if len(known):
        settings, spaced = (
            results.settings(known.index[0]),
            np.geomspace if is_wide else np.linspace,
        )
        for value in spaced(known.min(), known.max(), _THEORY_POINTS).tolist():
            with suppress(SettingsError):  # as for a beam that leaves the first run's box
                if (root := dominant_root(changed(settings, **{key: value}).case)) is not None:
                    table.append((value, root.imag, abs(root.real)))
    return pd.DataFrame(table, columns=[key, "theory_rate", "theory_frequency"])
