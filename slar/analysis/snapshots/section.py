"""The points at which a snapshot is read, and the labels and units of what is read there."""

import math
import reprlib
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.snapshots.reductions import section
from slar.analysis.units import Scales
from slar.errors import SettingsError
from slar.problem.numbers import to_real
from slar.space.phase_space import mode_names
from slar.tensor.full_array import FullArray, Values
from slar.transport.grid import Axis, Grid, WalledAxis

_ON_WALL = 1e-9  # of the axis' length: what a conversion of units may add


class Section:
    """Over some `modes` of a grid. The `coordinates` are in the units of `scales`."""

    def __init__(
        self,
        grid: Grid,
        modes: Sequence[int],
        coordinates: Mapping[str, ArrayLike],
        time: float,
        scales: Scales,
    ) -> None:
        names = mode_names(scales.dims, scales.velocity_dims)
        self._grid, self._time = Grid(tuple(grid.axes[mode] for mode in modes)), time
        self.points = {names[mode]: grid.axes[mode].centres for mode in modes}
        self.scales, self._given = scales, list(coordinates)
        for name, value in coordinates.items():
            check_coordinate(name, list(self.points))
            self.points[name] = _coordinate(name, value) / scales.factor(name)
            _check_between_walls(name, self.points[name], grid.axes[names.index(name)], scales)
        self.shape = tuple(along.size for along in self.points.values() if along.ndim)

    def values(self, tensor: Values) -> np.ndarray:
        """Of a tensor over these modes, or of a flat field."""
        if len(tensor.shape) < len(self.points):
            tensor = FullArray(tensor.full().reshape(self._grid.shape))
        pairs = enumerate(self.points.items())
        moved = {at: np.atleast_1d(along) for at, (name, along) in pairs if name in self._given}
        return section(tensor, self._grid, moved).reshape(self.shape)

    def all_points(self) -> np.ndarray:
        """(modes, points) in the order of `values`, within the box."""
        pairs = zip(self.points.values(), self._grid.axes, strict=True)
        lines = (along % axis.length if axis.periodic else along for along, axis in pairs)
        return np.reshape(np.meshgrid(*lines, indexing="ij"), (len(self.points), -1))

    def labelled(
        self,
        name: str,
        values: np.ndarray,
        leading: Mapping[str, Sequence[str]] | None = None,
        integrated: tuple[int, int] = (0, 0),
    ) -> xr.DataArray:
        """`leading` has the labels of any dimensions before those of the section."""
        scales, places = self.scales, self.points | {"time": np.array(self._time)}
        coordinates = {
            label: ((label,) * along.ndim, along * scales.factor(label), scales.described(label))
            for label, along in places.items()
        }
        return xr.DataArray(
            values * scales.factor(name, integrated) if scales.is_si else values,
            coords=coordinates | {label: list(words) for label, words in (leading or {}).items()},
            dims=(*(leading or ()), *(label for label, along in places.items() if along.ndim)),
            name=name,
            attrs=scales.described(name, integrated),
        )


def check_coordinate(name: str, allowed: Sequence[str]) -> None:
    if name not in allowed:
        raise SettingsError(f"no coordinate {name!r} here; choose from {', '.join(allowed)}")


def _check_between_walls(name: str, points: np.ndarray, axis: Axis, scales: Scales) -> None:
    beyond = points[np.abs(points - axis.middle) > (0.5 + _ON_WALL) * axis.length]
    if isinstance(axis, WalledAxis) and beyond.size:
        unit = scales.factor(name)
        raise SettingsError(
            f"{name} = {beyond[0] * unit:.10g} lies beyond a wall; the plasma is between "
            f"{name} = {axis.lower * unit:g} and {axis.upper * unit:.10g}{' m' * scales.is_si}"
        )


def _coordinate(name: str, value: ArrayLike) -> np.ndarray:
    try:
        points = np.asarray(to_real(value) if isinstance(value, str) else value)
    except ValueError:
        points = np.array(math.nan)
    usable = points.dtype.kind in "fiu" and points.ndim <= 1 and points.size
    if not (usable and np.isfinite(points).all()):
        raise SettingsError(
            f"{name} must be a finite number or a list of them, got {reprlib.repr(value)}"
        )
    return points.astype(float)
