"""A run's fields and moments as NetCDF, laid out as ParaView and VisIt expect them."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.units import SYSTEM, described
from slar.errors import SettingsError, WriteError
from slar.store.whole_files import replacing

ENDINGS = (".nc", ".nc4", ".cdf")


def export(
    run: RunRecord, path: str | os.PathLike[str], coordinates: Mapping[str, ArrayLike]
) -> Path:
    """See `Run.export`. It holds one array in memory at a time."""
    if not run.snapshot_times:
        raise SettingsError(f"there is nothing to export: the run is {run.status} before t = 0")
    with replacing(path, ENDINGS) as (draft, target):
        try:
            with netCDF4.Dataset(draft, "w") as file:
                file.setncatts(_attributes(run))
                file.createDimension("time", None)
                time = file.createVariable("time", float, ("time",))
                time.setncatts(described("time") | {"axis": "T"})
                for number, moment in enumerate(run.snapshot_times):
                    time[number] = moment
                    for name, array in _arrays(run, moment, coordinates):
                        _variable(file, name, array)[number] = array.values
        except RuntimeError as error:  # what netCDF4 raises on a full disk
            raise WriteError(f"cannot write {target}: {error}") from error
    return target


def _attributes(run: RunRecord) -> dict[str, str]:
    return {
        "title": f"Fields and moments of a {run.settings.case.name} run",
        "source": f"slar {run.slar_version}, revision {run.source_revision}",
        "comment": SYSTEM,
        "settings": run.settings.to_json(),
        "status": run.status,
        "warnings": "\n".join(run.warnings),
        "verdict": run.verdict or "The error has not been estimated.",
    }


def _arrays(
    run: RunRecord, time: float, coordinates: Mapping[str, ArrayLike]
) -> Iterator[tuple[str, xr.DataArray]]:
    plasma = run.settings.case.plasma
    shared = ["field", "charge_density", "electric_current"]
    shared += ["magnetic_field"] * bool(plasma.magnetic_field or plasma.field == "maxwell")
    for number, species in enumerate(plasma.kinetic):
        snapshot = run.snapshot(time, species)
        for name in shared * (not number) + ["density", "current", "temperature"]:
            array = getattr(snapshot, name)(**coordinates)
            whose = [species] if len(plasma.kinetic) > 1 and name not in shared else []
            parts = list(array) if "component" in array.dims else [array]
            for part in parts:
                axis = [part.component.item()] if "component" in part.coords else []
                words = ", ".join([array.long_name, *whose, *(f"{a} component" for a in axis)])
                yield "_".join([name, *whose, *axis]), part.T.assign_attrs(long_name=words)


def _variable(file: Any, name: str, array: xr.DataArray) -> Any:
    if name in file.variables:
        return file[name]
    space = [axis for axis in "zyx" if axis in array.coords]
    for axis in (axis for axis in space if axis not in file.variables):
        if axis in array.dims:
            file.createDimension(axis, array.sizes[axis])
        points = file.createVariable(axis, float, array[axis].dims)
        points.setncatts(described(axis))  # VTK takes the attribute `axis` for a mark of the globe
        points[...] = array[axis].values
    variable = file.createVariable(name, float, ("time", *array.dims))
    fixed = " ".join(axis for axis in space if axis not in array.dims)
    variable.setncatts(array.attrs | ({"coordinates": fixed} if fixed else {}))
    return variable
