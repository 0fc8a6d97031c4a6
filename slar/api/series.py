"""The methods of `Run` that give a snapshot's fields and moments over time."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.units import described
from slar.errors import SettingsError

if TYPE_CHECKING:
    import xarray as xr

    from slar.analysis.snapshots.snapshot import Snapshot


class Series(RunRecord):
    def field(self, **coordinates: ArrayLike) -> "xr.DataArray":
        """The plasma's own electric field, over `time`, `component` and space.

        Args:
            **coordinates: As for a `Snapshot`: `y=0` fixes y, and a list resamples it.
        """
        return self._over_time(lambda state: state.field(**coordinates))

    def magnetic_field(self, **coordinates: ArrayLike) -> "xr.DataArray":
        """B, over `time`, `component` and space.

        Args:
            **coordinates: As for `field`.
        """
        return self._over_time(lambda state: state.magnetic_field(**coordinates))

    def charge_density(self, **coordinates: ArrayLike) -> "xr.DataArray":
        """The charge density of all kinetic species, over `time` and space.

        Args:
            **coordinates: As for `field`.
        """
        return self._over_time(lambda state: state.charge_density(**coordinates))

    def electric_current(self, **coordinates: ArrayLike) -> "xr.DataArray":
        """The current J of all kinetic species, over `time`, `component` and space.

        Args:
            **coordinates: As for `field`.
        """
        return self._over_time(lambda state: state.electric_current(**coordinates))

    def density(self, species: str | None = None, **coordinates: ArrayLike) -> "xr.DataArray":
        """The density of one species, over `time` and space.

        Args:
            species: Its name; by default the first kinetic one.
            **coordinates: As for `field`.
        """
        return self._over_time(lambda state: state.density(**coordinates), species)

    def current(self, species: str | None = None, **coordinates: ArrayLike) -> "xr.DataArray":
        """The flux ∫ v f dv of one species, over `time`, `component` and space.

        Args:
            species, **coordinates: As for `density`.
        """
        return self._over_time(lambda state: state.current(**coordinates), species)

    def temperature(self, species: str | None = None, **coordinates: ArrayLike) -> "xr.DataArray":
        """The temperature of one species, over `time` and space.

        Args:
            species, **coordinates: As for `density`.
        """
        return self._over_time(lambda state: state.temperature(**coordinates), species)

    def _over_time(
        self, read: Callable[["Snapshot"], "xr.DataArray"], species: str | None = None
    ) -> "xr.DataArray":
        from slar.analysis.snapshots.reductions import check_size

        if not (times := self.snapshot_times):
            raise SettingsError("the run has no state yet, not even that at t = 0")
        first = read(self.snapshot(times[0], species))
        check_size((len(times), *first.shape))
        values = np.empty((len(times), *first.shape))
        for number, time in enumerate(times):
            values[number] = read(self.snapshot(time, species)) if number else first
        series = first.drop_vars("time").expand_dims(time=list(times)).copy(data=values)
        series.time.attrs = described("time")
        return series
