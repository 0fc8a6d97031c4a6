"""The energy error: how far a history of the electric energy lies from a reference history."""

import math

import numpy as np
from numpy.typing import ArrayLike

from slar.analysis.energy_distance import envelope, interpolated, relative
from slar.errors import SettingsError


def energy_error(
    time: ArrayLike,
    energy: ArrayLike,
    reference_time: ArrayLike,
    reference_energy: ArrayLike,
    t_end: float = math.inf,
) -> float:
    """The largest |W - W_ref|, each over the largest W_ref within 2.5 time units.

    It is taken over the times up to `t_end` that the reference covers. The reference is
    interpolated to them, so it should be the history with the smaller steps.
    """
    times, values = np.asarray(time, float), np.asarray(energy, float)
    knots, reference = np.asarray(reference_time, float), np.asarray(reference_energy, float)
    if times.shape != values.shape or knots.shape != reference.shape or knots.size < 2:
        raise SettingsError("a history needs one energy per time, and a reference two or more")
    slack = 1e-9
    shared = (times >= knots[0] - slack) & (times <= min(t_end, knots[-1]) + slack)
    if not shared.any():
        raise SettingsError("the history and its reference have no times in common")
    times, values = times[shared], values[shared]

    expected = interpolated(knots, reference, times)
    heights = envelope(knots, reference, times)
    # The reference's own value stands in if it has no point within reach.
    heights = np.where(np.isnan(heights), np.abs(expected), heights)
    return float(relative(np.abs(values - expected), heights).max())
