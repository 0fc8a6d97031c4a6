"""The energy error: how far a history of the electric energy lies from a reference history."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline

from slar.errors import SettingsError
from slar.tensor.tensor import Array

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

    expected = _interpolated(knots, reference, times)
    heights = envelope(knots, reference, times)
    # The reference's own value stands in if it has no point within reach.
    heights = np.where(np.isnan(heights), np.abs(expected), heights)
    return float(_relative(np.abs(values - expected), heights).max())


def envelope(knots: Array, energy: Array, times: Array) -> Array:
    """The largest energy within reach of each time; NaN if there is none."""
    starts = np.searchsorted(knots, times - ENVELOPE_REACH)
    ends = np.searchsorted(knots, times + ENVELOPE_REACH, side="right")
    # Every second result is of a gap between two windows.
    largest = np.maximum.reduceat(np.append(energy, 0), np.ravel([starts, ends], order="F"))[::2]
    return np.where(ends > starts, largest, np.nan)


def distance_so_far(first: tuple[Array, Array], second: tuple[Array, Array], floor: float) -> Array:
    """The largest energy error between two histories (times, energies) up to each of the first's
    times, and infinity beyond the end of the second.

    Neither is the better, so the error is relative to the lower envelope, or to `floor`.
    """
    distances = np.full(len(first[0]), np.inf)
    if len(second[0]) < 2:
        return distances
    end = min(first[0][-1], second[0][-1])
    # The history with more steps is interpolated.
    (times, energy), (knots, other) = sorted(
        (first, second), key=lambda history: np.count_nonzero(history[0] <= end)
    )
    shared = times <= end
    heights = np.fmin(envelope(times, energy, times), envelope(knots, other, times))[shared]
    errors = _relative(
        np.abs(energy[shared] - _interpolated(knots, other, times[shared])),
        np.maximum(heights, floor),
    )
    rows = np.searchsorted(times[shared], first[0][first[0] <= end]).clip(max=len(errors) - 1)
    distances[: len(rows)] = np.maximum.accumulate(errors)[rows]
    return distances


def _interpolated(knots: Array, energy: Array, times: Array) -> Array:
    """By a spline of degree 7, since a cubic would itself err by 0.1% at the usual steps."""
    # The point before a step that was cut short would make the spline swing.
    gaps = np.diff(knots, prepend=-np.inf)
    kept = np.append(gaps[1:], np.inf) > 0.1 * np.minimum(gaps, np.median(gaps[1:]))
    kept[0] = True
    degree = min(7, np.count_nonzero(kept) - 1)
    return make_interp_spline(knots[kept], energy[kept], k=degree, check_finite=False)(times)


def _relative(difference: Array, heights: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0, difference / heights)
