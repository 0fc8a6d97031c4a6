"""Poisson's equation in tensor form:  −Δφ + κ²φ = ρ − ⟨ρ⟩.

κ² is the screening by Boltzmann species. The potential's spectrum falls fast, so it is mostly
solved for in full on a narrow band of long waves, whose width doesn't depend on the mesh. Where
that band would be wide, and in the published method, a cross method builds it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple, Protocol

import numpy as np

from slar.space.band import BandedSum
from slar.space.calculus import transformed, transformed_back
from slar.space.cellwise import Cellwise
from slar.space.field import Field, flat, values_of, values_of_all
from slar.space.phase_space import PhaseSpace, Space
from slar.tensor.algebra import entries_at, orthogonal_sum, slab_squares
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Controls, Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.threads import serial
from slar.tensor.truncation import from_full, rounded

MOMENT_ROUND_OFF = 1e-14  # of a density or a flux: what remains under this of a sum is noise
SOURCE_SHARE = 0.03  # of the tolerance: the solve magnifies errors in long waves
BAND_SHARE = 0.5  # of the tolerance, for the waves outside the band; truncation gets the rest
BAND_TRIES = 3
_NO_DERIVATIVE = -1


class Spectra(NamedTuple):
    """Transformed fields, and the sums of their squares over each slab of one wavenumber."""

    terms: list[Tensor]
    squares: Array

    @staticmethod
    def of(terms: list[Tensor]) -> Spectra:
        return Spectra(terms, slab_squares(terms))


class Particles(Protocol):
    """What the equation needs of a species' distribution."""

    @property
    def phase_space(self) -> PhaseSpace: ...

    @property
    def first_moments(self) -> list[Field]:
        """The density, and the flux along each velocity axis."""

    @property
    def first_moment_spectra(self) -> Spectra:
        """Of the density, and of the flux along each axis of space."""


class _Source(NamedTuple):
    """A weighted sum of spectra, each differentiated along an axis or not at all."""

    spectra: Spectra
    weights: Array
    along: Array
    size: float  # the norm that its round-off is relative to


