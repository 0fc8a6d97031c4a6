"""Reductions of a tensor on a grid: integrals, sections and small dense arrays."""

import math
import operator
from collections.abc import Iterable, Mapping

import numpy as np

from slar.analysis.snapshots.resampling import resample
from slar.distribution.low_rank.moments import TensorMoments
from slar.errors import SettingsError
from slar.space.phase_space import PhaseSpace, Powers
from slar.tensor.full_array import FullArray, Values
from slar.transport.grid import Grid

MOST_VALUES = 2**26  # 512 MiB: a vector field on 256³ cells fits
_BLOCK_VALUES = 2**23


def integrate(f: Values, grid: Grid, modes: Iterable[int]) -> Values:
    """The integral over some modes (not all)."""
    weights = {mode: np.full(grid.shape[mode], grid.axes[mode].width) for mode in modes}
    return f.contract(weights) if weights else f


def moment(f: Values, on: PhaseSpace, powers: Powers) -> Values:
    """∫f dv with this product of velocities."""
    if not on.is_relativistic:
        rows = zip(on.velocity_modes, on.moment_weights([powers])[0], strict=True)
        return f.contract({mode: row[: f.shape[mode]] for mode, row in rows})
    if not isinstance(f, FullArray):
        return TensorMoments(f, on).moments((powers,))[0]
    weights = on.dense_weights(powers)
    return FullArray(np.array([np.tensordot(slab, weights, weights.ndim) for slab in f.values]))


def section(tensor: Values, grid: Grid, coordinates: Mapping[int, np.ndarray]) -> np.ndarray:
    """The dense values with some modes interpolated to the given 1-D arrays of coordinates."""
    check_size(len(coordinates.get(mode, range(n))) for mode, n in enumerate(tensor.shape))
    return _dense(resample(tensor, grid, coordinates))


def check_size(shape: Iterable[int]) -> None:
    """Refuse an array that is too large before any of it is formed."""
    sizes = [int(size) for size in shape]
    if math.prod(sizes) > MOST_VALUES:
        raise SettingsError(
            f"an array of {' × '.join(map(str, sizes))} values needs "
            f"{math.prod(sizes) / 2**27:.3g} GiB, over the limit of {MOST_VALUES / 2**27:g} GiB; "
            "fix more coordinates"
        )


def _dense(tensor: Values) -> np.ndarray:
    """`tensor.full()`, in slabs if its intermediates, a rank times larger, could be huge."""
    if isinstance(tensor, FullArray):
        return tensor.full()
    shape = tensor.shape
    longest = int(np.argmax(shape))
    if math.prod(shape) * max(tensor.ranks) <= _BLOCK_VALUES or shape[longest] == 1:
        return tensor.full()
    values = np.empty(shape)
    half = shape[longest] // 2
    for rows in (slice(None, half), slice(half, None)):
        slab = tensor.map_leaves({longest: operator.itemgetter(rows)})
        values[(slice(None),) * longest + (rows,)] = _dense(slab)
    return values
