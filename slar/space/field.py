"""Fields: real functions of space, such as a potential or a density, and their arithmetic.

The equations may add and subtract fields, and multiply them by numbers. For all else they call the
functions of this package, and so never see how a field is held.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np

from slar.tensor import algebra, packed, truncation
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree

Field = Tensor


def uniform(value: float, like: Field) -> Field:
    return _ones(like.tree, like.shape) * value


@lru_cache(maxsize=16)
def _ones(tree: Tree, shape: tuple[int, ...]) -> Field:
    return Tensor.of_packed(tree, *Tensor.product(tree, [np.ones(size) for size in shape]).packed)


def weighted_sum(terms: Sequence[Field], weights: Sequence[float] | Array) -> Field:
    """Unlike with `+` and `-`, sizes of the result are accurate even if the terms nearly cancel."""
    return algebra.orthogonal_sum(terms, weights)


def rounded_sum(terms: Sequence[Field], weights: Sequence[float] | Array, error: float) -> Field:
    """The same, compressed within this relative error."""
    return truncation.rounded(terms, weights, error)


def sum_keeping_smaller(first: Field, second: Field, error: float) -> Field:
    """Their sum, compressed within this share of the smaller one, which so is never lost."""
    squares = (abs(algebra.inner(term, term)) for term in (first, second))
    smaller = 0.0 if first.tree.is_leaf else min(squares) ** 0.5
    return truncation.rounded([first, second], [1.0, 1.0], 0.0, error * smaller)


def compressed(field: Field, error: float) -> Field:
    """Within this root mean square error."""
    return truncation.truncate(field, error * math.sqrt(math.prod(field.shape)))


def product(first: Field, second: Field) -> Field:
    """Point by point. The ranks multiply, so one of the two should be simple."""
    factors = [
        np.kron(a, b) if a.ndim == 3 else (a[:, :, None] * b[:, None]).reshape(len(a), -1)
        for a, b in zip(first.factors, second.factors, strict=True)
    ]
    return Tensor(first.tree, factors)


def dot(first: Field, second: Field) -> float:
    """The sum of their product over all cells."""
    return first.inner(second)


def mean(field: Field) -> float:
    return float(algebra.mode_sums(field)[0].sum()) / math.prod(field.shape)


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
