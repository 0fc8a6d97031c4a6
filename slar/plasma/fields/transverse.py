"""The transverse field, in the Coulomb gauge:  E = −∇φ − ∂A/∂t,  B = ⟨B⟩ + ∇×A."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import neg
from typing import NamedTuple

import numpy as np

from slar.space.field import Field, rounded_sum, weighted_sum

Vector = tuple[Field, ...]  # a component for each velocity axis

SIMPSON_WEIGHTS = (1 / 6, 2 / 3, 1 / 6)


class Transverse(NamedTuple):
    """−∂A/∂t and A. Both are empty in an electrostatic plasma."""

    electric: Vector = ()
    vector: Vector = ()


class Waves(NamedTuple):
    """The transverse field at one time, which obeys  A'' + ω² A = source,  ω² = c²k² + ω_p².

    So the source is the transverse current less the cold plasma's answer −ω_p² A, and less the
    `background` current. It holds no light waves to speak of, and changes slowly.

    A step advances E and `omega_a`, which is ω A. The two weigh alike in a wave's energy, so that
    compressing them cannot feed short waves.

    `of_antenna` is the part of the potential that an antenna's charge makes, and `antenna_work`
    what the antenna has given to the field in the step that led here.
    """

    field: Transverse
    omega_a: Vector
    source: Vector
    plasma_frequency: float
    background: tuple[float, ...]
    of_antenna: Field | None = None
    antenna_work: float = 0.0

    def mapped(self, function: Callable[[Field], Field]) -> Waves:
        parts = (*self.field, self.omega_a, self.source)
        electric, vector, omega_a, source = (tuple(map(function, part)) for part in parts)
        waves = self._replace(field=Transverse(electric, vector), omega_a=omega_a, source=source)
        return waves._replace(of_antenna=self.of_antenna and function(self.of_antenna))

    def reversed(self) -> Waves:
        """When all velocities are reversed."""
        opposite = self.mapped(neg)
        field = Transverse(self.field.electric, opposite.field.vector)
        background = tuple(-j for j in self.background)
        return opposite._replace(field=field, background=background, of_antenna=self.of_antenna)


class InitialWaves(NamedTuple):
    """The transverse field that a run starts with, and its background current."""

    field: Transverse
    background: tuple[float, ...]
    of_antenna: Field | None = None


def impulse(samples: Sequence[Transverse], weights: Sequence[float], duration: float) -> Vector:
    """∫E dt by a rule of these weights."""
    factors = duration * np.array(weights)
    components = zip(*(sample.electric for sample in samples), strict=True)
    return tuple([weighted_sum(same, factors) for same in components])


def blend(samples: Sequence[Transverse], weights: Sequence[float], tolerance: float) -> Transverse:
    electric, vector = (zip(*kind, strict=True) for kind in zip(*samples, strict=True))
    return Transverse(
        tuple(rounded_sum(same, weights, tolerance) for same in electric),
        tuple(rounded_sum(same, weights, tolerance) for same in vector),
    )
