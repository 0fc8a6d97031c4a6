"""What the tolerance is relative to: sizes of f's perturbation, and of what a step changes."""

from __future__ import annotations

import math

import numpy as np

from slar.plasma.field import mean_squares
from slar.plasma.moments import totals
from slar.problem.space import space_grid
from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Problem
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid
from slar.transport.interpolant import Interpolant

CHANGE_PAIRS = 192
STEADY = 0.05  # of the change by free streaming


def sampled_change(
    problem: Problem, old: Interpolant, grid: Grid, guide: Tensor, rng: np.random.Generator
) -> float:
    """About the Frobenius norm of the change of f − ⟨f⟩ₓ, before the new f is built.

    Each pair of entries shares its velocity, so that a uniform push, which may move f by far more
    than its perturbation, doesn't count.
    """
    density, dims = Density.of_bases(guide), len(grid.axes) // 2
    here = density.draw(CHANGE_PAIRS, rng)
    there = np.concatenate([problem.uniform(CHANGE_PAIRS, rng)[:dims], here[dims:]])
    both = np.concatenate([here, there], axis=1)
    first, second = np.split(problem.sample(both) - old.at_centres(grid.points(both.T))[0], 2)
    return math.sqrt(np.mean((first - second) ** 2 / density.chance(here)) / 2)


def least_change(perturbation: float, speed: float, grid: Grid, dt: float) -> float:
    """A floor for a steady state, whose change is only the error of the mesh. It is in proportion
    to the step, so that more steps lose no more."""
    longest = max(axis.length for axis in space_grid(grid).axes)
    return STEADY * perturbation * min(2 * math.pi / longest * speed * dt, 1.0)


def stirring(f: Tensor, grid: Grid, dt: float, external: list[Tensor]) -> float:
    """About the perturbation that the drive's variation in space makes in this step. Without it,
    the first step from a uniform plasma would have a tolerance of round-off."""
    if not external:
        return 0.0
    variance = max(mean_squares(external) - np.array([_mean(part) for part in external]) ** 2)
    whole = totals(f, grid)
    speed_squared = abs(2 * whole.kinetic_energy / whole.mass)
    # The difference above is noise under 1e-8 of the field.
    real = variance > 1e-14 * max(mean_squares(external))
    return dt * math.sqrt(variance / speed_squared) / 3 if real else 0.0


def _mean(tensor: Tensor) -> Array:
    return tensor.contract({mode: np.full(n, 1 / n) for mode, n in enumerate(tensor.shape)})
