"""Planes on a coarser mesh in x, which holds all of their waves that matter.

A basis there is scaled so that it keeps its norm.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.fourier import cells_for, resampling, wave_squares
from slar.transport.planes.tucker import Tucker, along

STEEPEST_SLOPE = 1.6  # that a central difference finds in a wave of height 1, per cell
SLOPE_MARGIN = 3  # over the root mean square slope, since higher derivatives grow faster
MOST_ORDER = 40  # of the harmonics that one kick makes
LEAF_ROUND_OFF = 1e-13


def remeshed(basis: Array, cells: int) -> Array:
    """Along its first axis."""
    if cells == len(basis):
        return basis
    return along(basis, resampling(len(basis), cells) * math.sqrt(len(basis) / cells), 0)


def compact(leaf: Array) -> Array:
    """An orthonormal leaf of space on the fewest cells that lose nothing of it."""
    squares = wave_squares(leaf).sum(axis=1)
    return remeshed(leaf, cells_for(squares, LEAF_ROUND_OFF**2 * leaf.shape[1], len(leaf)))


def steepness(f: Tucker, error: float) -> Array:
    """For each plane, about the most by which a derivative in v, per cell, multiplies any part of f
    that is over this error."""

    def of(plane: int) -> float:
        slopes = np.diff(f.bases[plane], axis=1)
        squares = np.einsum("xvr,xvr->r", slopes, slopes)[f.weights(plane) > error**2]
        return min(SLOPE_MARGIN * math.sqrt(squares.max(initial=0)), STEEPEST_SLOPE)

    return np.array(parallel_map(of, range(len(f.bases))))


def cells_after_kick(
    f: Tucker, plane: int, shifts: Array, slopes: Array, error: float, most: int
) -> int:
    """The cells in x that a plane needs, out of `most`. `shifts` (planes, *cells) are on any mesh,
    and `slopes` are f's `steepness`.

    Each order of the kick's series convolves the amplitudes of f's waves with those of the shifts.
    """
    basis, own = f.bases[plane], shifts.shape[1 + plane]
    if own == most:
        return most
    squares = wave_squares(basis.reshape(len(basis), -1)).reshape(-1, *basis.shape[1:])
    heights = np.sqrt(squares.sum(axis=1).dot(f.weights(plane)))
    spectra = np.abs(np.fft.rfft(np.moveaxis(shifts, 1 + plane, 0), axis=0, norm="forward"))
    gains = spectra.reshape(len(spectra), len(shifts), -1).max(axis=2).dot(slopes)
    gains = np.concatenate([gains[:0:-1], [0.0], gains[1:]])
    heights = np.pad(heights, (0, most // 2 + 1 - len(heights)))
    total = term = np.concatenate([heights[:0:-1], heights])
    for order in range(1, MOST_ORDER):
        term = np.convolve(term, gains / order, "same")
        total = total + term
        if term.dot(term) < error**2 / 100:
            return max(cells_for(total[most // 2 :] ** 2, error**2, most), own)
    return most


def at_cells(shifts: Array, f: Tucker) -> list[Array]:
    """Each plane's shifts at f's own cells, which are no fewer, and laid out for a `Series`."""

    def refined(plane: int) -> Array:
        order = sorted(range(len(shifts)), key=plane.__ne__)
        values = np.ascontiguousarray(shifts[plane].transpose(order))
        for at, axis in reversed(list(enumerate(order))):
            if (cells := len(f.bases[axis])) > values.shape[at]:
                values = along(values, resampling(values.shape[at], cells), at)
        return values.transpose(np.argsort(order))

    return parallel_map(refined, range(len(shifts)))


def at_combinations(shifts: Array, f: Tucker, cells: Sequence[Array]) -> Array:
    """The shifts at all combinations of these few of f's cells in x, for each plane."""
    for axis, (basis, chosen) in enumerate(zip(f.bases, cells, strict=True), 1):
        if (own := shifts.shape[axis]) == len(basis):
            shifts = shifts.take(chosen, axis)
        else:
            shifts = along(shifts, resampling(own, len(basis))[chosen], axis)
    return shifts
