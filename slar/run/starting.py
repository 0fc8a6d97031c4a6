"""Read the snapshot of `start_from`, and check that it suits the run."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from slar.advice import advice
from slar.errors import SettingsError, StoreError, passing_cause
from slar.problem.base import written
from slar.settings.flat import without_folders
from slar.settings.model import Settings
from slar.settings.probes import MAGNETIC, Probes, probe
from slar.settings.snapshots import Regular
from slar.settings.times import same_time
from slar.store.opening import read_run

if TYPE_CHECKING:
    from slar.analysis.snapshots.plasma_state import PlasmaState
    from slar.analysis.snapshots.snapshot import Snapshot

_PROBE = "start_from"
_SAME_FIELD = 1e-9  # relative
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


def add_start_probe(probes: Probes, settings: Settings) -> str | None:
    """Add partial sums of the first snapshot's factors, which show if it is later replaced.
    Returns a warning about the start, if there is one."""
    if not settings.start_from:
        return None
    from slar.analysis.snapshots.snapshot import plasma_state

    whole = plasma_state(snapshot := first_snapshot(settings))
    parts = (np.concatenate(whole.f(at).factors, axis=None) for at in range(len(whole.species)))
    sums = (
        np.resize([part.sum(dtype=float) for part in np.array_split(p, _SUMS)], _SUMS)
        for p in parts
    )
    probes.values[_PROBE] = np.concatenate([[snapshot.time], *sums])
    return _check_magnetic_field(whole, settings)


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
    if whole.plasma.speed_limit != plasma.speed_limit:
        theirs_is = f"relativistic with light_speed = {whole.plasma.speed_limit:g}"
        raise SettingsError(
            f"the snapshot is {theirs_is if whole.plasma.relativistic else 'not relativistic'}, so "
            "its velocity axes would mean other speeds here; give this case the same"
        )
    if whole.transverse.vector and plasma.field != "maxwell":
        raise SettingsError("the snapshot has light waves, which need case.field: maxwell")
    _check_walls(whole, settings)
    _check_magnetic_field(whole, settings)
    for key, later in (("t_end", settings.t_end), ("reverse_at", settings.reverse_at)):
        if later is not None and (later < time or same_time(later, time)):
            raise SettingsError(f"the run starts at t = {time:g}, so {key} must be later")
    asked = () if isinstance(settings.snapshots, Regular) else settings.snapshots[:1]
    if any(listed < time and not same_time(listed, time) for listed in asked):
        raise SettingsError(f"the run starts at t = {time:g}, so snapshots can't be earlier")


def _check_walls(whole: "PlasmaState", settings: Settings) -> None:
    """Walls may be added, and may change their potentials and what they do with particles."""
    theirs, ours = whole.plasma, settings.case.plasma
    for axis in (axis for axis in theirs.walls or () if axis not in (ours.walls or ())):
        raise SettingsError(
            f"the snapshot has walls along {axis}, so its f would not join up in a periodic box; "
            f"give case.walls.{axis}"
        )
    if whole.transverse.vector and theirs.boundaries != ours.boundaries:
        raise SettingsError(
            "the snapshot's light waves fit its own walls alone; under Maxwell's equations the "
            "same axes must have walls, and the same walls a potential"
        )


def _text(value: object) -> object:
    return without_folders(written(value))


def _check_magnetic_field(whole: "PlasmaState", settings: Settings) -> str | None:
    """Under Maxwell's equations B has evolved from the case's, so a new case can't replace it. Only
    the uniform part is no part of the state, and may change with a warning."""
    plasma, (theirs, old) = settings.case.plasma, whole.given_magnetic_field()
    if not whole.transverse.vector:
        return None
    for key in ("electric_field", "vector_potential", "noise"):
        if getattr(plasma, key) and _text(getattr(plasma, key)) != _text(getattr(theirs, key)):
            raise SettingsError(
                f"the run goes on with the snapshot's fields, so a new case.{key} would have no "
                "effect; leave it out"
            )
    is_uniform = isinstance(plasma.magnetic_field, tuple | None)
    new = np.array(plasma.uniform_field) if is_uniform else probe(settings).values.get(MAGNETIC)
    if old is None or new is None:  # as with functions that are known by their names alone
        is_same, means = plasma.magnetic_field == theirs.magnetic_field, np.zeros((2, 3))
        allowed = 0.0
    else:
        both = [np.nan_to_num(each).reshape(3, -1) for each in (old, new)]
        means = np.array([each.mean(axis=1) for each in both])
        before, after = (each - each.mean(axis=1, keepdims=True) for each in both)
        allowed = _SAME_FIELD * max(np.abs(each).max() for each in both)
        signs = (1, 0, -1) if whole.is_reversed else (1, 0)
        is_same = min(np.abs(after - sign * before).max() for sign in signs) <= allowed
        allowed += np.abs(before - after).max() / 100  # the probe's means are only so accurate
    if not (is_same or is_uniform) or plasma.magnetic_alpha not in (0, theirs.magnetic_alpha):
        raise SettingsError(
            "under Maxwell's equations the run goes on with the snapshot's magnetic field, so "
            "case.magnetic_field and case.magnetic_alpha may not vary in space otherwise than in "
            "the snapshot's run"
        )
    if np.abs(means[1] - means[0]).max() <= allowed:
        return None
    texts = (", ".join(f"{part:.3g}" for part in mean) for mean in means)
    return (
        "guide_field: the mean magnetic field jumps from the snapshot's ({}) to the case's ({}), "
        "while its waves go on; give the snapshot's to continue that run".format(*texts)
    )
