"""A whole study as one xarray Dataset, to be selected by swept setting."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from slar.study.definition.labels import text
from slar.study.definition.plans import Plan
from slar.study.tables.series import label_table


def study_dataset(
    plan: Plan,
    table: pd.DataFrame,
    histories: Sequence[xr.Dataset | None],
    at_walls: Sequence[xr.Dataset | None] = (),
) -> xr.Dataset:
    """Each swept setting is a dimension. Settings that change together share one, `row`.

    Runs take different steps, so histories lie along `step`, with `time` as a coordinate, and
    are padded with NaN. The fluxes `at_walls` lie along `species` and `wall` too.
    """
    labels = label_table(plan)
    crossed = [key for key in plan.varied if all(key in p.swept for p in plan.parts.values())]
    together = [str(key) for key in labels if key not in crossed]
    if len(together) == 1:
        crossed, together = together + crossed, []
    axes = {key: [key] for key in crossed}
    if together:
        axes = {"row": together, **axes}
    if len(labels.drop_duplicates()) < len(table) or (len(table) > 1 and not axes):
        axes = {"row": [str(key) for key in labels] + ["store"]}  # labels don't tell runs apart

    coordinates: dict[str, Any] = {}
    places, shape = [], []
    for dimension, keys in axes.items():
        place = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        first = np.unique(place, return_index=True)[1]
        coordinates |= {key: (dimension, _array(table[key].iloc[first])) for key in keys}
        places.append(place)
        shape.append(first.size)
    cells = np.ravel_multi_index(places, shape) if axes else np.zeros(1, int)

    def spread(values: np.ndarray, *further: str) -> tuple[list[str], np.ndarray]:
        words = values.dtype == object
        full = np.full(
            (int(np.prod(shape)), *values.shape[1:]), "" if words else np.nan, values.dtype
        )
        full[cells] = values
        dimensions = [*axes, "step", *further] if values.ndim > 1 else [*axes]
        return dimensions, full.reshape((*shape, *values.shape[1:]))

    variables = {}
    for name, values in _padded(histories).items():
        # A swept dt is a coordinate, so the steps that were taken need another name.
        variables["step_size" if name == "dt" else name] = spread(values)
    columns = table.columns.difference(list(coordinates), sort=False)
    if any(at_walls):
        fluxes = _stacked(at_walls, variables["time"][1].shape[-1])
        coordinates |= {key: fluxes[key].values.astype(object) for key in ("species", "wall")}
        for key, flux in fluxes.items():
            variables[str(key)] = spread(flux.values, *map(str, flux.dims[2:]))
    for column in columns:
        values = _array(table[column])
        kind = "quantity" if column in plan.quantities else "largest"
        name = f"{kind}_{column}" if column in variables | coordinates else column
        variables[name] = spread(values if values.dtype == object else values.astype(float))
    dataset = xr.Dataset(variables, coordinates).set_coords("time")
    dataset.attrs = {
        "study": plan.name,
        "description": plan.description,
        "settings": json.dumps({run: json.loads(values) for run, values in plan.runs.items()}),
    }
    return dataset


def _array(column: pd.Series) -> np.ndarray:
    """Numbers if they all are, with NaN for none; otherwise text."""
    column = column.infer_objects()
    if pd.api.types.is_numeric_dtype(column) or column.isna().all():
        return column.to_numpy(float) if column.isna().any() else column.to_numpy()
    return np.array([text(value) for value in column], object)


def _stacked(histories: Sequence[xr.Dataset | None], steps: int) -> xr.Dataset:
    """Over `run`, `step`, and every species and wall that any run has."""
    known = {
        row: history.drop_vars("time").pad(time=(0, steps - history.sizes["time"]))
        for row, history in enumerate(histories)
        if history
    }
    stacked = xr.concat(known.values(), pd.Index(known, name="run"), "all", join="outer")
    return stacked.reindex(run=range(len(histories))).transpose("run", "time", ...)


def _padded(histories: Sequence[xr.Dataset | None]) -> dict[str, np.ndarray]:
    steps = max((history.sizes["time"] for history in histories if history), default=1)
    arrays = {"time": np.full((len(histories), steps), np.nan)}
    for row, history in enumerate(histories):
        for name, variable in history.variables.items() if history else ():
            if name not in arrays:
                arrays[str(name)] = np.full((len(histories), steps), np.nan)
            arrays[str(name)][row, : variable.size] = variable.values
    return arrays
