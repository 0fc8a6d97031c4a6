"""The distribution at one time, and what can be read from it without forming the full grid."""

import functools
import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.snapshots.fields import LocalFields
from slar.analysis.snapshots.plasma_state import PlasmaState
from slar.analysis.snapshots.reductions import integrate
from slar.analysis.snapshots.section import Section, check_coordinate
from slar.analysis.units import Scales
from slar.distribution.low_rank.compression import compressed
from slar.errors import SettingsError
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
    interpolated with degree 5, and f is zero outside the velocity box. An axis of space is periodic
    unless it has walls. Then a coordinate may lie on a wall, but not beyond it.
    A result of more than 512 MiB is refused. With `units="si"`, the result and the coordinates are
    in SI, and temperatures in eV; the case must have `units` for that.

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
        return mode_names(self.dims, len(self.grid.axes) - self.dims)

    def slice(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """f itself: `slice(y=0, vy=0)` of a 2D2V run is f(x, vx) there."""
        at = _section(self, range(len(self.names)), units, coordinates)
        return at.labelled("f", at.values(values_of_f(self)))

    def marginal(
        self, *names: str, units: str | None = None, **coordinates: ArrayLike
    ) -> xr.DataArray:
        """f integrated over the other coordinates.

        Args:
            *names: The coordinates to keep, as in `marginal("x", "vx")`.
            units: As for all methods.
            **coordinates: Those to fix or to resample, which are not integrated over either.
        """
        for name in (*names, *coordinates):
            check_coordinate(name, self.names)
        kept = sorted({self.names.index(name) for name in (*names, *coordinates)})
        if not kept or len(set(names)) < len(names):
            raise SettingsError(f"name each coordinate to keep once, from {', '.join(self.names)}")
        others = [mode for mode in range(len(self.names)) if mode not in kept]
        at, in_space = _section(self, kept, units, coordinates), sum(m < self.dims for m in others)
        values = at.values(integrate(values_of_f(self), self.grid, others))
        result = at.labelled("f", values, integrated=(in_space, len(others) - in_space))
        result = result.rename("marginal").assign_attrs(long_name="marginal distribution")
        return result.transpose(*(name for name in names if name in result.dims), ...)

    def density(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """The species' density n = ∫ f dv."""
        return local_fields(self, units, coordinates).whole("density")

    def current(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """The species' flux ∫ v f dv, by `component`. See also `electric_current`."""
        return local_fields(self, units, coordinates).whole("current")

    def flow(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """The mean velocity u, by `component`; NaN in a vacuum, where the density is no more than
        the error of f."""
        return local_fields(self, units, coordinates).whole("flow")

    def pressure(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """The tensor m ∫ (v − u)(v − u) f dv, by `row` and `column`."""
        return local_fields(self, units, coordinates).whole("pressure")

    def heat_flux(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """½ m ∫ (v − u)² (v − u) f dv, by `component`."""
        return local_fields(self, units, coordinates).whole("heat_flux")

    def temperature(
        self, axis: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> xr.DataArray:
        """The pressure over the density; NaN in a vacuum.

        Args:
            axis: "x", "y" or "z"; or "parallel" or "perpendicular" to the local B. By default it is
                the mean over the velocity axes.
            units, coordinates: As for all methods.
        """
        return local_fields(self, units, coordinates).part("temperature", axis or "")

    def field_work(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """J·E of the species: the power that it gets from its own and any external field."""
        return local_fields(self, units, coordinates).whole("field_work")

    def entropy(self, *, units: str | None = None) -> float:
        """−∫ f ln f over phase space, in which negative values count as zero. The logarithm is that
        of f in the run's own units."""
        from slar.analysis.snapshots.entropy import entropy  # SciPy's statistics are slow to load

        return entropy(values_of_f(self), self.grid) * _scales(self, units).factor("entropy")

    def field(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """The plasma's own electric field, by `component`, without any external field."""
        return local_fields(self, units, coordinates).whole("field")

    def potential(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """φ, whose mean is zero unless walls set it. −∇φ is the longitudinal part of `field`."""
        return local_fields(self, units, coordinates).whole("potential")

    def magnetic_field(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """B, with all three components."""
        return local_fields(self, units, coordinates).whole("magnetic_field")

    def charge_density(self, *, units: str | None = None, **coordinates: ArrayLike) -> xr.DataArray:
        """Σ q ∫ f dv over the kinetic species, without the background."""
        return local_fields(self, units, coordinates).whole("charge_density")

    def electric_current(
        self, *, units: str | None = None, **coordinates: ArrayLike
    ) -> xr.DataArray:
        """J = Σ q ∫ v f dv over the kinetic species, by `component`."""
        return local_fields(self, units, coordinates).whole("electric_current")

    @functools.cached_property
    def _plasma_state(self) -> PlasmaState:
        return self._shared or PlasmaState.of_electrons(self.tensor, self.grid)


def local_fields(
    snapshot: Snapshot, units: str | None, coordinates: Mapping[str, ArrayLike]
) -> LocalFields:
    at = _section(snapshot, range(snapshot.dims), units, coordinates)
    f = functools.partial(values_of_f, snapshot)
    return LocalFields(plasma_state(snapshot), snapshot.species, f, snapshot.grid, at)


def _section(
    snapshot: Snapshot, modes: Sequence[int], units: str | None, given: Mapping[str, ArrayLike]
) -> Section:
    return Section(snapshot.grid, modes, given, snapshot.time, _scales(snapshot, units))


def _scales(snapshot: Snapshot, units: str | None) -> Scales:
    dims, whole = snapshot.dims, plasma_state(snapshot)
    scales = Scales.of(whole.plasma, units)
    return scales._replace(dims=dims, velocity_dims=len(snapshot.names) - dims)


def plasma_state(snapshot: Snapshot) -> PlasmaState:
    """All species and fields at its time. It is no method, since it is not for users."""
    return snapshot._plasma_state


def values_of_f(snapshot: Snapshot) -> Values:
    """As the run has held it."""
    if (whole := snapshot._shared) is None or vars(snapshot).get("_is_given"):
        return snapshot.tensor
    return whole.f([each.name for each in whole.species].index(snapshot.species))
