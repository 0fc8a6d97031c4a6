"""Whether a given field has a divergence, whatever the run's mesh makes of it."""

import math
from collections.abc import Callable

import numpy as np

from slar.space.field import Array
from slar.space.phase_space import Space
from slar.space.symmetries import wave_numbers

# Along each axis, by the dimensions: two meshes that alias differently, and the waves to compare
MESHES = (4093, 2729), (509, 337), (79, 53)
WAVES = 257, 65, 25
AGREEMENT = 0.3  # of its size; what aliasing makes differs by about all of it


def divergent_part(field: Callable[[Array], Array], space: Space) -> float:
    """The root mean square of the gradient in it, or 0 if two fine meshes don't agree on that."""
    first, second = (_along_waves(field, space, cells) for cells in MESHES[space.dims - 1])
    size = float(np.linalg.norm(first))
    return size if np.linalg.norm(first - second) < AGREEMENT * size else 0.0


def _along_waves(field: Callable[[Array], Array], space: Space, cells: int) -> Array:
    """k·B / |k| for the long waves."""
    dims, lengths = space.dims, np.array([[axis.length] for axis in space.axes])
    x = (np.indices([cells] * dims).reshape(dims, -1) + 0.5) / cells * lengths
    values = field(x)[:dims]
    spectra = np.fft.fftn(values.reshape(dims, *[cells] * dims), axes=range(1, 1 + dims))
    numbers = wave_numbers([WAVES[dims - 1]] * dims)[:, 1:]
    k, centring = numbers / lengths, np.exp(-1j * math.pi * numbers.sum(axis=0) / cells)
    along = (k * spectra[:, *numbers]).sum(axis=0) / np.linalg.norm(k, axis=0)
    return along * centring / cells**dims
