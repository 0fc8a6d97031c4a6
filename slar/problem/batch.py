"""A stand-in for an array of velocities, which does a function's arithmetic for many at once.

To the function it has the shape (..., points), like the positions beside it. A hidden last axis
holds the velocities that are paired with every point. It allows only what is sure to act on each
pair alone, and raises TypeError for all else, such as a loop over the points or a call to C.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

_ELEMENTWISE = np.where, np.clip, np.zeros_like, np.ones_like
_REDUCTIONS = np.sum, np.prod, np.linalg.norm


class Batch(NDArrayOperatorsMixin):
    def __init__(self, values: np.ndarray, points: int) -> None:
        """`values` is (..., points or 1, velocities)."""
        self.hidden, self.shape = values, (*values.shape[:-2], points)
        self.ndim, self._is_shared = len(self.shape), False

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Batch]:
        return (self[row] for row in range(len(self)))

    def __getitem__(self, key: Any) -> Batch:
        row, *rest = key if isinstance(key, tuple) else (key,)
        _require(self.ndim > 1 and isinstance(row, int | slice) and len(rest) < 2)
        _require(
            all(part is ... or (isinstance(part, slice) and part == slice(None)) for part in rest)
        )
        view = self._like(self.hidden[row])
        self._is_shared = view._is_shared = True
        return view

    def __bool__(self) -> bool:
        raise TypeError("it differs among the velocities")

    def __array__(self, *arguments: Any, **keywords: Any) -> np.ndarray:
        raise TypeError("it is no plain array")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Batch:
        (target,) = keywords.pop("out", (None,))
        _require(method == "__call__" and not ufunc.signature and ufunc.nout == 1 and not keywords)
        result = self._like(ufunc(*map(_hidden, inputs)))
        if target is None:
            return result
        _require(target is self and not self._is_shared and result.shape == self.shape)
        self.hidden = result.hidden
        return self

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Batch:
        if function in _REDUCTIONS:
            _require(self.ndim > 1 and len(arguments) == 1 and keywords == {"axis": 0})
            return self._like(function(self.hidden, axis=0))
        _require(function in _ELEMENTWISE and not keywords)
        return self._like(function(*map(_hidden, arguments)))

    def sum(self, axis: int | None = None) -> Batch:
        return self.__array_function__(np.sum, (), (self,), {"axis": axis})

    def prod(self, axis: int | None = None) -> Batch:
        return self.__array_function__(np.prod, (), (self,), {"axis": axis})

    def _like(self, values: np.ndarray) -> Batch:
        _require(isinstance(values, np.ndarray) and values.shape[-2] in (1, self.shape[-1]))
        return Batch(values, self.shape[-1])


def _hidden(operand: Any) -> Any:
    if isinstance(operand, Batch):
        return operand.hidden
    return np.asarray(operand)[..., None] if np.ndim(operand) else operand


def _require(is_allowed: bool) -> None:
    if not is_allowed:
        raise TypeError("this may not act on each pair alone")
