"""Cheap measures of how well a mesh, a box and a tolerance hold a distribution."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from slar.plasma.moments import density, norms, totals, velocity_masses
from slar.problem.space import velocity_axes
from slar.tensor.algebra import entries_at, mode_sums, orthogonal_sum
from slar.tensor.kernels import draw
from slar.tensor.packed import uniform_and_rest
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

_SAMPLES = 1024


def fine_share(f: Tensor, grid: Grid, modes: Iterable[int], cells_per_wave: float) -> float:
    """The share of the perturbation's norm in waves shorter than this along any of the modes."""
    whole = norms(f, grid)[1]
    smooth = functools.partial(_smoothed, cells_per_wave)
    coarse = norms(f.map_leaves(dict.fromkeys(modes, smooth)), grid)[1]
    return math.sqrt(max(1 - (coarse / whole) ** 2, 0.0)) if whole else 0.0


def unresolved_share(f: Tensor, grid: Grid) -> float:
    """The most that waves of under three cells have of a velocity marginal's norm."""
    shares = []
    for masses in _profiles(f, grid).values():
        shares.append(np.linalg.norm(masses - _smoothed(3, masses)) / np.linalg.norm(masses))
    return float(max(shares))


def _profiles(f: Tensor, grid: Grid) -> dict[int, np.ndarray]:
    pairs = zip(velocity_axes(grid).items(), velocity_masses(f, grid), strict=True)
    return {mode: masses[: axis.cells] for (mode, axis), masses in pairs}


def _smoothed(cells_per_wave: float, basis: np.ndarray) -> np.ndarray:
    spectrum = np.fft.rfft(basis, axis=0)
    return np.fft.irfft(spectrum[: int(len(basis) / cells_per_wave) + 1], len(basis), axis=0)


def fast_share(f: Tensor, grid: Grid, speed: float) -> float:
    """The share of particles beyond this speed, were their velocity components unrelated."""
    bins = 256  # of v², up to the speed's
    slower = np.ones(1)
    for mode, masses in _profiles(f, grid).items():
        places = np.rint(np.minimum((grid.axes[mode].centres / speed) ** 2, 1) * bins).astype(int)
        slower = np.convolve(slower, np.bincount(places, masses / masses.sum()))[:bins]
    return float(1 - slower.sum())


def negative_share(f: Tensor) -> float:
    """The share of ∫|f| in which f is negative, from a fixed sample of where f has weight."""
    sums, sizes = np.abs(mode_sums(f))[None], np.array(f.shape)
    # It takes square roots, which spread the sample into the tails, where f turns negative first.
    indices, expected = draw(sums, sizes, _fixed_numbers(len(sizes)), 0.0)
    masses = entries_at(f, indices) / expected
    return float(-masses[masses < 0].sum() / np.abs(masses).sum()) if masses.any() else 0.0


@functools.cache
def _fixed_numbers(modes: int) -> np.ndarray:
    return np.random.default_rng(0).random((modes, _SAMPLES))


def wave_size(f: Tensor, grid: Grid, enough: float = math.inf) -> float:
    """How much density and flux vary in space, relative to the mean density and speed.

    A standing wave passes back and forth between the two, so this has no zeros as the field has.
    The sum over them stops once it has reached `enough`.
    """
    squares, unit = 0.0, 1.0
    for flux_along in (None, *range(len(velocity_axes(grid)))):
        moment = orthogonal_sum([density(f, grid, flux_along)], [1.0])
        mean, rest = uniform_and_rest(*moment.packed, len(moment.shape))
        if flux_along is None:
            unit = mean
        squares += rest / unit
        if flux_along is None:
            unit *= min(totals(f, grid).speed, 1.0) ** 2
        if squares >= enough**2:
            break
    return math.sqrt(squares)
