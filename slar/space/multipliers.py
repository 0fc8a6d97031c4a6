"""Fourier multipliers: sums of fields with weights that depend on |k|², in low-rank form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache, reduce
from operator import add

import numpy as np

from slar.space.cellwise import Cellwise
from slar.space.field import Field, flat, values_of_all
from slar.space.phase_space import Space
from slar.tensor.cross.checked import cross_approximate
from slar.tensor.cross.nested import Nested
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.tensor.tree import Tree
from slar.tensor.truncation import truncate

Weights = Callable[[Array], Array]  # |k|² (modes,) -> (modes, outputs, inputs)


def multiplied(
    components: Sequence[Sequence[Field]],
    weights: Weights,
    space: Space,
    controls: Controls,
    rng: np.random.Generator,
) -> tuple[list[list[Field]], list[Report]]:
    """The outputs for each component's inputs. The tolerance is for its outputs together."""
    if components[0][0].tree.is_leaf:
        if space.is_periodic:
            return _at_all_cells(components, weights, space), []
        spaces = map(space.of_component, range(len(components)))
        pairs = zip(components, spaces, strict=True)
        return [_at_all_cells([inputs], weights, own)[0] for inputs, own in pairs], []
    with serial():
        results = [_by_cross(inputs, weights, space, controls, rng) for inputs in components]
    return [outputs for outputs, _ in results], [report for _, report in results]


def _at_all_cells(
    components: Sequence[Sequence[Field]], weights: Weights, space: Space
) -> list[list[Field]]:
    cellwise = Cellwise.of(space)
    spectra = cellwise.transform(np.array([values_of_all(inputs) for inputs in components]))
    mixed = _of_all_waves(weights, space) @ spectra.T
    outputs = cellwise.transform(np.ascontiguousarray(mixed.T), inverse=True)
    return [list(map(flat, own)) for own in outputs]


@lru_cache(maxsize=8)
def _of_all_waves(weights: Weights, space: Space) -> Array:
    distinct, places = np.unique(Cellwise.of(space).squares, return_inverse=True)
    return weights(distinct)[places]


def _by_cross(
    inputs: Sequence[Field],
    weights: Weights,
    space: Space,
    controls: Controls,
    rng: np.random.Generator,
) -> tuple[list[Field], Report]:
    """The outputs are one tensor, with a further mode that counts them."""
    dims, squares = space.dims, [k**2 for k in space.wavenumbers]
    transforms = {axis: end.transform for axis, end in enumerate(space.boundaries)}
    inverses = {axis: end.inverse_transform for axis, end in enumerate(space.boundaries)}
    spectra = [part.map_leaves(transforms) for part in inputs]
    tree = Tree.join(inputs[0].tree, Tree.leaf(dims))

    def entries(indices: Array) -> Array:
        symbols = sum(square[at] for square, at in zip(squares, indices.T, strict=False))
        distinct, places = np.unique(symbols, return_inverse=True)
        values = np.hstack([part.rows(indices.T) for part in spectra])
        return np.vecdot(weights(distinct)[places, indices[:, dims]], values)

    # The guide has the waves of the result, but each with the weights of the longest.
    typical = weights(np.array([min(square[1] for square in squares)]))[0]
    terms = (
        Tensor(tree, [*part.factors, column[:, None], np.ones((1, 1, 1))])
        for part, column in zip(spectra, typical.T, strict=True)
    )
    blend = reduce(add, terms).orthogonalised()
    size = float(np.linalg.norm(blend.factors[-1]))
    guide = truncate(blend, max(controls.tolerance * size, controls.floor))
    problem = Problem(entries, (*space.shape, len(typical)), tree)
    whole, report = cross_approximate(problem, Nested(guide, controls, rng))
    allowed = max(controls.tolerance * float(np.linalg.norm(whole.factors[-1])), controls.floor)
    outputs = (
        truncate(whole.fix({dims: at}), allowed / len(typical)) for at in range(len(typical))
    )
    return [output.map_leaves(inverses) for output in outputs], report
