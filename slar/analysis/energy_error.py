"""The energy error: how far a history of the electric energy lies from a reference history."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from slar.errors import SettingsError

# The energy of a standing wave touches zero twice a period. This reach spans such a dip.
ENVELOPE_REACH = 2.5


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

    expected = CubicSpline(knots, reference)(times)
    envelope = np.abs(expected)  # stands if the reference has no point within reach
    for row, moment in enumerate(times):
        near = reference[np.abs(knots - moment) <= ENVELOPE_REACH]
        if near.size:
            envelope[row] = near.max()
    difference = np.abs(values - expected)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(np.where(difference == 0, 0, difference / envelope).max())
