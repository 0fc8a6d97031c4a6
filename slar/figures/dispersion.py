"""Fitted rates and frequencies against the wave number, beside linear theory."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from slar.analysis.theory import dominant_root
from slar.figures.style import GUIDE, curve, legend, panels
from slar.study.labels import caption
from slar.study.results import Results
from slar.study.tables import series

_LABELS = {"rate": r"rate $\gamma$ of the field", "frequency": r"frequency $\omega$"}
_THEORY_POINTS = 41


def dispersion(results: Results) -> tuple[Figure, pd.DataFrame]:
    figure, axes = panels(1, 2)
    fitted = ["rate", "theory_rate", "frequency", "theory_frequency", "fit_residual"]
    numbers = [results.table[[*dict.fromkeys([*results.keys, "case.k"]), "status", *fitted]]]
    found = series(results.plan, results.complete, results.part or "", "case.k")
    for number, (labels, rows) in enumerate(found):
        theory = _theory(results, rows)
        numbers.append(theory.assign(**labels, status="theory"))
        for each, name in zip(axes, _LABELS, strict=True):
            label = None if number else "linear theory"
            each.plot(theory["case.k"], theory[f"theory_{name}"], color=GUIDE, label=label)
            curve(each, rows["case.k"], rows[name], number, caption(labels) or "fit", linestyle="")
    for each, label in zip(axes, _LABELS.values(), strict=True):
        each.set(xlabel="wave number $k$", ylabel=label)
    legend(axes[0])
    return figure, pd.concat(numbers)


def _theory(results: Results, rows: pd.DataFrame) -> pd.DataFrame:
    table, known = [], rows[rows.theory_rate.notna()]
    if len(known):
        case = results.settings(known.index[0]).case
        for k in np.linspace(known["case.k"].min(), known["case.k"].max(), _THEORY_POINTS):
            if (root := dominant_root(case.model_copy(update={"k": float(k)}))) is not None:
                table.append((k, root.imag, abs(root.real)))
    return pd.DataFrame(table, columns=["case.k", "theory_rate", "theory_frequency"])
