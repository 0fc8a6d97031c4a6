"""Fields over space: E = −∇φ, and their sizes."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from slar.plasma.fourier import negative_derivative, powers
from slar.plasma.moments import volume
from slar.problem.space import space_grid
from slar.tensor import algebra
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid


def field_of(potential: Tensor, grid: Grid) -> list[Tensor]:
    """E = −∇φ, a tensor for each component."""
    return list(_field_of(potential, space_grid(grid)))


@per_tensor
def _field_of(potential: Tensor, space: Grid) -> tuple[Tensor, ...]:
    return tuple([negative_derivative(potential, axis, space) for axis in range(len(space.axes))])


def mean_squares(field: Iterable[Tensor]) -> Array:
    """The mean over space of each component's square."""
    return np.array([_mean_square(part) for part in field])


@per_tensor
def _mean_square(tensor: Tensor) -> float:
    if tensor.tree.is_leaf:
        values = tensor.packed[0]
        return float(values.dot(values)) / len(values)
    return abs(algebra.inner(tensor, tensor)) / math.prod(tensor.shape)


def strength(field: Iterable[Tensor]) -> float:
    """The root mean square of a vector field."""
    return math.sqrt(sum(map(_mean_square, field)))


def field_strength(potential: Tensor, space: Grid) -> float:
    """That of the potential's field."""
    return math.sqrt(powers(potential, space).slope)


def field_energy(field: Iterable[Tensor], grid: Grid) -> float:
    """½∫|E|²."""
    return volume(grid) * sum(map(_mean_square, field)) / 2


def longest_waves(tensor: Tensor, space: Grid) -> Array:
    """Along each axis, as cosine + i sine amplitude."""
    profiles = tensor.packed[0] if tensor.tree.is_leaf else algebra.mode_sums(tensor)
    return np.vecdot(profiles, _wave_weights(space))


@lru_cache(maxsize=16)
def _wave_weights(space: Grid) -> Array:
    table = np.zeros((len(space.axes), max(space.shape)), complex)
    for row, axis in zip(table, space.axes, strict=True):
        row[: axis.cells] = np.exp(2j * np.pi * axis.centres / axis.length)
    return table * 2 / math.prod(space.shape)
