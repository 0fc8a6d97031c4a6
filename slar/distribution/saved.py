"""The forms in which a distribution is stored. Reading them needs no compiled code.

A low-rank f is a `Tensor`. A full grid is `Exact` where a run may resume from it, and `Quantised`
in every other snapshot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from slar.tensor.full_array import FullArray, Values
from slar.tensor.tensor import Array, Tensor

SNAPSHOT_SHARE = 0.05  # of the tolerance: what a snapshot may lose of a full grid's perturbation
CHUNK = 1 << 18  # numbers that are worked on at once, and stay in the cache
LARGEST_MULTIPLE = 2.0**29  # so that twice a difference fits into 32 bits
SAMPLED_VELOCITIES = 64


class Exact(NamedTuple):
    """f is `values` after the correction of `Distribution.corrected` with `scale` and `flow`. That
    is kept apart, since a step applies it on its way. `error` is what a snapshot may lose of each
    part of the perturbation."""

    values: Array
    dims: int
    scale: float
    flow: Array
    error: float

    @property
    def is_corrected(self) -> bool:
        return self.scale != 1 or bool(self.flow.any())

    def readable(self) -> FullArray:
        if not self.is_corrected:
            return FullArray(self.values)
        result = np.empty(self.values.shape)
        for part in _chunks(result):
            result[part] = corrected(self.values[part].astype(float), self.scale, self.flow)
        return FullArray(result)

    def quantised(self) -> Quantised:
        """f is split into its mean over the axis of space along which it varies least, and the
        rest; that mean likewise, and so on. Each rest is rounded by its own size, so that a small
        wave on an equilibrium is kept as well as the equilibrium is. Filaments outlast the density
        and the current, so the size of those counts too."""
        from numcodecs import Zstd

        values, parts = self.values, []
        pieces: list[bytes] = []
        least = np.finfo(values.dtype).eps * _rms(values, np.zeros(1))[0] / 4
        for axis in np.argsort(variations(values, self.dims)).tolist():
            mean = values.mean(axis, float, keepdims=True)
            size, largest = _rms(values, mean)
            size = min(size, _rms_of_moments(values, mean, self.dims) / SNAPSHOT_SHARE)
            finest, coarse = (
                max(math.sqrt(12) * self.error * size, least),
                largest / LARGEST_MULTIPLE,
            )
            steps = [coarse, finest] if coarse > finest else [finest or 1.0]
            for number, step in enumerate(steps):
                rests = _rests(values, mean)
                if number:  # what 32 bits could not hold, as a faint seed
                    rests = (rest - np.rint(rest / coarse) * coarse for rest in rests)
                pieces += (own := [Zstd(1).encode(_planes(rest / step)) for rest in rests])
                parts.append({"shape": values.shape, "step": step, "sizes": list(map(len, own))})
            values = mean
        data = b"".join([values.astype("<f8").tobytes(), *pieces])
        facts = {"parts": parts, "scale": self.scale, "flow": self.flow.tolist()}
        return Quantised(facts | {"dims": self.dims}, data)


class Quantised(NamedTuple):
    """docs/store.md describes it."""

    facts: dict[str, Any]
    data: bytes

    def readable(self) -> FullArray:
        from numcodecs import Zstd

        dims, parts, data = self.facts["dims"], self.facts["parts"], memoryview(self.data)
        velocity = parts[0]["shape"][dims:]
        at = 8 * math.prod(velocity)
        mean, rests = np.frombuffer(data[:at], "<f8").reshape(*[1] * dims, *velocity), []
        for part in parts:
            rests.append(rest := np.empty(part["shape"]))
            for rows, size in zip(_chunks(rest), part["sizes"], strict=True):
                planes, at = Zstd().decode(data[at : at + size]), at + size
                rest[rows] = _multiples(planes, rest[rows].shape) * part["step"]
        for rest in reversed(rests):
            mean = np.add(rest, mean, out=rest)
        scale, flow = self.facts["scale"], np.array(self.facts["flow"])
        for rows in _chunks(mean) if scale != 1 or flow.any() else ():
            mean[rows] = corrected(mean[rows], scale, flow)
        return FullArray(mean)


Saved = Tensor | Exact | Quantised


def compressed(parts: Mapping[str, Saved]) -> dict[str, Saved]:
    """As a snapshot keeps them, from which no run resumes."""
    return {key: f.quantised() if isinstance(f, Exact) else f for key, f in parts.items()}


def readable(saved: Saved | FullArray) -> Values:
    return saved.readable() if isinstance(saved, Exact | Quantised) else saved


def corrected(values: Array, scale: float, flow: Array) -> Array:
    """scale × (f − ∇ᵥ·(w f)) along the last axes, for the flow w (axes, faces) in cells."""
    result = values.copy()
    for axis, own in enumerate(flow, -len(flow)):
        old, new = values.swapaxes(axis, -1), result.swapaxes(axis, -1)
        flux = (old[..., 1:] + old[..., :-1]) * (own[: old.shape[-1] - 1] / 2)
        new[..., 1:] += flux
        new[..., :-1] -= flux
    return np.multiply(result, scale, out=result)


def variations(values: Array, dims: int) -> Array:
    """For each axis of space, about the norm of f less its mean along that axis, over ‖f‖. It is
    taken from the velocities at which f is largest."""
    middle = tuple(slice(None, None, max(cells // 4, 1)) for cells in values.shape[:dims])
    weights = np.abs(values[middle]).sum(axis=tuple(range(dims)))
    cells = important(weights, SAMPLED_VELOCITIES)[0]
    return shares_of_variation(at_velocities(values, dims, cells), dims)


def at_velocities(values: Array, dims: int, cells: Array) -> Array:
    """(*space, cells), for flat indices of the velocity mesh."""
    index: tuple[Any, ...] = (..., *np.unravel_index(cells, values.shape[dims:]))
    return values[index].astype(float)


def shares_of_variation(values: Array, dims: int) -> Array:
    rests = [np.linalg.norm(values - values.mean(axis, keepdims=True)) for axis in range(dims)]
    return np.array(rests) / (np.linalg.norm(values) or 1.0)


def important(weights: Array, count: int) -> tuple[Array, Array]:
    """A fixed sample of flat indices, drawn by these weights, and how many each stands for."""
    if weights.size <= count:
        return np.arange(weights.size), np.ones(weights.size)
    flat = np.abs(weights).ravel()
    sums = np.cumsum(flat + (flat.mean() or 1.0) / 20)  # no cell is out of reach
    # Equal distances would keep meeting the same cell of each row.
    places = (np.arange(count) + np.arange(1, count + 1) * math.sqrt(2) % 1) / count * sums[-1]
    indices = np.searchsorted(sums, places)
    return indices, sums[-1] / count / np.diff(sums, prepend=0.0)[indices]


def _chunks(values: Array) -> list[slice]:
    step = max(CHUNK * len(values) // values.size, 1)
    return [slice(first, first + step) for first in range(0, len(values), step)]


def _rests(values: Array, mean: Array) -> Iterator[Array]:
    return (values[rows] - (mean if len(mean) == 1 else mean[rows]) for rows in _chunks(values))


def _rms(values: Array, mean: Array) -> tuple[float, float]:
    """Of the values less the mean; and the largest of those."""
    sizes = [(np.vdot(r, r), max(r.max(), -r.min())) for r in _rests(values, mean)]
    return math.sqrt(sum(s for s, _ in sizes) / values.size), float(max(s for _, s in sizes))


def _rms_of_moments(values: Array, mean: Array, dims: int) -> float:
    """Of the density and the currents of the values less the mean, by weights of norm 1."""
    cells = np.indices(values.shape[dims:]).reshape(values.ndim - dims, -1)
    weights = np.vstack([np.ones(cells.shape[1]), cells - cells.mean(axis=1, keepdims=True)])
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    moments = (rest.reshape(-1, cells.shape[1]) @ weights.T for rest in _rests(values, mean))
    return math.sqrt(sum(np.vdot(m, m) for m in moments) / math.prod(values.shape[:dims]))


def _planes(multiples: Array) -> Array:
    """Small differences as small unsigned numbers, whose high bytes compress to nearly nothing."""
    whole = np.rint(multiples, out=multiples).astype("<i4").ravel()
    whole[1:] -= whole[:-1].copy()
    return ((whole << 1) ^ (whole >> 31)).view(np.uint8).reshape(-1, 4).T.copy()


def _multiples(planes: bytes, shape: tuple[int, ...]) -> Array:
    coded = np.stack([*np.frombuffer(planes, np.uint8).reshape(4, -1)], axis=1).view("<u4").ravel()
    return np.cumsum((coded >> 1).view("<i4") ^ -(coded & 1).view("<i4"), dtype="<i4").reshape(
        shape
    )
