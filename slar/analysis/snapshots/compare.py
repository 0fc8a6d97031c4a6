"""Distances between distributions on different meshes and trees, in tensor form."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from slar.analysis.snapshots.reductions import check_size
from slar.analysis.snapshots.resampling import on_grid
from slar.errors import SettingsError
from slar.tensor.full_array import Values, slabs
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

_Labelled = tuple[np.ndarray, list[object]]  # an array, and a name for each of its axes


def distance(f: Values, grid: Grid, reference_f: Values, reference_grid: Grid) -> float:
    """‖f - reference‖ / ‖reference‖ on f's mesh, to which the reference is interpolated.

    Between different trees, distances under 1e-7 are lost in round-off.
    """
    pairs = list(zip(grid.axes, reference_grid.axes, strict=False))
    if len(grid.axes) != len(reference_grid.axes) or not all(
        math.isclose(one.lower, other.lower) and math.isclose(one.upper, other.upper)
        for one, other in pairs
    ):
        raise SettingsError("distributions can only be compared on the same box")
    reference = on_grid(reference_f, reference_grid, grid)
    size = reference.norm()
    if size == 0:
        return math.inf if f.norm() else 0.0
    if not (isinstance(f, Tensor) and isinstance(reference, Tensor)):
        return math.hypot(*(np.linalg.norm(slab) for slab in differences(f, reference))) / size
    if f.tree == reference.tree:
        return float((f - reference).norm() / size)
    squared = 1 + (f.norm() / size) ** 2 - 2 * _inner_across_trees(f, reference) / size**2
    return math.sqrt(max(squared, 0.0))


def differences(f: Values, other: Values) -> Iterator[np.ndarray]:
    """f − other on one mesh, in slabs along the first axis."""
    for (_, ours), (_, theirs) in zip(slabs(f), slabs(other), strict=True):
        yield ours.full() - theirs.full()


def reversed_velocities(f: Values, dims: int) -> Values:
    """f(x, -v). The velocity box is symmetric, so this mirrors the cells."""
    return f.map_leaves(dict.fromkeys(range(dims, len(f.shape)), lambda leaf: leaf[::-1].copy()))


def _inner_across_trees(one: Tensor, other: Tensor) -> float:
    """Contract the network of both trees, greedily by the pair that frees the most memory."""
    network = _network(one, "one") + _network(other, "other")
    for _ in range(len(network) - 1):
        joined = [
            (first, second)
            for first, second in itertools.combinations(range(len(network)), 2)
            if set(network[first][1]) & set(network[second][1])
        ]
        first, second = min(joined, key=lambda pair: _growth(network[pair[0]], network[pair[1]]))
        network.append(_contract(network.pop(second), network.pop(first)))
    return float(network[0][0].item())


def _network(tensor: Tensor, tag: str) -> list[_Labelled]:
    network: list[_Labelled] = []
    for node, factor in zip(tensor.tree.nodes, tensor.factors, strict=True):
        below = list(node.modes) if node.is_leaf else [(tag, node.left), (tag, node.right)]
        network.append((factor, [*below, (tag, node)]))
    return network


def _open_axes(first: _Labelled, second: _Labelled) -> dict[object, int]:
    return {
        label: size
        for array, labels in (first, second)
        for label, size in zip(labels, array.shape, strict=True)
        if (label in first[1]) != (label in second[1])
    }


def _growth(first: _Labelled, second: _Labelled) -> int:
    return math.prod(_open_axes(first, second).values()) - first[0].size - second[0].size


def _contract(first: _Labelled, second: _Labelled) -> _Labelled:
    remaining = _open_axes(first, second)
    try:
        check_size(remaining.values())
    except SettingsError:
        raise SettingsError("the ranks are too high to compare across different trees") from None
    shared = [label for label in first[1] if label in second[1]]
    axes = [[labels.index(label) for label in shared] for _, labels in (first, second)]
    return np.tensordot(first[0], second[0], (axes[0], axes[1])), list(remaining)
