"""Reconstructions: values between cell centres. Each is a table of one-dimensional weights."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slar.errors import SettingsError
from slar.tensor.tensor import Array
from slar.transport.grid import Axis, WalledAxis

# Longer axes are not refined: they need it least, and the matrix grows as their square.
MOST_REFINED_CELLS = 256
DEGREE_AT_WALLS = 3  # a higher one amplifies the ripples of f in the half cell beside a wall


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """`weights[part, power, cell]`: polynomials, from the highest power down, in the distance
    from the stencil's middle in cells.

    With one part, the reconstruction is the tensor product of the stencil. With several, it is
    the sum of those products of parts whose numbers add up to less than the count of parts.
    `order` is that of the error over a fixed time at a fixed CFL number. `refinements` are the
    factors by which Fourier interpolation first refines a periodic and a bounded axis.
    """

    weights: Array
    order: int
    refinements: tuple[int, int] = (1, 1)

    def refinement(self, axis: Axis) -> int:
        return self.refinements[not axis.periodic] if axis.cells <= MOST_REFINED_CELLS else 1

    def refiner(self, axis: Axis) -> Array:
        """The matrix (finer cells, cells). The first centre stays in place."""
        factor, cells = self.refinement(axis), axis.cells
        period = cells if axis.periodic else 2 * cells  # with as many zeros beyond a box
        spectrum = np.fft.rfft(np.eye(period, cells), axis=0)
        if period % 2 == 0:
            spectrum[-1] /= 2  # the Nyquist mode stands for both signs of its wavenumber
        return factor * np.fft.irfft(spectrum, factor * period, axis=0)[: factor * cells]

    @property
    def width(self) -> int:
        return self.weights.shape[2]

    def shifting(self, shifts: Array) -> tuple[Array, Array]:
        """The weights that move each line by its shift in cells, and the place of the first."""
        first = np.floor(-shifts - (self.width - 2) / 2)
        offsets = -shifts - first - (self.width - 1) / 2
        return np.vander(offsets, self.width) @ self.weights.sum(axis=0), first.astype(np.int64)


def exact_sums(weights: Array, dtype: np.dtype) -> Array:
    """Rounded so that each row adds up to exactly 1 in this precision."""
    grid = 2 * np.finfo(dtype).eps
    weights = np.rint(weights / grid) * grid
    weights[np.arange(len(weights)), weights.argmax(axis=1)] += 1 - weights.sum(axis=1)
    return weights


def lagrange(degree: int) -> Reconstruction:
    nodes = np.arange(degree + 1) - degree / 2
    weights = np.empty((1, degree + 1, degree + 1))
    for cell, node in enumerate(nodes):
        others = np.delete(nodes, cell)
        weights[0, :, cell] = np.poly(others) / np.prod(node - others)
    return Reconstruction(weights, degree)


def _total_degree_two() -> Reconstruction:
    """The paper's P². Its mixed coefficients are products of central differences, so the terms
    of total degree up to two are exactly its least-squares polynomial."""
    weights = np.zeros((3, 3, 3))
    weights[0, 2] = 0, 1, 0
    weights[1, 1] = -0.5, 0, 0.5
    weights[2, 0] = 0.5, -1, 0.5
    return Reconstruction(weights, 2)


NEAREST = lagrange(0)
RECONSTRUCTIONS = {
    "p2": _total_degree_two(),
    "lagrange3": lagrange(3),
    "lagrange5": lagrange(5),
    "lagrange7": lagrange(7),
    "fourier": replace(lagrange(5), refinements=(4, 1)),
}


def reconstruction_named(name: str) -> Reconstruction:
    if name not in RECONSTRUCTIONS:
        choices = ", ".join(RECONSTRUCTIONS)
        raise SettingsError(f"reconstruction must be one of {choices}, not {name!r}")
    return RECONSTRUCTIONS[name]


def interpolation_matrix(axis: Axis, coordinates: ArrayLike, degree: int = 5) -> Any:
    """The sparse matrix (coordinates, cells) of Lagrange interpolation along one axis."""
    from scipy.sparse import csr_array  # slow to import, and no time step needs it

    places = (np.atleast_1d(coordinates) - axis.centres[0]) / axis.width
    first = np.floor(places - (degree - 1) / 2)
    weights = np.vander(places - first - degree / 2, degree + 1) @ lagrange(degree).weights[0]
    cells = first.astype(np.int64)[:, None] + np.arange(degree + 1)
    if isinstance(axis, WalledAxis):
        is_near = (cells[:, 0] < 0) | (cells[:, -1] >= axis.cells)
        lower = min(degree, DEGREE_AT_WALLS)
        first = np.floor(places[is_near] - (lower - 1) / 2).clip(0, axis.cells - 1 - lower)
        powers = np.vander(places[is_near] - first - lower / 2, lower + 1)
        weights[is_near] = np.pad(
            powers @ lagrange(lower).weights[0], [(0, 0), (0, degree - lower)]
        )
        cells[is_near] = first.astype(np.int64)[:, None] + np.arange(degree + 1)
    if not axis.periodic:
        weights[(cells < 0) | (cells >= axis.cells)] = 0
    rows = np.arange(len(places)).repeat(degree + 1)
    return csr_array(
        (weights.ravel(), (rows, cells.ravel() % axis.cells)), shape=(len(places), axis.cells)
    )
