"""One run on one page, for `slar plot`."""

import json
from itertools import zip_longest
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from slar.analysis.summary import INVARIANTS, curves
from slar.figures.captions import describe_settings
from slar.figures.elements import (
    AXIS_LABELS,
    TIME,
    deviation,
    error_band,
    phase_space,
    rank_history,
    theory_line,
)
from slar.figures.style import (
    COLOURS,
    footer,
    legend,
    logarithmic,
    nothing_to_show,
    panels,
    styled,
)

if TYPE_CHECKING:
    from slar import Run

_MOST_SPECIES = 3


@styled()
def overview(run: "Run") -> Figure:
    """Electric energy, ranks, drifts and f(x, vx), over the settings and any warnings."""
    plasma = run.settings.case.plasma
    names = list(plasma.kinetic)[:_MOST_SPECIES]
    figure, (energy, ranks, drift, *phases) = panels(2, 2 if len(names) == 1 else 3)
    shown = "perturbation_norm" if plasma.field == "none" else "electric_energy"
    shown = "l2_norm" if plasma.is_uniform else shown
    if run.history.sizes.get("time"):
        history = curves(run).to_dataframe()
        energy.plot(history[shown], label="electric" if plasma.field == "maxwell" else None)
        if plasma.field == "maxwell":
            energy.plot(history.magnetic_energy, label="magnetic")
        theory_line(energy, run)
        rank_history(ranks, run)
        for name, colour in zip(INVARIANTS, COLOURS, strict=False):
            drift.plot(deviation(history[f"{name}_drift"]), color=colour, label=name)
            if run.settings.conserve:
                before = deviation(history[f"{name}_drift_uncorrected"])
                drift.plot(before, color=colour, linestyle=":")
    energy.set(
        xlabel=TIME, ylabel="field energy" if plasma.field == "maxwell" else AXIS_LABELS[shown]
    )
    drift.set(xlabel=TIME, ylabel="deviation")
    if not plasma.is_uniform:
        logarithmic(energy)
    error_band(energy, run)
    logarithmic(drift)
    legend(energy)
    legend(drift, title="dotted: before correction" if run.settings.conserve else None)
    for name, phase in zip_longest(names, phases):
        if name is None:
            phase.set_visible(False)
        elif run.snapshot_times:
            phase_space(phase, run, {}, magnify=True, species=name)
        else:
            nothing_to_show(phase, "no snapshot of f is stored")

    lines = [describe_settings([json.loads(run.settings.to_json())])]
    if run.verdict:
        lines.append(run.verdict)
    if run.status != "complete":
        lines.append(f"{run.status.upper()}. {run.error or ''}")
    footer(figure, lines + [f"Warning, {warning}" for warning in run.warnings])
    return figure
