"""A run's fields and moments as NetCDF, laid out as ParaView and VisIt expect them."""

import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr
from numpy.typing import ArrayLike

from slar.analysis.record import RunRecord
from slar.analysis.snapshots.fields import OF_PLASMA, OF_SPECIES
from slar.analysis.snapshots.snapshot import local_fields
from slar.analysis.units import SYSTEM, Scales
from slar.errors import SettingsError, UserFunctionError, WriteError
from slar.store.whole_files import replacing

SI = "All is in SI, and temperatures are in eV."
ENDINGS = (".nc", ".nc4", ".cdf")


def export(
    run: RunRecord,
    path: str | os.PathLike[str],
    coordinates: Mapping[str, ArrayLike],
    units: str | None = None,
) -> Path:
    """See `Run.export`. It holds one array in memory at a time."""
    if not run.snapshot_times:
        raise SettingsError(f"there is nothing to export: the run is {run.status} before t = 0")
    scales, names = Scales.of(run.settings.case, units), _names(run)
    with replacing(path, ENDINGS) as (draft, target):
        try:
            with netCDF4.Dataset(draft, "w") as file:
                file.setncatts(_attributes(run) | ({"comment": SI} if scales.is_si else {}))
                file.createDimension("time", None)
                time = file.createVariable("time", float, ("time",))
                time.setncatts(scales.described("time") | {"axis": "T"})
                for number, moment in enumerate(run.snapshot_times):
                    time[number] = moment * scales.factor("time")
                    for name, array in _arrays(run, moment, names, units, coordinates):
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


def _names(run: RunRecord) -> list[str]:
    plasma, names = run.settings.case.plasma, [*OF_PLASMA, *OF_SPECIES]
    if not (plasma.magnetic_field or plasma.field == "maxwell"):
        names.remove("magnetic_field")
    try:
        if plasma.external_field:
            origin = dict.fromkeys("xyz"[: plasma.dims], 0.0)
            local_fields(run.snapshot(), None, origin).whole("field_work")
    except UserFunctionError as error:  # the rest needs no call of the drive
        warnings.warn(f"field_work is left out, because {error}", stacklevel=4)
        names.remove("field_work")
    return names


def _arrays(
    run: RunRecord,
    time: float,
    names: list[str],
    units: str | None,
    coordinates: Mapping[str, ArrayLike],
) -> Iterator[tuple[str, xr.DataArray]]:
    kinetic = run.settings.case.plasma.kinetic
    for number, species in enumerate(kinetic):
        fields = local_fields(run.snapshot(time, species), units, coordinates)
        for name in (name for name in names if name in OF_SPECIES or not number):
            whose = [species] * (len(kinetic) > 1 and name in OF_SPECIES)
            for axes in (each for each in fields.components(name) if each[:1] <= each[-1:]):
                part, own = fields.part(name, axes), [axes] * bool(axes)
                words = ", ".join([part.long_name, *whose, *(f"{a} component" for a in own)])
                yield "_".join([name, *whose, *own]), part.T.assign_attrs(long_name=words)


def _variable(file: Any, name: str, array: xr.DataArray) -> Any:
    if name in file.variables:
        return file[name]
    space = [axis for axis in "zyx" if axis in array.coords]
    for axis in (axis for axis in space if axis not in file.variables):
        if axis in array.dims:
            file.createDimension(axis, array.sizes[axis])
        points = file.createVariable(axis, float, array[axis].dims)
        points.setncatts(
            array[axis].attrs
        )  # VTK takes the attribute `axis` for a mark of the globe
        points[...] = array[axis].values
    variable = file.createVariable(name, float, ("time", *array.dims))
    fixed = " ".join(axis for axis in space if axis not in array.dims)
    variable.setncatts(array.attrs | ({"coordinates": fixed} if fixed else {}))
    return variable
