"""Tensors that a run is given at its start. They are approximated once, and so nearly exactly."""

from __future__ import annotations

import numpy as np

from slar.tensor.algebra import entries_at, orthogonal_sum
from slar.tensor.approximate import without_guide
from slar.tensor.cross.problem import Controls
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import Spectrum, root_norm

INITIAL_SHARE = 0.01  # of a step's tolerance
INITIAL_SURVEY = 1 << 16  # entries; a feature that none of them touches stays unseen
LEAST_RELATIVE_ERROR = 2e-13  # under this, a cross method would fit round-off with ever more rank


def on_tree(
    tensor: Tensor, tree: Tree, controls: Controls, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    """The same values on this tree, within the tolerance and the rank bounds of `controls`."""
    if tensor.tree != tree:
        return without_guide(
            lambda indices: entries_at(tensor, indices.T),
            tensor.shape,
            tree,
            "nested",
            controls,
            rng,
            INITIAL_SURVEY,
        )
    whole = orthogonal_sum([tensor], [1.0])
    if tree.is_leaf or not (norm := root_norm(whole)):
        return whole, Report(0, 0.0, 0, "converged")
    allowed = controls.tolerance * norm
    kept, capped = Spectrum(whole, allowed).truncate(allowed, controls.limits)
    return kept, Report(0, capped / norm, 0, "max_rank" if capped else "converged")
