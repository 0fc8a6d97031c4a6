"""Calculus on the values at all cells of space. They lie along the last axis of an array."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial

import numpy as np

from slar.space.boundaries import DENSE_TRANSFORM_CELLS
from slar.space.phase_space import Space
from slar.tensor.full_array import along
from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map

Map = Callable[[Array], Array]

TASKS_FROM_CELLS, TASKS = 1 << 17, 4  # on a smaller mesh, threads cost more than they gain
DENSE_LINE_CELLS = 320  # for a single line between walls, whose maps take many calls otherwise


class Cellwise:
    @staticmethod
    @lru_cache(maxsize=16)
    def of(space: Space) -> Cellwise:
        return Cellwise(space)

    def __init__(self, space: Space) -> None:
        dense = DENSE_LINE_CELLS if space.walls and space.dims == 1 else DENSE_TRANSFORM_CELLS

        def on_axes(maps: Sequence[Map]) -> list[Map]:
            return [_on_axis(each, axis, space.shape, dense) for axis, each in enumerate(maps)]

        self._forwards = on_axes([end.transform for end in space.boundaries])
        self._backwards = on_axes([end.inverse_transform for end in space.boundaries])
        self._slopes = on_axes([partial(space.negative_derivative, a) for a in range(space.dims)])
        self.squares = space.over_waves(k**2 for k in space.wavenumbers)  # |k|²
        self._inverses: dict[float, Array] = {}
        self._space = space

    def transform(self, values: Array, inverse: bool = False) -> Array:
        for function in self._backwards if inverse else self._forwards:
            values = function(values)
        return values

    def negative_derivative(self, values: Array, axis: int) -> Array:
        return self._slopes[axis](values)

    def negative_gradient(self, values: Array) -> Array:
        """Its components lie along a new first axis."""
        return np.array([slope(values) for slope in self._slopes])

    def negative_divergence(self, vector: Sequence[Array] | Array) -> Array:
        first, *others = [slope(part) for slope, part in zip(self._slopes, vector, strict=False)]
        return sum(others, first)

    def negative_derivative_along(self, vector: Array, values: Array) -> Array:
        """−(vector·∇) values"""
        total = self._slopes[0](values) * vector[0]
        for slope, part in zip(self._slopes[1:], vector[1:], strict=True):
            term = slope(values)
            total += np.multiply(term, part, term)
        return total

    def potential(self, charge: Array, screening: float) -> Array:
        """φ with −Δφ + screening φ = charge, which is zero on any wall that holds it. The mean
        charge is left out in a periodic box, and wherever nothing could hold it."""
        if screening not in self._inverses:
            symbol = self.squares + screening
            is_kept = self.squares if self._space.is_periodic else symbol
            self._inverses[screening] = 1 / np.where(is_kept, symbol, np.inf)
        return self.transform(self.transform(charge) * self._inverses[screening], inverse=True)

    def transverse(self, vector: Sequence[Array] | Array) -> list[Array]:
        """Its part without divergence. Between two conductors that has no uniform part across
        them either, since their potentials are given."""
        space, along_space = self._space, list(enumerate(vector[: self._space.dims]))
        outflow = sum(
            self._wave_derivative(part, at, space.of_component(at)) for at, part in along_space
        )
        potential, parts = self.potential(np.asarray(outflow), 0.0), list(vector)
        for axis, part in along_space:
            parts[axis] = part + self._wave_derivative(potential, axis, space)
            if axis in space.walls and not Cellwise.of(space.of_component(axis)).squares.all():
                parts[axis] -= parts[axis].mean()
        return parts

    def _wave_derivative(self, values: Array, axis: int, space: Space) -> Array:
        if axis not in space.walls:
            return -self._slopes[axis](values)
        function = partial(space.walls[axis].wave_derivative, space.axes[axis])
        return along(axis, function, values.reshape(space.shape)).ravel()


def _on_axis(function: Map, axis: int, shape: tuple[int, ...], dense: int) -> Map:
    """A linear map of columns, along one axis. A short axis has it as a matrix, and one call."""
    cells, after = shape[axis], math.prod(shape[axis + 1 :])
    if cells > dense:
        return lambda u: along(1, function, u.reshape(-1, cells, after)).reshape(u.shape)
    matrix = function(np.eye(cells))

    def at_once(u: Array) -> Array:
        if after == 1:
            return u.reshape(-1, cells).dot(matrix.T).reshape(u.shape)
        return np.matmul(matrix, u.reshape(-1, cells, after)).reshape(u.shape)

    def in_tasks(u: Array) -> Array:
        given, out = u.reshape(-1, cells, after), np.empty(u.shape)
        target, longest = out.reshape(given.shape), max(len(given), after)

        def task(number: int) -> None:
            part = slice(longest * number // TASKS, longest * (number + 1) // TASKS)
            if after == 1:
                np.matmul(given[part, :, 0], matrix.T, target[part, :, 0])
            else:
                place = part if len(given) >= after else (..., part)
                np.matmul(matrix, given[place], target[place])

        parallel_map(task, range(TASKS))
        return out

    return in_tasks if math.prod(shape) >= TASKS_FROM_CELLS else at_once
