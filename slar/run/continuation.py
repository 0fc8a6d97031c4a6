"""Decide whether a stored run is the beginning of the one that is asked for."""

import hashlib
from typing import Any

from slar.analysis.result import Run
from slar.errors import SettingsError
from slar.settings.flat import case_parts, plain_values
from slar.settings.model import Settings

_ALSO = {"dt": "cfl", "v_max": "v_max_factor"}  # the other setting that makes the same choice


def source_digests(settings: Settings) -> list[str]:
    """The name and SHA-256 of each of the user's files."""
    try:
        return [
            f"{file.name}:{hashlib.sha256(file.read_bytes()).hexdigest()}"
            for file in settings.case.source_files
        ]
    except OSError as error:
        raise SettingsError(f"case: cannot read {error.filename}: {error.strerror}") from None


def edited_file(run: Run, digests: list[str]) -> str | None:
    """The name of a user's file whose digest differs from the one that the run was made with."""
    edited = set(run._source_digests) ^ set(digests)
    return min(edited).rpartition(":")[0] if edited else None


def has_reached(run: Run, settings: Settings) -> bool:
    """Whether the run has no step left to take under these settings."""
    return run.status == "complete" and run.time == settings.t_end


def difference(stored: Run, wanted: Run) -> str | None:
    """Why `wanted` can't continue `stored`, or None if it can."""
    old, new = (_comparable(run.settings, _open_keys(wanted.settings)) for run in (stored, wanted))
    changes = [
        f"{key} is {old.get(key, 'unset')} there and {new.get(key, 'unset')} here"
        for key in old | new
        if old.get(key) != new.get(key)
    ]
    if changes:
        return "; ".join(changes[:3])
    if name := edited_file(stored, wanted._source_digests):
        return f"the file {name} has changed"
    return _difference_in_time(stored, wanted.settings)


def _difference_in_time(stored: Run, new: Settings) -> str | None:
    """The future may change, but not the past."""
    old, reached = stored.settings, stored.time
    if new.t_end < reached:
        return f"t_end is {new.t_end:g} here, but it has reached t = {reached:g}"
    # A snapshot that was passed can't be made up for, and one that was stored isn't dropped.
    kept = {state.time for state in stored._progress.states if state.is_snapshot}
    dropped = (kept & set(old.snapshots)) - {*new.snapshots, old.t_end, new.t_end}
    added = {time for time in new.snapshots if time < reached} - kept
    if changed := dropped | added:
        return f"snapshots differ at t = {min(changed):g}"
    return None


def _open_keys(settings: Settings) -> set[str]:
    """The settings that may differ, because they change no number, or are slar's to choose."""
    chosen = {*(settings.adjustable or ()), *["tree"] * (settings.tree == "auto")}
    return {"t_end", "snapshots", "verify", *chosen, *(_ALSO[key] for key in chosen & _ALSO.keys())}


def _comparable(settings: Settings, skipped: set[str]) -> dict[str, Any]:
    values = plain_values(settings)
    case = values.pop("case")
    order = {"case.species": " and ".join(case["species"])} if "species" in case else {}
    values = {"case.name": case["name"]} | order | dict(case_parts(case)) | values
    return {key: value for key, value in values.items() if key not in skipped and value is not None}
