"""What a term of the kinetic equation must offer."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Literal

from slar.plasma.resolution import FieldPhases
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import Settings

Part = Literal["first_half", "whole", "second_half"]

SAFETY = 0.9  # of the length that should just pass, so that the next try seldom misses too
STRONGEST_CUT = 0.2  # a step that misses by far tells little of the right length


class Operator(ABC):
    """It acts on all species at once. The limits on the step apply under `dt: auto`."""

    order = 2  # in time; Strang's splitting gives no more to one that is taken in halves
    keeps_field = False  # whether its outcome has the right field, which is otherwise solved anew
    keeps_charge = False  # whether it changes the current alone, and so leaves the potential
    work_account = ""  # in which the field's energy is entered, if solving it anew has changed that
    needs_past = False  # the field at earlier steps

    def __init__(self, settings: Settings) -> None:
        self.settings = settings

    @property
    @abstractmethod
    def is_present(self) -> bool:
        """Whether this run's equation has the term."""

    @abstractmethod
    def advance(self, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
        """The distributions after this term alone has acted, and each species' budget.

        A first half starts at `origin.time`, and a second half ends there.
        """

    def first_step(self, step: Step, origin: Origin) -> float:
        """The longest that a run's first step may be, since no earlier one can suggest a length."""
        return math.inf

    def limit(self, step: Step, origin: Origin, end: float) -> float:
        """The time at which the step must end, if that is before `end`; else `end`."""
        return end

    def excess(self, step: Step, origin: Origin, outcome: Outcome, phases: FieldPhases) -> float:
        """The step that was taken, over the longest that its outcome shows to be accurate."""
        return 0.0


def shortened(dt: float, allowed: float, spanned: float) -> float:
    """The next try after a step that has spanned more of something than is allowed."""
    return dt * max(SAFETY * allowed / spanned, STRONGEST_CUT)
