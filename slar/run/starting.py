"""Read the snapshot that a run starts from, and bring it to that run's meshes."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from slar.advice import advice
from slar.errors import SettingsError, StoreError, passing_cause
from slar.problem.space import space_grid
from slar.settings.model import Settings
from slar.settings.snapshots import Regular
from slar.settings.times import same_time
from slar.store.opening import open_run

if TYPE_CHECKING:
    from slar.analysis.snapshots.snapshot import Snapshot
    from slar.solver.beginning import Beginning
    from slar.solver.simulation import Simulation

_PROBED = 256  # numbers of each distribution


def simulation_of(settings: Settings) -> "Simulation":
    from slar.solver.simulation import Simulation

    return Simulation(settings, partial(_beginning, settings))


def first_snapshot(settings: Settings) -> "Snapshot":
    """That of `start_from`. Raises SettingsError if it is missing, or doesn't suit the settings."""
    source = settings.start_from
    assert source is not None
    try:
        if source.path is None and source.snapshot is None:
            remedy = "give that snapshot again" + advice("", ", in Python", ", in Python")
            raise SettingsError(f"a store keeps only the name of a snapshot in memory; {remedy}")
        snapshot = source.snapshot or open_run(source.path or "", partial=True).snapshot(
            source.time
        )
        _check(snapshot, settings)
    except (SettingsError, StoreError) as error:
        if passing_cause(error):
            raise
        raise SettingsError(f"start_from: {error}") from None
    return snapshot


def probe_of(snapshot: "Snapshot") -> np.ndarray:
    """Numbers that change with it."""
    parts = [np.concatenate(f.factors, axis=None) for f in snapshot._surroundings.fs]
    sums = (np.resize([part.sum() for part in np.array_split(p, _PROBED)], _PROBED) for p in parts)
    return np.concatenate([[snapshot.time], *sums])


def _check(snapshot: "Snapshot", settings: Settings) -> None:
    around, plasma, time = snapshot._surroundings, settings.case.plasma, snapshot.time
    theirs = snapshot.dims, len(snapshot.names) - snapshot.dims
    if theirs != (ours := (plasma.dims, plasma.velocity_dims)):
        raise SettingsError("the snapshot is {}D{}V, and this case {}D{}V".format(*theirs, *ours))
    lengths = [axis.length for axis in space_grid(snapshot.grid).axes]
    if not all(map(math.isclose, lengths, plasma.lengths)):
        texts = (", ".join(f"{x:.6g}" for x in box) for box in (lengths, plasma.lengths))
        raise SettingsError(
            "the snapshot's box has the lengths {}, and this case's {}".format(*texts)
        )
    names = [each.name for each in around.species]
    if set(names) != set(plasma.kinetic) and not len(names) == len(plasma.kinetic) == 1:
        texts = (", ".join(each) for each in (names, plasma.kinetic))
        raise SettingsError("the snapshot has the species {}, and this case {}".format(*texts))
    if around.transverse.vector and plasma.field != "maxwell":
        raise SettingsError("the snapshot has light waves, which need case.field: maxwell")
    for key, later in (("t_end", settings.t_end), ("reverse_at", settings.reverse_at)):
        if later is not None and (later < time or same_time(later, time)):
            raise SettingsError(f"the run starts at t = {time:g}, so {key} must be later")
    asked = () if isinstance(settings.snapshots, Regular) else settings.snapshots[:1]
    if any(listed < time and not same_time(listed, time) for listed in asked):
        raise SettingsError(f"the run starts at t = {time:g}, so snapshots can't be earlier")


def _beginning(settings: Settings) -> "Beginning":
    from slar.analysis.snapshots.compare import on_grid
    from slar.plasma.waves import Carried, Transverse
    from slar.solver.beginning import Beginning

    snapshot = first_snapshot(settings)
    around, species = snapshot._surroundings, settings.species
    names = [each.name for each in around.species]
    places = [names.index(each.name) if len(names) > 1 else 0 for each in species]
    pairs = zip(places, species, strict=True)
    fs = tuple(on_grid(around.fs[at], around.species[at].grid, each.grid) for at, each in pairs)
    if not around.transverse.vector:
        return Beginning(snapshot.time, fs, None)
    old, new = space_grid(snapshot.grid), space_grid(species[0].grid)
    electric, vector = (tuple(on_grid(p, old, new) for p in parts) for parts in around.transverse)
    return Beginning(snapshot.time, fs, Carried(Transverse(electric, vector), around.background))
