"""The amplitudes of the modes that a run has recorded."""

from typing import Any

import numpy as np
import xarray as xr

from slar.analysis.record import RunRecord
from slar.analysis.units import Scales
from slar.errors import SettingsError
from slar.settings.values import periods_of
from slar.settings.wall_rules import check_modes


def amplitudes(run: RunRecord, given: Any) -> xr.Dataset:
    """See `Run.mode`. That of the opposite wavevector is the complex conjugate."""
    case, known = run.settings.case, run.settings.wave_modes
    periods, history = periods_of(case.dims, given), run.history
    check_modes(case.plasma, [periods])
    sign = 1 if periods in known else -1
    if (listed := tuple(sign * number for number in periods)) not in known:
        raise SettingsError(
            f"the run has not recorded the mode {list(periods)}; make it with the setting "
            f"modes: {[*map(list, known[:5]), list(periods)]}"
        )
    if not history.sizes["time"]:
        raise SettingsError("the run has no state yet, not even that at t = 0")
    own, scales = history.isel(mode=known.index(listed)), Scales.of(case)
    variables = {
        name: (
            ("time", "component"),
            own[f"mode_{key}_cosine"].values - sign * 1j * own[f"mode_{key}_sine"].values,
            scales.described(name),
        )
        for name, key in (("field", "field"), ("magnetic_field", "magnetic"))
    }
    k = "component", np.pad(np.multiply(periods, case.plasma.wavenumbers), (0, 3 - case.dims))
    labels = {"component": list("xyz"), "k": (*k, scales.described("k"))}
    return xr.Dataset(variables, {"time": history.time.variable} | labels)
