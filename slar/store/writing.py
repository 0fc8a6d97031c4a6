"""Write a run's store: a commit holds the history, the snapshots and a state to resume from."""

import errno
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.history import LONG_NAMES, attributes, labels
from slar.analysis.result import Run, SavedState
from slar.errors import StoreError, WriteError
from slar.store.locking import write_lock
from slar.store.opening import (
    CHECKPOINTS,
    ESTIMATE,
    HELPERS,
    MEMORY,
    SNAPSHOTS,
    Header,
    is_store,
    is_vacant,
    load,
    stored_state,
)
from slar.store.zarr_files import Metadata, Transaction
from slar.tensor.tensor import Tensor

_CHUNK_ROWS = 4096
_OFTEN_ZERO = ("magnetic_energy", "external_work", "external_impulse")


class Store:
    """A store that this process alone may write."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._nodes: dict[str, Metadata] = {}

    def previous_run(self) -> Run | None:
        """The run that is there, if any. Later commits add to it, or else they replace it."""
        if is_vacant(self.path):
            return None
        run, self._nodes = load(self.path)
        return run

    @property
    def helpers(self) -> Path:
        """A folder for the runs that serve this one."""
        return self.path / HELPERS

    def remove_helpers(self) -> None:
        shutil.rmtree(self.helpers, ignore_errors=True)

    def commit(self, run: Run) -> None:
        """Store all that is new. If this fails or is cut off, the last commit still stands."""
        progress = run._progress
        states = {_group_name(state): state for state in progress.states}
        nodes = _without_checkpoints(self._nodes, keep=states)
        if run._estimate is None:  # an extended run has outgrown its estimate
            nodes = {name: node for name, node in nodes.items() if not name.startswith(ESTIMATE)}
        transaction = Transaction(self.path, nodes)
        try:
            if len(progress.history):
                _add_history(transaction, run)
            for name, state in states.items():
                if name not in transaction.nodes:
                    _add_state(transaction, name, state, state is progress.states[-1])
            if run._estimate and ESTIMATE not in transaction.nodes:
                _add_estimate(transaction, run._estimate)
            transaction.commit(_header(run).model_dump())
        except OSError as error:
            raise WriteError(
                f"cannot write to {self.path}: {error.strerror}; its last checkpoint is intact, "
                "and the same command resumes from it"
            ) from error
        self._nodes = transaction.nodes
        self._remove_leftovers()
        # Earlier snapshots need no memory now that they are on disk.
        progress.states[:-1] = [stored_state(self.path, n, self._nodes) for n in list(states)[:-1]]

    def _remove_leftovers(self) -> None:
        """Delete what slar wrote and no longer refers to; users' own files stay."""
        names = [*LONG_NAMES, "component", "node", "species", SNAPSHOTS, CHECKPOINTS, ESTIMATE]
        for group in (SNAPSHOTS, CHECKPOINTS):
            names += [f"{group}/{path.name}" for path in (self.path / group).glob("step_*")]
        for name in names:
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


def _group_name(state: SavedState) -> str:
    branch = f"_{state.branch:05d}" if state.branch else ""
    return f"{SNAPSHOTS if state.is_snapshot else CHECKPOINTS}/step_{state.step:08d}{branch}"


def _without_checkpoints(nodes: dict[str, Metadata], keep: Collection[str]) -> dict[str, Metadata]:
    """The nodes without those of the last checkpoint, unless it is still one of the states."""
    if any(name in nodes for name in keep if name.startswith(CHECKPOINTS)):
        return nodes
    return {name: node for name, node in nodes.items() if not name.startswith(CHECKPOINTS)}


def _add_history(transaction: Transaction, run: Run) -> None:
    for name, texts in labels(run.settings).items():
        if name not in transaction.nodes:
            transaction.labels(name, texts)
    for name, dimensions, values in run._progress.history.variables():
        facts = attributes(name)
        transaction.numbers(name, dimensions, values, facts, _CHUNK_ROWS, 1, name in _OFTEN_ZERO)


def _add_estimate(transaction: Transaction, estimate: Estimate) -> None:
    transaction.group(ESTIMATE, {})
    transaction.labels(f"{ESTIMATE}/setting", SETTINGS)
    for name, values in {"time": estimate.time, "estimated_error": estimate.shares}.items():
        dimensions, facts = ("time", "setting")[: values.ndim], attributes(name)
        transaction.numbers(f"{ESTIMATE}/{name}", dimensions, values, facts, len(values), 1)


def _add_state(transaction: Transaction, name: str, state: SavedState, is_last: bool) -> None:
    if (parent := name.partition("/")[0]) not in transaction.nodes:
        transaction.group(parent, {})
    arrays: dict[str, dict[str, Tensor]] = {}
    for part, tensor in state.tensors().items():
        arrays.setdefault(_array_for(part), {})[part] = tensor
    if not is_last:  # no other state is ever resumed from
        arrays.pop(MEMORY, None)
    facts = {"time": state.time, "step": state.step, "branch": state.branch, "arrays": list(arrays)}
    transaction.group(name, facts | ({"notes": dict(state.notes)} if is_last else {}))
    for array, tensors in arrays.items():
        parts = {part: _layout(tensor) for part, tensor in tensors.items()}
        _add_factors(transaction, name, array, tensors.values(), parts.get(array, {"parts": parts}))


def _array_for(tensor: str) -> str:
    """The potential and each distribution have an array of their own."""
    if tensor.startswith("transverse_"):
        return "transverse"
    return tensor if tensor in ("f", "potential") or tensor.startswith("f_") else MEMORY


def _layout(tensor: Tensor) -> Metadata:
    return {"tree": tensor.tree.text(), "shapes": [list(f.shape) for f in tensor.factors]}


def _add_factors(
    transaction: Transaction, group: str, name: str, tensors: Iterable[Tensor], layout: Metadata
) -> None:
    """One array for all factors, as clusters ration files. They would hardly compress."""
    flat = np.concatenate([factor.ravel() for tensor in tensors for factor in tensor.factors])
    transaction.numbers(
        f"{group}/{name}", [f"{name}_entry"], flat, layout, len(flat), compression=0
    )


def _header(run: Run) -> Header:
    special = {
        "settings": run.settings.to_json(),
        "error": run.error or "",
        "source_digests": run._source_digests,
        "defaults": run._defaults,
    }
    return Header.model_validate(vars(run) | special)
