"""Uniform Cartesian grids with values at cell centres."""

import math
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slar.errors import SettingsError


@dataclass(frozen=True)
class Axis:
    """An interval of equal cells, with a `length`, a cell `width` and cell `centres`.

    Args:
        lower, upper: Its ends.
        cells: The number of cells.
        periodic: Values wrap around if this is true, and are otherwise zero outside.
    """

    lower: float
    upper: float
    cells: int
    periodic: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.cells, Integral) or self.cells < 1:
            raise SettingsError(f"an axis needs a positive count of cells, not {self.cells!r}")
        if not 0 < self.length < math.inf:
            raise SettingsError(f"an axis needs lower < upper, not {self.lower}, {self.upper}")

    def __hash__(self) -> int:
        return hash((self.lower, self.upper, self.cells))

    @cached_property
    def length(self) -> float:
        return self.upper - self.lower

    @property
    def middle(self) -> float:
        return (self.lower + self.upper) / 2

    @cached_property
    def width(self) -> float:
        return self.length / self.cells

    @cached_property
    def centres(self) -> NDArray[Any]:
        # Counted from the middle, so that a symmetric interval has exactly symmetric centres.
        offsets = np.arange(self.cells) - (self.cells - 1) / 2
        return self.middle + offsets * self.width


class WalledAxis(Axis):
    """An axis of space between two walls. Values run on up to them, and there are none beyond."""


@dataclass(frozen=True)
class Grid:
    """A Cartesian grid, with a `shape` and a `cell_volume`.

    Args:
        axes: An `Axis` for each mode of a tensor.
    """

    axes: tuple[Axis, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "axes", tuple(self.axes))

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.cells for axis in self.axes)

    @cached_property
    def sizes(self) -> NDArray[Any]:
        """The shape, for compiled code."""
        return np.array(self.shape, np.int64)

    @cached_property
    def table(self) -> NDArray[Any]:
        """Each axis's first centre and width, for compiled code."""
        return np.array([(axis.centres[0], axis.width) for axis in self.axes])

    @cached_property
    def cell_volume(self) -> float:
        return math.prod(axis.width for axis in self.axes)

    def points(self, indices: ArrayLike) -> NDArray[Any]:
        """The coordinates (d, points) of cell centres.

        Args:
            indices: Integers of shape (points, d).
        """
        columns = np.asarray(indices).T
        return np.array([axis.centres[at] for axis, at in zip(self.axes, columns, strict=True)])
