"""The potential and the densities from one wall to the other."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from slar.analysis.books import is_vacant
from slar.analysis.record import RunRecord
from slar.figures.page import legend, title
from slar.figures.phase_space import usual_cuts
from slar.figures.style import appearance, colours, literal, scales_of
from slar.figures.words import axis_label, places, with_unit

_POINTS = 401


class Profiles:
    """Along the first axis with walls that `at` doesn't fix. Others are cut as phase space is."""

    def __init__(self, run: RunRecord, at: Mapping[str, Any], time: float | None) -> None:
        plasma, self._scales = run.settings.case.plasma, scales_of(run)
        self._run = run
        self._states = [run.snapshot(time, name) for name in plasma.kinetic]
        names = self._states[0].names[: plasma.dims]
        self._along = next((axis for axis in plasma.walls or () if axis not in at), "x")
        self._fixed = [name for name in names if name != self._along]
        length = plasma.lengths[names.index(self._along)] * self._scales.factor("x")
        cuts = usual_cuts(run, self._states[0], [name for name in self._fixed if name not in at])
        self._at = {**cuts, **at, self._along: np.linspace(0, length, _POINTS)}

    def potential(self, axes: Axes) -> None:
        values = self._states[0].potential(units=appearance().units, **self._at)
        axes.plot(values[self._along], values, color=colours(1)[0])
        self._label(axes, values, r"potential $\phi$")

    def densities(self, axes: Axes) -> None:
        for state, colour in zip(self._states, colours(len(self._states)), strict=True):
            values = state.density(units=appearance().units, **self._at)
            name = literal(state.species) * bool(self._states[1:])
            shown = values * (not is_vacant(self._run, state.species, state.time))
            axes.plot(values[self._along], shown, color=colour, label=name)
        axes.update_datalim([(0, 0)])
        self._label(axes, values, "density $n$")
        legend(axes)

    def _label(self, axes: Axes, values: xr.DataArray, words: str) -> None:
        label = with_unit(words, str(values.name), self._scales)
        axes.set(xlabel=axis_label(self._along, self._scales), xmargin=0, ylabel=label)
        title(axes, *(places(values, names, self._scales) for names in (["time"], self._fixed)))
