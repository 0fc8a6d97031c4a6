"""Write a run's store: a commit holds the history, the snapshots and a state to resume from."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from slar.advice import advice
from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.history import FLAGS, LONG_NAMES, attributes, labels
from slar.analysis.record import RunRecord, Timeline
from slar.errors import OtherRunError, StoreError, WriteError
from slar.settings.model import Settings
from slar.settings.probes import Probes
from slar.store.locking import write_lock
from slar.store.opening import ESTIMATE, HELPERS, PROBES, Header, load
from slar.store.root import Commit, is_store, is_vacant, stored_commit
from slar.store.states import CHECKPOINTS, SNAPSHOTS, add_states, stored_states
from slar.store.zarr_files import METADATA, SEAL, Metadata, Transaction, checksum

_LABELS = ("component", "node", "species", "mode", "axis")
_OURS = (*LONG_NAMES, *_LABELS, SNAPSHOTS, CHECKPOINTS, ESTIMATE, PROBES)
_CHUNK_ROWS = 4096
_OFTEN_ZERO = ("magnetic_energy", "external_work", "external_impulse", "full_grid")


class Store:
    """A store that this process alone may write."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._nodes: dict[str, Metadata] = {}
        self._foreign = Commit({}, {})

    def previous_run(self) -> RunRecord | None:
        """The run that is there, if any. Later commits add to it, or else they replace it."""
        if is_vacant(self.path):
            return None
        run, self._nodes = load(self.path)
        self._foreign = _foreign(self.path)
        return run

    @property
    def helpers(self) -> Path:
        """The folder for the stores of this run's companions and trials."""
        return self.path / HELPERS

    def remove_helpers(self) -> None:
        shutil.rmtree(self.helpers, ignore_errors=True)

    def commit(self, run: RunRecord) -> None:
        """Store all that is new. If this fails or is cut off, the last commit still stands."""
        timeline, transaction = run.timeline, Transaction(self.path, self._nodes)
        if run.estimate is None:  # as after the run was extended
            transaction.drop({ESTIMATE})
        try:
            if len(timeline.history):
                _add_history(transaction, run)
            add_states(transaction, timeline.states, len(run.settings.snapshots))
            if run.probes and run.probes.values:
                _add_probes(transaction, run.probes)
            else:
                transaction.drop({PROBES})
            if run.estimate and ESTIMATE not in transaction.nodes:
                _add_estimate(transaction, run.estimate, run.settings)
            _keep_foreign(transaction, self._foreign.nodes)
            transaction.commit(self._foreign.attributes | _header(run).model_dump())
        except OSError as error:
            again = advice("the same call", "the same command", "the job's next attempt")
            raise WriteError(
                f"cannot write to {self.path}: {error.strerror}; its last checkpoint is intact, "
                f"and {again} resumes from it"
            ) from error
        self._nodes = transaction.nodes
        self._remove_leftovers()
        # Earlier snapshots need no memory now that they are on disk.
        timeline.states[:-1] = stored_states(self.path, self._nodes)[:-1]

    def _remove_leftovers(self) -> None:
        """Delete what slar wrote and no longer refers to; users' own files stay."""
        patterns = (
            f"{SNAPSHOTS}/step_*",
            f"{SNAPSHOTS}/from_*",
            f"{CHECKPOINTS}/step_*",
            f"{PROBES}/of_*",
        )
        found = (path for pattern in patterns for path in self.path.glob(pattern))
        for name in [*_OURS, *(path.relative_to(self.path).as_posix() for path in found)]:
            if name not in self._nodes:
                shutil.rmtree(self.path / name, ignore_errors=True)


