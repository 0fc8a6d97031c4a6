"""What the tolerance is relative to: sizes of f's perturbation, and of what a step changes."""

from __future__ import annotations

import math

import numpy as np

from slar.plasma.field import mean_squares
from slar.plasma.moments import mean, totals
from slar.problem.space import Kinetic, space_dims, space_grid
from slar.tensor.algebra import entries_at
from slar.tensor.cross import density
from slar.tensor.cross.problem import Problem
from slar.tensor.packed import all_entries
from slar.tensor.tensor import Array, Tensor
from slar.transport.grid import Grid

CHANGE_PAIRS = 192
STEADY = 0.05  # of the change by free streaming
LIKELY = 20  # times that floor: about what a step changes otherwise
UNIFORM = 1e-13  # of f: a perturbation under this is round-off
OF_WHOLE = 0.01  # a uniform plasma is cheap, and is followed for many steps


def sampled_change(
    problem: Problem, old: Tensor, grid: Grid, guide: Tensor, rng: np.random.Generator
) -> tuple[float, float]:
    """About the Frobenius norms of the changes of f − ⟨f⟩ₓ and of f, before the new f is built.

    Each pair of entries shares its velocity, so that a uniform push, which may move f by far more
    than its perturbation, doesn't count in the first.
    """
    here, expected = density.draw([density.of_bases(guide)], problem, CHANGE_PAIRS, rng)
    both, dims = np.concatenate([here, here], axis=1), space_dims(grid)
    both[:dims, CHANGE_PAIRS:] = rng.random((dims, CHANGE_PAIRS)) * problem.sizes[:dims, None]
    changes = problem.sample(both) - entries_at(old, both)
    first, weights = changes[:CHANGE_PAIRS], 1 / expected
    varying = ((first - changes[CHANGE_PAIRS:]) ** 2).dot(weights) / 2
    return math.sqrt(varying), math.sqrt((first**2).dot(weights))


def exact_change(values: Array, old: Tensor, grid: Grid) -> tuple[float, float]:
    """The same norms from all entries, whose axes are in the order of the tree's leaves."""
    modes, dims = old.tree.modes, space_dims(grid)
    change = values - all_entries(*old.packed).reshape(values.shape)
    sums = np.add.reduce(
        change, tuple([at for at, mode in enumerate(modes) if mode < dims]), keepdims=True
    )
    varying = change - sums * (sums.size / change.size)
    return math.sqrt(np.vdot(varying, varying)), math.sqrt(np.vdot(change, change))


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
