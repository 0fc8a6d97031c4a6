"""Measures of a full grid's detail, from a fixed sample that costs far less than a step."""

import math
from collections.abc import Sequence

import numpy as np

from slar.distribution.saved import at_velocities, important
from slar.tensor.tensor import Array

# One in so many blocks or velocities is taken. More would show in the time of a run; with fewer,
# the warnings that rest on them would come late or early by chance.
SPARSENESS = 64
LEAST_BLOCKS, LEAST_VELOCITIES = 8, 64


def over_space(values: Array, mean: Array) -> Array:
    """The perturbation (*space, sample) at some velocities, weighted so that its sums of squares
    estimate the whole's. `values` is (*space, *velocities), and `mean` their mean over space."""
    cells, counts = important(mean, max(mean.size // SPARSENESS, LEAST_VELOCITIES))
    sample = at_velocities(values, values.ndim - mean.ndim, cells)
    return (sample - sample.mean(tuple(range(sample.ndim - 1)))) * np.sqrt(counts)


def blocks(values: Array, density: Array) -> tuple[Array, Array]:
    """Some of the blocks (blocks, *velocities), and how many each stands for."""
    chosen, counts = important(density, max(len(values) // SPARSENESS, LEAST_BLOCKS))
    return values[chosen].astype(float), counts.reshape(-1, *[1] * (values.ndim - 1))


def fine_share(sample: Array, axes: Sequence[int], cells_per_wave: float) -> float:
    """Of its norm, in waves that are shorter than this along any of these axes."""
    power = np.abs(np.fft.rfftn(sample, axes=axes)) ** 2
    cells = sample.shape[axes[-1]]
    power.swapaxes(axes[-1], 0)[1 : (cells + 1) // 2] *= 2  # for the mirror images
    whole = power.sum()
    for axis in axes:
        numbers, cells = np.arange(power.shape[axis]), sample.shape[axis]
        power = power.compress(np.minimum(numbers, cells - numbers) <= cells / cells_per_wave, axis)
    return math.sqrt(max(1 - power.sum() / whole, 0.0)) if whole else 0.0
