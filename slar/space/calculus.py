"""Derivatives and transforms of fields, as the boundaries of their space define them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import add
from typing import NamedTuple

import numpy as np

from slar.space.cellwise import Cellwise
from slar.space.field import Field, flat, values_of
from slar.space.phase_space import Space
from slar.tensor import algebra
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor


def transformed(tensor: Tensor, space: Space) -> Tensor:
    """Its spectrum along the axes of space, which are its first modes."""
    pairs = enumerate(space.boundaries)
    return algebra.with_leaves(tensor, {a: end.transform(tensor.leaf(a)) for a, end in pairs})


def transformed_back(spectrum: Tensor, space: Space) -> Field:
    leaves = {a: end.inverse_transform(spectrum.leaf(a)) for a, end in enumerate(space.boundaries)}
    return algebra.with_leaves(spectrum, leaves)


def negative_derivative(field: Field, axis: int, space: Space) -> Field:
    """−∂/∂x along one axis."""
    if field.tree.is_leaf:
        return flat(Cellwise.of(space).negative_derivative(values_of(field), axis))
    return algebra.with_leaves(field, {axis: space.negative_derivative(axis, field.leaf(axis))})


@per_tensor
def derivative(field: Field, axis: int, space: Space) -> Field:
    return -negative_derivative(field, axis, space)


@per_tensor
def negative_gradient(potential: Field, space: Space) -> tuple[Field, ...]:
    return tuple([negative_derivative(potential, axis, space) for axis in range(space.dims)])


def divergence(vector: Sequence[Field], space: Space) -> Field:
    """Its size is accurate even if the terms nearly cancel."""
    terms = (derivative(vector[axis], axis, space) for axis in range(space.dims))
    return reduce(add, terms).orthogonalised()


def curl(vector: Sequence[Field], space: Space) -> dict[int, Field]:
    """By axis, without the components that the dimensions make zero."""
    found: dict[int, Field] = {}
    for axis in range(3 if vector else 0):
        one, other = (axis + 1) % 3, (axis + 2) % 3
        terms = []
        if other < len(vector) and one < space.dims:
            terms.append(derivative(vector[other], one, space))
        if one < len(vector) and other < space.dims:
            terms.append(_kept_negative_derivative(vector[one], other, space))
        if terms:
            found[axis] = reduce(add, terms)
    return found


_kept_negative_derivative = per_tensor(negative_derivative)  # a step asks for one curl many times


class MeanSquares(NamedTuple):
    """Means over space of u², of Σ (∂u/∂xᵢ)² and of Σ (∂²u/∂xᵢ²)²."""

    value: float
    gradient: float
    curvature: float


@per_tensor
def derivative_squares(field: Field, space: Space) -> MeanSquares:
    if not space.is_periodic:  # a wall's potential is no sum of waves
        cellwise, values = Cellwise.of(space), values_of(field)
        slopes = cellwise.negative_gradient(values)
        bends = np.array(list(map(cellwise.negative_derivative, slopes, range(space.dims))))
        return MeanSquares(*(float(np.vdot(u, u)) / len(values) for u in (values, slopes, bends)))
    if is_flat := field.tree.is_leaf:
        squares = Cellwise.of(space).transform(values_of(field)) ** 2
    else:
        squares = algebra.slab_squares([transformed(field, space)]).ravel()
    return MeanSquares(*_square_weights(space, is_flat).dot(squares).tolist())


@lru_cache(maxsize=16)
def _square_weights(space: Space, is_flat: bool) -> Array:
    squares = space.derivative_wavenumbers**2
    rows = [np.full(squares.shape, 1 / space.dims), squares, squares**2]
    return np.array(list(map(space.over_waves if is_flat else np.ravel, rows))) / math.prod(
        space.shape
    )


def longest_waves(field: Field, space: Space) -> Array:
    """The Fourier mode of one period along each axis, as cosine + i sine amplitude."""
    is_flat = field.tree.is_leaf
    profiles = values_of(field) if is_flat else algebra.mode_sums(field)
    return np.vecdot(profiles, _wave_weights(space, is_flat))


@lru_cache(maxsize=16)
def _wave_weights(space: Space, is_flat: bool) -> Array:
    cells = math.prod(space.shape)
    table = np.zeros((space.dims, cells if is_flat else max(space.shape)), complex)
    for number, (row, axis) in enumerate(zip(table, space.axes, strict=True)):
        x = space.points[number] if is_flat else axis.centres
        row[: len(x)] = np.exp(2j * np.pi * x / axis.length)
    return table * 2 / cells


def mode_amplitudes(field: Field, space: Space, modes: tuple[tuple[int, ...], ...]) -> Array:
    """As `longest_waves`, for these numbers of periods along each axis. For none it is the mean."""
    tables, places, weights = _mode_tables(space, modes)
    if not field.tree.is_leaf:
        sums = field.map_leaves({axis: table.dot for axis, table in enumerate(tables)}).at(places)
    else:
        sums = values_of(field).reshape(space.shape)
        for table in tables:
            sums = np.tensordot(sums, table, (0, 1))
        sums = sums[*places.T]
    return (sums.reshape(weights.shape) * weights).sum(axis=1)


@lru_cache(maxsize=16)
def _mode_tables(
    space: Space, modes: tuple[tuple[int, ...], ...]
) -> tuple[list[Array], Array, Array]:
    """The cosines and sines along each axis, and those of their products that make up each mode."""
    tables, rows = [], []
    for axis, own in zip(space.axes, np.transpose(modes), strict=True):
        numbers, places = np.unique(own, return_inverse=True)
        phases = 2 * np.pi / axis.length * np.outer(numbers, axis.centres)
        tables.append(np.stack([np.cos(phases), np.sin(phases)], axis=1).reshape(-1, axis.cells))
        rows.append(2 * places)
    is_sine = np.array(list(np.ndindex(*[2] * space.dims)))
    places = (np.transpose(rows)[:, None] + is_sine).reshape(-1, space.dims)
    sizes = (1 + np.any(modes, axis=1)) / math.prod(space.shape)
    return tables, places, np.outer(sizes, 1j ** is_sine.sum(axis=1))


def smoothed(cells_per_wave: float, columns: Array) -> Array:
    """Without the waves of fewer cells than this, as if the axis were periodic."""
    spectrum = np.fft.rfft(columns, axis=0)
    return np.fft.irfft(spectrum[: int(len(columns) / cells_per_wave) + 1], len(columns), axis=0)
