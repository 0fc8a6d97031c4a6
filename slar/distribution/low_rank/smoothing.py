"""Truncation in the norm ‖W f‖, which discounts the filaments that the field hardly feels.

W multiplies the waves along each axis by (1 + k²σ²)^(−1/2). It acts on the leaves alone, so this
is the usual truncation between two maps of the leaves.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from slar.distribution.low_rank.moments import TensorMoments
from slar.space.phase_space import PhaseSpace
from slar.tensor.algebra import orthogonal_sum
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import RankLimits, Spectrum, root_norm, rounded

DEBYE_LENGTHS = 2.0  # σ in space; in velocity it is the species' speed
# Of the tolerance. That is about what a truncation in L² loses in this norm, so more adds error.
SMOOTH_SHARE = 0.3
# The loss in L² may be this many tolerances. It bounds what an echo loses, which returns filaments
# to the field. With less, the norm saves no rank.
MOST_TOLERANCES_IN_L2 = 8
MOST_TRIES = 3


def smoothly_truncated(
    f: Tensor, on: PhaseSpace, speed: float, allowed: float, limits: RankLimits
) -> Tensor:
    """`allowed` is the absolute error in L² of `truncation_norm: l2`. It shrinks here as W shrinks
    the perturbation."""
    weighted = orthogonal_sum([_weighted(f, on, speed, 1)], [1.0])
    whole, smooth = (TensorMoments(each, on).norms.perturbation for each in (f, weighted))
    error, most = SMOOTH_SHARE * allowed, MOST_TOLERANCES_IN_L2 * allowed
    error *= smooth / whole if whole else 1.0
    spectrum = Spectrum(weighted, error / 4**MOST_TRIES)
    for _ in range(MOST_TRIES):
        lower = _weighted(spectrum.truncate(error, limits)[0], on, speed, -1)
        if (lost := root_norm(orthogonal_sum([f, lower], [1.0, -1.0]))) <= most:
            return rounded([lower], [1.0], 0.0, allowed / 16, limits)  # for singular bases
        error *= max(0.8 * most / lost, 1 / 4)
    return f


def _weighted(f: Tensor, on: PhaseSpace, speed: float, power: int) -> Tensor:
    from scipy.fft import dct, idct  # slow to import, and the usual norm does without

    def in_space(axis: int, basis: Array) -> Array:
        weights = np.hypot(1, DEBYE_LENGTHS * on.space.wavenumbers[axis]) ** -power
        end = on.space.boundaries[axis]
        return end.inverse_transform(weights[:, None] * end.transform(basis))

    def in_velocity(length: float, basis: Array) -> Array:
        weights = np.hypot(1, speed * np.pi / length * np.arange(len(basis))) ** -power
        return idct(weights[:, None] * dct(basis, axis=0), axis=0)

    # A sheath is thin, and the field does feel it.
    maps = {a: partial(in_space, a) for a in range(on.dims) if a not in on.space.walls}
    maps |= {on.dims + a: partial(in_velocity, v.length) for a, v in enumerate(on.velocity_axes)}
    return f.map_leaves(maps)
