"""A stream of random numbers for each step, so that a checkpoint needs no generator's state."""

import hashlib
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike


class _Hashed(ISeedSequence):
    """NumPy's own seeding would take a twentieth of a small step."""

    def __init__(self, key: tuple[int, ...]) -> None:
        self._text = " ".join(map(str, key)).encode()

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> Any:
        kind = np.dtype(dtype)
        return np.frombuffer(hashlib.shake_128(self._text).digest(n_words * kind.itemsize), kind)


def stream(*key: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_Hashed(key)))  # type: ignore[arg-type]
