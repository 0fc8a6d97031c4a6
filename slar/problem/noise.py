"""Random waves that follow from a seed, and not from the mesh."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer

from slar.problem.base import Part, as_tuple, one_for_each
from slar.problem.numbers import Count, Real
from slar.problem.population import one_if_single

MOST_WAVES = 1 << 16
_AT_ONCE = 1 << 20  # numbers in a work array


class Noise(Part):
    """Waves of equal size and random phase, with this root mean square in all."""

    amplitude: Annotated[Real, Field(ge=0, le=1e12)]
    modes: Annotated[
        tuple[Annotated[Count, Field(ge=0, le=MOST_WAVES)], ...],
        BeforeValidator(as_tuple),
        PlainSerializer(one_if_single),
    ] = (8,)

    def along(self, dims: int) -> tuple[int, ...]:
        """The most periods along each axis. Raises ValueError if they don't suit the case."""
        modes = one_for_each(self.modes, dims, "dims")
        if not 0 < (count := math.prod(2 * each + 1 for each in modes) // 2) <= MOST_WAVES:
            raise ValueError(f"the modes make {count:,} waves; there may be 1 to {MOST_WAVES:,}")
        return modes


def _with_amplitude(value: Any) -> Any:
    return value if isinstance(value, Mapping | Noise) else {"amplitude": value}


GivenNoise = Annotated[Noise, BeforeValidator(_with_amplitude)]


class RandomWaves:
    """Those of one species, or of the field, in a box. `name` tells them from the others.

    Waves that the mesh `cells` can't hold are left out, since they would alias to others.
    """

    def __init__(
        self, noise: Noise, seed: int, name: str, lengths: Sequence[float], cells: Sequence[int]
    ) -> None:
        modes, rng = (
            noise.along(len(lengths)),
            np.random.default_rng([seed, zlib.crc32(name.encode())]),
        )
        numbers = np.array(np.meshgrid(*(np.arange(-m, m + 1) for m in modes), indexing="ij"))
        phases, self._angles = 2 * np.pi * rng.random((2, *numbers.shape[1:]))
        count = phases.size // 2  # the other half are their mirror images
        is_kept = np.arange(phases.size).reshape(phases.shape) > count
        is_kept &= (2 * np.abs(numbers.T) < cells).all(axis=-1).T
        self._heights = noise.amplitude * math.sqrt(2 / count) * np.exp(1j * phases) * is_kept
        self._along = [
            2 * np.pi / x * np.arange(-m, m + 1) for m, x in zip(modes, lengths, strict=True)
        ]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """(points,) at x (dims, points)."""
        return self._sum(self._heights, x)

    def potential(self, velocity_dims: int, x: np.ndarray) -> np.ndarray:
        """A (3, points) of a B that has these waves. Each lies across its k, and with two
        velocities along z."""
        k = np.zeros((*self._heights.shape, 3))
        k[..., : len(x)] = np.stack(np.meshgrid(*self._along, indexing="ij"), axis=-1)
        squares = np.square(k).sum(axis=-1, keepdims=True).clip(1e-300)
        # The direction of A, for a B that is as near to z as k allows
        first = np.cross(k, [0, 0, 1])
        first[..., 0] += ~first.any(axis=-1)
        first /= np.linalg.norm(first, axis=-1, keepdims=True)
        angles = self._angles[..., None] * (velocity_dims == 3)
        direction = np.cos(angles) * first + np.sin(angles) * np.cross(k, first) / squares**0.5
        heights = 1j * self._heights[..., None] * direction / squares**0.5
        return np.array([self._sum(heights[..., axis], x) for axis in range(3)])

    def _sum(self, heights: np.ndarray, x: np.ndarray) -> np.ndarray:
        """Points of a mesh share their coordinates, and so most of the work."""
        values, step = np.zeros(x.shape[1]), _AT_ONCE // max(heights[0].size, len(heights)) + 1
        order = np.argsort(x[0], kind="stable")
        for part in (order[at : at + step] for at in range(0, len(order) * heights.any(), step)):
            terms = heights.reshape(len(heights), -1)
            for axis, k in enumerate(self._along):
                distinct, places = np.unique(x[axis, part], return_inverse=True)
                waves = np.exp(1j * np.outer(distinct, k))
                if axis:
                    terms = (waves[places, None] @ terms.reshape(len(places), len(k), -1))[:, 0]
                else:
                    terms = (waves @ terms)[places]
            values[part] = terms[:, 0].real
        return values
