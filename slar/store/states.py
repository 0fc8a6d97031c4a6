"""States in a store. Each has a group of its own, unless there are so many that they share arrays,
the *bundles*: clusters limit the number of files."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from slar.analysis.record import SavedState
from slar.distribution.saved import Exact, Saved
from slar.errors import DamageError
from slar.space.phase_space import mode_names
from slar.store.arrays import numbers, reporting_damage
from slar.store.flat_form import layout_of, numbers_of, parts_in
from slar.store.root import last_commit
from slar.store.zarr_files import Metadata, Transaction
from slar.tensor.tensor import Tensor

SNAPSHOTS, CHECKPOINTS = "snapshots", "checkpoints"
MEMORY = "memory"  # the array of the tensors that only resuming needs
MOST_GROUPS, MOST_BUNDLES = 40, 150
CHUNK_BYTES = 1 << 25  # of a full grid: few files, but each is in memory while it is written
_BUNDLE = f"{SNAPSHOTS}/from_"

Key = tuple[int, int]  # a state's step and branch
Nodes = Mapping[str, Metadata]


def stored_states(store: Path, nodes: Nodes) -> list[SavedState]:
    """In order. Their factors are read, and checked, when they are needed."""
    reader, states = _Reader(store.absolute(), nodes), []
    for name, facts in _placed(nodes):
        tensors, notes = partial(reader.tensors, _key(facts)), facts.get("notes", {})
        place = float(facts["time"]), facts["step"], name.startswith(SNAPSHOTS)
        states.append(SavedState(*place, tensors, notes, facts.get("branch", 0)))
    return sorted(states, key=lambda state: state.time)


def arrays_of_states(nodes: Nodes) -> list[str]:
    folders = f"{SNAPSHOTS}/", f"{CHECKPOINTS}/"
    return [
        n for n, node in nodes.items() if n.startswith(folders) and node["node_type"] == "array"
    ]


def _placed(nodes: Nodes) -> Iterator[tuple[str, Metadata]]:
    """Each state's group or bundle, and its attributes."""
    for name, node in nodes.items():
        if name.startswith(_BUNDLE):
            yield from ((name, facts) for facts in node["attributes"]["states"])
        elif (
            name.startswith((f"{SNAPSHOTS}/step_", f"{CHECKPOINTS}/step_")) and name.count("/") == 1
        ):
            yield name, node["attributes"]


def _key(facts: Metadata) -> Key:
    return facts["step"], facts.get("branch", 0)


class _Reader:
    def __init__(self, store: Path, nodes: Nodes) -> None:
        self._store = store
        self._look_in(nodes)
        self._bundle: tuple[str, np.ndarray] = "", np.empty(0)  # the last that was read

    def _look_in(self, nodes: Nodes) -> None:
        self._nodes, self._places = nodes, {_key(facts): name for name, facts in _placed(nodes)}

    def tensors(self, key: Key) -> dict[str, Saved]:
        try:
            return self._read(key)
        except DamageError:
            # A run that goes on moves its latest snapshots into ever longer bundles.
            with reporting_damage(self._store):
                moved = _Reader(self._store, last_commit(self._store).nodes)
            if not moved._places.get(key, "").startswith(_BUNDLE) or moved._marks(
                key
            ) != self._marks(key):
                raise
            return moved._read(key)

    def _marks(self, key: Key) -> list[tuple[float, float | None]]:
        """The state's time and one number of its f, which show if another run has replaced it."""
        facts = (facts for _, facts in _placed(self._nodes) if _key(facts) == key)
        return [(each["time"], each.get("mark")) for each in facts]

    def _read(self, key: Key) -> dict[str, Saved]:
        name = self._places[key]
        with reporting_damage(self._store):
            return (
                self._from_bundle(name, key) if name.startswith(_BUNDLE) else self._from_group(name)
            )

    def _from_group(self, group: str) -> dict[str, Saved]:
        listed = self._nodes[group]["attributes"].get("arrays")
        tensors: dict[str, Saved] = {}
        for name in listed or ["f", "potential", *[MEMORY] * (f"{group}/{MEMORY}" in self._nodes)]:
            node = self._nodes[f"{group}/{name}"]
            values, facts = numbers(self._store, f"{group}/{name}", node), node["attributes"]
            if exact := facts.get("exact"):
                tensors[name] = Exact(values, **exact | {"flow": np.array(exact["flow"])})
            else:
                tensors |= parts_in(values, facts.get("parts", {name: facts}))
        return tensors

    def _from_bundle(self, name: str, key: Key) -> dict[str, Saved]:
        known, flat = self._bundle
        if known != name:
            flat = numbers(self._store, name, self._nodes[name])
            self._bundle = name, flat
        attributes = self._nodes[name]["attributes"]
        facts = next(facts for facts in attributes["states"] if _key(facts) == key)
        layouts = {
            part: {"tree": attributes["trees"][part], "shapes": own}
            if isinstance(own, list)
            else own
            for part, own in facts["shapes"].items()
        }
        return parts_in(flat[facts["start"] :], layouts)


