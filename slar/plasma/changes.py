"""The walls' potentials, the inflows' densities and the sources' rates that vary in time, as drives
that a step must resolve. Each makes a field of about its own size, within a Debye length or a
plasma period."""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.fields.drive import DriveProbe
from slar.problem.base import Drive
from slar.problem.formula import may_vary_in_time
from slar.problem.plasma import AXES, Plasma
from slar.problem.supplies import onto_wall, values_at
from slar.settings.model import Settings
from slar.space.field import Array

# Of a formula's peak during the run. Its tails under this need no steps as short as their own
# growth asks for. Python functions are never called ahead of the run.
FAINT_TAIL, SURVEYED_TIMES, SURVEYED_CELLS = 1e-3, 512, 64


def probes_of_changes(settings: Settings) -> list[DriveProbe]:
    plasma, space = settings.case.plasma, settings.space
    found: list[tuple[list[Any], Drive]] = [
        (list(plasma.wall_potentials.values()), partial(_voltages, plasma))
    ]
    for name, each in plasma.kinetic.items():
        if source := each.source:
            role = plasma.label("source.rate", name)
            found.append(([source.rate], partial(_on_walls, plasma, [(source.rate, role, None)])))
        if inflow := each.inflow:
            ends, role = plasma.ends_of(each), plasma.label("inflow.density", name)
            walls = [(a, side) for a, both in ends for side in (0, 1) if both[side] == "inflow"]
            rows = [(inflow.density, role, wall) for wall in walls]
            found.append(([inflow.density], partial(_on_walls, plasma, rows)))

    def floor(profiles: list[Any], drive: Drive) -> float:
        if any(getattr(each, "is_code", False) for each in profiles):
            return 0.0
        cells = np.random.default_rng(0).integers(space.shape, size=(SURVEYED_CELLS, space.dims))
        x, peak = space.grid.points(cells), 0.0
        with suppress(UserFunctionError):  # the run reports it, if it gets there
            for time in np.linspace(0, settings.t_end, SURVEYED_TIMES):
                peak = max(peak, np.abs(drive(x, time)).max())
        return FAINT_TAIL * peak

    changing = (pair for pair in found if any(map(may_vary_in_time, pair[0])))
    return [DriveProbe(drive, space, floor=floor(profiles, drive)) for profiles, drive in changing]


def _on_walls(plasma: Plasma, rows: list[tuple[Any, str, Any]], x: Array, time: float) -> Array:
    """Each row has a profile, its role, and the wall that it is taken on, if any."""
    return np.array(
        [
            values_at(profile, role, onto_wall(x, plasma.lengths, *wall) if wall else x, time)
            for profile, role, wall in rows
        ]
    )


def _voltages(plasma: Plasma, x: Array, time: float) -> Array:
    """A potential that all walls share makes no field, except in a Boltzmann species."""
    pairs = plasma.wall_potentials.items()
    rows = [(each, f"walls.{AXES[a]}.{side}.potential", (a, side)) for (a, side), each in pairs]
    potentials = _on_walls(plasma, rows, x, time)
    return (potentials - potentials.mean() * (not plasma.screening)) / min(1.0, *plasma.lengths)
