"""What the tolerance is relative to: sizes of f's perturbation, and of what a step changes."""

from __future__ import annotations

import math

import numpy as np

from slar.plasma.field import mean_squares
from slar.plasma.moments import mean, totals
from slar.problem.space import Kinetic, space_dims, space_grid
from slar.tensor.cross.density import Density
from slar.tensor.cross.problem import Entries, Problem
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

CHANGE_PAIRS = 192
STEADY = 0.05  # of the change by free streaming
UNIFORM = 1e-13  # of f: a perturbation under this is round-off
OF_WHOLE = 0.01  # a uniform plasma is cheap, and is followed for many steps


def sampled_change(
    problem: Problem, old: Entries, grid: Grid, guide: Tensor, rng: np.random.Generator
) -> tuple[float, float]:
    """About the Frobenius norms of the changes of f − ⟨f⟩ₓ and of f, before the new f is built.

    Each pair of entries shares its velocity, so that a uniform push, which may move f by far more
    than its perturbation, doesn't count in the first.
    """
    density, dims = Density.of_bases(guide), space_dims(grid)
    here = density.draw(CHANGE_PAIRS, rng)
    there = np.concatenate([problem.uniform(CHANGE_PAIRS, rng)[:dims], here[dims:]])
    both = np.concatenate([here, there], axis=1)
    first, second = np.split(problem.sample(both) - old(both.T), 2)
    chances = density.chance(here)
    varying, whole = np.mean((first - second) ** 2 / chances) / 2, np.mean(first**2 / chances)
    return math.sqrt(varying), math.sqrt(whole)


def change_share(changes: tuple[float, float], norm: float, perturbation: float) -> float:
    """The change that counts, over ‖f‖. Where nothing varies in space, that is f's own."""
    varying, whole = changes[0] / norm, changes[1] / norm
    return varying if max(varying, perturbation) > UNIFORM else max(varying, OF_WHOLE * whole)


def least_change(perturbation: float, speed: float, grid: Grid, dt: float) -> float:
    """A floor for a steady state, whose change is only the error of the mesh. It is in proportion
    to the step, so that more steps lose no more."""
    longest = max(axis.length for axis in space_grid(grid).axes)
    return STEADY * perturbation * min(2 * math.pi / longest * speed * dt, 1.0)


def stirring(f: Tensor, species: Kinetic, dt: float, field: list[Tensor]) -> float:
    """About the perturbation that a field's variation in space makes in this step. Without it, the
    first step from a uniform plasma would have a tolerance of round-off."""
    if not field:
        return 0.0
    variance = max(mean_squares(field) - np.array([mean(part) for part in field]) ** 2)
    whole = totals(f, species.grid)
    speed_squared = abs(2 * whole.kinetic_energy / whole.mass)
    # The difference above is noise under 1e-8 of the field.
    real = variance > 1e-14 * max(mean_squares(field))
    return abs(species.ratio) * dt * math.sqrt(variance / speed_squared) / 3 if real else 0.0
