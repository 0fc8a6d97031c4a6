"""A run's estimated energy error: its distance from companion runs, and what that means."""

import math
from dataclasses import dataclass

from slar.tensor.tensor import Array

SETTINGS = ("nx", "nv", "v_max", "dt", "tolerance", "max_rank")
TRUSTED = 0.01  # unless the run has an `accuracy` of its own
_REMEDIES = {
    "nx": "raise nx",
    "nv": "raise nv",
    "v_max": "raise v_max",
    "dt": "shorten the step (dt or cfl)",
    "tolerance": "lower tolerance",
    "max_rank": "raise max_rank",
}


@dataclass(frozen=True, eq=False)
class Estimate:
    """`shares[row, setting]` is the largest error up to that row's time, due to that setting.

    It is infinite from where a companion failed.
    """

    time: Array
    shares: Array

    @property
    def totals(self) -> Array:
        return self.shares.sum(axis=1)

    def at_end(self) -> dict[str, float]:
        shares = dict(zip(SETTINGS, self.shares[-1].tolist(), strict=True))
        return {"total": float(self.totals[-1]), **shares}

    def trusted_until(self, limit: float) -> float:
        """The last time at which the estimate is within the limit; 0 if it never is."""
        return float(self.time[self.totals <= limit].max(initial=0.0))

    def verdict(self, limit: float, measure: str = "energy error") -> str:
        """One sentence: how large the error is, since when, and what to refine."""
        total, largest = self.totals[-1], SETTINGS[int(self.shares[-1].argmax())]
        if total == 0:
            return f"The estimated {measure} is 0, as no companion run differs from this one."
        text = f"The estimated {measure} is {percent(total)}"
        if math.isinf(total):
            text = f"The {measure} has no bound, as the companion run for {largest} failed"
        if total > limit and (until := self.trusted_until(limit)):
            text += f", but it is under {percent(limit)} until t = {until:.3g}"
        return f"{text}; to lower it, first {_REMEDIES[largest]}."


def percent(share: float) -> str:
    return "over 100%" if share > 1 else f"{float(f'{100 * share:.2g}'):g}%"
