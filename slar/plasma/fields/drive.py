"""The external field in time, where it changes most: its jumps, and how a step resolves it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from slar.problem.base import Drive
from slar.settings.model import Settings
from slar.space.field import Array
from slar.space.phase_space import Space
from slar.space.solver import SURVEYED_CELLS
from slar.space.symmetries import Symmetry

_POINTS = 48  # of each kind, at which the drive is followed after a survey
_SURVEY = 1e-9, (3 - math.sqrt(5)) / 2, 1 - 1e-9  # shares of an interval, in step with no period
_BISECTIONS, _ULPS = 64, 4
_UNLIKE = math.sqrt(0.5)  # so that a field and a current of the same formula don't cancel
_ROUND_OFF = 1e-13  # of the drive, by which a symmetric one may differ from its image
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_PULSE = 1.5  # times the drive's range in a step, by which neither a kink nor a jump stands out
_NEAR, _FAR = 1e-7, 1e-5  # of a step: the half-widths of two gaps, which only a jump crosses alike


def within(start: float, dt: float, share: float) -> float:
    """The time at this share of a step. One that is inside stays so, however short the step is."""
    time, margin = start + share * dt, min(_ULPS * math.ulp(start + dt), dt / 2)
    return min(max(time, start + margin), start + dt - margin) if 0 < share < 1 else time


def drive_from(settings: Settings, time: float) -> Drive | None:
    """The external field of a step from `time`. After a reversal it plays backwards, so that the
    plasma retraces its way."""
    return _played(settings.case.drive, 1.0, settings.reverse_at, time)


def antenna_from(settings: Settings, time: float) -> Drive | None:
    """The same for the external current, which a reversal also negates."""
    current = settings.case.plasma.given("external_current")
    return _played(current, -1.0, settings.reverse_at, time)


def forcing_from(settings: Settings, time: float) -> Drive | None:
    """All that a step has to resolve in time, and that may bring a seed: the sum of both. A current
    makes a field of about its own size in a plasma period."""
    drives = list(filter(None, (drive_from(settings, time), antenna_from(settings, time))))
    if len(drives) < 2:
        return next(iter(drives), None)

    def both(x: Array, t: float) -> Array:
        total = np.zeros((3, x.shape[1]))
        for weight, values in zip((1, _UNLIKE), (drive(x, t) for drive in drives), strict=True):
            total[: len(values)] += weight * values
        return total

    return both


def _played(drive: Drive | None, sign: float, turn: float | None, time: float) -> Drive | None:
    if drive is None or turn is None or time < turn:
        return drive
    return lambda x, t: sign * drive(x, 2 * turn - t)


def probes_of(
    drive: Drive | None, space: Space, seeds: Mapping[Symmetry, float]
) -> list[DriveProbe]:
    """For the whole, and for each part that breaks the symmetry of a seed which has this share."""
    if drive is None:
        return []
    lengths = [axis.length for axis in space.axes]

    def part(symmetry: Symmetry, x: Array, time: float) -> Array:
        here = drive(x, time)
        odd = (here - symmetry.signs(len(here)) * drive(symmetry.image(x, lengths), time)) / 2
        noise = _ROUND_OFF * np.abs(here).max()
        return odd - np.clip(odd, -noise, noise)

    parts = (DriveProbe(partial(part, each), space, share) for each, share in seeds.items())
    return [DriveProbe(drive, space), *parts]


class DriveProbe:
    """It is to be judged beside this `share` of the plasma's field, and this `floor`."""

    def __init__(self, drive: Drive, space: Space, share: float = 1.0, floor: float = 0.0) -> None:
        self._drive, self._space, self.share, self.floor = drive, space, share, floor

    def _between(self, start: float, end: float) -> Callable[[float], Array]:
        """The drive as a function of time, where it is strongest in this interval, where it changes
        most, and where that change is least like a line's, as at a fast antenna."""
        space, drive = self._space, self._drive
        if math.prod(space.shape) <= SURVEYED_CELLS:
            x = space.points
        else:  # other cells in each step, so that a small source is soon found
            rng = np.random.default_rng(np.float64(start).view(np.uint64))
            x = space.grid.points(rng.integers(space.shape, size=(SURVEYED_CELLS, space.dims)))
        if x.shape[1] > 3 * _POINTS:
            first, middle, last = (drive(x, start + share * (end - start)) for share in _SURVEY)
            bent = middle - first - (last - first) * _SURVEY[1]
            sizes = np.abs([middle, last - first, bent]).max(axis=1)
            x = x[:, np.argpartition(-sizes, _POINTS)[:, :_POINTS].ravel()]
        return partial(drive, x)

    def missed(self, time: float, dt: float, rule: Mapping[float, float]) -> tuple[float, float]:
        """The error in the drive's mean over a step as this rule takes it, and its strength."""
        at = self._between(time, time + dt)
        taken = np.array([at(within(time, dt, share)) for share in rule])
        fields = np.array([at(time + dt * (1 + node) / 2) for node in _NODES])
        error = np.tensordot(list(rule.values()), taken, 1) - np.tensordot(_WEIGHTS / 2, fields, 1)
        return float(np.abs(error).max()), float(max(np.abs(fields).max(), np.abs(taken).max()))

    def jumps_at(self, time: float, dt: float) -> bool:
        """Whether it changes about as much just across this time as across a wider gap."""
        at = self._between(time - _FAR * dt, time + _FAR * dt)
        fields = np.array([at(time + share * dt) for share in (-_FAR, -_NEAR, _NEAR, _FAR)])
        near, far = (np.abs(fields[b] - fields[a]).max() for a, b in ((1, 2), (0, 3)))
        return bool(near > 0.1 * far + 1e-9 * np.abs(fields).max())

    def peaks_at(self, time: float, start: float, end: float) -> bool:
        """Whether it stands out at this time from the rest of this interval."""
        at = self._between(time - _FAR * (end - start), time)
        fields = np.array([at(start + (end - start) * (1 + node) / 2) for node in _NODES])
        usual = _PULSE * np.ptp(fields, axis=0).max() + 1e-9 * np.abs(fields).max()
        return bool(np.abs(at(time) - fields.mean(axis=0)).max() > usual)

    def jump_within(self, start: float, end: float) -> float | None:
        """The first time with the new value, if the interval's largest change is a jump."""
        times, drive = np.linspace(start, end, 17), self._between(start, end)
        fields = np.array([drive(time) for time in times])
        changes = np.abs(np.diff(fields, axis=0)).max(axis=(1, 2))
        at = int(changes.argmax())
        (early, late), (before, after) = times[at : at + 2], fields[at : at + 2]
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if not early < middle < late:
                break
            field = drive(middle)
            if np.abs(field - before).max() > np.abs(after - field).max():
                late, after = middle, field
            else:
                early, before = middle, field
            if np.abs(after - before).max() <= changes[at] / 8:
                return None
        return float(late)
