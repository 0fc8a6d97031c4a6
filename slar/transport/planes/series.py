"""A kick as a Taylor series, whose terms are products of one factor from each plane.

Each plane takes the mean of its own shift exactly. The rest δ depends on the other planes too, and
f(v − δ) = Σ Π δᵖ (−∂)ᵖ/p! f. So the entries at all combinations of m rows from each plane cost
m³r for each term, where single entries would cost r³ each.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from slar.tensor.products import matmul
from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.planes.kernels import MOST_ORDER, shift_moments
from slar.transport.planes.stencils import pushed, slope
from slar.transport.planes.tucker import Tucker, along, flat, multiplied, orthonormal
from slar.transport.reconstruction import Reconstruction

MIXED_TERMS_FACTOR = 2  # all terms of one order, over those along one axis, for a Maxwellian
SINGLE_PRECISION_NOISE = 2e-6  # of what a kick changes, after the fit has amplified it
UNIFORM_SHARE = 0.05  # of the weight of a plane's cells, so that none is left out
# The weight of the columns at one x is divided by this power of itself. With less, they miss the
# skirts of a localised force; with 1, they are spent where nothing happens.
FLATTENING = 0.8
TINY = np.finfo(float).tiny
ENTRIES_PER_TASK = 1 << 17  # more leave the cache; with fewer, threads wait for the interpreter


class _Plane(NamedTuple):
    """One plane's part in a kick."""

    terms: list[Array]  # the orthonormal basis after the mean shift, and its (−∂)ᵖ/p!
    triangle: Array  # which the core takes for that orthonormality
    mean: Array
    squares: list[Array]  # for each term, its share of ‖f‖² in each cell (x, v)
    errors: list[float]  # the norm of each term of the series from the first order on
    variance: Array  # of its shift, at each cell of the other planes' space


