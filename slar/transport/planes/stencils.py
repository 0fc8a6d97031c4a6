"""Shifts and derivatives within one plane. Distances are in cells."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from slar.tensor.tensor import Array
from slar.transport.grid import Axis
from slar.transport.planes.kernels import along_space, along_velocity
from slar.transport.reconstruction import Reconstruction, lagrange

MOST_DAMPING_SHIFT = 0.125  # interpolation damps in proportion to a shift only while that is small


@lru_cache(maxsize=16)
def _drift_weights(
    reconstruction: Reconstruction, x: Axis, speeds: tuple[float, ...], duration: float, cells: int
) -> tuple[Array, Array]:
    """On fewer cells than x has, each wave is moved and damped as it would be on all of them."""
    if cells < x.cells:
        weights, first = _drift_weights(reconstruction, x, speeds, duration, x.cells)
        rows = (first[:, None] + np.arange(weights.shape[1])) % x.cells
        taps = np.zeros((len(speeds), x.cells))
        np.add.at(taps, (np.arange(len(speeds))[:, None], rows), weights)
        return np.fft.irfft(np.fft.rfft(taps)[:, : cells // 2 + 1], cells), 0 * first
    factor = reconstruction.refinement(x)
    weights, first = reconstruction.shifting(np.multiply(speeds, factor * duration / x.width))
    if factor == 1:
        return weights, first
    rows = (first[:, None] + np.arange(reconstruction.width)) % (factor * x.cells)
    return np.einsum("vt,vtx->vx", weights, reconstruction.refiner(x)[rows]), 0 * first


def drifted(
    basis: Array,
    reconstruction: Reconstruction,
    x: Axis,
    speeds: tuple[float, ...],
    duration: float,
) -> Array:
    return along_space(basis, *_drift_weights(reconstruction, x, speeds, duration, len(basis)))


def pushed(basis: Array, reconstruction: Reconstruction, mean: Array, modulus: Array) -> Array:
    """Shifted in v by the mean of a kick at each x, and damped as by shifts of this mean modulus.

    The rest of a kick is a series in central differences, which damp nothing. Without a shift there
    and back, filaments that the mesh can't hold would stay and recur.
    """
    if not modulus.any():
        return basis
    back = np.copysign(np.minimum((modulus - np.abs(mean)) / 2, MOST_DAMPING_SHIFT), mean)
    (there, first), (again, second) = map(reconstruction.shifting, (mean + back, -back))
    # As one stencil, since at the edge of the box their order would matter, and break symmetries
    both = np.zeros((len(mean), 2 * reconstruction.width - 1))
    for tap, weights in enumerate(again.T):
        both[:, tap : tap + reconstruction.width] += weights[:, None] * there
    return along_velocity(basis, both, first + second)


@lru_cache(maxsize=16)
def _slope_weights(width: int) -> Array:
    """The central difference that is at least as accurate as a stencil of this width."""
    return lagrange(width - width % 2).weights[0, -2]


def slope(basis: Array, reconstruction: Reconstruction, axis: int, factors: Array) -> Array:
    """The derivative along x (0) or v (1), times a factor for each line."""
    weights = _slope_weights(reconstruction.width)
    first = np.full(len(factors), -(len(weights) // 2))
    return (along_space, along_velocity)[axis](basis, factors[:, None] * weights, first)
