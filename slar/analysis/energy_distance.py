"""The distance between two histories of the field's energy, on which a run's estimate rests."""

from typing import TYPE_CHECKING

import numpy as np

from slar.tensor.tensor import Array

if TYPE_CHECKING:
    import xarray as xr

# The energy of a standing wave touches zero twice a period. This half-width in time spans the dip.
ENVELOPE_REACH = 2.5


def field_energy(history: "xr.Dataset") -> np.ndarray:
    """Electric plus magnetic, on which errors are measured. Release 1 kept the first alone."""
    return (history.electric_energy + history.get("magnetic_energy", 0.0)).values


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

    Either may be the worse, so the error is relative to the lower envelope, or to `floor`.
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
    errors = relative(
        np.abs(energy[shared] - interpolated(knots, other, times[shared])),
        np.maximum(heights, floor),
    )
    rows = np.searchsorted(times[shared], first[0][first[0] <= end]).clip(max=len(errors) - 1)
    distances[: len(rows)] = np.maximum.accumulate(errors)[rows]
    return distances


def interpolated(knots: Array, energy: Array, times: Array) -> Array:
    """By a spline of degree 7, since a cubic would itself err by 0.1% at the usual steps."""
    from scipy.interpolate import make_interp_spline  # slow to import, and a plain run does without

    # Two points that lie close together, as after a shortened step, would make it oscillate.
    gaps = np.diff(knots, prepend=-np.inf)
    kept = np.append(gaps[1:], np.inf) > 0.1 * np.minimum(gaps, np.median(gaps[1:]))
    kept[0] = True
    degree = min(7, np.count_nonzero(kept) - 1)
    return make_interp_spline(knots[kept], energy[kept], k=degree, check_finite=False)(times)


def relative(difference: Array, heights: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(difference == 0, 0, difference / heights)
