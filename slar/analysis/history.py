"""A run's diagnostics: one row for t = 0 and one for every step."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from slar.analysis.units import Scales
from slar.settings.model import Settings

LONG_NAMES = {
    "time": "time",
    "electric_energy": "electric energy",
    "magnetic_energy": "magnetic energy",
    "boltzmann_energy": "energy of the Boltzmann species",
    "kinetic_energy": "kinetic energy",
    "total_energy": "total energy",
    "mass": "mass",
    "momentum": "momentum",
    "l2_norm": "L2 norm of f",
    "perturbation_norm": "L2 norm of f less its mean over x",
    "edge_height": "height of f at the edge of the velocity box",
    "field_cosine": "cosine amplitude of the longest wave of E",
    "field_sine": "sine amplitude of the longest wave of E",
    "transverse_cosine": "cosine amplitude of the longest wave of Ey along x",
    "transverse_sine": "sine amplitude of the longest wave of Ey along x",
    "magnetic_cosine": "cosine amplitude of the longest wave of Bz along x",
    "magnetic_sine": "sine amplitude of the longest wave of Bz along x",
    **{
        f"mode_{name}_{kind}": f"{kind} amplitude of {symbol} in each mode"
        for name, symbol in (("field", "E"), ("magnetic", "B"))
        for kind in ("cosine", "sine")
    },
    "rank": "rank",
    "compression_ratio": "stored numbers per grid point",
    "fluctuation_energy": "energy of the field's fluctuation about its first state",
    "full_grid": "whether the step was taken on a full grid",
    "dt": "time step",
    "entries_sampled": "entries sampled",
    "sampling_error": "estimated sampling error",
    "step_seconds": "seconds per step",
    "mass_correction": "relative mass correction",
    "momentum_correction": "momentum correction per unit mass",
    "energy_correction": "relative energy correction",
    "external_work": "work of the external field",
    "external_impulse": "impulse of the external field",
    "wall_flux": "net flux of particles out through the wall",
    "wall_energy_flux": "net flux of kinetic energy out through the wall",
    "wall_loss": "particles that the wall has taken",
    "wall_energy_loss": "kinetic energy that the wall has taken",
    "electrode_energy": "electric energy of the walls and the background alone",
    "wall_work": "work of the walls",
    "source_gain": "particles that the source has given",
    "source_energy_gain": "kinetic energy that the source has given",
    "sink_loss": "particles that the sink has taken",
    "sink_energy_loss": "kinetic energy that the sink has taken",
    "source_work": "energy that sources and sinks have given to the field",
    "source_impulse": "momentum that the source and the sink have given",
}
_OF_SPECIES = ("mass", "momentum", "kinetic_energy", "l2_norm", "perturbation_norm", "rank")
LONG_NAMES |= {
    f"species_{name}": f"{LONG_NAMES[name]}, of each species"
    for name in (*_OF_SPECIES, "mass_correction")
}
# What the rows of an earlier release get for a variable that they lack, which also gives its type;
# NaN for any other
_FILLS = {
    "rank": 0,
    "species_rank": 0,
    "entries_sampled": 0,
    "magnetic_energy": 0.0,
    "full_grid": False,
}
FLAGS = ("full_grid",)  # they are coordinates, since booleans would stop arithmetic on a history


class History:
    """Columns that grow by a row at a time."""

    def __init__(self, columns: Mapping[str, np.ndarray] | None = None) -> None:
        self._columns = dict(columns or {})
        self._rows = len(self._columns.get("time", ()))

    def __len__(self) -> int:
        return self._rows

    @property
    def start(self) -> float:
        return float(self._columns["time"][0]) if self._rows else 0.0

    def append(self, time: float, record: Mapping[str, Any]) -> None:
        for name, value in {"time": time, **record}.items():
            if name not in self._columns:
                fill = _FILLS.get(name, np.nan)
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
            leading = ("time", "species") if _is_by_species(name) else ("time",)
            last = "wall" if name.startswith("wall_") else "component"
            dimensions = (*leading, "node" if name.endswith("rank") else last)
            dimensions = ("time", "mode", "axis") if name.startswith("mode_") else dimensions
            yield name, dimensions[: column.ndim], column[: self._rows]


def _is_by_species(name: str) -> bool:
    return name.startswith(("species_", "wall_", "source_", "sink_")) or name == "full_grid"


def labels(settings: Settings, history: History) -> dict[str, list[str]]:
    """The coordinates of the history's dimensions other than time."""
    case, names = settings.case, settings.modes
    found = {
        "component": list("xyz"[: case.velocity_dims]),
        "node": [node.text(names) for node in settings.dimension_tree.nodes],
    }
    if walls := case.plasma.wall_names:
        found["wall"] = walls
    if settings.wave_modes:
        found |= {"mode": [",".join(map(str, m)) for m in settings.wave_modes], "axis": list("xyz")}
    has_species = case.lists_species or any(
        _is_by_species(name) for name, *_ in history.variables()
    )
    return found | {"species": list(case.plasma.kinetic)} if has_species else found


def attributes(name: str, settings: Settings) -> dict[str, Any]:
    words = LONG_NAMES.get(name, name.replace("_", " "))
    return Scales.of(settings.case).described(name) | {"long_name": words}
