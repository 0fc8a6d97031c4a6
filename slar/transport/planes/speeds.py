"""The speeds at which the cells of one plane drift.

Those of relativistic particles depend on the other planes' velocities too, but only through
g = (1 + u⊥²/c²)^(−1/2). So the plane is drifted for a few values of g, and the results are joined
by Chebyshev's polynomials in g. The first of these is exactly 1, which keeps the flux form.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from slar.tensor.tensor import Array
from slar.transport.grid import Axis
from slar.transport.planes.tucker import Tucker, along, unfolded
from slar.transport.relativity import lorentz

MOST_TERMS = 24
CELLS_PER_WAVE = 8  # of the shortest wave that the polynomials follow to the tolerance


class Speeds(NamedTuple):
    """`tables` has the speeds of the plane's cells for each g. If there are several, `mixing` turns
    their results into coefficients, and `polynomials` has the values that these multiply."""

    tables: tuple[tuple[float, ...], ...]
    mixing: Array | None = None
    polynomials: Tucker | None = None

    def joined(self, f: Tucker, plane: int, results: Sequence[Array]) -> Tucker:
        """f with the results for each table in place of this plane's basis."""
        if self.mixing is None or self.polynomials is None:
            return Tucker(f.core, (*f.bases[:plane], *results, *f.bases[plane + 1 :]))
        bases = [
            np.einsum("kj,jxvr->xvrk", self.mixing, results)
            if at == plane
            else basis[..., None] * weights[0, :, None]
            for at, (basis, weights) in enumerate(zip(f.bases, self.polynomials.bases, strict=True))
        ]
        core = np.kron(f.core, self.polynomials.core)
        return Tucker(core, tuple(own.reshape(*own.shape[:2], -1) for own in bases))


def own_speeds(axis: Axis, light_speed: float, share: float = 1.0) -> Array:
    """For this g."""
    return share * axis.centres / np.hypot(1, share * axis.centres / light_speed)


@lru_cache(maxsize=32)
def _uncoupled(axis: Axis, light_speed: float) -> Speeds:
    return Speeds((tuple(own_speeds(axis, light_speed).tolist()),))


def speeds_of(
    axes: Sequence[Axis], plane: int, light_speed: float, rate: float, tolerance: float
) -> Speeds:
    """`rate` is the drift's duration over the width of a cell in space."""
    if light_speed == math.inf or len(axes) == 1:
        return _uncoupled(axes[plane], light_speed)
    across = np.ix_(*(np.zeros(1) if at == plane else v.centres for at, v in enumerate(axes)))
    shares = 1 / lorentz(across, light_speed)
    middle, half = (shares.max() + shares.min()) / 2, np.ptp(shares) / 2

    def at_nodes(count: int) -> tuple[Array, Array]:
        nodes = chebpts1(count)
        tables = [own_speeds(axes[plane], light_speed, middle + half * node) for node in nodes]
        return np.array(tables), np.linalg.inv(chebvander(nodes, count - 1))

    tables, mixing = at_nodes(MOST_TERMS)
    sizes = np.abs(mixing @ np.exp(2j * np.pi / CELLS_PER_WAVE * rate * tables)).max(axis=1)
    count = 1 + max(np.flatnonzero(sizes > tolerance).tolist(), default=0)
    tables, mixing = at_nodes(count)
    places = (shares - middle) / (half or 1.0)
    core = np.moveaxis(chebvander(places, count - 1), -1, plane).squeeze(plane + 1)
    weighted, bases = along(core, np.diag(sizes[:count]), plane), []
    for at in range(len(axes)):
        basis = np.eye(count) if at == plane else _spanning(unfolded(weighted, at), tolerance)
        core = along(core, basis.T, at)
        bases.append(basis[None])
    return Speeds(tuple(map(tuple, tables.tolist())), mixing, Tucker(core, tuple(bases)))


def _spanning(columns: Array, error: float) -> Array:
    """An orthonormal basis for them, within about this error in each entry, and for a constant."""
    vectors, values, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    kept = vectors[:, values > max(error, 1e-14) * math.sqrt(columns.size)]
    return np.linalg.qr(np.column_stack([np.ones(len(columns)), kept]))[0]
