"""Open a run's store, and check all of it."""

import json
from dataclasses import replace
from functools import partial as bind
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from slar.advice import advice
from slar.analysis.estimate import Estimate
from slar.analysis.history import LONG_NAMES, History, labels
from slar.analysis.record import RunRecord, SavedState, Status, Timeline
from slar.errors import StoreError
from slar.settings.model import parse_settings
from slar.settings.probes import Probes
from slar.settings.releases import as_in_release
from slar.store.arrays import array, numbers, reporting_damage
from slar.store.locking import has_writer
from slar.store.root import FORMAT, FORMAT_VERSION, Commit, is_store, is_vacant, last_commit
from slar.store.states import arrays_of_states, stored_states
from slar.store.zarr_files import Metadata

ESTIMATE, PROBES = "estimate", "probes"
HELPERS = ".helpers"  # the stores of companions and trials, until their results are stored
_ATTEMPTS = 20


class Header(BaseModel):
    """The attributes of a store's root."""

    format: str = FORMAT
    format_version: int = FORMAT_VERSION
    settings: str
    status: Status
    error: str
    warnings: list[str]
    wall_seconds: float
    peak_memory: int
    threads: int
    slar_version: str
    source_revision: str
    source_digests: list[str]
    defaults: int = 1  # format 1 has no such attribute


def read_run(store: Path, partial: bool = False, thorough: bool = True) -> RunRecord:
    """See `slar.open_run`. Unless `thorough`, earlier snapshots are checked only when used."""
    active = has_writer(store)  # asked first too, in case the writer finishes meanwhile
    run, _ = load(store, thorough)
    if run.status == "running" and not (active or has_writer(store)):
        run.status = "interrupted"
    if run.status == "complete" or partial:
        return run
    reason = f" ({run.error})" if run.error else ""
    remedy = advice(
        "open_run(path, partial=True) reads what is there",
        "`slar info` shows what is there, and the `slar run` that began it resumes it",
        "delete it, and the workflow makes it again",
    )
    raise StoreError(
        f"{store} is unfinished: {run.status} at t = {run.time:g} of {run.settings.t_end:g}"
        f"{reason}; {remedy}"
    )


def load(store: Path, thorough: bool = True) -> tuple[RunRecord, dict[str, Metadata]]:
    """The run as of the last commit, and the metadata of that commit's groups and arrays."""
    with reporting_damage(store):
        if not is_store(store):
            problem = "is not the store of a slar run" if store.exists() else "does not exist"
            raise StoreError(f"{store} {problem}")
        if is_vacant(store):
            raise StoreError(f"{store} is unfinished: nothing has been written yet")
        commit = last_commit(store)
        for _ in range(_ATTEMPTS):
            try:
                return _read(store, commit, thorough), commit.nodes
            except ValueError:
                # A writer may have replaced the checkpoint while it was being read.
                previous, commit = commit, last_commit(store)
                if commit == previous:
                    raise
    raise StoreError(f"{store} changes faster than it can be read; try again")


def _read(store: Path, commit: Commit, thorough: bool) -> RunRecord:
    header, nodes = Header.model_validate(commit.attributes), commit.nodes
    written = json.loads(header.settings)
    complete = written if header.format_version > 1 else as_in_release(1, written)
    settings = parse_settings(complete, source="its settings")
    columns = {
        name: numbers(store, name, node) for name, node in nodes.items() if name in LONG_NAMES
    }
    timeline = Timeline(History(columns), _states(store, nodes, thorough))
    run = RunRecord(
        **header.model_dump(include=set(RunRecord.__dataclass_fields__) - {"settings", "error"}),
        settings=settings,
        error=header.error or None,
        path=store,
        probes=stored_probes(store, nodes),
        timeline=timeline,
    )
    if columns or timeline.states or run.status == "complete":
        for name, texts in labels(settings, timeline.history).items():
            if list(array(store, name, nodes[name])) != texts:
                raise ValueError(f"the labels in {name} don't match the settings")
        times = columns["time"]
        if {len(column) for column in columns.values()} != {len(times)} or run.time != times[-1]:
            raise ValueError("the history and the last state don't match")
        if run.status == "complete" and run.time != settings.t_end:
            raise ValueError(f"it is marked complete, but ends at t = {run.time:g}")
        if (name := f"{ESTIMATE}/estimated_error") in nodes:
            run.estimate = Estimate(times, numbers(store, name, nodes[name]))
    return run


def _states(store: Path, nodes: dict[str, Metadata], thorough: bool) -> list[SavedState]:
    if not (states := stored_states(store, nodes)):
        return []
    for name in arrays_of_states(nodes) if thorough else ():
        numbers(store, name, nodes[name])
    # The last one stays in memory, because a run that goes on will remove its checkpoint.
    return [*states[:-1], replace(states[-1], tensors=bind(dict, states[-1].tensors()))]


def stored_probes(store: Path, nodes: dict[str, Metadata]) -> Probes | None:
    for name in (name for name in nodes if name.startswith(f"{PROBES}/")):
        facts = nodes[name]["attributes"]
        parts = np.split(numbers(store, name, nodes[name]), np.cumsum(facts["sizes"])[:-1])
        return Probes(facts["domain"], dict(zip(facts["keys"], parts, strict=True)))
    return None