class PoissonSolver(NamedTuple):
    """The tolerance is relative to the potential itself, and not to a density near 1."""

    space: Space
    cross: str
    controls: Controls
    rng: np.random.Generator
    screening: float = 0.0
    is_flat: bool = False  # whether results are; on a line they always are

    def potential(self, charges: Sequence[float], fs: Sequence[Particles]) -> tuple[Field, Report]:
        return self._of_moments(charges, fs, is_rate=False)

    def rate(self, charges: Sequence[float], fs: Sequence[Particles]) -> tuple[Field, Report]:
        """∂φ/∂t, which solves the same problem with ∂ρ/∂t = −∇·J in place of ρ."""
        return self._of_moments(charges, fs, is_rate=True)

    def solved(self, source: Field) -> tuple[Field, Report]:
        """φ with Δφ − κ²φ = source − ⟨source⟩."""
        if source.tree.is_leaf:
            return self._flat(-values_of(source))
        spectra = Spectra.of([transformed(orthogonal_sum([source], [1.0]), self.space)])
        size = math.sqrt(spectra.squares[0, 0].sum())
        return self._solved(_Source(spectra, np.ones(1), np.array([_NO_DERIVATIVE]), size))

    def _of_moments(
        self, charges: Sequence[float], fs: Sequence[Particles], is_rate: bool
    ) -> tuple[Field, Report]:
        space, dims = self.space, self.space.dims
        which = slice(1, 1 + dims) if is_rate else slice(1)
        if self.is_flat or dims == 1:
            pairs = zip(charges, fs, strict=True)
            moments = reduce(np.add, (q * values_of_all(f.first_moments[which]) for q, f in pairs))
            cellwise = Cellwise.of(space)
            return self._flat(cellwise.negative_divergence(moments) if is_rate else moments[0])
        terms, squares, weights, size = [], [], [], 0.0
        for charge, f in zip(charges, fs, strict=True):
            own = f.first_moment_spectra
            terms += own.terms[which]
            squares.append(own.squares[which])
            weights += [charge] * dims if is_rate else [-charge]
            # Charges and fluxes may cancel, but their round-off doesn't.
            streaming = max(f.phase_space.v_max) * space.derivative_wavenumbers[:, 1].max()
            size += abs(charge) * (streaming if is_rate else 1) * math.sqrt(own.squares[0, 0].sum())
        along = np.array([*range(dims)] * len(fs) if is_rate else [_NO_DERIVATIVE] * len(fs))
        spectra = Spectra(terms, np.concatenate(squares))
        return self._solved(_Source(spectra, np.array(weights), along, size))

    def _flat(self, charge: Array) -> tuple[Field, Report]:
        potential = Cellwise.of(self.space).potential(charge, self.screening)
        return flat(potential), Report(len(charge), 0.0, 1, "converged")

    def _solved(self, source: _Source) -> tuple[Field, Report]:
        most = float(_gains(self.space, self.screening, False).max())
        floor = MOMENT_ROUND_OFF * source.size * most
        has_band = self.cross == "nested" and self.space.is_periodic
        found = self._on_a_band(source, floor) if has_band else None
        return found or self._by_cross(source, floor)

    def _on_a_band(self, source: _Source, floor: float) -> tuple[Field, Report] | None:
        (terms, squares), tolerance = source.spectra, self.controls.tolerance
        gains = _gains(self.space, self.screening, source.along[0] != _NO_DERIVATIVE)
        whole, share, entries = BandedSum(terms, self.space, squares), BAND_SHARE * tolerance / 2, 0
        # The band follows from a bound on the potential, which terms that cancel make too high.
        for _ in range(BAND_TRIES):
            highest, left_out, bound = whole.band(source.weights, gains, share, BAND_SHARE * floor)
            if highest is None:
                break
            band, parts = whole.within(highest, source.along)
            values = source.weights.dot(parts) * _inverse(band.squares, self.screening)
            norm, entries = math.sqrt(values.dot(values)), entries + len(values)
            allowed = max(tolerance * norm, floor)
            if not left_out > BAND_SHARE * allowed:  # NaN passes, and the step's check reports it
                rest = math.sqrt(allowed**2 - left_out**2)
                potential, lost, _ = from_full(values.reshape(band.shape), terms[0].tree, rest)
                error = tolerance * math.hypot(lost, left_out) / (allowed or 1.0)
                return band.in_space(potential), Report(entries, error, 1, "converged")
            share = BAND_SHARE * allowed / bound / 2
        return None

    def _by_cross(self, source: _Source, floor: float) -> tuple[Field, Report]:
        space, pairs = self.space, zip(source.spectra.terms, source.along, strict=True)
        terms = [_differentiated(term, axis, space) for term, axis in pairs]
        if source.along[0] == _NO_DERIVATIVE:
            whole = orthogonal_sum(terms, source.weights)
        else:  # the sum has d times the density's ranks, which would make its entries dear
            whole = rounded(terms, source.weights, SOURCE_SHARE * self.controls.tolerance)
        squares = [k**2 for k in space.wavenumbers]

        def entries(indices: Array) -> Array:
            symbol = sum(square[at] for square, at in zip(squares, indices.T, strict=True))
            return entries_at(whole, indices.T) * _inverse(symbol, self.screening)

        method = METHODS[self.cross](whole, self.controls._replace(floor=floor), self.rng)
        with serial():
            potential, report = cross_approximate(Problem(entries, space.shape, whole.tree), method)
        return transformed_back(potential, space), report


def _inverse(squares: Array, screening: float) -> Array:
    """Of the operator Δ − κ², for these |k|². The mean is dropped."""
    return -1 / np.where(squares > 0, squares + screening, np.inf)


@lru_cache(maxsize=32)
def _gains(space: Space, screening: float, is_rate: bool) -> Array:
    """The most that the solve multiplies a wave by, for each of its wavenumbers."""
    table = np.zeros((space.dims, max(space.shape)))
    for row, wavenumbers in zip(table, space.wavenumbers, strict=True):
        squares = wavenumbers[1:] ** 2
        row[1 : len(wavenumbers)] = squares**-0.5 if is_rate else 1 / (squares + screening)
    return table


def _differentiated(spectrum: Tensor, axis: int, space: Space) -> Tensor:
    if axis == _NO_DERIVATIVE:
        return spectrum
    end = space.boundaries[axis]
    return spectrum.map_leaves(
        {
            axis: lambda leaf: (
                -end.transform(space.negative_derivative(axis, end.inverse_transform(leaf)))
            )
        }
    )
