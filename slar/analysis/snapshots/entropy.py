"""−∫ f ln f, without forming the full grid of a large tensor. Negative values count as zero."""

import math

import numpy as np
from scipy.special import xlogy
from scipy.stats import qmc

from slar.tensor.algebra import mode_sums
from slar.tensor.full_array import Values, slabs
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

MOST_SUMMED = 1 << 26  # cells of a tensor; more take over a few seconds
SAMPLES_LOG2 = 19
LEAST_MARGINAL = 1e-9  # of its peak; less may be noise, which a sample would amplify


def entropy(f: Values, grid: Grid) -> float:
    if isinstance(f, Tensor) and math.prod(f.shape) > MOST_SUMMED:
        return -_sampled(f) * grid.cell_volume
    return -sum(float(_f_log_f(slab.full()).sum()) for _, slab in slabs(f)) * grid.cell_volume


def _f_log_f(values: np.ndarray) -> np.ndarray:
    positive = np.maximum(values, 0)
    return xlogy(positive, positive)


def _sampled(f: Tensor) -> float:
    """Σ f ln f. With the product g of f's marginals, Σ f ln g is known exactly. The rest is the sum
    of f ln(f/g) − f + g, which is of second order in f − g, and is taken at Sobol's points."""
    marginals = [sums[:cells] for sums, cells in zip(mode_sums(f), f.shape, strict=True)]
    mass = float(marginals[0].sum())
    numbers = qmc.Sobol(len(marginals), rng=0).random_base2(SAMPLES_LOG2).T
    known, logs, chances, cells = mass * math.log(mass), math.log(mass), 1.0, []
    for marginal, own in zip(marginals, numbers, strict=True):
        factor = np.maximum(marginal, LEAST_MARGINAL * marginal.max())
        factor /= factor.sum()
        chance = np.sqrt(factor) / np.sqrt(factor).sum()  # wider, since f differs most in its tails
        cells.append(chosen := chance.cumsum().searchsorted(own).clip(max=len(chance) - 1))
        known += marginal.dot(np.log(factor))
        logs, chances = logs + np.log(factor)[chosen], chances * chance[chosen]
    values = f.at(np.transpose(cells))
    return float(known + np.mean((_f_log_f(values) - values * (logs + 1) + np.exp(logs)) / chances))
