"""Coordinate ascent: from given entries of a tensor to larger ones, along one fibre at a time."""

from collections.abc import Callable

import numpy as np

from slar.tensor.tensor import Array

Heights = Callable[[Array, int], Array]  # an index set (d, n), a mode -> |fibres| (n, cells)
Move = Callable[[Array, int], int]  # one such fibre, an index on it -> the next index


def climb(
    starts: Array, shape: tuple[int, ...], heights: Heights, move: Move, passes: int
) -> tuple[Array, list[Array]]:
    """Move the points (d, n) along each mode in turn, until they rest or the passes are used up.

    Returns where they end, and for each mode the last fibres (n, cells) that they moved along.
    """
    points = starts.copy()
    fibres = [np.empty((points.shape[1], size)) for size in shape]
    climbing = np.arange(points.shape[1])
    for _ in range(passes):
        if not climbing.size:
            break
        before = points[:, climbing]
        for mode, along in enumerate(fibres):
            along[climbing] = heights(points[:, climbing], mode)
            for at in climbing:
                points[mode, at] = move(along[at], points[mode, at])
        climbing = climbing[(points[:, climbing] != before).any(axis=0)]
    return points, fibres


def to_maximum(fibre: Array, start: int) -> int:
    return int(fibre.argmax())


def to_local_maximum(fibre: Array, start: int) -> int:
    """The top of the hill that `start` is on. The fibre's maximum may belong to another."""
    right = start + int(np.argmax(np.append(np.diff(fibre[start:]), 0) <= 0))
    left = start - int(np.argmax(np.append(np.diff(fibre[start::-1]), 0) <= 0))
    return right if fibre[right] > fibre[left] else left
