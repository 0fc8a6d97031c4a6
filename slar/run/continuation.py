"""Decide whether a stored run is the beginning of the one that is asked for."""

import hashlib
import math
import operator
from typing import Any

from slar.analysis.record import RunRecord
from slar.analysis.verdict import OUT_OF_TIME
from slar.errors import SettingsError, passing_cause
from slar.run.starting import start_probe
from slar.settings.flat import case_parts, plain_values, without_folders
from slar.settings.model import Settings
from slar.settings.probes import changed_function, functions_of
from slar.settings.times import match, same_time

_ALTERNATIVES = {"dt": "cfl", "v_max": "v_max_factor"}  # settings that stand in for each other


def source_digests(settings: Settings) -> list[str]:
    """The name and SHA-256 of each of the user's files."""
    try:
        return [
            f"{file.name}:{hashlib.sha256(file.read_bytes()).hexdigest()}"
            for file in settings.case.source_files
        ]
    except OSError as error:
        if passing_cause(error):
            raise
        raise SettingsError(f"case: cannot read {error.filename}: {error.strerror}") from None


def changed_input(stored: RunRecord, wanted: RunRecord) -> str | None:
    """How the user's functions, or the snapshot to start from, differ from the stored run's.

    Functions that have probes are compared by their values, and others by name and source file.
    """
    old, new = (_inputs(run.settings) for run in (stored, wanted))
    judged = set()
    if stored.probes and wanted.probes:
        if key := changed_function(wanted.settings, stored.probes, wanted.probes):
            return f"{key} has changed: it gives other values than it gave for this run"
        if stored.probes.differing(start_probe(wanted.probes)):
            return "start_from has changed: it is another snapshot than this run began with"
        judged = stored.probes.values.keys() & wanted.probes.values.keys()
    for key in old.keys() - judged:
        if old[key] != new.get(key):
            return f"{key} is {old[key]} there and {new.get(key, 'unset')} here"
    files = {
        file.name
        for key, function in functions_of(wanted.settings).items()
        for file in (function.source_files if key not in judged else ())
    }
    edited = {
        text.rpartition(":")[0] for text in {*stored.source_digests} ^ {*wanted.source_digests}
    }
    edited = edited & files if judged else edited
    return f"the file {min(edited)} has changed" if edited else None


def _inputs(settings: Settings) -> dict[str, str]:
    texts = {key: without_folders(each.text) for key, each in functions_of(settings).items()}
    return texts | ({"start_from": settings.start_from.text} if settings.start_from else {})


def has_reached(run: RunRecord, settings: Settings) -> bool:
    """Whether the run has no step left to take under these settings."""
    limits = (each.time_limit or math.inf for each in (run.settings, settings))
    has_more_time = operator.lt(*limits) and any(OUT_OF_TIME in text for text in run.warnings)
    return run.status == "complete" and run.time == settings.t_end and not has_more_time


def difference(stored: RunRecord, wanted: RunRecord, may_choose: bool = True) -> str | None:
    """Why `wanted` can't continue `stored`, or None if it can. A trial may not choose any more."""
    free = _free_keys(wanted.settings, may_choose)
    old, new = (_comparable(run.settings, free) for run in (stored, wanted))
    changes = [
        f"{key} is {old.get(key, 'unset')} there and {new.get(key, 'unset')} here"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    if changes:
        return "; ".join(changes[:3])
    return changed_input(stored, wanted) or _difference_in_time(stored, wanted.settings)


def _difference_in_time(stored: RunRecord, new: Settings) -> str | None:
    """`t_end` and the snapshots may change, but only beyond the time reached."""
    old, reached = stored.settings, stored.time
    if new.t_end < reached and not same_time(new.t_end, reached):
        return f"t_end is {new.t_end:g} here, but it has reached t = {reached:g}"
    # A snapshot can't be added at a time already passed, and a stored one is never dropped.
    kept = [state.time for state in stored.timeline.states if state.is_snapshot]
    wanted, known = sorted({*new.snapshots, old.t_end, new.t_end}), sorted({*kept, reached})
    dropped = {t for t in old.snapshots if match(t, kept) is not None and match(t, wanted) is None}
    began = stored.timeline.history.start if new.start_from else 0.0
    added = {t for t in new.snapshots if began <= t < reached and match(t, known) is None}
    if differing := dropped | added:
        return f"snapshots differ at t = {min(differing):g}"
    return None


def _free_keys(settings: Settings, may_choose: bool) -> set[str]:
    """The settings that may differ, because they change no number, or are slar's to choose."""
    chosen = {*(settings.adjustable or ()), *["tree"] * (settings.tree == "auto")}
    chosen = chosen if may_choose else set()
    return {
        "t_end",
        "snapshots",
        "verify",
        "time_limit",
        *chosen,
        *(_ALTERNATIVES[key] for key in chosen & _ALTERNATIVES.keys()),
    }


def _comparable(settings: Settings, skipped: set[str]) -> dict[str, Any]:
    values = plain_values(settings)
    case = values.pop("case")
    order = {"case.species": " and ".join(case["species"])} if "species" in case else {}
    values = {"case.name": case["name"]} | order | dict(case_parts(case)) | values
    values |= {
        key: "a snapshot" if key == "start_from" else "a function" for key in _inputs(settings)
    }
    return {key: value for key, value in values.items() if key not in skipped and value is not None}
