"""What an error estimate means for the user, in words."""

import math

import numpy as np

from slar.analysis.estimate import SETTINGS, Estimate

TRUSTED = 0.01  # the error up to which a run is trusted, unless it has an `accuracy`
OUT_OF_TIME = "the time_limit"  # in the warning of a search that more time would take further
LIKE_SIZE = 1 / 4  # of the largest share
_REMEDIES = {
    "nx": "raise nx",
    "nv": "raise nv",
    "v_max": "raise v_max",
    "dt": "shorten the step (dt or cfl)",
    "tolerance": "lower tolerance",
    "max_rank": "raise max_rank",
}


def trusted_until(estimate: Estimate, limit: float) -> float:
    """The last time at which the estimate is within the limit; 0 if it never is."""
    return float(estimate.time[estimate.totals <= limit].max(initial=0.0))


def verdict(estimate: Estimate, limit: float, measure: str = "energy error") -> str:
    """How large the error is, since when, and what to refine."""
    total, largest = estimate.totals[-1], SETTINGS[int(estimate.shares[-1].argmax())]
    if total == 0:
        return f"The estimated {measure} is 0, as no companion run differs from this one."
    text = f"The estimated {measure} is {percent(total)}"
    if math.isinf(total):
        text = f"The {measure} has no bound, as the companion run for {largest} failed"
    if total > limit and (until := trusted_until(estimate, limit)):
        text += f", but it is under {percent(limit)} until t = {until:.3g}"
    text += f"; to lower it, first {_REMEDIES[largest]}."
    if others := named(estimate, limit)[1:]:
        remedies = " and ".join(_REMEDIES[key] for key in others)
        text += f" Errors of like size may cancel, so also {remedies}."
    return text


def named(estimate: Estimate, limit: float) -> list[str]:
    """The settings to refine: that of the largest share, and over the limit any of like size."""
    shares = estimate.shares[-1]
    first, *others = np.argsort(-shares, kind="stable")
    least = LIKE_SIZE * shares[first] if estimate.totals[-1] > limit else math.inf
    return [SETTINGS[first], *(SETTINGS[at] for at in others if shares[at] > least)]


def percent(share: float) -> str:
    return "over 100%" if share > 1 else f"{float(f'{100 * share:.2g}'):g}%"
