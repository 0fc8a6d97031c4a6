"""States in a store. Each has a group of its own, unless there are so many that they share arrays,
the *bundles*: clusters limit the number of files."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache, partial
from pathlib import Path

import numpy as np

from slar.analysis.record import SavedState
from slar.errors import DamageError
from slar.store.arrays import numbers, reporting_damage
from slar.store.root import last_commit
from slar.store.zarr_files import Metadata, Transaction
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree

SNAPSHOTS, CHECKPOINTS = "snapshots", "checkpoints"
MEMORY = "memory"  # the array of the tensors that only resuming needs
MOST_GROUPS, MOST_BUNDLES = 40, 150
_BUNDLE = f"{SNAPSHOTS}/from_"

Key = tuple[int, int]  # a state's step and branch
Nodes = Mapping[str, Metadata]

_tree = lru_cache(maxsize=64)(Tree.parse)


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

    def tensors(self, key: Key) -> dict[str, Tensor]:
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

    def _read(self, key: Key) -> dict[str, Tensor]:
        name = self._places[key]
        with reporting_damage(self._store):
            return (
                self._from_bundle(name, key) if name.startswith(_BUNDLE) else self._from_group(name)
            )

    def _from_group(self, group: str) -> dict[str, Tensor]:
        listed = self._nodes[group]["attributes"].get("arrays")
        tensors: dict[str, Tensor] = {}
        for name in listed or ["f", "potential", *[MEMORY] * (f"{group}/{MEMORY}" in self._nodes)]:
            node = self._nodes[f"{group}/{name}"]
            layouts = node["attributes"].get("parts", {name: node["attributes"]})
            tensors |= _unpacked(numbers(self._store, f"{group}/{name}", node), layouts)
        return tensors

    def _from_bundle(self, name: str, key: Key) -> dict[str, Tensor]:
        known, flat = self._bundle
        if known != name:
            flat = numbers(self._store, name, self._nodes[name])
            self._bundle = name, flat
        attributes = self._nodes[name]["attributes"]
        facts = next(facts for facts in attributes["states"] if _key(facts) == key)
        layouts = {
            part: {"tree": attributes["trees"][part], "shapes": shapes}
            for part, shapes in facts["shapes"].items()
        }
        return _unpacked(flat[facts["start"] :], layouts)


def _unpacked(flat: np.ndarray, layouts: Nodes) -> dict[str, Tensor]:
    tensors, start = {}, 0
    for part, layout in layouts.items():
        factors = []
        for shape in layout["shapes"]:
            factors.append(flat[start : start + math.prod(shape)].reshape(shape).copy())
            start += factors[-1].size
        tensors[part] = Tensor(_tree(layout["tree"]), factors)
    return tensors


def add_states(transaction: Transaction, states: Sequence[SavedState], listed: int) -> None:
    """Add the new states, and drop those they replace. The run has `listed` snapshots in all."""
    if not states:
        return
    nodes, last = transaction.nodes, _group_name(states[-1])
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
            _add_group(transaction, new[first], {})
    if last not in transaction.nodes:
        _add_group(
            transaction, states[-1], {"notes": dict(states[-1].notes), "passing": bool(per_bundle)}
        )


def _group_name(state: SavedState) -> str:
    branch = f"_{state.branch:05d}" if state.branch else ""
    return f"{SNAPSHOTS if state.is_snapshot else CHECKPOINTS}/step_{state.step:08d}{branch}"


def _facts(state: SavedState, tensors: Mapping[str, Tensor]) -> Metadata:
    mark = float(tensors["f"].factors[-1].flat[0])
    return {"time": state.time, "step": state.step, "branch": state.branch, "mark": mark}


def _add_group(transaction: Transaction, state: SavedState, of_last: Metadata) -> None:
    """Only the last state, which has attributes `of_last`, keeps the tensors for resuming."""
    name, tensors = _group_name(state), state.tensors()
    if (parent := name.partition("/")[0]) not in transaction.nodes:
        transaction.group(parent, {})
    arrays: dict[str, dict[str, Tensor]] = {}
    for part, tensor in tensors.items():
        if of_last or _array_for(part) != MEMORY:
            arrays.setdefault(_array_for(part), {})[part] = tensor
    transaction.group(name, _facts(state, tensors) | {"arrays": list(arrays)} | of_last)
    for array, own in arrays.items():
        parts = {part: {"tree": t.tree.text(), "shapes": _shapes(t)} for part, t in own.items()}
        layout = parts.get(array, {"parts": parts})
        _add_factors(transaction, f"{name}/{array}", f"{array}_entry", own.values(), layout)


def _add_bundle(transaction: Transaction, states: Sequence[SavedState]) -> None:
    if SNAPSHOTS not in transaction.nodes:
        transaction.group(SNAPSHOTS, {})
    tensors: list[Tensor] = []
    trees: dict[str, str] = {}
    listed, start = [], 0
    for state in states:
        own = {part: t for part, t in state.tensors().items() if _array_for(part) != MEMORY}
        shapes = {part: _shapes(tensor) for part, tensor in own.items()}
        listed.append(_facts(state, own) | {"start": start, "shapes": shapes})
        trees = trees or {part: tensor.tree.text() for part, tensor in own.items()}
        start += sum(tensor.storage for tensor in own.values())
        tensors += own.values()
    name = f"{states[0].step:08d}_{states[0].branch:05d}_{len(states):03d}"
    layout = {"trees": trees, "states": listed}
    _add_factors(transaction, f"{_BUNDLE}{name}", f"entry_{name}", tensors, layout)


def _array_for(tensor: str) -> str:
    """The potential and each distribution have an array of their own."""
    if tensor.startswith("transverse_"):
        return "transverse"
    return tensor if tensor in ("f", "potential") or tensor.startswith("f_") else MEMORY


def _shapes(tensor: Tensor) -> list[list[int]]:
    return [list(factor.shape) for factor in tensor.factors]


def _add_factors(
    transaction: Transaction, name: str, dimension: str, tensors: Iterable[Tensor], layout: Metadata
) -> None:
    """One array for all factors. They would hardly compress."""
    flat = np.concatenate([factor.ravel() for tensor in tensors for factor in tensor.factors])
    transaction.numbers(name, [dimension], flat, layout, len(flat), compression=0)
