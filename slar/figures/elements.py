"""Panels that the figures of a study and the overview of one run have in common."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from slar.analysis.energy_error import envelope
from slar.analysis.fits import fit_run
from slar.analysis.history import field_energy
from slar.figures.style import COLOURS, GUIDE, legend, title

if TYPE_CHECKING:
    from slar import Run

TIME = "time $t$"
AXIS_LABELS = {
    "electric_energy": r"electric energy $\frac{1}{2}\int |E|^2$",
    "magnetic_energy": r"magnetic energy $\frac{c^2}{2}\int |B - \langle B \rangle|^2$",
    "l2_norm": r"$\| f \|$",
    "perturbation_norm": r"$\| f - \langle f \rangle_x \|$",
    "compression_ratio": "compression ratio",
    "leaf_rank": "largest leaf rank",
    "inner_rank": "largest inner rank",
    "mass_drift": "relative deviation of mass",
    "momentum_drift": "deviation of momentum / mass",
    "energy_drift": "relative deviation of energy",
    "energy_drift_uncorrected": "energy drift before correction",
    "error": "relative $L^2$ error",
    "reversal_error": "relative $L^2$ reversal error",
    "energy_error": "error of the electric energy",
    "solver_seconds": "solver time (s)",
    "entries_sampled": "entries sampled",
    "n": "cells per dimension $N$",
    "nx": "cells per dimension of space",
    "nv": "cells per dimension of velocity",
    "cfl": "CFL number",
    "dt": r"time step $\Delta t$",
    "max_rank": "rank cap",
}
_MOST_PIXELS = 512
_ROUND_OFF = 1e-16
_VISIBLE, _NOISE = 0.03, 1e-13


def mode_symbol(name: str) -> str:
    return f"v_{name[1]}" if len(name) == 2 else name


def deviation(drift: pd.Series) -> pd.Series:
    """Its size after t = 0. What is below round-off, zero included, is drawn at round-off."""
    return drift.iloc[1:].abs().clip(lower=_ROUND_OFF)


def theory_line(axes: Axes, run: "Run") -> pd.DataFrame:
    """The slope of linear theory over the fit's window, through the crest at its higher end."""
    fit, history = fit_run(run), run.history
    rate = fit["theory_rate"]
    # From one crest of the energy to the next
    spacing = min(
        np.pi / (np.hypot(fit["theory_frequency"], rate) or 1), fit["fit_end"] - fit["fit_start"]
    )
    start = fit["fit_start"] if rate < 0 else fit["fit_end"] - spacing
    near = (history.time >= start) & (history.time <= start + spacing)
    window = history.electric_energy.copy(data=field_energy(history)).where(near, drop=True)
    if not (np.isfinite(rate) and window.size):
        return pd.DataFrame()
    height = float((window * np.exp(-2 * rate * window.time)).max())
    times = np.array([fit["fit_start"], fit["fit_end"]])
    energies = height * np.exp(2 * rate * times)
    label = rf"linear theory, $\gamma$ = {rate + 0:.4g}"
    axes.plot(times, energies, color="black", linestyle="--", linewidth=0.9, label=label)
    return pd.DataFrame({"time": times, "theory_energy": energies})


def error_band(axes: Axes, run: "Run") -> None:
    """The field's energy give or take its estimated error, within the axes' present limits."""
    plasma = run.settings.case.plasma
    if run.error_history is None or plasma.field == "none" or plasma.is_uniform:
        return
    time, energy = run.history.time.values, field_energy(run.history)
    low, high = axes.get_ylim()
    with np.errstate(invalid="ignore"):  # no bound on the error of no field
        margin = run.error_history.sum("setting").values * envelope(time, energy, time)
    edges = np.clip([energy - margin, energy + margin], low, high)
    axes.fill_between(time, *edges, color=COLOURS[0], alpha=0.25, lw=0, label="estimated error")
    if 0 < (run.trusted_until or 0) < time[-1]:
        label = f"trusted until t = {run.trusted_until:.3g}"
        axes.axvline(run.trusted_until or 0, color=GUIDE, linestyle=":", label=label)
    axes.set_ylim(low, high)


def rank_history(axes: Axes, run: "Run") -> pd.DataFrame:
    """Every node but the root, whose rank is one. Inner nodes are dashed."""
    ranks = run.history["rank"].isel(node=slice(-1)).to_series().unstack("node")
    for number, node in enumerate(
        sorted(ranks, key=lambda node: (node.count(","), node[-1], len(node)))
    ):
        colour, dashes = COLOURS[number % len(COLOURS)], "--" if "," in node else "-"
        width = 2.4 - 1.5 * number / (ranks.shape[1] - 1)  # equal ranks must not hide each other
        axes.step(ranks.index, ranks[node], dashes, where="post", c=colour, lw=width, label=node)
    headroom = 1.1 + 0.04 * ranks.shape[1]  # for the legend
    axes.set(xlabel=TIME, ylabel="rank", ylim=(0, headroom * ranks.to_numpy().max()))
    axes.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    legend(axes, ncols=3, loc="upper left", columnspacing=1, labelspacing=0.2)
    return ranks.reset_index().melt("time", var_name="node", value_name="rank")


def phase_space(
    axes: Axes,
    run: "Run",
    at: Mapping[str, float],
    note: str = "",
    magnify: bool = False,
    species: str | None = None,
) -> pd.DataFrame:
    """f(x, vx) of the last snapshot, or f(vx, vy) of a uniform plasma. Coordinates that `at`
    doesn't give are zero.

    With `magnify`, a wave too weak to be seen is shown without the mean over x.
    """
    snapshot = run.snapshot(species=species)
    note = f", {snapshot.species}" * (len(run.settings.case.plasma.species) > 1) + note
    is_uniform = run.settings.case.plasma.is_uniform and "vy" in snapshot.names
    across, up = ("vx", "vy") if is_uniform else ("x", "vx")
    others = [name for name in snapshot.names if name not in (across, up)]
    coordinates = {name: at.get(name, 0.0) for name in others}
    f = snapshot.slice(**coordinates).transpose(up, across)
    f = f.thin({name: -(-size // _MOST_PIXELS) for name, size in f.sizes.items()})
    wave, name = f - f.mean(across), "$f$"
    if magnify and _NOISE < abs(wave).max() / abs(f).max() < _VISIBLE:
        f, name = wave, r"$f - \langle f \rangle_x$"
    picture(axes, f[across].values, f[up].values, f.values, name)
    axes.set(xlabel=f"${mode_symbol(across)}$", ylabel=f"${mode_symbol(up)}$")
    title(axes, f"t = {snapshot.time:g}{note}")
    if coordinates:
        where = ", ".join(f"${mode_symbol(k)}$ = {value:.3g}" for k, value in coordinates.items())
        axes.set_title(f"{axes.get_title('left')}\n{where}", fontsize=8)
    return f.to_dataframe("f").reset_index()[[across, up, "f"]]


def picture(axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, name: str) -> None:
    """`values` (len(y), len(x)) in colour, with a colour bar."""
    mesh = axes.pcolormesh(x, y, values, shading="nearest", rasterized=True)
    axes.grid(False)
    bar = axes.figure.colorbar(mesh, ax=axes, label=name, pad=0.02)
    bar.outline.set_edgecolor(GUIDE)  # type: ignore[operator]
