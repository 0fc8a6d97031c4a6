"""Pictures of a field or a moment over two axes of space, or over one and time."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.fields import OF_PLASMA, OF_SPECIES
from slar.analysis.snapshots.snapshot import local_fields
from slar.errors import SettingsError
from slar.figures.page import title
from slar.figures.phase_space import picture, usual_cuts
from slar.figures.style import appearance, colours, literal, scales_of
from slar.figures.words import axis_label, places, with_unit
from slar.problem.base import suggestion

_SYMBOLS = {
    "field": "E",
    "potential": r"\phi",
    "charge_density": r"\rho",
    "electric_current": "J",
    "magnetic_field": "B",
    "density": "n",
    "current": r"\Gamma",
    "temperature": "T",
    "flow": "u",
    "pressure": "P",
    "heat_flux": "q",
    "field_work": r"J \cdot E",
}
_INDICES = {"parallel": r"\parallel", "perpendicular": r"\perp"}
_POINTS, _MOST_TIMES = (128, 400), 200  # the least and most along an axis of space; and of time
_FEWEST_TIMES = 3  # with fewer, a line is drawn
_FAINT = 1e-3  # of its mean: a smaller variation is shown without it
_UNIFORM = 1e-12  # of its mean or of its unit
_ROUND_OFF = 1e-9  # of a vector: a component under this is zero


class Map:
    """Of the axes that `at` doesn't fix, two are shown, those with walls before others. A third is
    cut as suits this `time`."""

    def __init__(
        self,
        run: RunRecord,
        species: str | None,
        at: Mapping[str, Any],
        of: str = "density",
        component: str | None = None,
        time: float | None = None,
    ) -> None:
        self._run, self._scales, state = run, scales_of(run), run.snapshot(time, species)
        self._species, names = state.species, state.names[: state.dims]
        self._name, self._component = _named(of, component)
        for name in at.keys() - set(names):
            raise SettingsError(
                f"unknown option or coordinate {name!r}; a map can fix {', '.join(names)}"
            )
        free = [name for name in names if name not in at]
        if not free:
            raise SettingsError("a map needs an axis of space that is not fixed")
        free.sort(key=lambda name: name not in (run.settings.case.plasma.walls or ()))
        self.shown, unit = sorted(free[:2]), self._scales.factor("x")
        self._at = dict(at) | usual_cuts(run, state, free[2:])
        self._lines = {}
        for name in self.shown:
            axis = state.grid.axes[names.index(name)]
            count = int(np.clip(axis.cells, *_POINTS))
            self._lines[name] = (np.arange(count) + 0.5) * axis.length / count * unit
        is_named = len(run.settings.case.plasma.species) > 1 and self._name in OF_SPECIES
        words = self._scales.described(self._name)["long_name"]
        self._title = words + f" of {literal(self._species)}" * is_named
        self._parts = self._chosen_parts()

    def _read(
        self, time: float | None, parts: Sequence[str] | None = None
    ) -> dict[str, xr.DataArray]:
        snapshot = self._run.snapshot(time, self._species)
        fields = local_fields(snapshot, appearance().units, self._at | self._lines)
        found = {p: fields.part(self._name, p) for p in parts or fields.components(self._name)}
        if any(values.ndim != len(self.shown) for values in found.values()):
            raise SettingsError("each coordinate that a map fixes must be one number")
        return found

    def _chosen_parts(self) -> list[str]:
        """By default the diagonal of the pressure, or the parts of a vector that are not zero."""
        if self._component:
            return [self._component]
        last = self._read(None)
        sizes = {part: np.nan_to_num(abs(values)).max() for part, values in last.items()}
        if self._name == "pressure":
            return [part for part in sizes if part[0] == part[1]]
        return [part for part, size in sizes.items() if size >= _ROUND_OFF * max(sizes.values())]

    def values(self, time: float | None, most: int = 0) -> xr.DataArray:
        first, *others = parts = list(self._read(time, self._parts).values())
        if others:
            is_mean = self._name == "pressure"
            first = first.copy(data=np.mean(parts, 0) if is_mean else np.linalg.norm(parts, axis=0))
        return first.transpose(*self.shown[::-1])

    def still(self, axes: Axes, time: float | None) -> None:
        """Along one axis it shows all snapshots, unless a time is given."""
        times = self._run.snapshot_times
        if len(self.shown) > 1 or time is not None or len(times) < _FEWEST_TIMES:
            frame = self.values(time)
            self.draw(axes, [frame], True, places(frame, ["time"], self._scales))
            return
        frames = [self.values(each) for each in times[:: -(-len(times) // _MOST_TIMES)]]
        values, name, style = self._coloured(np.array(frames))
        moments = np.array([frame.time.item() for frame in frames])
        picture(axes, self._lines[self.shown[0]], moments, values, name, **style)
        axes.set(
            xlabel=axis_label(self.shown[0], self._scales), ylabel=axis_label("time", self._scales)
        )
        axes.set_ylim(moments[0], moments[-1])
        title(axes, self._title, places(frames[0], list(self._at), self._scales))

    def draw(
        self, axes: Axes, frames: Sequence[xr.DataArray], magnify: bool, *notes: str
    ) -> tuple[Artist, np.ndarray]:
        """As `Plane.draw`. Along one axis it is a line."""
        values, name, style = self._coloured(np.array(frames))
        labels = [axis_label(each, self._scales) for each in self.shown]
        lines = list(self._lines.values())
        artist: Artist
        if len(lines) > 1:
            artist = picture(axes, lines[0], lines[1], values[0], name, **style)
        else:
            (artist,) = axes.plot(lines[0], values[0], color=colours(1)[0])
            axes.update_datalim([(lines[0][0], limit) for limit in style["clim"]])
            axes.autoscale_view()
            axes.set_xmargin(0)
        axes.set(xlabel=labels[0], ylabel=[*labels, name][1])
        title(axes, self._title, *notes, places(frames[0], list(self._at), self._scales))
        return artist, values

    def _coloured(self, values: np.ndarray) -> tuple[np.ndarray, str, dict[str, Any]]:
        """What to show, its name, and its colours."""
        symbol, (first, *others) = _SYMBOLS[self._name], self._parts
        if others and self._name != "pressure":
            symbol = f"|{symbol}|"
        elif first and not others:
            symbol += f"_{{{_INDICES.get(first, first)}}}"
        known = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
        mean, unit = known.mean(), self._scales.factor(self._name)
        if np.ptp(known) <= _UNIFORM * max(abs(mean), unit):  # round-off is no structure
            end = 2 * mean if abs(mean) > _UNIFORM * unit else unit
            name = with_unit(f"${symbol}$", self._name, self._scales)
            return values, name, {"clim": sorted((0, end))}
        if np.ptp(known) < _FAINT * abs(mean):
            values, known, symbol = (
                values - mean,
                known - mean,
                rf"{symbol} - \langle {symbol} \rangle",
            )
        low, high, name = (
            known.min(),
            known.max(),
            with_unit(f"${symbol}$", self._name, self._scales),
        )
        if min(-low, high) > 0.05 * (most := max(-low, high)):
            return values, name, {"cmap": "RdBu_r", "clim": (-most, most)}
        return values, name, {"clim": (low, high)}


def _named(of: str, component: str | None) -> tuple[str, str | None]:
    """Also from the names of an export, such as field_x."""
    known, text = [*OF_SPECIES, *OF_PLASMA], str(of).strip().lower()
    if not component and (found := re.fullmatch("(.+)_([xyz]{1,2}|parallel|perpendicular)", text)):
        text, component = found.groups()
    if text not in known:
        raise SettingsError(
            f"of: there is no field or moment {of!r:.50}; {suggestion(text, known)}"
        )
    return text, component
