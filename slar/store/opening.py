"""Open a run's store, and check all of it: Zarr would read a missing chunk as NaN or zero."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial as bind
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from slar.analysis.estimate import Estimate
from slar.analysis.history import History, labels
from slar.analysis.result import Progress, Run, SavedState, Status
from slar.errors import SettingsError, StoreError
from slar.settings.model import parse_settings
from slar.settings.releases import as_in_release_1
from slar.store.locking import LOCK, has_writer
from slar.store.zarr_files import METADATA, UNFINISHED, Metadata, checksum
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree

FORMAT = "slar run"
FORMAT_VERSION = 2
SNAPSHOTS, CHECKPOINTS = "snapshots", "checkpoints"
MEMORY = "memory"  # the array of the tensors that only resuming needs
ESTIMATE = "estimate"
HELPERS = ".helpers"  # the stores of companions and trials, until they have served
_NO_CONTENT = {LOCK, UNFINISHED, ".snakemake_timestamp", ".DS_Store"}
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


def open_run(path: str | PathLike[str], partial: bool = False) -> Run:
    """The run in a store.

    Raises StoreError if the store is damaged or of a newer format and, unless `partial` is true,
    if the run has failed or has not reached its end.
    """
    store = Path(path).expanduser()
    active = has_writer(store)  # asked first too, in case the writer finishes meanwhile
    run, _ = load(store)
    if run.status == "running" and not (active or has_writer(store)):
        run.status = "interrupted"
    if run.status == "complete" or partial:
        return run
    reason = f" ({run.error})" if run.error else ""
    raise StoreError(
        f"{store} is unfinished: {run.status} at t = {run.time:g} of {run.settings.t_end:g}"
        f"{reason}; open_run(path, partial=True) reads what is there"
    )


def is_store(path: Path) -> bool:
    """Whether slar made this folder, even if it is damaged."""
    try:
        return (path / LOCK).is_file() or _root(path)["attributes"]["format"] == FORMAT
    except (OSError, ValueError, LookupError, TypeError):
        return False


def is_vacant(path: Path) -> bool:
    """Whether this is a folder with nothing in it to lose."""
    return path.is_dir() and all(entry.name in _NO_CONTENT for entry in path.iterdir())


def load(store: Path) -> tuple[Run, dict[str, Metadata]]:
    """The run as of the last commit, and the metadata of that commit's groups and arrays."""
    if not is_store(store):
        problem = "is not the store of a slar run" if store.exists() else "does not exist"
        raise StoreError(f"{store} {problem}")
    with _reporting_damage(store):
        if is_vacant(store):
            raise StoreError(f"{store} is unfinished: nothing has been written yet")
        root = _root(store)
        for _ in range(_ATTEMPTS):
            try:
                return _read(store, root), root["consolidated_metadata"]["metadata"]
            except ValueError:
                # A writer may have replaced the checkpoint while it was being read.
                previous, root = root, _root(store)
                if root == previous:
                    raise
    raise StoreError(f"{store} changes faster than it can be read; try again")


def stored_state(store: Path, name: str, nodes: dict[str, Metadata]) -> SavedState:
    """The state in the group `name`. Its factors are read, and checked, when they are needed."""
    facts = nodes[name]["attributes"]
    parts = facts.get("arrays") or ["f", "potential", *[MEMORY] * (f"{name}/{MEMORY}" in nodes)]
    arrays = {part: nodes[f"{name}/{part}"] for part in parts}
    tensors = bind(_tensors, store.absolute(), name, arrays)
    place = float(facts["time"]), facts["step"], name.startswith(SNAPSHOTS)
    return SavedState(*place, tensors, facts.get("notes", {}), facts.get("branch", 0))


def _root(store: Path) -> Metadata:
    return json.loads((store / METADATA).read_bytes())


