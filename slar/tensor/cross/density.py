"""Importance sampling: random indices that favour the places where a tensor has weight.

A density is an array (d, the most cells) of squares. It stands for a product of one distribution
per mode, each near the square root of its row.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.tensor import kernels
from slar.tensor.cross.problem import Problem
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import Spectrum

# Of each mode's distribution. With less, an error where the tensor is small is rarely drawn and
# then weighs heavily; with more, most points in many dimensions fall where nothing is.
UNIFORM_SHARE = 0.08
_UNWEIGHTED = np.empty((0, 0))


def of_values(spectrum: Spectrum) -> Array:
    """Where the tensor is large."""
    return kernels.leaf_squares(*spectrum.tensor.packed, *spectrum.vectors, spectrum.values)


@per_tensor
def of_bases(tensor: Tensor) -> Array:
    """Where the tensor has structure of any size, which is where errors tend to lie."""
    return kernels.leaf_squares(*tensor.packed, *tensor.packed, _UNWEIGHTED)


def of_fibres(squares: Sequence[Array]) -> Array:
    density = np.zeros((len(squares), max(map(len, squares))))
    for square, row in zip(squares, density, strict=True):
        row[: len(square)] = square
    return density


def draw(
    densities: Sequence[Array], problem: Problem, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """An index set with `count` points from each density, and how often each is expected in it."""
    numbers = rng.random((len(problem.shape), count * len(densities)))
    return kernels.draw(np.array(densities), problem.sizes, numbers, UNIFORM_SHARE)
