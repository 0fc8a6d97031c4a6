"""A plain array with those methods of a `Tensor` that read results."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike

from slar.tensor.tensor import Array, Tensor

SLAB = 1 << 20


class FullArray:
    """`Tensor` describes the methods. Results are in double precision."""

    def __init__(self, values: Array) -> None:
        self.values, self.shape = values, values.shape

    @property
    def factors(self) -> tuple[Array]:
        return (self.values,)

    def full(self) -> Array:
        return np.array(self.values, float)

    def norm(self) -> float:
        return math.hypot(*(np.linalg.norm(np.asarray(slab, float)) for slab in self.values))

    def map_leaves(self, maps: Mapping[int, Callable[[Array], Array]]) -> FullArray:
        values = self.values
        for mode, function in maps.items():
            values = along(mode, function, values)
        return FullArray(values)

    def contract(self, weights: Mapping[int, ArrayLike]) -> FullArray:
        """At least one mode must remain."""
        values = self.values
        for mode in sorted(weights, reverse=True):
            before, after = values.shape[:mode], values.shape[mode + 1 :]
            vector, cube = (
                np.asarray(weights[mode]),
                values.reshape(math.prod(before), values.shape[mode], -1),
            )
            values = (vector @ cube if after else cube[:, :, 0] @ vector).reshape(before + after)
        return FullArray(values)


Values = Tensor | FullArray


def along(mode: int, function: Callable[[Array], Array], values: Array) -> Array:
    """Apply a linear map of the columns of a matrix along one axis of an array."""
    front = values.swapaxes(0, mode)
    return function(front.reshape(len(front), -1)).reshape(-1, *front.shape[1:]).swapaxes(0, mode)


def slabs(values: Values) -> list[tuple[slice, Values]]:
    """Parts along the first axis, each of up to `SLAB` entries or else one cell thick."""
    cells = values.shape[0]
    step = max(SLAB * cells // math.prod(values.shape), 1)
    parts = [slice(first, min(first + step, cells)) for first in range(0, cells, step)]
    if isinstance(values, FullArray):
        return [(part, FullArray(values.values[part])) for part in parts]
    return [(part, values.map_leaves({0: itemgetter(part)})) for part in parts]
