"""Fields: real functions of space, such as a potential or a density, and their arithmetic.

The equations may add and subtract fields, and multiply them by numbers. For all else they call the
functions of this package, and so never see how a field is held.

A field is a tensor on the tree of space, or else *flat*: a tensor of one mode, with the values at
all cells. Where the two meet, the result is flat.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from slar.tensor import algebra, packed, truncation
from slar.tensor.approximate import SMALLEST_TOLERANCE
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree

Field = Tensor

FLAT = Tree.leaf(0)


def flat(values: Array) -> Field:
    """From the values at all cells, in the order of the axes."""
    return Tensor.of_packed(FLAT, np.ascontiguousarray(values, float).ravel(), _layout(values.size))


@lru_cache(maxsize=16)
def _layout(cells: int) -> Array:
    return Tensor.product(FLAT, [np.ones(cells)]).packed[1]


def values_of(field: Field) -> Array:
    """At all cells, as a vector that must not be changed."""
    return (field if field.tree.is_leaf else _flattened(field)).packed[0]


def values_of_all(fields: Iterable[Field]) -> Array:
    """(fields, cells)"""
    return np.array([values_of(field) for field in fields])


def values_at(field: Field, cells: Array, shape: tuple[int, ...]) -> Array:
    """At cells given as (axes, count), of a mesh of this shape."""
    return values_of(field).reshape(shape)[*cells] if field.tree.is_leaf else field.at(cells.T)


def flattened(field: Field) -> Field:
    return field if field.tree.is_leaf else _flattened(field)


@per_tensor
def _flattened(field: Field) -> Field:
    return flat(field.full())


def on_tree_of_space(field: Field, tree: Tree, shape: tuple[int, ...], error: float) -> Field:
    """A flat field as a tensor, within this share of its fluctuation."""
    if tree.is_leaf or not field.tree.is_leaf:
        return field
    values = values_of(field).reshape(shape).transpose(tree.modes)
    allowed = max(error * values.std(), SMALLEST_TOLERANCE * np.abs(values).max())
    return truncation.from_full(values, tree, allowed * math.sqrt(values.size))[0]


def _alike(terms: Sequence[Field]) -> Sequence[Field]:
    return list(map(flattened, terms)) if any(term.tree.is_leaf for term in terms) else terms


def uniform(value: float, like: Field) -> Field:
    return _ones(like.tree, like.shape) * value


@lru_cache(maxsize=16)
def _ones(tree: Tree, shape: tuple[int, ...]) -> Field:
    return Tensor.of_packed(tree, *Tensor.product(tree, [np.ones(size) for size in shape]).packed)


def weighted_sum(terms: Sequence[Field], weights: Sequence[float] | Array) -> Field:
    """Unlike with `+` and `-`, sizes of the result are accurate even if the terms nearly cancel."""
    if any(term.tree.is_leaf for term in terms):
        return flat(np.dot(weights, values_of_all(terms)))
    return algebra.orthogonal_sum(terms, weights)


def rounded_sum(terms: Sequence[Field], weights: Sequence[float] | Array, error: float) -> Field:
    """The same, compressed within this relative error."""
    return truncation.rounded(_alike(terms), weights, error)


def sum_keeping_smaller(first: Field, second: Field, error: float) -> Field:
    """Their sum, compressed within this share of the smaller one, which so is never lost."""
    if first.tree.is_leaf or second.tree.is_leaf:
        return flat(values_of(first) + values_of(second))
    smaller = min(abs(algebra.inner(term, term)) for term in (first, second)) ** 0.5
    return truncation.rounded([first, second], [1.0, 1.0], 0.0, error * smaller)


def compressed(field: Field, error: float) -> Field:
    """Within this root mean square error."""
    return truncation.truncate(field, error * math.sqrt(math.prod(field.shape)))


def product(first: Field, second: Field) -> Field:
    """Point by point. The ranks multiply, so one of the two should be simple."""
    if first.tree.is_leaf or second.tree.is_leaf:
        return flat(values_of(first) * values_of(second))
    factors = [
        np.kron(a, b) if a.ndim == 3 else (a[:, :, None] * b[:, None]).reshape(len(a), -1)
        for a, b in zip(first.factors, second.factors, strict=True)
    ]
    return Tensor(first.tree, factors)


def dot(first: Field, second: Field) -> float:
    """The sum of their product over all cells."""
    first, second = _alike([first, second])
    return first.inner(second)


def mean(field: Field) -> float:
    return float(algebra.mode_sums(field)[0].sum()) / math.prod(field.shape)


def axis_means(field: Field, shape: tuple[int, ...]) -> list[Array]:
    """For each axis of a mesh of this shape, the mean over the other axes."""
    if field.tree.is_leaf:
        values, axes = values_of(field).reshape(shape), range(len(shape))
        return [values.mean(tuple(other for other in axes if other != axis)) for axis in axes]
    sums = algebra.mode_sums(field)
    return [row[:n] * n / math.prod(shape) for row, n in zip(sums, shape, strict=True)]


def mean_squares(components: Iterable[Field]) -> Array:
    """The mean over space of each one's square."""
    return np.array([_mean_square(part) for part in components])


def mean_square(components: Iterable[Field]) -> float:
    """Of a vector field."""
    return sum(map(_mean_square, components))


def rms(components: Iterable[Field]) -> float:
    """The root mean square of a vector field."""
    return math.sqrt(mean_square(components))


@per_tensor
def _mean_square(field: Field) -> float:
    if field.tree.is_leaf:
        values = field.packed[0]
        return float(values.dot(values)) / len(values)
    return abs(algebra.inner(field, field)) / math.prod(field.shape)


def mean_and_fluctuation(field: Field) -> tuple[float, float]:
    """The mean squares of its uniform part and of the rest, however small the rest is."""
    sums = packed.uniform_and_rest(*weighted_sum([field], [1.0]).packed, len(field.shape))
    return sums[0] / math.prod(field.shape), sums[1] / math.prod(field.shape)