def add_states(transaction: Transaction, states: Sequence[SavedState], listed: int) -> None:
    """Add the new states, and drop those they replace. The run has `listed` snapshots in all."""
    if not states:
        return
    # An exact full grid gives way to a compressed one, which must not overwrite its files.
    is_exact = any(isinstance(part, Exact) for part in states[-1].tensors().values())
    nodes, last = transaction.nodes, _group_name(states[-1]) + "_exact" * is_exact
    per_bundle = math.ceil(listed / MOST_BUNDLES) if listed > MOST_GROUPS else 0
    bundles = sorted(name for name in nodes if name.startswith(_BUNDLE))
    unfilled = [n for n in bundles[-1:] if len(nodes[n]["attributes"]["states"]) < per_bundle]
    passing = [
        n for n, facts in _placed(nodes) if facts.get("passing") or n.startswith(CHECKPOINTS)
    ]
    outdated = {name for name in passing if name != last}
    stored = {_key(facts) for name, facts in _placed(nodes) if name not in outdated}
    new = [state for state in states[:-1] if (state.step, state.branch) not in stored]
    if new and per_bundle:
        outdated |= set(unfilled)
        again = {_key(facts) for name, facts in _placed(nodes) if name in unfilled}
        new = [state for state in states[:-1] if (state.step, state.branch) in again] + new
    transaction.drop(outdated if last.startswith(CHECKPOINTS) else {*outdated, CHECKPOINTS})
    for first in range(0, len(new), per_bundle or 1):
        if per_bundle:
            _add_bundle(transaction, new[first : first + per_bundle])
        else:
            _add_group(transaction, _group_name(new[first]), new[first], {})
    if last not in transaction.nodes:
        facts = {"notes": dict(states[-1].notes), "passing": bool(per_bundle) or is_exact}
        _add_group(transaction, last, states[-1], facts)


def _group_name(state: SavedState) -> str:
    branch = f"_{state.branch:05d}" if state.branch else ""
    return f"{SNAPSHOTS if state.is_snapshot else CHECKPOINTS}/step_{state.step:08d}{branch}"


def _facts(state: SavedState, tensors: Mapping[str, Saved]) -> Metadata:
    if isinstance(f := tensors["f"], Exact):
        some = f.values
    else:
        some = f.factors[-1] if isinstance(f, Tensor) else numbers_of(f)
    mark = float(some.flat[0])
    facts = {"time": state.time, "step": state.step, "branch": state.branch, "mark": mark}
    seeds = state.notes.get("seeds")  # a run that starts from this state needs them
    return facts | {"notes": {"seeds": seeds}} if seeds else facts


def _add_group(transaction: Transaction, name: str, state: SavedState, of_last: Metadata) -> None:
    """Only the last state, which has attributes `of_last`, keeps the tensors for resuming."""
    tensors = state.tensors()
    if (parent := name.partition("/")[0]) not in transaction.nodes:
        transaction.group(parent, {})
    arrays: dict[str, dict[str, Saved]] = {}
    for part, tensor in tensors.items():
        if of_last or _array_for(part) != MEMORY:
            arrays.setdefault(_array_for(part), {})[part] = tensor
    transaction.group(name, _facts(state, tensors) | {"arrays": list(arrays)} | of_last)
    for array, own in arrays.items():
        if isinstance(f := own.get(array), Exact):
            _add_exact(transaction, f"{name}/{array}", f)
            continue
        parts = {part: layout_of(each) for part, each in own.items()}
        flat = np.concatenate(list(map(numbers_of, own.values())))
        _add_flat(
            transaction,
            f"{name}/{array}",
            f"{array}_entry",
            flat,
            parts.get(array, {"parts": parts}),
        )


def _add_exact(transaction: Transaction, name: str, f: Exact) -> None:
    facts = {"dims": f.dims, "scale": f.scale, "flow": f.flow.tolist(), "error": f.error}
    modes, own = mode_names(f.dims, f.values.ndim - f.dims), name.rpartition("/")[2]
    dimensions = [*modes[: f.dims], *(f"{own}_{mode}" for mode in modes[f.dims :])]
    chunks = math.ceil(f.values.nbytes / CHUNK_BYTES)
    rows = math.ceil(len(f.values) / chunks)
    transaction.numbers(name, dimensions, f.values, {"exact": facts}, rows, compression=0)


def _add_bundle(transaction: Transaction, states: Sequence[SavedState]) -> None:
    if SNAPSHOTS not in transaction.nodes:
        transaction.group(SNAPSHOTS, {})
    vectors: list[np.ndarray] = []
    trees: dict[str, str] = {}
    listed: list[Metadata] = []
    for state in states:
        own = {part: t for part, t in state.tensors().items() if _array_for(part) != MEMORY}
        layouts = {part: layout_of(each) for part, each in own.items()}
        trees = trees or {part: each["tree"] for part, each in layouts.items() if "tree" in each}
        # Only what is not a tensor on the bundle's tree needs more than its shapes.
        shapes = {
            part: each["shapes"] if each.get("tree", "") == trees.get(part) else each
            for part, each in layouts.items()
        }
        listed.append(_facts(state, own) | {"start": sum(map(len, vectors)), "shapes": shapes})
        vectors.append(np.concatenate(list(map(numbers_of, own.values()))))
    name = f"{states[0].step:08d}_{states[0].branch:05d}_{len(states):03d}"
    layout = {"trees": trees, "states": listed}
    _add_flat(transaction, f"{_BUNDLE}{name}", f"entry_{name}", np.concatenate(vectors), layout)


def _array_for(tensor: str) -> str:
    """The potential and each distribution have an array of their own."""
    if tensor.startswith(("transverse_", "antenna_")):
        return "transverse"
    return tensor if tensor in ("f", "potential") or tensor.startswith("f_") else MEMORY


def _add_flat(
    transaction: Transaction, name: str, dimension: str, flat: np.ndarray, layout: Metadata
) -> None:
    """It would hardly compress."""
    transaction.numbers(name, [dimension], flat, layout, len(flat), compression=0)
