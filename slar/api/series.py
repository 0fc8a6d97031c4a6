"""The methods of `Run` that give results over time."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from slar.analysis.record import RunRecord
from slar.analysis.units import Scales

if TYPE_CHECKING:
    import xarray as xr

    from slar.analysis.snapshots.snapshot import Snapshot


class Series(RunRecord):
    def history_in(self, units: str) -> "xr.Dataset":
        """The `history`, converted.

        Args:
            units: "si", for a case that has `units`.
        """
        return Scales.of(self.settings.case, units).converted(self.history)

    def mode(self, *periods: int, units: str | None = None) -> "xr.Dataset":
        """The complex amplitudes `field` and `magnetic_field` of one mode, at every step and by
        `component`. The wave is Re(amplitude · exp(i k·x)). A fixed B is left out.

        Args:
            *periods: Along each axis of space, as the setting `modes` lists them.
            units: "si", for a case that has `units`.
        """
        from slar.analysis.modes import amplitudes

        given = periods[0] if len(periods) == 1 else periods
        return Scales.of(self.settings.case, units).converted(amplitudes(self, given))

    def field(self, *, units: str | None = None, **coordinates: ArrayLike) -> "xr.DataArray":
        """The plasma's own electric field, over `time`, `component` and space.

        Args:
            units: "si", for a case that has `units`.
            **coordinates: As for a `Snapshot`: `y=0` fixes y, and a list resamples it.
        """
        return self._over_time(lambda state: state.field(units=units, **coordinates), units)

    def potential(self, *, units: str | None = None, **coordinates: ArrayLike) -> "xr.DataArray":
        """φ, over `time` and space.

        Args:
            units, coordinates: As for `field`.
        """
        return self._over_time(lambda state: state.potential(units=units, **coordinates), units)

    def magnetic_field(
        self, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """B, over `time`, `component` and space.

        Args:
            units, coordinates: As for `field`.
        """
        return self._over_time(
            lambda state: state.magnetic_field(units=units, **coordinates), units
        )

    def charge_density(
        self, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The charge density of all kinetic species, over `time` and space.

        Args:
            units, coordinates: As for `field`.
        """
        return self._over_time(
            lambda state: state.charge_density(units=units, **coordinates), units
        )

    def electric_current(
        self, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The current J of all kinetic species, over `time`, `component` and space.

        Args:
            units, coordinates: As for `field`.
        """
        return self._over_time(
            lambda state: state.electric_current(units=units, **coordinates), units
        )

    def density(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The density of one species, over `time` and space.

        Args:
            species: Its name; by default the first kinetic one.
            units, coordinates: As for `field`.
        """
        return self._over_time(lambda s: s.density(units=units, **coordinates), units, species)

    def current(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The flux ∫ v f dv of one species, over `time`, `component` and space.

        Args:
            species, units, coordinates: As for `density`.
        """
        return self._over_time(lambda s: s.current(units=units, **coordinates), units, species)

    def flow(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The mean velocity of one species, over `time`, `component` and space.

        Args:
            species, units, coordinates: As for `density`.
        """
        return self._over_time(lambda s: s.flow(units=units, **coordinates), units, species)

    def pressure(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The pressure tensor of one species, over `time`, `row`, `column` and space.

        Args:
            species, units, coordinates: As for `density`.
        """
        return self._over_time(lambda s: s.pressure(units=units, **coordinates), units, species)

    def heat_flux(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """The heat flux of one species, over `time`, `component` and space.

        Args:
            species, units, coordinates: As for `density`.
        """
        return self._over_time(lambda s: s.heat_flux(units=units, **coordinates), units, species)

    def field_work(
        self, species: str | None = None, *, units: str | None = None, **coordinates: ArrayLike
    ) -> "xr.DataArray":
        """J·E of one species, over `time` and space.

        Args:
            species, units, coordinates: As for `density`.
        """
        return self._over_time(lambda s: s.field_work(units=units, **coordinates), units, species)

    def temperature(
        self,
        species: str | None = None,
        axis: str | None = None,
        *,
        units: str | None = None,
        **coordinates: ArrayLike,
    ) -> "xr.DataArray":
        """The temperature of one species, over `time` and space.

        Args:
            axis: "x", "y", "z", "parallel" or "perpendicular"; by default the mean.
            species, units, coordinates: As for `density`.
        """
        return self._over_time(
            lambda state: state.temperature(axis, units=units, **coordinates), units, species
        )

    def entropy(self, species: str | None = None, *, units: str | None = None) -> "xr.DataArray":
        """−∫ f ln f of one species, over `time`.

        Args:
            species, units: As for `density`.
        """
        import xarray as xr

        facts = Scales.of(self.settings.case, units).described("entropy")

        def read(state: "Snapshot") -> xr.DataArray:
            return xr.DataArray(state.entropy(units=units), {"time": 0}, (), "entropy", facts)

        return self._over_time(read, units, species)

    def _over_time(
        self,
        read: Callable[["Snapshot"], "xr.DataArray"],
        units: str | None,
        species: str | None = None,
    ) -> "xr.DataArray":
        from slar.analysis.snapshots.series import over_time

        return over_time(self, read, units, species)
