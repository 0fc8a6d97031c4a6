"""How a species gains and loses particles: an inflow at its walls, a source and a sink."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np

from slar.errors import UserFunctionError
from slar.problem.base import NotNegativeProfile, Part, any_spelling
from slar.problem.population import NEGATIVE_ROUND_OFF, Drift, Profiles, Temperature
from slar.problem.user_code import UserFunction

NOTHING = 1e-60  # the squares of less, as in the tails of a Gaussian pulse, would soon underflow

_Towards = Literal["zero", "initial"]


class _Supply(Part):
    """Its particles have a Maxwellian, which may vary in space."""

    drift: Drift = ()
    temperature: Temperature = (1.0,)

    def shape(self, mass: float) -> Profiles:
        """That Maxwellian, with a density of 1."""
        return Profiles(1.0, self.drift, self.temperature, mass)


class Inflow(_Supply):
    """The plasma beyond a wall. Its density may vary in time too."""

    density: NotNegativeProfile = 1.0


class Source(_Supply):
    """`rate` is in particles per volume and time. If it `replaces` a species, only its shape
    counts: its integral is that species' loss to the walls."""

    rate: NotNegativeProfile
    replaces: str | None = None


class Sink(Part):
    """It removes `rate` times f, or times f − f0."""

    rate: NotNegativeProfile
    towards: Annotated[_Towards, any_spelling(_Towards)] = "zero"


def onto_wall(x: np.ndarray, lengths: Sequence[float], axis: int, side: Any) -> np.ndarray:
    """The points (dims, points), moved along an axis to one share of the box, or to theirs."""
    return np.where(np.c_[range(len(x))] == axis, side * lengths[axis], x)


def values_at(profile: float | UserFunction, role: str, x: np.ndarray, *time: float) -> np.ndarray:
    """(points,) for x (dims, points)."""
    if isinstance(profile, UserFunction):
        return profile.rows(role, [1], x, *time)[0]
    return np.full(x.shape[1], profile)


def amounts_at(profile: Any, role: str, x: np.ndarray, *time: float) -> np.ndarray:
    """The same for a rate or a density, which may not be negative."""
    values = values_at(profile, role, x, *time)
    if values.min() < -NEGATIVE_ROUND_OFF * values.max(initial=1.0):
        place = ", ".join(f"{a:.4g}" for a in x[:, values.argmin()])
        when = "".join(f" and t = {t:.4g}" for t in time)
        raise UserFunctionError(
            f"{role} ({profile.text}) is {values.min():.3g} at x = ({place}){when}, "
            "and may not be negative"
        )
    return np.where(values > NOTHING, values, 0.0)
