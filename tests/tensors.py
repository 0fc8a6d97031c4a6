"""Random trees and tensors, and their dense twins."""

import numpy as np

from slar.distribution.choice import Choice
from slar.settings.model import parse_settings
from slar.space.boundaries import PERIODIC
from slar.space.phase_space import PhaseSpace, Space
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree


def random_tree(modes, rng):
    def grow(modes):
        if len(modes) == 1:
            return Tree.leaf(int(modes[0]))
        split = rng.integers(1, len(modes))
        return Tree.join(grow(modes[:split]), grow(modes[split:]))

    return grow(rng.permutation(modes))


def random_tensor(tree, shape, rng, ranks=(1, 4), is_complex=False):
    """Ranks are drawn from the closed range `ranks`."""
    factors = []
    for node, children in zip(tree.nodes, tree.children, strict=True):
        rank = 1 if node is tree else rng.integers(ranks[0], ranks[1] + 1)
        rows = [factors[child].shape[-1] for child in children] or [shape[node.mode]]
        factor = rng.standard_normal((*rows, rank))
        factors.append(factor + 1j * rng.standard_normal(factor.shape) if is_complex else factor)
    return Tensor(tree, factors)


def dense(tensor):
    """The full array as one einsum over all factors, with none of the package's arithmetic."""
    tree, dims = tensor.tree, len(tensor.shape)
    operands = []
    for at, (node, children) in enumerate(zip(tree.nodes, tree.children, strict=True)):
        axes = [dims + child for child in children] or [node.mode]
        operands += [tensor.factors[at], [*axes, dims + at]]
    return np.einsum(*operands, list(range(dims)), optimize="greedy")


def all_indices(shape):
    return np.indices(shape).reshape(len(shape), -1).T


def relative_error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def periodic_box(lengths, cells):
    return Space.box(tuple(lengths), tuple(cells), (PERIODIC,) * len(cells))


def phase_space(lengths, v_max, nx, nv):
    return PhaseSpace.of(periodic_box(lengths, nx), v_max, nv)


def as_distribution(tensor, on):
    """For its moments and norms. The method's settings are any."""
    return Choice(parse_settings({"case": "landau", "t_end": 1}), np.inf).restored(tensor, on)