@contextmanager
def writing(path: Path) -> Iterator[Store]:
    """Lock the store at `path`, which is made if it is missing."""
    with ExitStack() as stack:
        try:
            if path.exists() and not (is_store(path) or is_vacant(path)):
                raise StoreError(
                    f"{path} exists and is not the store of a slar run, so it is never "
                    "overwritten; choose another output"
                )
            path.mkdir(parents=True, exist_ok=True)
            stack.enter_context(write_lock(path))
        except OSError as error:
            kind = WriteError if error.errno in (errno.ENOSPC, errno.EDQUOT) else StoreError
            raise kind(f"cannot write to {path}: {error.strerror}") from error
        yield Store(path)


def save(run: RunRecord, path: str | os.PathLike[str], overwrite: bool) -> Path:
    """See `Run.save`."""
    target = Path(path).expanduser()
    is_own = run.path is not None and run.path.resolve() == target.resolve()
    states = deepcopy(run.timeline.states) if is_own else list(run.timeline.states)
    with writing(target.absolute()) as store:
        if not (overwrite or is_vacant(target)):
            raise OtherRunError(
                f"{target} holds a run; choose another path, or replace it with overwrite=True"
            )
        store.remove_helpers()
        store.commit(RunRecord(run.settings))  # or a kill could leave a part of each run
        store.commit(replace(run, timeline=Timeline(run.timeline.history, states)))
    return target


def _foreign(store: Path) -> Commit:
    """The attributes and the arrays that a user has added."""
    root = stored_commit(store, METADATA) or Commit({}, {})
    ours = {*Header.model_fields, SEAL}
    return Commit(
        {key: value for key, value in root.attributes.items() if key not in ours},
        {name: node for name, node in root.nodes.items() if name.partition("/")[0] not in _OURS},
    )


def _keep_foreign(transaction: Transaction, nodes: dict[str, Metadata]) -> None:
    """Unlist a user's arrays that are shorter than the history, or xarray couldn't open it."""
    rows = transaction.nodes.get("time", {}).get("shape", [0])[0]
    for name, node in nodes.items():
        sizes = dict(zip(node.get("dimension_names") or (), node.get("shape", ()), strict=False))
        if "/" in name or sizes.get("time", rows) == rows:
            transaction.nodes[name] = node
        else:
            transaction.drop({name})


def _add_probes(transaction: Transaction, probes: Probes) -> None:
    flat = np.concatenate(list(probes.values.values()))
    # Named by content, so that new probes never overwrite those of the last commit.
    times = [probes.domain[key] for key in ("t_end", "reached")]
    name = f"{PROBES}/of_{checksum(np.append(flat, times)):08x}"
    if name not in transaction.nodes:
        transaction.drop({PROBES})
        transaction.group(PROBES, {})
        sizes = [len(values) for values in probes.values.values()]
        facts = {"domain": probes.domain, "keys": list(probes.values), "sizes": sizes}
        transaction.numbers(name, ["probe"], flat, facts, len(flat), 1)


def _add_history(transaction: Transaction, run: RunRecord) -> None:
    for name, texts in labels(run.settings, run.timeline.history).items():
        if name not in transaction.nodes:
            transaction.labels(name, texts)
    for name, dimensions, values in run.timeline.history.variables():
        facts = attributes(name, run.settings) | ({"coordinates": name} if name in FLAGS else {})
        transaction.numbers(name, dimensions, values, facts, _CHUNK_ROWS, 1, name in _OFTEN_ZERO)


def _add_estimate(transaction: Transaction, estimate: Estimate, settings: Settings) -> None:
    transaction.group(ESTIMATE, {})
    transaction.labels(f"{ESTIMATE}/setting", SETTINGS)
    for name, values in {"time": estimate.time, "estimated_error": estimate.shares}.items():
        dimensions, facts = ("time", "setting")[: values.ndim], attributes(name, settings)
        transaction.numbers(f"{ESTIMATE}/{name}", dimensions, values, facts, len(values), 1)


def _header(run: RunRecord) -> Header:
    special = {"settings": run.settings.to_json(), "error": run.error or ""}
    return Header.model_validate(vars(run) | special)
