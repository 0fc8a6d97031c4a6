"""The role of each axis. The modes of f are the coordinates of space, and then the velocities."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from slar.space.boundaries import PERIODIC, Boundary, Walls
from slar.tensor.tensor import Array
from slar.transport.grid import Axis, Grid
from slar.transport.relativity import as_gaussians, lorentz

Powers = tuple[int, ...]  # a product of velocities by their axes: () is 1, and (0, 1) is vx vy
# Further factors in such a product, which are 1 unless f is relativistic: γ, which turns v into u;
# 1/γ; and 2γ²/(1 + γ), which turns ½|v|² into the kinetic energy
GAMMA, PER_GAMMA, KINETIC = -1, -2, -3
Ends = tuple[tuple[int, tuple[str, str]], ...]  # each axis with walls, and their `particles`


def mode_names(dims: int, velocity_dims: int) -> tuple[str, ...]:
    return ("x", "y", "z")[:dims] + ("vx", "vy", "vz")[:velocity_dims]


@dataclass(frozen=True)
class Space:
    """The box that fields live in, and that all species share."""

    grid: Grid
    boundaries: tuple[Boundary, ...]

    @staticmethod
    @lru_cache(maxsize=64)  # equal boxes are one object, and share their tables
    def box(
        lengths: tuple[float, ...], cells: tuple[int, ...], boundaries: tuple[Boundary, ...]
    ) -> Space:
        rows = zip(boundaries, lengths, cells, strict=True)
        return Space(Grid(tuple(end.axis(length, n) for end, length, n in rows)), boundaries)

    def __hash__(self) -> int:
        return hash(self.grid)

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return self.grid.axes

    @cached_property
    def dims(self) -> int:
        return len(self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return self.grid.shape

    @cached_property
    def volume(self) -> float:
        return math.prod(axis.length for axis in self.axes)

    @cached_property
    def longest_side(self) -> float:
        return max(axis.length for axis in self.axes)

    @cached_property
    def is_periodic(self) -> bool:
        return not self.walls

    @cached_property
    def walls(self) -> dict[int, Walls]:
        """By the axes that have them."""
        return {at: each for at, each in enumerate(self.boundaries) if isinstance(each, Walls)}

    def of_component(self, axis: int) -> Space:
        """With the ends that this component of a transverse field has. A wall with a potential is
        a perfect conductor, and one without is a plane of symmetry."""
        if axis not in self.walls:
            return self
        ends = (*self.boundaries[:axis], self.walls[axis].across, *self.boundaries[axis + 1 :])
        return Space.box(tuple(each.length for each in self.axes), self.shape, ends)

    def wall_points(self, axis: int, side: int) -> Array:
        """As `points`, for the faces that make up the lower (0) or the upper wall of an axis."""
        points = self.points.reshape(self.dims, *self.shape).take(0, 1 + axis)
        points[axis] = side * self.axes[axis].length
        return points.reshape(self.dims, -1)

    @cached_property
    def wavenumbers(self) -> tuple[Array, ...]:
        """For each axis, in the order of its boundary's transform."""
        return tuple(b.wavenumbers(a) for b, a in zip(self.boundaries, self.axes, strict=True))

    @cached_property
    def derivative_wavenumbers(self) -> Array:
        """See `Boundary`; (dims, the most cells), padded with zeros."""
        table = np.zeros((self.dims, max(self.shape)))
        for row, boundary, axis in zip(table, self.boundaries, self.axes, strict=True):
            row[: axis.cells] = boundary.derivative_wavenumbers(axis)
        return table

    @cached_property
    def points(self) -> Array:
        """The coordinates (dims, cells) of all cells, in the order of a flat field."""
        return self.grid.points(np.indices(self.shape).reshape(self.dims, -1).T)

    def over_waves(self, terms: Iterable[Array]) -> Array:
        """The sum of a term for each axis, for all waves in the order of their transforms."""
        own = (term[:cells] for term, cells in zip(terms, self.shape, strict=True))
        return reduce(np.add.outer, own).ravel()

    def negative_derivative(self, axis: int, columns: Array) -> Array:
        """−∂/∂x of a vector of values along this axis, or of each column of a matrix."""
        return self.boundaries[axis].negative_derivative(self.axes[axis], columns)


