"""What can be read from one snapshot, for all of a run's."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.reductions import check_size
from slar.analysis.snapshots.snapshot import Snapshot
from slar.analysis.units import Scales
from slar.errors import SettingsError


def over_time(
    run: RunRecord, read: Callable[[Snapshot], xr.DataArray], units: str | None, species: str | None
) -> xr.DataArray:
    if not (times := run.snapshot_times):
        raise SettingsError("the run has no state yet, not even that at t = 0")
    first, scales = read(run.snapshot(times[0], species)), Scales.of(run.settings.case, units)
    check_size((len(times), *first.shape))
    values = np.empty((len(times), *first.shape))
    for number, time in enumerate(times):
        values[number] = read(run.snapshot(time, species)) if number else first
    series = first.drop_vars("time").expand_dims(time=np.multiply(times, scales.factor("time")))
    series = series.copy(data=values)
    series.time.attrs = scales.described("time")
    return series