class Series:
    """What a kick adds to `start`, within about `allowed`.

    `shifts` has each plane's, in cells, at all cells of space. It is quickest if the plane's own
    axis is the first in memory.

    Attributes:
        start: f after the mean shifts, with orthonormal bases.
        norm: That of f, and the unit of `columns` and `entries`.
        remainder: About the norm of the terms that are left out.
    """

    def __init__(
        self, f: Tucker, shifts: Sequence[Array], reconstruction: Reconstruction, allowed: float
    ) -> None:
        self._shifts, self._count = shifts, len(f.bases)
        weights = [f.weights(plane) for plane in range(self._count)]
        self.norm = math.sqrt(weights[0].sum())
        masses = [
            normalised(np.square(basis).sum(axis=1).dot(own))
            for basis, own in zip(f.bases, weights, strict=True)
        ]
        each = allowed / MIXED_TERMS_FACTOR / math.sqrt(self._count)

        def expanded(plane: int) -> _Plane:
            given = f.bases[plane], weights[plane], reconstruction
            own = np.moveaxis(shifts[plane], plane, 0).reshape(len(masses[plane]), -1)
            return _expanded(*given, own, masses, plane, each)

        self._planes = planes = parallel_map(expanded, range(self._count))
        core = multiplied(f.core, [plane.triangle for plane in planes])
        self.start = Tucker(core, tuple(plane.terms[0] for plane in planes))
        self.remainder = MIXED_TERMS_FACTOR * math.hypot(*(plane.errors[-1] for plane in planes))
        change = math.hypot(*(plane.errors[0] for plane in planes))
        # However weak a field is, its linear effect decides how it goes on.
        self.order = max(int(change > 0), *(len(plane.errors) - 1 for plane in planes))
        self.number = np.float32 if SINGLE_PRECISION_NOISE * change < allowed else np.float64
        # Over its norm, the core is within the range of single precision.
        self._core = (core / self.norm).astype(self.number)
        self._terms = [
            np.stack(plane.terms[: self.order + 1], axis=2, dtype=self.number) for plane in planes
        ]
        self._densities = [self._density(plane, masses) for plane in range(self._count)]

    def _density(self, at: int, masses: Sequence[Array]) -> Array:
        """The probability of each cell of a plane: where the kick changes f, and where f has any
        structure at all."""
        own, felt = self._planes[at], np.zeros(1)
        for other, plane in enumerate(self._planes):
            if other != at:
                rest = [n for n in range(self._count) if n != other]
                variance = plane.variance.reshape([len(masses[n]) for n in rest])
                rows = [np.eye(len(masses[n])) if n == at else masses[n][None] for n in rest]
                felt = felt + multiplied(variance, rows).reshape(-1, 1)
        # Every x at which the kick varies may bring a new direction, however weak it is there.
        changes = own.squares[0] * felt, own.squares[1]
        parts = [part / (part.sum(axis=1, keepdims=True) ** FLATTENING + TINY) for part in changes]
        parts.append(np.square(own.terms[0]).sum(axis=2))
        return np.mean([normalised(part.ravel()) for part in parts], axis=0)

    def _rests(self, plane: int, cells: Sequence[Array]) -> Array:
        rests = self._shifts[plane][*cells] - self._planes[plane].mean[cells[plane]]
        return rests.astype(self.number)

    def _rests_at_combinations(self, plane: int, cells: Sequence[Array]) -> Array:
        rests = self._shifts[plane][cells[0]]
        mean = self._planes[plane].mean[cells[0] if plane == 0 else ...]
        rests = (rests - mean.reshape(-1, *[1] * (self._count - plane - 1))).astype(self.number)
        for axis in reversed(range(1, self._count)):
            rests = rests.take(cells[axis], axis)
        return rests

    def columns(self, plane: int, count: int, rng: np.random.Generator) -> Array:
        """At all cells of one plane and at random ones of the others, (cells, count). They are
        weighted so that their Gram matrix estimates that of all columns."""
        others = [other for other in range(self._count) if other != plane]
        cells = [np.arange(len(self._terms[plane]))[None]] * self._count
        weights, rows = np.full(count, float(count)), []
        for other in others:
            chosen = drawn(self._densities[other], count, rng)
            weights *= self._densities[other][chosen]
            x, v = np.divmod(chosen, self._terms[other].shape[1])
            cells[other] = x[:, None]
            rows.append(self._terms[other][x, v])
        # (count, terms of the other planes, what is left of the core)
        core = self._core.transpose(*others, plane).reshape(rows[0].shape[2], -1)
        values = matmul(flat(rows[0]), core)
        for own in rows[1:]:
            values = own[:, None] @ values.reshape(count, -1, own.shape[2], self._core.shape[plane])
        values = values.reshape(count, -1, self._core.shape[plane])
        powers = [_powers(self._rests(n, cells), self._terms[n].shape[2]) for n in (*others, plane)]
        factors = reduce(
            lambda a, b: (a[..., None] * b[..., None, :]).reshape(*a.shape[:2], -1), powers[:-1]
        )
        values *= (weights**-0.5).astype(self.number)[:, None, None]
        added = factors[..., 1:] @ values[:, 1:]
        mixture = powers[-1][..., None] * (added + values[:, :1])[:, :, None]
        mixture[:, :, 0] = added
        terms = self._terms[plane].reshape(*self._terms[plane].shape[:2], -1)
        return flat(matmul(terms, mixture.reshape(count, len(terms), -1).transpose(1, 2, 0)))

    def entries(self, rows: Sequence[Array], fits: Sequence[Array]) -> Array:
        """At all combinations of these cells of each plane, and then multiplied along each axis by
        one of `fits`."""
        pieces = min(-(-math.prod(map(len, rows)) // ENTRIES_PER_TASK), len(rows[0]))
        places = [
            np.divmod(own, terms.shape[1]) for own, terms in zip(rows, self._terms, strict=True)
        ]
        factors = [
            terms[place].swapaxes(0, 1).copy()
            for place, terms in zip(places, self._terms, strict=True)
        ]
        fits = [fit.astype(self.number) for fit in fits]
        firsts = [along(self._core, factor, 0) for factor in factors[0]]

        def piece(number: int) -> Array:
            part = slice(*(len(rows[0]) * n // pieces for n in (number, number + 1)))
            cells = places[0][0][part], *(x for x, _ in places[1:])
            rests = [self._rests_at_combinations(plane, cells) for plane in range(self._count)]
            later = partial(self._summed, factors, rests, 1)
            terms = [later(first[part], self.order - p, not p) for p, first in enumerate(firsts)]
            values = _horner(terms, rests[0])
            for axis in range(1, self._count):
                values = along(values, fits[axis], axis)
            return values

        return along(np.concatenate(parallel_map(piece, range(pieces))), fits[0], 0)

    def _summed(
        self,
        factors: list[Array],
        rests: list[Array],
        plane: int,
        core: Array,
        order: int,
        skips_first: bool,
    ) -> Array:
        """The series in this plane and the later ones, up to a total order."""
        own = factors[plane][: order + 1]
        if plane < self._count - 1:
            later = partial(self._summed, factors, rests, plane + 1)
            terms = [
                later(along(core, factor, plane), order - p, skips_first and not p)
                for p, factor in enumerate(own)
            ]
            return _horner(terms, rests[plane])
        terms = [along(core, factor, plane) for factor in own[skips_first:]]
        if not terms:
            return np.zeros_like(rests[plane])
        total = _horner(terms, rests[plane])
        return total * rests[plane] if skips_first else total


def _expanded(
    basis: Array,
    weights: Array,
    reconstruction: Reconstruction,
    shifts: Array,
    masses: Sequence[Array],
    plane: int,
    allowed: float,
) -> _Plane:
    others = reduce(np.multiply.outer, [*masses[:plane], *masses[plane + 1 :]]).ravel()
    means, powers, variance = shift_moments(np.ascontiguousarray(shifts), masses[plane], others)
    frame, triangle = orthonormal(flat(pushed(basis, reconstruction, *means)))
    terms, errors = [frame.reshape(*basis.shape[:2], -1)], []
    weights = np.square(triangle).dot(weights)
    squares = [np.square(terms[0]).dot(weights)]
    for order, power in enumerate(powers, 1):
        terms.append(slope(terms[-1], reconstruction, 1, np.full(len(basis), -1 / order)))
        squares.append(
            np.square(flat(terms[-1])).dot(weights).reshape(len(basis), -1) * power[:, None]
        )
        errors.append(math.sqrt(squares[-1].sum()))
        if errors[-1] <= allowed:
            break
    return _Plane(terms[: MOST_ORDER + 1], triangle, means[0], squares, errors, variance)


def _horner(terms: list[Array], x: Array) -> Array:
    """Σ terms[p] xᵖ, in the memory of the last term."""
    total = terms[-1]
    for term in terms[-2::-1]:
        total *= x
        total += term
    return total


def _powers(x: Array, count: int) -> Array:
    """From 1 on, along a new last axis."""
    return np.vander(x.ravel(), count, True).astype(x.dtype, copy=False).reshape(*x.shape, count)


def normalised(weights: Array) -> Array:
    """As probabilities, none of which is zero."""
    total = weights.sum()
    return weights * ((1 - UNIFORM_SHARE) / total if total else 0) + (
        UNIFORM_SHARE if total else 1
    ) / len(weights)


def drawn(density: Array, count: int, rng: np.random.Generator) -> Array:
    """Cells by their probabilities: one from each equal part of the whole, in random order."""
    sums = density.cumsum()
    numbers = (rng.permutation(count) + rng.random(count)) * (sums[-1] / count)
    return sums.searchsorted(numbers).clip(max=len(sums) - 1)
