"""A user's f0 at every pair of some positions and some velocities, as a full grid needs it.

Most functions use only NumPy's arithmetic on v. Given a `Batch` for it, they compute what depends
on x or on v alone just once, which is several times faster. Any other function is called plainly.
"""

from contextlib import suppress

import numpy as np

from slar.errors import UserFunctionError
from slar.problem.batch import Batch
from slar.problem.user_code import UserFunction


class AtPairs:
    def __init__(self, f0: UserFunction, label: str) -> None:
        self._f0, self._label, self._takes_batches = f0, label, True

    def __call__(self, x: np.ndarray, v: np.ndarray) -> np.ndarray:
        """(positions, velocities), for x of (dims, positions) and v of (axes, velocities)."""
        shape = x.shape[1], v.shape[1]
        with suppress(UserFunctionError):  # the plain call reports any true fault
            if self._takes_batches:
                result = self._f0.call(self._label, x.copy(), Batch(v[:, None], shape[0]))
                if isinstance(result, Batch) and result.ndim == 1:
                    values = result.hidden
                    if values.dtype.kind == "f" and np.isfinite([values.min(), values.max()]).all():
                        return np.broadcast_to(values.astype(float, copy=False), shape)
        self._takes_batches = False
        x, v = x.repeat(shape[1], axis=1), np.tile(v, shape[0])
        return self._f0.evaluate(self._label, x.shape[1:], x, v).reshape(shape)
