"""Shifts and mirrors of a periodic box that may leave a plasma as it is.

The waves of an equilibrium, with all that they make of each other, fill a lattice of wavenumbers.
It is invariant under the shifts that turn each of them by whole periods. A wave off that lattice
breaks such a symmetry, and so can be told from the equilibrium however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import combinations, product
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
MOST_WAVES = 65  # along each axis of a field that is not flat

LeafMaps = dict[int, Callable[[Array], Array]]


class Symmetry(NamedTuple):
    """Under a shift by `direction` / `order` box lengths; with an order of 0, by any multiple.
    Before it, the `mirrored` axes of velocity and of space are reversed."""

    direction: tuple[int, ...]
    order: int
    mirrored: tuple[int, ...] = ()

    @property
    def shift(self) -> Array:
        """In box lengths."""
        return np.multiply(self.direction, 1 / self.order if self.order else GENERIC_SHIFT)

    def signs(self, axes: int) -> Array:
        """Of the components of a vector, (axes, 1)."""
        return np.array([[-1.0 if axis in self.mirrored else 1.0] for axis in range(axes)])

    def axial_signs(self) -> Array:
        """Of the components of B."""
        return self.signs(3) * (-1) ** len(self.mirrored)

    def image(self, x: Array, lengths: Sequence[float]) -> Array:
        box = np.c_[list(lengths)]
        return (self.signs(len(x)) * x + self.shift[:, None] * box) % box

    def is_broken_by(self, numbers: Array) -> Array:
        """Whether the shift changes waves that have these numbers of periods, (dims, waves)."""
        turns = np.dot(self.direction, numbers)
        return turns % self.order != 0 if self.order else turns != 0

    @property
    def multiples(self) -> list[int]:
        """Of which the cells along each axis must be, for the mesh to have this symmetry."""
        return [(self.order or 1) // math.gcd(self.order or 1, step) for step in self.direction]

    def suits(self, shape: Sequence[int]) -> bool:
        """If not, the mesh aliases an equilibrium's harmonics to waves that break it."""
        if self.order:
            return not np.remainder(shape, self.multiples).any()
        return len(set(np.abs(np.multiply(self.direction, shape))) - {0}) == 1

    def leaf_maps(self) -> tuple[LeafMaps, LeafMaps]:
        """For the axes of space. Both keep only the long waves, and the second moves them."""
        shifts, signs = enumerate(self.shift), self.signs(len(self.direction)).ravel().astype(int)
        still = {axis: partial(_long_waves, 0.0, 1) for axis in range(len(signs))}
        moved = {axis: partial(_long_waves, shift, signs[axis]) for axis, shift in shifts}
        return dict(still), dict(moved)


def mirrors(dims: int, velocity_dims: int) -> list[Symmetry]:
    """About the middle of the box or its quarters, where equilibria usually have their centres."""
    return [
        Symmetry(halves, 2, axes)
        for count in range(velocity_dims)
        for axes in combinations(range(velocity_dims), count + 1)
        for halves in product(*[(0, 1) if axis in axes else (0,) for axis in range(dims)])
    ]


def _long_waves(shift: float, sign: int, columns: Array) -> Array:
    spectrum = np.fft.rfft(columns[::sign], axis=0)[: len(columns) // CELLS_IN_LONG_WAVE + 1]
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
    field: Field, symmetries: Mapping[Symmetry, float], space: Space
) -> tuple[float, float]:
    """The mean squares of the part that breaks any of these, and of its gradient. Each comes with
    the sign that it gives to this field."""
    kept = spectrum = spectrum_of(field, space)
    numbers = wave_numbers(spectrum.shape)
    for each, sign in symmetries.items():
        if each.mirrored:
            kept = (kept + sign * _mirrored(kept, each, space)) / 2
        else:
            kept = np.where(each.is_broken_by(numbers).reshape(kept.shape), 0, kept)
    power = np.abs(spectrum - kept).ravel() ** 2
    pairs = zip(space.derivative_wavenumbers, numbers, strict=True)
    squares = sum(own[np.abs(number)] ** 2 for own, number in pairs)
    return float(power.sum()), float(power.dot(squares))


def spectrum_of(field: Field, space: Space) -> Array:
    """As from an FFT, but of a tensor only the longest waves."""
    if field.tree.is_leaf:
        return np.fft.fftn(values_of(field).reshape(space.shape), norm="forward")
    return field.map_leaves(dict.fromkeys(range(space.dims), _longest_waves)).full()


def _longest_waves(columns: Array) -> Array:
    (numbers,) = wave_numbers([min(len(columns), MOST_WAVES)])
    return np.fft.fft(columns, axis=0, norm="forward")[numbers]


def _mirrored(spectrum: Array, mirror: Symmetry, space: Space) -> Array:
    for axis in set(mirror.mirrored) & set(range(space.dims)):
        (numbers,) = wave_numbers([spectrum.shape[axis]])
        phases = np.exp(2j * np.pi * numbers * (1 / space.shape[axis] + mirror.shift[axis]))
        spectrum = (spectrum.swapaxes(axis, -1)[..., -numbers] * phases).swapaxes(axis, -1)
    return spectrum
