"""Read the snapshot of `start_from`, and check that it suits the run."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from slar.advice import advice
from slar.errors import SettingsError, StoreError, passing_cause
from slar.settings.model import Settings
from slar.settings.probes import Probes
from slar.settings.snapshots import Regular
from slar.settings.times import same_time
from slar.store.opening import read_run

if TYPE_CHECKING:
    from slar.analysis.snapshots.snapshot import Snapshot

_PROBE = "start_from"
_SUMS = 256  # for each species; stored probes have this many, so it must never change


def first_snapshot(settings: Settings) -> "Snapshot":
    """Raises SettingsError if the snapshot is missing, or doesn't suit the settings."""
    source = settings.start_from
    assert source is not None
    try:
        if source.path is None and source.snapshot is None:
            remedy = "give that snapshot again" + advice("", ", in Python", ", in Python")
            raise SettingsError(f"a store keeps only the name of a snapshot in memory; {remedy}")
        snapshot = source.snapshot or read_run(source.path or Path(), partial=True).snapshot(
            source.time
        )
        _check(snapshot, settings)
    except (SettingsError, StoreError) as error:
        if passing_cause(error):
            raise
        raise SettingsError(f"start_from: {error}") from None
    return snapshot


def add_start_probe(probes: Probes, settings: Settings) -> None:
    """Add partial sums of the first snapshot's factors, which show if it is later replaced."""
    if not settings.start_from:
        return
    from slar.analysis.snapshots.snapshot import plasma_state

    whole = plasma_state(snapshot := first_snapshot(settings))
    parts = (np.concatenate(whole.f(at).factors, axis=None) for at in range(len(whole.species)))
    sums = (
        np.resize([part.sum(dtype=float) for part in np.array_split(p, _SUMS)], _SUMS)
        for p in parts
    )
    probes.values[_PROBE] = np.concatenate([[snapshot.time], *sums])


def start_probe(probes: Probes) -> Probes:
    """Without the probes of the user's functions."""
    return Probes({}, {key: values for key, values in probes.values.items() if key == _PROBE})


def _check(snapshot: "Snapshot", settings: Settings) -> None:
    from slar.analysis.snapshots.snapshot import plasma_state

    whole, plasma, time = plasma_state(snapshot), settings.case.plasma, snapshot.time
    theirs = snapshot.dims, len(snapshot.names) - snapshot.dims
    if theirs != (ours := (plasma.dims, plasma.velocity_dims)):
        raise SettingsError("the snapshot is {}D{}V, and this case {}D{}V".format(*theirs, *ours))
    lengths = [axis.length for axis in whole.space.axes]
    if not all(map(math.isclose, lengths, plasma.lengths)):
        texts = (", ".join(f"{x:.6g}" for x in box) for box in (lengths, plasma.lengths))
        raise SettingsError(
            "the snapshot's box has the lengths {}, and this case's {}".format(*texts)
        )
    names = [each.name for each in whole.species]
    if set(names) != set(plasma.kinetic) and not len(names) == len(plasma.kinetic) == 1:
        texts = (", ".join(each) for each in (names, plasma.kinetic))
        raise SettingsError("the snapshot has the species {}, and this case {}".format(*texts))
    if whole.transverse.vector and plasma.field != "maxwell":
        raise SettingsError("the snapshot has light waves, which need case.field: maxwell")
    for key, later in (("t_end", settings.t_end), ("reverse_at", settings.reverse_at)):
        if later is not None and (later < time or same_time(later, time)):
            raise SettingsError(f"the run starts at t = {time:g}, so {key} must be later")
    asked = () if isinstance(settings.snapshots, Regular) else settings.snapshots[:1]
    if any(listed < time and not same_time(listed, time) for listed in asked):
        raise SettingsError(f"the run starts at t = {time:g}, so snapshots can't be earlier")
