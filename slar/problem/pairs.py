"""A user's f0 at every pair of some positions and some velocities, as a full grid needs it.

Most functions use only NumPy's arithmetic on v. Given a `Batch` for it, they compute what depends
on x or on v alone just once, which is several times faster. Any other function is called plainly.
"""

from contextlib import suppress

import numpy as np

from slar.errors import UserFunctionError
from slar.problem.batch import Batch
from slar.problem.user_code import UserFunction

CHECKED_PAIRS = 8  # of each result, in case the function tells a `Batch` from an array
AGREEMENT = 1e-9  # of the largest value


class AtPairs:
    def __init__(self, f0: UserFunction, label: str) -> None:
        self._f0, self._label, self._takes_batches = f0, label, True

    def __call__(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(positions, velocities), for x of (dims, positions) and v of (axes, velocities)."""
        with suppress(UserFunctionError):  # the plain call reports any true fault
            if self._takes_batches and (values := self._by_batch(x, v)) is not None:
                return values
        self._takes_batches = False
        plain = self._plain(x.repeat(v.shape[1], axis=1), np.tile(v, x.shape[1]))
        return plain.reshape(-1, v.shape[1])

    def _plain(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        return self._f0.evaluate(self._label, x.shape[1:], x, v)

    def _by_batch(self, x: np.ndarray, v: np.ndarray) -> np.ndarray | None:
        result = self._f0.call(self._label, x.copy(), Batch(v[:, None], x.shape[1]))
        if not (isinstance(result, Batch) and result.ndim == 1 and result.hidden.dtype.kind == "f"):
            return None
        values = np.broadcast_to(result.hidden.astype(float, copy=False), (x.shape[1], v.shape[1]))
        largest = np.abs([result.hidden.min(), result.hidden.max()]).max()
        spread = np.arange(1, CHECKED_PAIRS + 1) * np.sqrt(2) % 1 * values.size
        rows, columns = np.divmod(spread.astype(int), v.shape[1])
        error = np.abs(values[rows, columns] - self._plain(x[:, rows], v[:, columns])).max()
        return values if error <= AGREEMENT * largest < np.inf else None
