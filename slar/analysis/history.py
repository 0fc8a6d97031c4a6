"""A run's diagnostics: one row for t = 0 and one for every step."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from slar.problem.space import dimension_tree, mode_names
from slar.settings.model import Settings

LONG_NAMES = {
    "time": "time",
    "electric_energy": "electric energy",
    "kinetic_energy": "kinetic energy",
    "total_energy": "total energy",
    "mass": "mass",
    "momentum": "momentum",
    "l2_norm": "L2 norm of f",
    "perturbation_norm": "L2 norm of f less its mean over x",
    "edge_height": "height of f at the edge of the velocity box",
    "field_cosine": "cosine amplitude of the longest wave of E",
    "field_sine": "sine amplitude of the longest wave of E",
    "rank": "rank",
    "compression_ratio": "stored numbers per grid point",
    "dt": "time step",
    "entries_sampled": "entries sampled",
    "sampling_error": "estimated sampling error",
    "step_seconds": "seconds per step",
    "mass_correction": "relative mass correction",
    "momentum_correction": "momentum correction per unit mass",
    "energy_correction": "relative energy correction",
    "external_work": "work of the external field",
    "external_impulse": "impulse of the external field",
}
_COUNTS = ("rank", "entries_sampled")


class History:
    """Columns that grow by a row at a time."""

    def __init__(self, columns: Mapping[str, np.ndarray] | None = None) -> None:
        self._columns = dict(columns or {})
        self._rows = len(self._columns.get("time", ()))

    def __len__(self) -> int:
        return self._rows

    def append(self, time: float, record: Mapping[str, Any]) -> None:
        for name, value in {"time": time, **record}.items():
            if name not in self._columns:
                # The rows of an earlier release may lack this variable.
                fill = 0 if name in _COUNTS else np.nan
                self._columns[name] = np.full((self._rows, *np.shape(value)), fill)
            column = self._columns[name]
            if len(column) == self._rows:  # doubling keeps a long run's appends cheap
                column = np.resize(column, (2 * self._rows + 64, *column.shape[1:]))
                self._columns[name] = column
            column[self._rows] = value
        self._rows += 1

    def record(self, number: int) -> dict[str, Any]:
        """A row, as the solver gave it."""
        row = {name: values[number] for name, _, values in self.variables() if name != "time"}
        return {name: value.copy() if value.ndim else value.item() for name, value in row.items()}

    def variables(self) -> Iterator[tuple[str, tuple[str, ...], np.ndarray]]:
        """Each column's name, dimension names and values."""
        for name, column in self._columns.items():
            dimensions = ("time", "node" if name == "rank" else "component")
            yield name, dimensions[: column.ndim], column[: self._rows]


def labels(settings: Settings) -> dict[str, list[str]]:
    """The coordinates of the history's dimensions other than time."""
    dims = settings.case.dims
    names = mode_names(dims)
    nodes = dimension_tree(settings.tree, dims).nodes
    return {"component": list(names[:dims]), "node": [node.text(names) for node in nodes]}


def attributes(name: str) -> dict[str, Any]:
    return {"long_name": LONG_NAMES.get(name, name.replace("_", " "))}