def _read(store: Path, root: Metadata) -> Run:
    version = root["attributes"]["format_version"]
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{store} has a newer format (version {version}) than this slar reads "
            f"(version {FORMAT_VERSION}); upgrade slar"
        )
    header = Header.model_validate(root["attributes"])
    written = json.loads(header.settings)
    complete = written if version > 1 else as_in_release_1(written)
    settings = parse_settings(complete, source="its settings")
    nodes = root["consolidated_metadata"]["metadata"]
    columns = {
        name: _numbers(store, name, node)
        for name, node in nodes.items()
        if "/" not in name and "crc32" in node["attributes"]
    }
    progress = Progress(History(columns), _states(store, nodes))
    run = Run(
        **header.model_dump(include=set(Run.__dataclass_fields__) - {"settings", "error"}),
        settings=settings,
        error=header.error or None,
        path=store,
        _source_digests=header.source_digests,
        _defaults=header.defaults,
        _progress=progress,
    )
    if columns or progress.states or run.status == "complete":
        for name, texts in labels(settings).items():
            if list(_array(store, name, nodes[name])) != texts:
                raise ValueError(f"the labels in {name} don't match the settings")
        times = columns["time"]
        if {len(column) for column in columns.values()} != {len(times)} or run.time != times[-1]:
            raise ValueError("the history and the last state don't match")
        if run.status == "complete" and run.time != settings.t_end:
            raise ValueError(f"it is marked complete, but ends at t = {run.time:g}")
        if (name := f"{ESTIMATE}/estimated_error") in nodes:
            run._estimate = Estimate(times, _numbers(store, name, nodes[name]))
    return run


def _states(store: Path, nodes: dict[str, Metadata]) -> list[SavedState]:
    names = [name for name in nodes if name.count("/") == 1 and not name.startswith(ESTIMATE)]
    states = sorted((stored_state(store, name, nodes) for name in names), key=lambda s: s.time)
    if not states:
        return []
    *earlier, last = states
    for state in earlier:
        state.tensors()
    # The last one stays in memory, because a run that goes on will remove its checkpoint.
    return [*earlier, replace(last, tensors=bind(dict, last.tensors()))]


def _tensors(store: Path, group: str, nodes: dict[str, Metadata]) -> dict[str, Tensor]:
    tensors = {}
    with _reporting_damage(store):
        for name, node in nodes.items():
            flat, start = _numbers(store, f"{group}/{name}", node), 0
            for part, layout in node["attributes"].get("parts", {name: node["attributes"]}).items():
                tensors[part] = _tensor(flat[start:], layout)
                start += tensors[part].storage
    return tensors


def _tensor(flat: np.ndarray, layout: Metadata) -> Tensor:
    shapes = layout["shapes"]
    parts = np.split(flat, np.cumsum([math.prod(shape) for shape in shapes]))[:-1]
    factors = [part.reshape(shape).copy() for part, shape in zip(parts, shapes, strict=True)]
    return Tensor(Tree.parse(layout["tree"]), factors)


def _numbers(store: Path, name: str, node: Metadata) -> np.ndarray:
    values = _array(store, name, node)
    if checksum(values) != node["attributes"]["crc32"]:
        raise ValueError(f"{name} has a missing or altered chunk")
    return values


def _array(store: Path, name: str, node: Metadata) -> Any:
    import zarr
    from zarr.storage import LocalStore, StorePath

    try:  # from the commit's metadata: the array's own file may be one write ahead of it
        return zarr.Array.from_dict(StorePath(LocalStore(store, read_only=True), name), node)[...]
    except MemoryError:
        raise
    except Exception as error:  # each codec has errors of its own
        raise ValueError(f"{name} cannot be read ({error})") from None


class _Damage(StoreError, ValueError):
    """A ValueError too, so that `load` reads again if a writer was the cause."""


@contextmanager
def _reporting_damage(store: Path) -> Iterator[None]:
    try:
        yield
    except StoreError:
        raise
    except OSError as error:
        raise _Damage(f"{store} is damaged: {METADATA}: {error.strerror}") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        plain = type(error) in (ValueError, SettingsError)
        problem = str(error) if plain else f"{METADATA} is cut short or altered"
        raise _Damage(f"{store} is damaged: {problem}") from None
