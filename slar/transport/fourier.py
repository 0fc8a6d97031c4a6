"""Values at the cell centres of a periodic axis, as a sum of waves."""

from functools import lru_cache

import numpy as np

from slar.tensor.tensor import Array

MOST_SHARE = 0.75  # of the cells; a mesh with more saves less than the way there costs
DENSE_CELLS = 128  # up to here, a product with a matrix is faster than an FFT


@lru_cache(maxsize=64)
def resampling(old: int, new: int) -> Array:
    """The matrix (new, old) that keeps the waves of the coarser mesh, whose cells are odd."""
    phases = [2 * np.pi * (np.arange(cells) + 0.5) / cells for cells in (new, old)]
    rows, columns = (np.outer(each, np.arange(1, min(old, new) // 2 + 1)) for each in phases)
    return (1 + 2 * (np.cos(rows) @ np.cos(columns).T + np.sin(rows) @ np.sin(columns).T)) / old


def wave_squares(columns: Array) -> Array:
    """The part of each column's squared norm in the waves of each number, from 0 on."""
    if (cells := len(columns)) > DENSE_CELLS:
        squares = np.square(np.abs(np.fft.rfft(columns, axis=0, norm="ortho")))
        squares[1 : (cells + 1) // 2] *= 2
        return squares
    squares = np.square(_waves(cells).dot(columns))
    return squares[::2] + squares[1::2]


@lru_cache(maxsize=64)
def _waves(cells: int) -> Array:
    """The cosine and the sine of each number, with a norm of 1 unless they vanish."""
    numbers = np.arange(cells // 2 + 1)
    angles = 2 * np.pi / cells * (np.outer(numbers, np.arange(cells)) % cells)
    heights = np.sqrt((1 + (2 * numbers % cells > 0)) / cells)[:, None]
    return np.stack([heights * np.cos(angles), heights * np.sin(angles)], axis=1).reshape(-1, cells)


def cells_for(squares: Array, allowed: float, most: int) -> int:
    """The fewest whose waves leave out so much of these squares; or `most`, if they are near it."""
    dropped = np.count_nonzero(squares[:0:-1].cumsum() <= allowed)
    cells = 2 * (len(squares) - int(dropped)) - 1
    return cells if cells <= MOST_SHARE * most else most
