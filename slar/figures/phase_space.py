"""Pictures of the distribution over two of its coordinates."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from slar.analysis.books import is_vacant
from slar.analysis.record import RunRecord
from slar.analysis.snapshots.snapshot import Snapshot
from slar.errors import SettingsError
from slar.figures.page import title
from slar.figures.style import GUIDE, appearance, literal, scales_of
from slar.figures.words import axis_label, places, with_unit
from slar.transport.grid import WalledAxis

_VISIBLE, _NOISE = 0.03, 1e-13  # a wave between these parts of f's peak is shown on its own
_SPARSE = {False: 0.5, True: 0.05}  # of a marginal's peak, in space and in velocity


class Plane:
    """f(x, vx) of one species, the like along the first free axis with walls, or f(vx, vy) of a
    uniform plasma. Other coordinates are as in `usual_cuts` at this `time`, unless `at` gives them.
    """

    def __init__(
        self, run: RunRecord, species: str | None, at: Mapping[str, Any], time: float | None = None
    ) -> None:
        plasma, modes = run.settings.case.plasma, run.settings.modes
        shown, self._scales = run.snapshot(time, species), scales_of(run)
        self._run, self._species = run, shown.species
        x = next((axis for axis in plasma.walls or () if not {axis, f"v{axis}"} & {*at}), "x")
        self.across, self.up = ("vx", "vy") if plasma.is_uniform and "vy" in modes else (x, f"v{x}")
        others = [name for name in modes if name not in (self.across, self.up)]
        for name in at.keys() - others:
            hint = f"the slice can fix {', '.join(others)}" if others else "nothing is left to fix"
            raise SettingsError(f"unknown option or coordinate {name!r}; {hint}")
        fixed = usual_cuts(run, shown, [name for name in others if name not in at]) | dict(at)
        self._at = {name: fixed[name] for name in others}
        self._name = literal(self._species) * (len(plasma.species) > 1)

    def values(self, time: float | None, most: int) -> xr.DataArray:
        """The slice, thinned to at most this many points along each axis."""
        f = self._run.snapshot(time, self._species).slice(units=appearance().units, **self._at)
        if f.ndim != 2:
            raise SettingsError("each coordinate of the slice must be one number")
        f = f.transpose(self.up, self.across)
        if is_vacant(self._run, self._species, f.time.item() / self._scales.factor("time")):
            f = xr.zeros_like(f)
        return f.thin({name: -(-size // most) for name, size in f.sizes.items()})

    def draw(
        self, axes: Axes, frames: Sequence[xr.DataArray], magnify: bool, *notes: str
    ) -> tuple[QuadMesh, np.ndarray]:
        """The first frame, in colours that span all; and the values to show of each.

        With `magnify`, a wave too weak to be seen is shown without the mean over x.
        """
        f, name, style = np.array(frames), "$f$", {}
        wave = f - f.mean(axis=2, keepdims=True)
        size = abs(wave).max() / (abs(f).max() or 1)
        if magnify and self.across != "vx" and _NOISE < size < _VISIBLE:
            f, name, style = wave, rf"$f - \langle f \rangle_{self.across}$", {"cmap": "RdBu_r"}
        limits = (-abs(f).max(), abs(f).max()) if style else (f.min(), f.max())
        if not f.any():
            limits, notes = (0, self._scales.factor("f")), (*notes, "no particles")
        x, y = (frames[0][each].values for each in (self.across, self.up))
        mesh = picture(axes, x, y, f[0], with_unit(name, "f", self._scales), **style, clim=limits)
        axes.set(
            xlabel=axis_label(self.across, self._scales), ylabel=axis_label(self.up, self._scales)
        )
        title(axes, self._name, *notes, places(frames[0], list(self._at), self._scales))
        return mesh, f

    def still(
        self, axes: Axes, time: float | None, note: str = "", magnify: bool = True
    ) -> pd.DataFrame:
        f = self.values(time, 512)
        shown = self.draw(axes, [f], magnify, places(f, ["time"], self._scales), note)[1][0]
        return f.copy(data=shown).to_dataframe("f").reset_index()[[self.across, self.up, "f"]]


def usual_cuts(run: RunRecord, shown: Snapshot, names: Sequence[str]) -> dict[str, float]:
    """Where to fix these coordinates, in the figure's units."""
    if not names:
        return {}
    states = run.snapshot(run.snapshot_times[0], shown.species), shown
    return {name: _usual_cut(states, name) * scales_of(run).factor(name) for name in names}


def _usual_cut(states: tuple[Snapshot, Snapshot], name: str) -> float:
    """0, or halfway between walls, unless few particles are there in one of the states; then the
    place of most."""
    axis = states[0].grid.axes[states[0].names.index(name)]
    centres, usual = axis.centres, axis.middle if isinstance(axis, WalledAxis) else 0.0
    # The middle of a box lies between two centres, and so do many blobs.
    places: Any = {name: np.linspace(centres[0], centres[-1], 2 * len(centres) - 1)}
    masses = [state.marginal(**places) for state in states]
    for place in (usual, float(masses[0 if masses[0].any() else 1].idxmax())):
        if all(
            state.marginal(**{name: place}) >= _SPARSE[name[0] == "v"] * own.max()  # type: ignore[arg-type]
            for state, own in zip(states, masses, strict=True)
        ):
            return place
    return float(masses[1].idxmax())


def picture(
    axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, name: str, **style: Any
) -> QuadMesh:
    """`values` (len(y), len(x)) in colour, with a colour bar."""
    axes.grid(False)
    mesh = axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **style)
    bar = axes.figure.colorbar(mesh, ax=axes, label=name, pad=0.02)
    bar.outline.set_edgecolor(GUIDE)  # type: ignore[operator]
    return mesh
