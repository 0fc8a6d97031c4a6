"""A kick by cross approximation: columns enlarge each plane's basis, and rows then fit the core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.tensor.kernels import maxvol_rows
from slar.tensor.products import matmul
from slar.tensor.tensor import Array
from slar.tensor.threads import parallel_map
from slar.transport.planes.kernels import MOST_ORDER
from slar.transport.planes.series import Series
from slar.transport.planes.stencils import pushed
from slar.transport.planes.tucker import Tucker, flat, orthonormal, truncated
from slar.transport.reconstruction import Reconstruction

# Of a kick's error, for the series' remainder and for what each basis misses. The latter is much
# the same at each step, and adds up. With more, they outweigh the truncation; with less, terms and
# ranks are spent on nothing.
SERIES_SHARE, BASIS_SHARE = 0.5, 0.15
FEWEST_COLUMNS, COLUMNS_PER_RANK = 16, 0.5  # in a round; fewer estimate the error poorly
MOST_ROUNDS = 12
ROWS_PER_RANK = 1.25  # fewer amplify what the bases miss; a fit costs their cube
MOST_PIECES = 64  # of a kick that is too strong for one series
LEAK = 100  # in round-offs: ten times what a projection leaves of the part that it removes
MOST_EXCESS = 1.5  # of a basis over the bound on its rank, before the truncation


class Loss(NamedTuple):
    """The squares of absolute errors: in all, and by the bounds on the ranks. And the cost."""

    whole: float = 0.0
    capped: float = 0.0
    entries: int = 0

    def plus(self, other: Loss) -> Loss:
        return Loss(
            self.whole + other.whole, self.capped + other.capped, self.entries + other.entries
        )


def kicked(
    f: Tucker,
    shifts: Sequence[Array],
    reconstruction: Reconstruction,
    allowed: float,
    highest: Sequence[int],
    rng: np.random.Generator,
) -> tuple[Tucker, Loss]:
    """f(x, v − shifts) within about an absolute error. `shifts` are as in `Series`.

    The bases must be about orthonormal, as a truncation and a drift leave them.
    """
    if len(f.bases) == 1:  # nothing else for the shift to depend on
        basis = pushed(f.bases[0], reconstruction, shifts[0], np.abs(shifts[0]))
        return Tucker(f.core, (basis,)).orthonormalised([0]), Loss(entries=basis.size)
    series, pieces = Series(f, shifts, reconstruction, SERIES_SHARE * allowed), 1
    if (excess := series.remainder / (SERIES_SHARE * allowed)) > 1:
        pieces = min(math.ceil(1.2 * excess ** (1 / MOST_ORDER)), MOST_PIECES)
        shifts, allowed = [each / pieces for each in shifts], allowed / math.sqrt(pieces)
    loss = Loss()
    for _ in range(pieces):
        if pieces > 1:
            series = Series(f, shifts, reconstruction, SERIES_SHARE * allowed)
        f, missed = _approximated(series, BASIS_SHARE * allowed, highest, rng)
        f, lost, capped = truncated(f, allowed, highest)
        loss = loss.plus(missed).plus(Loss(lost + series.remainder**2, capped))
    return f, loss


def _approximated(
    series: Series, allowed: float, highest: Sequence[int], rng: np.random.Generator
) -> tuple[Tucker, Loss]:
    start = series.start
    if not series.order:
        return start, Loss()
    seeds = rng.integers(1 << 63, size=len(start.bases))

    def enlarged(plane: int) -> tuple[Array, Array, Array, Loss]:
        most, own = int(MOST_EXCESS * highest[plane]) + 2, np.random.default_rng(seeds[plane])
        frame, loss = _frame(series, plane, allowed, most, own)
        old, rank = start.bases[plane], frame.shape[1]
        rows = maxvol_rows(frame, int(ROWS_PER_RANK * rank) + 2)
        basis = np.concatenate([old, frame[:, old.shape[2] :].reshape(*old.shape[:2], -1)], axis=2)
        chosen = flat(basis)[rows]
        return basis, rows, np.linalg.solve(chosen.T.dot(chosen), chosen.T), loss

    bases, rows, fits, losses = zip(*parallel_map(enlarged, range(len(seeds))), strict=True)
    core = np.multiply(series.entries(rows, fits), series.norm, dtype=float)
    core[*map(slice, start.core.shape)] += start.core
    loss = Loss(entries=math.prod(map(len, rows)))
    for each in losses:
        loss = loss.plus(each)
    return Tucker(core, bases), loss


def _frame(
    series: Series, plane: int, allowed: float, most: int, rng: np.random.Generator
) -> tuple[Array, Loss]:
    """A plane's basis with the directions that the kick adds. Each round's columns are fresh, and
    so are a check of the rounds before."""
    frame = flat(series.start.bases[plane]).astype(series.number)
    allowed, most = (allowed / series.norm) ** 2, min(most, len(frame))
    entries, missed, count = 0, 0.0, FEWEST_COLUMNS + int(COLUMNS_PER_RANK * frame.shape[1])
    for _ in range(MOST_ROUNDS):
        rest = _outside(frame, series.columns(plane, count, rng), allowed)
        entries, missed = entries + rest.size, float(np.vdot(rest, rest))
        if missed <= allowed or frame.shape[1] >= most:
            break
        rest *= series.number(missed**-0.5)
        squares, vectors = np.linalg.eigh(rest.T.dot(rest).astype(float))
        is_new = squares.cumsum() > allowed / missed / 4
        is_new &= squares > 100 * np.finfo(series.number).eps * squares[-1]
        vectors = (vectors[:, is_new] / np.sqrt(squares[is_new]))[:, ::-1][
            :, : most - frame.shape[1]
        ]
        new = matmul(rest, vectors.astype(series.number))
        new -= matmul(frame, matmul(frame.T, new))
        frame = np.concatenate([frame, orthonormal(new)[0]], axis=1)
        count = max(count, min(2 * new.shape[1], len(frame)))
    missed *= series.norm**2
    return frame, Loss(missed, missed * (frame.shape[1] >= most), entries)


def _outside(frame: Array, columns: Array, allowed: float) -> Array:
    """What the frame misses of the columns, in their memory. `allowed` is a squared error.

    Round-off inside the frame would pass for new directions, which can't be made orthogonal to it.
    So where that could near the error, a second projection removes it.
    """
    for _ in range(2):
        inside = matmul(frame.T, columns)
        columns -= matmul(frame, inside)
        if (LEAK * np.finfo(frame.dtype).eps) ** 2 * float(np.vdot(inside, inside)) <= allowed:
            break
    return columns
