"""A user's f0 at every pair of some positions and some velocities, as a full grid needs it.

Most functions are written with NumPy's arithmetic, and so take arguments that only broadcast
against each other. They then compute what depends on x or on v alone just once, which is several
times faster. No function has promised that, so each result is checked against a plain call.
"""

from contextlib import suppress

import numpy as np

from slar.errors import UserFunctionError
from slar.problem.user_code import UserFunction

CHECKED_PAIRS = 16  # of each result, beside its largest value
AGREEMENT = 1e-12  # relative; vector and scalar routines round differently


class AtPairs:
    def __init__(self, f0: UserFunction, label: str) -> None:
        self._f0, self._label = f0, label
        self._ways, self._is_tried = [self._all_at_once, self._position_by_position], False

    def __call__(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(positions, velocities), for x of (dims, positions) and v of (axes, velocities)."""
        if not self._is_tried:  # on a few first, since compiled code may not check its indices
            self._is_tried = True
            self(x[:, :2], v[:, :3])
        for way in list(self._ways):
            with suppress(UserFunctionError):
                if self._agrees(values := way(x, v), x, v):
                    return values
            self._ways.remove(way)
        plain = self._plain(x.repeat(v.shape[1], axis=1), np.tile(v, x.shape[1]))
        return plain.reshape(-1, v.shape[1])

    def _plain(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._f0.evaluate(self._label, x.shape[1:], x, v)

    def _all_at_once(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._f0.unchecked(self._label, (x.shape[1], v.shape[1]), x[:, :, None], v[:, None])

    def _position_by_position(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.array([self._f0.unchecked(self._label, v.shape[1:], p[:, None], v) for p in x.T])

    def _agrees(self, values: np.ndarray, x: np.ndarray, v: np.ndarray) -> bool:
        spread = np.arange(1, CHECKED_PAIRS + 1) * np.sqrt(2) % 1 * values.size
        rows, columns = np.divmod([*spread.astype(int), values.argmax()], v.shape[1])
        plain = self._plain(x[:, rows], v[:, columns])
        differences = np.abs(values[rows, columns] - plain)
        return bool(np.isfinite(values.min()) and (differences <= AGREEMENT * np.abs(plain)).all())
