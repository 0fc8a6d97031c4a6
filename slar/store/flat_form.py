"""A tensor, or a compressed full grid, as a vector of numbers and the facts that describe it."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from slar.distribution.saved import Exact, Quantised, Saved
from slar.store.zarr_files import Metadata
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree

_tree = lru_cache(maxsize=64)(Tree.parse)


def layout_of(part: Saved) -> Metadata:
    assert not isinstance(part, Exact)
    if isinstance(part, Quantised):
        return {"quantised": part.facts, "bytes": len(part.data)}
    return {"tree": part.tree.text(), "shapes": [list(factor.shape) for factor in part.factors]}


def numbers_of(part: Saved) -> np.ndarray:
    """Bytes are filled up to whole numbers, so that they can share an array with factors."""
    assert not isinstance(part, Exact)
    if isinstance(part, Quantised):
        return np.frombuffer(part.data + bytes(-len(part.data) % 8), "<f8")
    return np.concatenate(part.factors, axis=None)


def parts_in(flat: np.ndarray, layouts: Mapping[str, Metadata]) -> dict[str, Saved]:
    """Those that lie end to end from its start."""
    parts: dict[str, Saved] = {}
    start = 0
    for name, layout in layouts.items():
        if "quantised" in layout:
            own = flat[start : (start := start + math.ceil(layout["bytes"] / 8))]
            parts[name] = Quantised(
                layout["quantised"], own.astype("<f8").tobytes()[: layout["bytes"]]
            )
            continue
        factors = []
        for shape in layout["shapes"]:
            factors.append(flat[start : (start := start + math.prod(shape))].reshape(shape).copy())
        parts[name] = Tensor(_tree(layout["tree"]), factors)
    return parts