@dataclass(frozen=True)
class PhaseSpace:
    """The space and the velocity box of one species. f is zero outside that box.

    With a finite `light_speed` the velocity axes hold u = p/m, and particles move at v = u/γ.
    """

    space: Space
    velocity_axes: tuple[Axis, ...]
    ends: Ends = ()
    light_speed: float = math.inf

    @staticmethod
    def of(
        space: Space,
        v_max: Sequence[float],
        cells: Sequence[int],
        v_min: Sequence[float] = (),
        ends: Ends = (),
        light_speed: float = math.inf,
    ) -> PhaseSpace:
        rows = zip(v_min or [-v for v in v_max], v_max, cells, strict=True)
        axes = tuple(Axis(*row, periodic=False) for row in rows)
        return PhaseSpace(space, axes, ends, light_speed)

    @staticmethod
    def guessed(grid: Grid) -> PhaseSpace:
        """For a bare grid that belongs to no run: its periodic axes are taken for space."""
        space = tuple(axis for axis in grid.axes if axis.periodic)
        return PhaseSpace(Space(Grid(space), (PERIODIC,) * len(space)), grid.axes[len(space) :])

    def __hash__(self) -> int:
        return hash(self.grid)

    @cached_property
    def grid(self) -> Grid:
        return Grid((*self.space.axes, *self.velocity_axes))

    @cached_property
    def dims(self) -> int:
        return self.space.dims

    @cached_property
    def velocity_dims(self) -> int:
        return len(self.velocity_axes)

    @cached_property
    def velocity_modes(self) -> range:
        return range(self.dims, self.dims + self.velocity_dims)

    @cached_property
    def v_max(self) -> tuple[float, ...]:
        """How far the box reaches along each axis, in either direction."""
        return tuple(max(-axis.lower, axis.upper) for axis in self.velocity_axes)

    @cached_property
    def top_speeds(self) -> tuple[float, ...]:
        """Of a particle there."""
        return tuple(u / math.hypot(1, u / self.light_speed) for u in self.v_max)

    @cached_property
    def is_relativistic(self) -> bool:
        return self.light_speed < math.inf

    @cached_property
    def velocity_mesh(self) -> tuple[Array, ...]:
        """The centres along each velocity axis, shaped so that they broadcast to all cells."""
        return np.ix_(*(axis.centres for axis in self.velocity_axes))

    @cached_property
    def gammas(self) -> Array:
        """At all cells of the velocity mesh."""
        return lorentz(self.velocity_mesh, self.light_speed)

    @cached_property
    def box(self) -> Array:
        """The lower and the upper end of each velocity axis: (axes, 2)."""
        return np.array([(axis.lower, axis.upper) for axis in self.velocity_axes], float)

    @cached_property
    def is_closed(self) -> bool:
        """Whether no particle passes a wall."""
        return all(kind == "reflect" for _, kinds in self.ends for kind in kinds)

    def holds(self, velocity: Sequence[float]) -> bool:
        return all(a.lower < v < a.upper for a, v in zip(self.velocity_axes, velocity, strict=True))

    @cached_property
    def lopsided_axes(self) -> set[int]:
        """The velocity axes whose box has no mirror image of each cell."""
        return {number for number, axis in enumerate(self.velocity_axes) if axis.middle}

    def velocities(self, indices: Array) -> Array:
        """Those of the cells with these indices along the velocity axes; both (axes, points)."""
        table = self.grid.table[self.dims :]
        return indices * table[:, 1:] + table[:, :1]

    @cached_property
    def velocity_powers(self) -> Array:
        """1, v, v² and v⁴ at the cells of each velocity axis: (4, axes, the most cells of any
        mode), padded with zeros."""
        table = np.zeros((4, self.velocity_dims, max(self.grid.shape)))
        for number, axis in enumerate(self.velocity_axes):
            table[:, number, : axis.cells] = axis.centres ** np.array([[0], [1], [2], [4]])
        return table

    @cached_property
    def first_moments(self) -> tuple[Powers, ...]:
        """The density, and the flux along each velocity axis."""
        return (), *((axis,) for axis in range(self.velocity_dims))

    @cached_property
    def energy_moments(self) -> tuple[Powers, ...]:
        """Half of their sum is the density of the kinetic energy, over the mass."""
        return tuple((axis, axis, KINETIC) for axis in range(self.velocity_dims))

    def dense_weights(self, powers: Powers) -> Array:
        """The midpoint rule of a moment, at all cells of the velocity mesh."""
        rows = zip(self.moment_weights([powers])[0], self.velocity_axes, strict=True)
        weights: Array = reduce(np.multiply.outer, (row[: axis.cells] for row, axis in rows))
        return (
            weights * _of_gamma(*_exponents(powers), self.gammas)
            if self.is_relativistic
            else weights
        )

    def separable_weights(self, powers: Powers) -> Array:
        """The same as a sum of terms, each of which is laid out as one of `moment_weights`."""
        weights, exponents = self.moment_weights([powers]), _exponents(powers)
        if not (self.is_relativistic and any(exponents)):
            return weights
        if self.velocity_dims == 1:
            return self.dense_weights(powers)[None, None]
        sizes, rates = _gaussians(exponents, math.hypot(*self.v_max) / self.light_speed)
        squares = self.velocity_powers[2, :, : weights.shape[2]] / self.light_speed**2
        weights = weights * np.exp(-rates[:, None, None] * squares)
        weights[:, 0] *= sizes[:, None]
        return weights

    def moment_weights(self, moments: Sequence[Powers]) -> Array:
        """The midpoint rule of each moment but for any γ, as a factor for each velocity axis:
        (moments, axes, the most cells), padded with zeros."""
        axes = self.velocity_axes
        weights = np.zeros((len(moments), len(axes), max(axis.cells for axis in axes)))
        for rows, powers in zip(weights, moments, strict=True):
            for number, axis in enumerate(axes):
                rows[number, : axis.cells] = axis.width * axis.centres ** powers.count(number)
        return weights


def _exponents(powers: Powers) -> tuple[int, int]:
    """Those of γ and of 2/(1 + γ) in a moment's weight, beside its product of u."""
    gains = {GAMMA: 1, KINETIC: 2}
    return sum(gains.get(factor, -1) for factor in powers), powers.count(KINETIC)


def _of_gamma(first: int, second: int, gammas: Array) -> Array:
    return gammas**first * (2 / (1 + gammas)) ** second


@lru_cache(maxsize=64)
def _gaussians(exponents: tuple[int, int], largest: float) -> tuple[Array, Array]:
    return as_gaussians(partial(_of_gamma, *exponents), largest)
