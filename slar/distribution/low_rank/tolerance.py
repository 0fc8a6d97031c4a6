"""What the tolerance is relative to: all of f, its perturbation, or what a step changes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.space.initial import LEAST_RELATIVE_ERROR
from slar.tensor.algebra import entries_at
from slar.tensor.cross import density
from slar.tensor.cross.problem import Problem
from slar.tensor.tensor import Tensor

CHANGE_PAIRS = 192  # of entries; fewer make the scale scatter from step to step
# A steady state changes only by the mesh's error, which is not worth any rank. So its scale is held
# at this share of what free streaming would change. More would blur slow changes that are real.
STEADY_SHARE = 0.05
UNIFORM_UNDER = 1e-13  # of ‖f‖: a perturbation this small is round-off
UNIFORM_CHANGE_SHARE = 0.01  # a uniform plasma is cheap, and is followed for many steps

# Filaments that a truncation drops would have returned a little of their size to the field, as
# echoes. So once the waves of density and current are under this share of the perturbation, the
# tolerance falls with them, by this factor at most. Coupled axes, for which a tensor takes drifts
# and kicks, make far more echoes, and need the second share. A lower one misses those that arise
# early; a higher one, or a larger factor, costs rank where the field can't tell.
MIXED_UNDER, COUPLED_MIXED_UNDER, MOST_TIGHTENING = 1 / 16, 1 / 2, 16


class Tolerance(NamedTuple):
    """`scale` is "total", "perturbation" or "change". `faintness` is as in a `Ledger`."""

    value: float
    scale: str
    faintness: float = 1.0

    def share(self, size: float) -> float:
        """The scale as a share of ‖f‖, given that share of the perturbation or of the change."""
        floor = LEAST_RELATIVE_ERROR / self.value
        return max(1.0 if self.scale == "total" else min(size, 1.0) * self.faintness, floor)

    def of_perturbation(self, perturbation: float) -> float:
        """The tolerance relative to a perturbation of this share of ‖f‖."""
        return self.value / max(perturbation, self.value) if self.scale == "total" else self.value


class Change(NamedTuple):
    """Frobenius norms of the change of f − ⟨f⟩ₓ, and of the change of f."""

    perturbation: float
    whole: float

    def share(self, norm: float, perturbation: float) -> float:
        """The change that counts, over ‖f‖. Where nothing varies in space, that is f's own."""
        varying = self.perturbation / norm
        if max(varying, perturbation) > UNIFORM_UNDER:
            return varying
        return max(varying, UNIFORM_CHANGE_SHARE * (self.whole / norm))


def sampled_change(
    problem: Problem, old: Tensor, dims: int, guide: Tensor, rng: np.random.Generator
) -> Change:
    """An estimate, before the new f is built.

    Each pair of entries shares its velocity, so that a uniform push, which may move f by far more
    than its perturbation, doesn't count in the change of the perturbation.
    """
    here, expected = density.draw([density.of_bases(guide)], problem, CHANGE_PAIRS, rng)
    both = np.concatenate([here, here], axis=1)
    both[:dims, CHANGE_PAIRS:] = rng.random((dims, CHANGE_PAIRS)) * problem.sizes[:dims, None]
    changes = problem.sample(both) - entries_at(old, both)
    first, weights = changes[:CHANGE_PAIRS], 1 / expected
    varying = ((first - changes[CHANGE_PAIRS:]) ** 2).dot(weights) / 2
    return Change(math.sqrt(varying), math.sqrt((first**2).dot(weights)))


def least_change(perturbation: float, speed: float, length: float, dt: float) -> float:
    """The floor for a steady state in a box of this length, over ‖f‖. It is in proportion to the
    step, so that more steps lose no more."""
    return STEADY_SHARE * perturbation * min(2 * math.pi / length * speed * dt, 1.0)
