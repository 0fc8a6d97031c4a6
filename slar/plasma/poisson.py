"""The periodic Poisson problem in tensor form:  −Δφ + κ²φ = ρ − ⟨ρ⟩.

κ² is the screening by Boltzmann species. The potential's spectrum falls fast, so it is mostly
solved for in full on a narrow band of long waves, whose width doesn't depend on the mesh. Where
that band would be wide, and in the published method, a cross method builds it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from slar.plasma.fourier import Spectra, falling, hartley, slopes, spectral, wavenumbers
from slar.plasma.moments import first_moments
from slar.problem.space import Kinetic, space_grid
from slar.tensor.algebra import entries_at, orthogonal_sum, slab_squares
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.cross.report import Report
from slar.tensor.memo import per_tensor
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.tensor.truncation import from_full, rounded
from slar.transport.grid import Grid

ROUND_OFF = 1e-14  # of the density: a remainder under this is noise
SOURCE_SHARE = 0.03  # of the tolerance: the solve magnifies errors in long waves
BAND_SHARE = 0.5  # of the tolerance, for the waves outside the band
_PLAIN = -1


class _Source(NamedTuple):
    """A weighted sum of spectra, each differentiated along an axis or `_PLAIN`."""

    terms: list[Tensor]
    squares: Array
    weights: Array
    along: Array
    size: float  # the norm that its round-off is relative to


class Solver(NamedTuple):
    """How Poisson's equation is solved. Tolerances are relative to the potential itself, and not
    to a density near 1."""

    cross: str
    controls: Controls
    rng: np.random.Generator
    screening: float = 0.0

    def potential(self, species: Sequence[Kinetic], fs: Sequence[Tensor]) -> tuple[Tensor, Report]:
        return self._of_moments(species, fs, is_rate=False)

    def rate(self, species: Sequence[Kinetic], fs: Sequence[Tensor]) -> tuple[Tensor, Report]:
        """∂φ/∂t, which solves the same problem with ∂ρ/∂t = −∇·J in place of ρ."""
        return self._of_moments(species, fs, is_rate=True)

    def solved(self, source: Tensor, space: Grid) -> tuple[Tensor, Report]:
        """φ with Δφ − κ²φ = source − ⟨source⟩."""
        if source.tree.is_leaf:
            return self._on_a_line(source.leaf(0), source, space)
        terms = [spectral(orthogonal_sum([source], [1.0]), len(space.axes))]
        squares = slab_squares(terms)
        size = math.sqrt(squares[0, 0].sum())
        return self._solved(_Source(terms, squares, np.ones(1), np.array([_PLAIN]), size), space)

    def _of_moments(
        self, species: Sequence[Kinetic], fs: Sequence[Tensor], is_rate: bool
    ) -> tuple[Tensor, Report]:
        space = space_grid(species[0].grid)
        dims = len(space.axes)
        if dims == 1:
            parts = [first_moments(f, s.grid)[is_rate] for s, f in zip(species, fs, strict=True)]
            values = np.dot([-s.charge for s in species], [part.packed[0] for part in parts])[
                :, None
            ]
            return self._on_a_line(
                falling(space.axes[0], values) if is_rate else values, parts[0], space
            )
        which = slice(1, 1 + dims) if is_rate else slice(1)
        terms, squares, weights, size = [], [], [], 0.0
        for each, f in zip(species, fs, strict=True):
            moments, own = _spectra(f, each.grid)
            terms += moments[which]
            squares.append(own[which])
            weights += [each.charge] * dims if is_rate else [-each.charge]
            # Charges and fluxes may cancel, but their round-off doesn't.
            speed = (
                max(axis.upper for axis in each.grid.axes[dims:]) * slopes(space)[:, 1].max()
                if is_rate
                else 1.0
            )
            size += abs(each.charge) * speed * math.sqrt(own[0, 0].sum())
        along = np.array([*range(dims)] * len(fs) if is_rate else [_PLAIN] * len(fs))
        return self._solved(
            _Source(terms, np.concatenate(squares), np.array(weights), along, size), space
        )

    def _on_a_line(self, values: Array, like: Tensor, space: Grid) -> tuple[Tensor, Report]:
        potential = hartley(hartley(values) * _inverse_on_a_line(space, self.screening))
        report = Report(len(values), 0.0, 1, "converged")
        return Tensor.of_packed(like.tree, potential.ravel(), like.packed[1]), report

    def _solved(self, source: _Source, space: Grid) -> tuple[Tensor, Report]:
        gains = _gains(space, self.screening, source.along[0] != _PLAIN)
        floor = ROUND_OFF * source.size * float(_gains(space, self.screening, False).max())
        spectra, tolerance = Spectra(source.terms, space, source.squares), self.controls.tolerance
        share, entries = BAND_SHARE * tolerance / 2, 0
        # The band follows from a bound on the potential, which terms that cancel make too high.
        for _ in range(3 * (self.cross == "nested")):
            highest, left_out, bound = spectra.band(
                source.weights, gains, share, BAND_SHARE * floor
            )
            if highest is None:
                break
            band, parts = spectra.within(highest, source.along)
            values = source.weights.dot(parts) * _inverse(band.squares, self.screening)
            norm, entries = math.sqrt(values.dot(values)), entries + len(values)
            allowed = max(tolerance * norm, floor)
            if not left_out > BAND_SHARE * allowed:  # NaN is not mended here
                rest = math.sqrt(allowed**2 - left_out**2)
                potential, lost, _ = from_full(
                    values.reshape(band.shape), source.terms[0].tree, rest
                )
                error = tolerance * math.hypot(lost, left_out) / (allowed or 1.0)
                return band.in_space(potential), Report(entries, error, 1, "converged")
            share = BAND_SHARE * allowed / bound / 2
        return self._by_cross(source, space, floor)

    def _by_cross(self, source: _Source, space: Grid, floor: float) -> tuple[Tensor, Report]:
        terms = [
            _differentiated(*pair, space) for pair in zip(source.terms, source.along, strict=True)
        ]
        if source.along[0] == _PLAIN:
            whole = orthogonal_sum(terms, source.weights)
        else:  # the sum has d times the density's ranks, which would make its entries dear
            whole = rounded(terms, source.weights, SOURCE_SHARE * self.controls.tolerance)
        squares = [wavenumbers(axis) ** 2 for axis in space.axes]

        def entries(indices: Array) -> Array:
            symbol = sum(square[at] for square, at in zip(squares, indices.T, strict=True))
            return entries_at(whole, indices.T) * _inverse(symbol, self.screening)

        method = METHODS[self.cross](whole, self.controls._replace(floor=floor), self.rng)
        with serial():
            potential, report = cross_approximate(Problem(entries, space.shape, whole.tree), method)
        return spectral(potential, len(space.axes)), report


@per_tensor  # the potential and its rate ask for the same
def _spectra(f: Tensor, grid: Grid) -> tuple[list[Tensor], Array]:
    """Of the density and of the fluxes along the axes of space, with their slabs' squares."""
    dims = len(space_grid(grid).axes)
    moments = first_moments(spectral(f, dims), grid)[: 1 + dims]
    return moments, slab_squares(moments)


def _inverse(squares: Array, screening: float) -> Array:
    return -1 / np.where(squares > 0, squares + screening, np.inf)


@lru_cache(maxsize=16)
def _inverse_on_a_line(space: Grid, screening: float) -> Array:
    return _inverse(wavenumbers(space.axes[0]) ** 2, screening)[:, None]


@lru_cache(maxsize=32)
def _gains(space: Grid, screening: float, is_rate: bool) -> Array:
    """The most that the solve multiplies a wave by, for each of its wavenumbers."""
    table = np.zeros((len(space.axes), max(space.shape)))
    for row, axis in zip(table, space.axes, strict=True):
        squares = wavenumbers(axis)[1:] ** 2
        row[1 : axis.cells] = squares**-0.5 if is_rate else 1 / (squares + screening)
    return table


def _differentiated(term: Tensor, axis: int, space: Grid) -> Tensor:
    if axis == _PLAIN:
        return term
    own = space.axes[axis]
    return term.map_leaves({axis: lambda leaf: -hartley(falling(own, hartley(leaf)))})
