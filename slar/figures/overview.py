"""One run on one page, for `slar plot`."""

import json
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


@styled()
def overview(run: "Run") -> Figure:
    """Electric energy, ranks, drifts and f(x, vx), over the settings and any warnings."""
    figure, (energy, ranks, drift, phase) = panels(2, 2)
    if run.history.sizes.get("time"):
        history = curves(run).to_dataframe()
        energy.plot(history.electric_energy)
        theory_line(energy, run)
        rank_history(ranks, run)
        for name, colour in zip(INVARIANTS, COLOURS, strict=False):
            drift.plot(deviation(history[f"{name}_drift"]), color=colour, label=name)
            if run.settings.conserve:
                before = deviation(history[f"{name}_drift_uncorrected"])
                drift.plot(before, color=colour, linestyle=":")
    energy.set(xlabel=TIME, ylabel=AXIS_LABELS["electric_energy"])
    drift.set(xlabel=TIME, ylabel="deviation")
    logarithmic(energy)
    error_band(energy, run)
    logarithmic(drift)
    legend(energy)
    legend(drift, title="dotted: before correction" if run.settings.conserve else None)
    if len(run.snapshot_times):
        phase_space(phase, run, {}, magnify=True)
    else:
        nothing_to_show(phase, "no snapshot of f is stored")

    lines = [describe_settings([json.loads(run.settings.to_json())])]
    if run.verdict:
        lines.append(run.verdict)
    if run.status != "complete":
        lines.append(f"{run.status.upper()}. {run.error or ''}")
    footer(figure, lines + [f"Warning, {warning}" for warning in run.warnings])
    return figure
