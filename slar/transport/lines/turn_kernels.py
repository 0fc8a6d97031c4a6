"""Compiled: interpolate each block of velocities at the feet of a relativistic kick."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.tensor import Array
from slar.transport.lines.shifts import MOST_TAPS, index
from slar.transport.lines.vectors import called, filled, lanes, load, multiply_add, store, total
from slar.transport.lorentz import kick_back


@called
def _weights(stencil: Array, offsets: Array, count: int, out: Array) -> None:
    """`MOST_TAPS` for each offset from a stencil's middle."""
    for at in range(count):
        offset = filled(out, offsets[index(at)])
        for tap in range(0, MOST_TAPS, lanes(out)):
            weight = load(stencil, tap)
            for power in range(MOST_TAPS, len(stencil), MOST_TAPS):
                weight = multiply_add(weight, offset, load(stencil, power + tap))
            store(out, at * MOST_TAPS + tap, weight)


@called
def _interpolate(
    padded: Array,
    firsts: Array,
    steps: tuple[int, int],
    taps: tuple[int, int],
    weights: tuple[Array, Array, Array],
    row: Array,
) -> None:
    """Of the differences from each cell's old value, so that the weights' round-off moves no f."""
    for cell in range(len(firsts)):
        own, old = cell * MOST_TAPS, filled(row, row[index(cell)])
        whole = filled(row, 0.0)
        for tap in range(0, MOST_TAPS, lanes(row)):
            cube = filled(row, 0.0)
            for i in range(taps[0]):
                plane, at = filled(row, 0.0), firsts[index(cell)] + i * steps[0] + tap
                for j in range(taps[1]):
                    weight = filled(row, weights[1][index(own + j)])
                    plane = multiply_add(weight, load(padded, at + j * steps[1]) - old, plane)
                cube = multiply_add(filled(row, weights[0][index(own + i)]), plane, cube)
            whole = multiply_add(load(weights[2], own + tap), cube, whole)
        row[index(cell)] += total(whole)


@jit
def turn(
    values: Array,
    layout: tuple[int, int, int, int, int, int],
    blocks: tuple[int, int],
    impulse: Array,
    mesh: Array,
    light_speed: float,
    stencil: Array,
    padded: Array,
) -> None:
    """`mesh` has the first centre and the width of each of two or three velocity axes. `padded` has
    room for a block amid `MOST_TAPS` zeros on every side."""
    start, stride, row, n0, n1, n2 = layout
    axes, width, margin = len(mesh), len(stencil) // MOST_TAPS, MOST_TAPS
    counts, lacking = (n0, n1, n2), 3 - axes
    steps = (n1 + 2 * margin) * (n2 + 2 * margin) * (1 - lacking), n2 + 2 * margin, 1
    u, impulses = np.zeros((3, n2)), np.empty((6, n2))
    firsts, offsets = np.empty(n2, np.int64), np.empty(n2, values.dtype)
    weights = np.ones((3, n2 * MOST_TAPS), values.dtype)
    for x in range(blocks[0], blocks[1]):
        home = start + x * stride
        for part in range(6):
            impulses[part] = impulse[part, x]
        for i in range(n0):
            for j in range(n1):
                source = values[home + (i * n1 + j) * row :]
                target = padded[(i + margin) * steps[0] + (j + margin) * steps[1] + margin :]
                for k in range(n2):
                    target[k] = source[k]
        for i in range(n0):
            for j in range(n1):
                u[0], firsts[:] = mesh[0, 0] + i * mesh[0, 1], 0
                u[axes - 2] = mesh[axes - 2, 0] + j * mesh[axes - 2, 1]
                for k in range(n2):
                    u[axes - 1, k] = mesh[axes - 1, 0] + k * mesh[axes - 1, 1]
                kick_back(u, impulses, light_speed)
                for axis in range(axes):
                    feet, centre, scale = u[axis], mesh[axis, 0], 1 / mesh[axis, 1]
                    last, step = counts[lacking + axis], steps[lacking + axis]
                    for k in range(n2):
                        place = (feet[k] - centre) * scale
                        first = np.floor(place - (width - 2) / 2)
                        offsets[k] = place - first - (width - 1) / 2
                        # Far outside, the stencil rests on zeros.
                        firsts[k] += (np.int32(min(max(first, -margin), last)) + margin) * step
                    _weights(stencil, offsets, n2, weights[lacking + axis])
                own = weights[0], weights[1], weights[2]
                taps, target = (1 if lacking else width, width), values[home + (i * n1 + j) * row :]
                _interpolate(padded, firsts, (steps[0], steps[1]), taps, own, target)
