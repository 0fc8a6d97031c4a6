"""Compiled: the flow of v' = e + v × b at each x, as shifts of lines of the velocity mesh.

That flow is a rotation and a translation. A rotation is exactly four shears, or three in a plane.
"""

import numpy as np
from numba.extending import register_jitable

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.lines.kick_kernels import NO_SHEAR
from slar.transport.stumpff import by_recurrence, scaled_series

SHEARS = 4
FARTHEST = 1e6  # cells: a longer shift empties any box, and would overflow an index


@register_jitable
def _stumpff(square: float, out: Array) -> tuple[float, float, float]:
    """c₁, c₂ and c₃."""
    if square > 1:
        by_recurrence(square, 4, out, 0)
        return out[1, 0], out[2, 0], out[3, 0]
    second, third = scaled_series(square, 2, 8)
    return 1 - square * third / 6, second / 2, third / 6


@jit
def shears_of(kicks: Array, turns: Array, pieces: int, is_last: bool, mesh: Array) -> Array:
    """See `kick_kernels.kick`. `kicks` and `turns` (3, x) are e and b times the duration, and
    `mesh` has the first centre and the width of each velocity axis.

    This is one of so many equal pieces of the rotation, less its whole turns. The last has all of
    the translation.
    """
    axes = len(mesh)
    shears = np.zeros((kicks.shape[1], SHEARS, 5))
    change, push, rows = np.zeros((3, 3)), np.zeros(3), np.zeros((SHEARS, 4))
    table, w = np.empty((4, 1)), np.empty(3)
    for x in range(kicks.shape[1]):
        square = along = 0.0
        for a in range(3):
            w[a] = turns[a, x]
            square, along = square + w[a] ** 2, along + w[a] * kicks[a, x]
        _, c2, c3 = _stumpff(square, table)
        for a in range(3):
            b, c = (a + 1) % 3, (a + 2) % 3
            crossed = kicks[b, x] * w[c] - kicks[c, x] * w[b]
            whole = kicks[a, x] + c2 * crossed + c3 * (along * w[a] - square * kicks[a, x])
            push[a] = whole if is_last else 0.0
        if square:
            angle = np.sqrt(square)
            share = (1 - 2 * np.pi * np.rint(angle / (2 * np.pi)) / angle) / pieces
            square *= share**2
            for a in range(3):
                w[a] *= share
        c1, c2, _ = _stumpff(square, table)
        for a in range(3):  # the rotation less the identity
            b, c = (a + 1) % 3, (a + 2) % 3
            change[a, a] = -c2 * (w[b] ** 2 + w[c] ** 2)
            change[a, b] = c1 * w[c] + c2 * w[a] * w[b]
            change[a, c] = c2 * w[a] * w[c] - c1 * w[b]
        # Around the axis of least rotation, no small number divides a larger one. Without a
        # rotation, it is cheapest to shift across the rows of a plane, and then along them.
        p = 1 if axes == 2 else 0
        if square:
            p = 0 if abs(w[0]) <= abs(w[1]) else 1
            p = p if abs(w[p]) <= abs(w[2]) or axes < 3 else 2
        order = p, (p + 1) % 3, (p + 2) % 3, p
        _factorise(change, push, order, rows)
        for number in range(SHEARS):
            _in_cells(rows[number], order[number], mesh, shears[x, number])
    return shears


@register_jitable
def _factorise(change: Array, push: Array, order: tuple[int, int, int, int], rows: Array) -> None:
    """Shear i adds `rows[i] · (v, 1)` to the velocity along `order[i]`. The second and the third
    give their velocities the final values, and the first is chosen so that they can."""
    p, q, r, _ = order
    alpha = change[q, q] / change[q, p] if change[q, p] else 0.0
    zeta = change[r, q] - alpha * change[r, p]
    epsilon = change[r, p] - zeta * change[q, p]
    beta = (change[r, r] - zeta * change[q, r]) / epsilon if epsilon else 0.0
    eta = -(change[q, p] + alpha * (1 + change[q, q]) + beta * change[q, r])
    kappa = -(change[r, p] + alpha * change[r, q] + beta * (1 + change[r, r]))
    rows[0, p] = rows[1, q] = rows[2, r] = rows[3, p] = rows[0, 3] = 0.0
    rows[0, q], rows[0, r] = alpha, beta
    rows[1, p], rows[1, r], rows[1, 3] = change[q, p], change[q, r] - change[q, p] * beta, push[q]
    rows[2, p], rows[2, q], rows[2, 3] = epsilon, zeta, push[r] - zeta * push[q]
    rows[3, q], rows[3, r], rows[3, 3] = eta, kappa, push[p] - eta * push[q] - kappa * push[r]


@register_jitable
def _in_cells(row: Array, axis: int, mesh: Array, shear: Array) -> None:
    axes, shear[0] = len(mesh), NO_SHEAR
    if axis >= axes or not (row[0] or row[1] or row[2] or row[3]):
        return
    shift = row[3]
    for other in range(axes):
        shift += row[other] * mesh[other, 0]
        shear[5 - axes + other] = row[other] * mesh[other, 1] / mesh[axis, 1]
    shear[0], shear[1] = axis + 3 - axes, min(max(shift / mesh[axis, 1], -FARTHEST), FARTHEST)
