"""The external field in time, seen at a few fixed points: its jumps, and how a step resolves it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial

import numpy as np

from slar.problem.base import Drive
from slar.settings.model import Settings
from slar.space.phase_space import Space

_POINTS = 128  # a drive that is zero at all of them goes unnoticed
_BISECTIONS = 64
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_NEAR, _FAR = 1e-7, 1e-5  # of a step: the half-widths of two gaps, which only a jump crosses alike


def drive_from(settings: Settings, time: float) -> Drive | None:
    """The drive of a step from `time`. After a reversal it plays backwards, so that the plasma
    retraces its way."""
    drive, turn = settings.case.drive, settings.reverse_at
    if drive is None or turn is None or time < turn:
        return drive
    return lambda x, t: drive(x, 2 * turn - t)


class DriveProbe:
    def __init__(self, drive: Drive, space: Space) -> None:
        cells = np.random.default_rng(0).integers(space.shape, size=(_POINTS, space.dims))
        self._at = partial(drive, space.grid.points(cells))

    def missed(self, time: float, dt: float, rule: Mapping[float, float]) -> tuple[float, float]:
        """The error in the drive's mean over a step as this rule takes it, and its strength."""
        taken = np.array([self._at(time + share * dt) for share in rule])
        fields = np.array([self._at(time + dt * (1 + node) / 2) for node in _NODES])
        error = np.tensordot(list(rule.values()), taken, 1) - np.tensordot(_WEIGHTS / 2, fields, 1)
        return float(np.abs(error).max()), float(max(np.abs(fields).max(), np.abs(taken).max()))

    def jumps_at(self, time: float, dt: float) -> bool:
        """Whether it changes about as much just across this time as across a wider gap."""
        fields = np.array([self._at(time + share * dt) for share in (-_FAR, -_NEAR, _NEAR, _FAR)])
        near, far = (np.abs(fields[b] - fields[a]).max() for a, b in ((1, 2), (0, 3)))
        return bool(near > 0.1 * far + 1e-9 * np.abs(fields).max())

    def jump_within(self, start: float, end: float) -> float | None:
        """The first time with the new value, if the interval's largest change is a jump."""
        times = np.linspace(start, end, 17)
        fields = np.array([self._at(time) for time in times])
        changes = np.abs(np.diff(fields, axis=0)).max(axis=(1, 2))
        at = int(changes.argmax())
        (early, late), (before, after) = times[at : at + 2], fields[at : at + 2]
        for _ in range(_BISECTIONS):
            middle = (early + late) / 2
            if not early < middle < late:
                break
            field = self._at(middle)
            if np.abs(field - before).max() > np.abs(after - field).max():
                late, after = middle, field
            else:
                early, before = middle, field
            if np.abs(after - before).max() <= changes[at] / 8:
                return None
        return float(late)
