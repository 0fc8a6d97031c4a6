"""A full grid as a tensor."""

import numpy as np

from slar.tensor.full_array import FullArray
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import from_full


def compressed(f: FullArray, tree: Tree, dims: int, error: float) -> Tensor:
    """Within this share of the perturbation, or else within round-off."""
    values = np.ascontiguousarray(f.values.transpose(tree.modes), float)
    in_space = tuple(at for at, mode in enumerate(tree.modes) if mode < dims)
    perturbation = float(np.linalg.norm(values - values.mean(in_space, keepdims=True)))
    return from_full(values, tree, max(error * perturbation, 1e-13 * f.norm()))[0]
