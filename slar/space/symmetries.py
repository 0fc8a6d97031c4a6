"""Shifts of a periodic box that may leave a plasma as it is, and how to guess them from its waves.

The waves of an equilibrium, with all that they make of each other, fill a lattice of wavenumbers.
It is invariant under the shifts that turn each of them by whole periods. A wave off that lattice
breaks such a symmetry, and so can be told from the equilibrium however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slar.space.field import Field, values_of
from slar.space.phase_space import Space
from slar.tensor.tensor import Array

GENERIC_SHIFT = (3 - math.sqrt(5)) / 2  # of the box: no long wave comes near its own phase
# In shorter waves, an equilibrium's harmonics alias to wavenumbers off its lattice.
CELLS_IN_LONG_WAVE = 4
ROUND_OFF_POWER = 1e-24  # of the strongest wave's
MOST_LATTICES = 8
MOST_WAVES = 64  # along each axis of a field that is not flat

LeafMaps = dict[int, Callable[[Array], Array]]


class Symmetry(NamedTuple):
    """Under a shift by `direction` / `order` box lengths; with an order of 0, by any multiple."""

    direction: tuple[int, ...]
    order: int

    @property
    def shift(self) -> Array:
        """In box lengths."""
        return np.multiply(self.direction, 1 / self.order if self.order else GENERIC_SHIFT)

    def is_broken_by(self, numbers: Array) -> Array:
        """For waves that have these numbers of periods, (dims, waves)."""
        turns = np.dot(self.direction, numbers)
        return turns % self.order != 0 if self.order else turns != 0

    def leaf_maps(self) -> tuple[LeafMaps, LeafMaps]:
        """Both keep only the long waves, and the second shifts them."""
        still, moved = (
            {axis: partial(_long_waves, by) for axis, by in enumerate(shift)}
            for shift in (0 * self.shift, self.shift)
        )
        return dict(still), dict(moved)


def _long_waves(shift: float, columns: Array) -> Array:
    spectrum = np.fft.rfft(columns, axis=0)[: len(columns) // CELLS_IN_LONG_WAVE + 1]
    phases = np.exp(2j * np.pi * shift * np.arange(len(spectrum)))
    return np.fft.irfft(spectrum * phases[:, None], len(columns), axis=0)


def wave_numbers(shape: Sequence[int]) -> Array:
    """Of the entries of an FFT of this shape: (dims, waves)."""
    along = (np.rint(np.fft.fftfreq(cells) * cells).astype(int) for cells in shape)
    return np.array(np.meshgrid(*along, indexing="ij")).reshape(len(shape), -1)


def candidates(power: Array) -> list[Symmetry]:
    """Those of a uniform plasma, then those of its strongest wave, of its two strongest that differ
    in their symmetries, and so on. `power` is laid out as an FFT."""
    numbers, strengths = wave_numbers(power.shape), power.ravel()
    is_present = strengths > ROUND_OFF_POWER * strengths.max()
    waves, found = np.zeros((0, power.ndim), int), []
    for _ in range(MOST_LATTICES):
        found += (own := _symmetries_of(waves))
        is_off = is_present & np.any([each.is_broken_by(numbers) for each in own], axis=0)
        if not is_off.any():
            break
        waves = np.vstack([waves, numbers[:, np.argmax(strengths * is_off)]])
    return list(dict.fromkeys(found))


def _symmetries_of(waves: Array) -> list[Symmetry]:
    """Euclid's algorithm on the rows and columns of (waves, dims) makes it diagonal. The same steps
    on the axes give the directions, and the diagonal has their orders."""
    matrix, directions, found = waves.copy(), np.eye(waves.shape[1], dtype=int), []
    while matrix.any():  # each turn lowers the least entry, or removes a row and a column
        sizes = np.where(matrix, np.abs(matrix), np.inf)
        row, column = np.unravel_index(sizes.argmin(), sizes.shape)
        pivot = matrix[row, column]
        across, down = matrix[row] // pivot, matrix[:, column] // pivot
        across[column] = down[row] = 0
        matrix -= np.outer(matrix[:, column], across)
        directions -= np.outer(directions[:, column], across)
        matrix -= np.outer(down, matrix[row])
        if np.count_nonzero(matrix[row]) == np.count_nonzero(matrix[:, column]) == 1:
            order = abs(int(pivot))
            found.append(Symmetry(tuple((directions[:, column] % order).tolist()), order))
            matrix = np.delete(np.delete(matrix, row, 0), column, 1)
            directions = np.delete(directions, column, 1)
    found += [Symmetry(tuple(free.tolist()), 0) for free in directions.T]
    return [each for each in found if each.order != 1]


def asymmetric_squares(
    field: Field, symmetries: Sequence[Symmetry], space: Space
) -> tuple[float, float]:
    """The mean squares of the waves that break any of these, and of their gradient."""
    if field.tree.is_leaf:
        spectrum = np.fft.fftn(values_of(field).reshape(space.shape), norm="forward")
    else:
        spectrum = field.map_leaves(dict.fromkeys(range(space.dims), _longest_waves)).full()
    numbers = wave_numbers(spectrum.shape)
    is_off = np.any([each.is_broken_by(numbers) for each in symmetries], axis=0)
    power = np.abs(spectrum.ravel()[is_off]) ** 2
    pairs = zip(space.derivative_wavenumbers, numbers, strict=True)
    squares = sum(own[np.abs(number[is_off])] ** 2 for own, number in pairs)
    return float(power.sum()), float(power.dot(squares))


def _longest_waves(columns: Array) -> Array:
    (numbers,) = wave_numbers([min(len(columns), MOST_WAVES)])
    return np.fft.fft(columns, axis=0, norm="forward")[numbers]
