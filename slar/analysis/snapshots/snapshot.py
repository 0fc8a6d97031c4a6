"""The distribution at one time, and what can be read from it without forming the full grid."""

import functools
import hashlib
import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.snapshots.plasma_state import PlasmaState
from slar.analysis.snapshots.reductions import check_size, integrate, section
from slar.analysis.snapshots.units import described
from slar.distribution.low_rank.compression import compressed
from slar.errors import SettingsError
from slar.problem.numbers import to_real
from slar.space.phase_space import mode_names
from slar.tensor.full_array import FullArray, Values
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid


class _TensorOnDemand:
    """A run's snapshot is made without its tensor, since a full grid is dear to compress."""

    def __get__(self, snapshot: "Snapshot | None", owner: type) -> Tensor:
        if snapshot is None:
            raise AttributeError("tensor")  # so the field has no default
        own = vars(snapshot)
        if own["tensor"] is None:
            f, whole = values_of_f(snapshot), plasma_state(snapshot)
            if isinstance(f, FullArray):
                assert whole.compression
                f = compressed(f, whole.compression[0], snapshot.dims, whole.compression[1])
            own["tensor"] = f
        return own["tensor"]

    def __set__(self, snapshot: "Snapshot", tensor: Tensor | None) -> None:
        vars(snapshot).update(tensor=tensor, _is_given=tensor is not None)


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """f of one species at one time, over x, y, z, vx, vy, vz as far as the run has them.

    Every method takes coordinates as keywords. A number fixes that coordinate, a list resamples
    it, and one that is left out stays at the cell centres. Values between centres are
    interpolated with degree 5; space is periodic, and f is zero outside the velocity box.
    A result of more than 512 MiB is refused.

    Attributes:
        time: Its time.
        species: The name of its species.
        tensor, grid: f as a `Tensor`, and the `Grid` on whose cell centres it is given. A full
            grid is compressed when this is first asked for, which may take long.
    """

    time: float
    tensor: _TensorOnDemand = _TensorOnDemand()
    grid: Grid  # type: ignore[misc]  # the field above has no default
    species: str = "electrons"
    _shared: PlasmaState | None = None

    def __repr__(self) -> str:
        sizes = ", ".join(f"{n}: {s}" for n, s in zip(self.names, self.grid.shape, strict=True))
        return f"<Snapshot at t={self.time:g} ({sizes})>"

    def __slar_digest__(self) -> str:
        """By which the setting `start_from` knows it."""
        digest = hashlib.sha256()
        for part in values_of_f(self).factors:
            digest.update(part.tobytes())
        return digest.hexdigest()

    @property
    def dims(self) -> int:
        """The dimensions of space."""
        return self._plasma_state.space.dims

    @property
    def names(self) -> tuple[str, ...]:
        """The names of its coordinates."""
        return mode_names(self.dims, len(self._velocities))

    def slice(self, **coordinates: ArrayLike) -> xr.DataArray:
        """f itself: `slice(y=0, vy=0)` of a 2D2V run is f(x, vx) there."""
        return self._labelled("f", values_of_f(self), range(len(self.names)), coordinates)

    def marginal(self, *names: str, **coordinates: ArrayLike) -> xr.DataArray:
        """f integrated over the other coordinates.

        Args:
            *names: The coordinates to keep, as in `marginal("x", "vx")`.
            **coordinates: Those to fix or to resample, which are not integrated over either.
        """
        kept = sorted({self._mode(name, range(len(self.names))) for name in (*names, *coordinates)})
        if not kept or len(set(names)) < len(names):
            raise SettingsError(f"name each coordinate to keep once, from {', '.join(self.names)}")
        others = [mode for mode in range(len(self.names)) if mode not in kept]
        reduced = integrate(values_of_f(self), self.grid, others)
        result = self._labelled("marginal", reduced, kept, coordinates)
        return result.transpose(*(name for name in names if name in result.dims), ...)

    def density(self, **coordinates: ArrayLike) -> xr.DataArray:
        """The species' density ∫ f dv."""
        return self._labelled("density", self._moment({}), range(self.dims), coordinates)

    def current(self, **coordinates: ArrayLike) -> xr.DataArray:
        """The species' flux ∫ v f dv, by `component`. See also `electric_current`."""
        fluxes = [self._moment({mode: 1}) for mode in self._velocities]
        return self._vector("current", fluxes, coordinates)

    def temperature(self, **coordinates: ArrayLike) -> xr.DataArray:
        """m ⟨|v - ⟨v⟩|²⟩ per velocity axis; NaN in a vacuum, where the density is no more than
        the error of f."""
        density, whole = self.density(**coordinates), self._plasma_state
        density = density.where(density > whole.least_density(self._moment({})))
        total = xr.zeros_like(density)
        for mode in self._velocities:
            mean, square = (
                self._labelled("", self._moment({mode: power}), range(self.dims), coordinates)
                / density
                for power in (1, 2)
            )
            total += square - mean**2
        highest = sum(self.grid.axes[mode].upper ** 2 for mode in self._velocities)
        total = total.where((total >= 0) & (total <= highest))  # no f ≥ 0 in the box gives others
        temperature = total * whole.mass_of(self.species) / len(self._velocities)
        temperature = temperature.rename("temperature")
        return temperature.assign_attrs(described("temperature"))

    def field(self, **coordinates: ArrayLike) -> xr.DataArray:
        """The plasma's own electric field, by `component`, without any external field."""
        return self._vector("field", self._plasma_state.electric_field, coordinates)

    def magnetic_field(self, **coordinates: ArrayLike) -> xr.DataArray:
        """B, with all three components."""
        return self._vector("magnetic_field", self._plasma_state.magnetic_field, coordinates)

    def charge_density(self, **coordinates: ArrayLike) -> xr.DataArray:
        """Σ q ∫ f dv over the kinetic species, without the background."""
        charge = self._plasma_state.charge_moment(())
        return self._labelled("charge_density", charge, range(self.dims), coordinates)

    def electric_current(self, **coordinates: ArrayLike) -> xr.DataArray:
        """J = Σ q ∫ v f dv over the kinetic species, by `component`."""
        parts = [self._plasma_state.charge_moment((a,)) for a in range(len(self._velocities))]
        return self._vector("electric_current", parts, coordinates)

    @functools.cached_property
    def _plasma_state(self) -> PlasmaState:
        return self._shared or PlasmaState.of_electrons(self.tensor, self.grid)

    @property
    def _velocities(self) -> range:
        return range(self.dims, len(self.grid.axes))

    def _moment(self, powers: Mapping[int, int]) -> Values:
        return integrate(values_of_f(self), self.grid, self._velocities, powers)

    def _vector(
        self, name: str, parts: Sequence[Values], coordinates: Mapping[str, ArrayLike]
    ) -> xr.DataArray:
        space = range(self.dims)
        check_size([len(parts), *(p.size for p in self._points(space, coordinates).values())])
        arrays = [self._labelled(name, part, space, coordinates) for part in parts]
        return xr.concat(arrays, "component").assign_coords(component=list("xyz"[: len(parts)]))

    def _labelled(
        self, name: str, tensor: Values, modes: Sequence[int], coordinates: Mapping[str, ArrayLike]
    ) -> xr.DataArray:
        """A tensor over these modes of f, as an array at the given coordinates."""
        if len(tensor.shape) < len(modes):  # a flat field
            tensor = FullArray(tensor.full().reshape(self.grid.shape[: self.dims]))
        points = self._points(modes, coordinates)
        moved = {
            place: np.atleast_1d(points[label])
            for place, label in enumerate(points)
            if label in coordinates
        }
        values = section(tensor, Grid(tuple(self.grid.axes[mode] for mode in modes)), moved)
        kept = {label: along.size for label, along in points.items() if along.ndim}
        return xr.DataArray(
            values.reshape(tuple(kept.values())),
            coords={
                label: ((label,) * along.ndim, along, described(label))
                for label, along in (points | {"time": np.array(self.time)}).items()
            },
            dims=tuple(kept),
            name=name,
            attrs=described(name),
        )

    def _points(
        self, modes: Sequence[int], coordinates: Mapping[str, ArrayLike]
    ) -> dict[str, np.ndarray]:
        points = {self.names[mode]: self.grid.axes[mode].centres for mode in modes}
        for name, value in coordinates.items():
            self._mode(name, modes)
            points[name] = _coordinate(name, value)
        return points

    def _mode(self, name: str, modes: Sequence[int]) -> int:
        allowed = [self.names[mode] for mode in modes]
        if name not in allowed:
            raise SettingsError(f"no coordinate {name!r} here; choose from {', '.join(allowed)}")
        return self.names.index(name)


def plasma_state(snapshot: Snapshot) -> PlasmaState:
    """All species and fields at its time. It is no method, since it is not for users."""
    return snapshot._plasma_state


def values_of_f(snapshot: Snapshot) -> Values:
    """As the run has held it."""
    if (whole := snapshot._shared) is None or vars(snapshot).get("_is_given"):
        return snapshot.tensor
    return whole.f([each.name for each in whole.species].index(snapshot.species))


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
