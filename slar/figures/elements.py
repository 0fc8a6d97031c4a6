"""Curves in time that the figures of a study and those of one run have in common."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from slar.analysis.energy_distance import envelope, field_energy
from slar.analysis.fits import fit_run, is_linear
from slar.analysis.record import RunRecord, full_steps
from slar.figures.page import legend, title
from slar.figures.scales import above_noise, counting
from slar.figures.style import GUIDE, colours, ink
from slar.figures.words import TIME, coordinates, number

RELATIVE_NOISE = 1e-13  # the round-off in a total, after thousands of steps
_DRIFT_DECADES = 6


def drift_line(axes: Axes, history: pd.DataFrame, name: str, style: Mapping[str, Any]) -> None:
    """The drift before correction and, dotted, any above round-off that `conserve` leaves."""
    before, after = history[f"{name}_uncorrected"].abs(), history[name].abs()
    axes.plot(before.iloc[1:], **style)
    if after.max() > RELATIVE_NOISE and not before.equals(after):
        axes.plot(after.iloc[1:], linestyle=":", color=style["color"])


def drift_scale(axes: Axes) -> None:
    above_noise(axes, RELATIVE_NOISE, _DRIFT_DECADES)


def correction_note(left: float) -> str:
    """For the title of drifts, of which `conserve` has left this much."""
    if left > RELATIVE_NOISE:
        return "dotted: after correction"
    return f"after correction: under {number(10 ** np.ceil(np.log10(left + 1e-16)))}"


def theory_line(axes: Axes, run: RunRecord) -> pd.DataFrame:
    """The slope of linear theory over the fit's window, through a crest at one end.

    It is not drawn for a large perturbation, nor for a driven one.
    """
    if not is_linear(run.settings) or run.settings.case.drive:
        return pd.DataFrame()
    fit, history = fit_run(run), run.history
    rate = fit["theory_rate"]
    # From one crest of the energy to the next
    spacing = min(
        np.pi / (np.hypot(fit["theory_frequency"], rate) or 1), fit["fit_end"] - fit["fit_start"]
    )
    # Early on, the waves of other species may still be stronger.
    is_early = rate < 0 and len(run.settings.case.plasma.kinetic) == 1
    start = fit["fit_start"] if is_early else fit["fit_end"] - spacing
    near = (history.time >= start) & (history.time <= start + spacing)
    window = history.electric_energy.copy(data=field_energy(history)).where(near, drop=True)
    if not (np.isfinite(rate) and window.size):
        return pd.DataFrame()
    height = float((window * np.exp(-2 * rate * window.time)).max())
    times = np.array([fit["fit_start"], fit["fit_end"]])
    energies = height * np.exp(2 * rate * times)
    label = rf"linear theory, $\gamma$ = {number(float(f'{round(rate, 12) + 0:.4g}'))}"
    axes.plot(times, energies, color=ink(), linestyle="--", linewidth=0.9, label=label)
    return pd.DataFrame({"time": times, "theory_energy": energies})


def error_band(axes: Axes, run: RunRecord) -> None:
    """The field's energy give or take its estimated error, within the axes' present limits."""
    plasma = run.settings.case.plasma
    if run.error_history is None or plasma.field == "none" or plasma.is_uniform:
        return
    time, energy = run.history.time.values, field_energy(run.history)
    low, high = axes.get_ylim()
    with np.errstate(invalid="ignore"):  # no bound on the error of no field
        margin = run.error_history.sum("setting").values * envelope(time, energy, time)
    edges = np.clip([energy - margin, energy + margin], low, high)
    axes.fill_between(time, *edges, color=colours(1)[0], alpha=0.25, lw=0, label="estimated error")
    if 0 < (run.trusted_until or 0) < time[-1]:
        label = f"trusted until $t$ = {run.trusted_until:.3g}"
        axes.axvline(run.trusted_until or 0, color=GUIDE, linestyle=":", label=label)
    axes.set_ylim(low, high)


def rank_history(axes: Axes, run: RunRecord) -> pd.DataFrame:
    """Every node but the root, whose rank is one. Inner nodes are dashed. A full grid's ranks say
    nothing, and would dwarf the others, so its steps are shaded instead."""
    ranks = run.history["rank"].isel(node=slice(-1)).to_series().unstack("node")
    shown, is_full = ranks, full_steps(run)
    if is_full.all():
        title(axes, "a full grid: the mesh's ranks")
    elif is_full.any():
        own = run.history.get("species_rank", run.history["rank"].expand_dims("species", 1))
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
            node if "," not in node else f"({node.replace('(', '').replace(')', '')})"
        )
        axes.step(ranks.index, shown[node], where="post", label=name, **style)
    axes.set(xlabel=TIME, xmargin=0, ylabel="rank")
    counting(axes)
    legend(axes)
    return ranks.reset_index().melt("time", var_name="node", value_name="rank")
