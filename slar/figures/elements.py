"""Curves in time that the figures of a study and those of one run have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from slar.analysis.record import RunRecord, full_steps
from slar.figures.page import legend, title
from slar.figures.scales import above_noise, counting
from slar.figures.style import GUIDE, colours, scales_of
from slar.figures.words import axis_label, coordinates, number

MOST_SPECIES = 3  # that get a panel each
RELATIVE_NOISE = 1e-13  # the round-off in a total, after thousands of steps
_DRIFT_DECADES, _LEAST_DRIFT = 6, 1e-20


def drift_line(axes: Axes, history: pd.DataFrame, name: str, style: Mapping[str, Any]) -> None:
    """The drift before correction and, dotted, any above round-off that `conserve` leaves."""
    before, after = history[f"{name}_uncorrected"].abs(), history[name].abs()
    axes.plot(before.iloc[1:], **style)
    if after.max() > RELATIVE_NOISE and not before.equals(after):
        axes.plot(after.iloc[1:], linestyle=":", color=style["color"])


def drift_scale(axes: Axes) -> None:
    """Round-off is shown only if there is nothing else."""
    above_noise(axes, RELATIVE_NOISE, _DRIFT_DECADES, _LEAST_DRIFT)


def correction_note(left: float) -> str:
    """For the title of drifts, of which `conserve` has left this much."""
    if left > RELATIVE_NOISE:
        return "dotted: after correction"
    return f"after correction: under {number(10 ** np.ceil(np.log10(left + 1e-16)))}"


def rank_history(axes: Axes, run: RunRecord) -> pd.DataFrame:
    """Every node but the root, whose rank is one. Inner nodes are dashed. A full grid's ranks say
    nothing, and would dwarf the others, so its steps are shaded instead."""
    history = scales_of(run).converted(run.history)
    ranks = history["rank"].isel(node=slice(-1)).to_series().unstack("node")
    shown, is_full = ranks, full_steps(run)
    if is_full.all():
        title(axes, "a full grid: the mesh's ranks")
    elif is_full.any():
        own = history.get("species_rank", history["rank"].expand_dims("species", 1))
        highest = (own * ~is_full[..., None]).max("species").to_series().unstack("node")
        shown = highest.where(highest > 0)
        began = ranks.index[is_full.any(axis=1).argmax() - 1]
        axes.axvspan(began, ranks.index[-1], color=GUIDE, alpha=0.2, lw=0, label="full grid")
    nodes = sorted(ranks, key=lambda node: (node.count(","), node[-1], len(node)))
    palette = colours(sum("," not in node for node in nodes))
    for at, node in enumerate(nodes):
        width = 2.4 - 1.5 * at / (len(nodes) - 1)  # equal ranks must not hide each other
        style = {
            "color": palette[at % len(palette)],
            "lw": width,
            "ls": "--" if "," in node else "-",
        }
        name = coordinates(
            node if "," not in node else f"({node.replace('(', '').replace(')', '')})",
            scales_of(run),
        )
        axes.step(ranks.index, shown[node], where="post", label=name, **style)
    axes.set(xlabel=axis_label("time", scales_of(run)), xmargin=0, ylabel="rank")
    counting(axes)
    legend(axes)
    return ranks.reset_index().melt("time", var_name="node", value_name="rank")
