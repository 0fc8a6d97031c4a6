"""The compiled parts of the field solve, of its extrapolation, and of conservation."""

import numpy as np

from slar.tensor.jit import jit
from slar.tensor.layout import LEFT, MODE, RIGHT
from slar.tensor.packed import factor, place, size_of, transformed
from slar.tensor.tensor import Array

SERIES_TERMS = 10


@jit
def band_of(
    squares: Array, weights: Array, gains: Array, sizes: Array, share: float, floor: float
) -> tuple[Array, float, float]:
    """The highest wave number to keep along each axis, for a weighted sum of spectra whose slabs
    have these squares (terms, d, cells) and grow by at most these gains (d, cells).

    The numbers are bounds on what is left out, and on the part that varies along any one axis.
    The first is at most `share` times the second, or `floor`.
    """
    dims = len(sizes)
    tails, whole = np.zeros((dims, squares.shape[2] // 2 + 1)), 0.0
    for mode in range(dims):
        for i in range(1, sizes[mode]):
            slab = 0.0
            for term in range(len(weights)):
                slab += abs(weights[term]) * np.sqrt(squares[term, mode, i])
            tails[mode, min(i, sizes[mode] - i) - 1] += (slab * gains[mode, i]) ** 2
        for k in range(sizes[mode] // 2 - 1, -1, -1):
            tails[mode, k] += tails[mode, k + 1]
        whole = max(whole, tails[mode, 0])
    allowed = max(share**2 * whole, floor**2) / dims
    band, left_out = np.zeros(dims, np.int64), 0.0
    for mode in range(dims):
        while tails[mode, band[mode]] > allowed:  # the last tail is zero
            band[mode] += 1
        left_out += tails[mode, band[mode]]
    return band, np.sqrt(left_out), np.sqrt(whole)


@jit
def within_band(datas: Array, layouts: Array, band: Array, along: Array, slopes: Array) -> Array:
    """All entries of each Hartley spectrum up to these wave numbers, in the order of the leaves.

    A term is differentiated along its axis in `along`, unless that is −1; `slopes` has the
    wavenumbers (d, cells). The rows of a band are those of a transform of its size.
    """
    start, values = 0, np.empty((0, 0))
    for term in range(len(layouts)):
        data, layout = datas[start:], layouts[term]
        start += size_of(layout)
        frames: list[Array] = []
        for at in range(len(layout)):
            own, mode = factor(data, layout, at), layout[at, MODE]
            if layout[at, LEFT] >= 0:
                frames.append(transformed(own, frames[layout[at, LEFT]], frames[layout[at, RIGHT]]))
                continue
            rows = np.empty((min(2 * band[mode] + 1, len(own)), own.shape[1]))
            for i in range(len(rows)):
                source, scale = (i if i <= band[mode] else i + len(own) - len(rows)), 1.0
                if along[term] == mode:  # the slope of cas(kx) is k cas(−kx)
                    source = (len(own) - source) % len(own)
                    scale = slopes[mode, source]
                for k in range(own.shape[1]):
                    rows[i, k] = scale * own[source, k]
            frames.append(rows)
        if not term:
            values = np.empty((len(layouts), len(frames[-1])))
        place(frames[-1].reshape(1, -1), values[term : term + 1], 0)
    return values


@jit
def hermite_weights(times: Array, values: int, frequency: float, widest_turn: float) -> Array:
    """See `past.hermite_weights`. The first so many times have values."""
    span, count = 0.0, values + len(times)
    for time in times:
        span = max(span, abs(time))
    span = span if span > 0 else 1.0
    turn, matrix = min(frequency * span, widest_turn), np.zeros((count, count))
    # The cosine and the sine are power series, which stay distinct however small the turn.
    for power in range(count):
        for at in range(len(times)):
            x, coefficient = times[at] / span, 1.0
            for term in range(SERIES_TERMS + 1 if power >= count - 2 else 1):
                degree = power + 2 * term
                if term:
                    coefficient *= -(turn**2) / (degree * (degree - 1))
                if at < values:
                    matrix[power, at] += coefficient * x**degree
                if degree:
                    matrix[power, values + at] += coefficient * degree * x ** (degree - 1)
    inverse, weights = np.linalg.inv(matrix), np.empty(count)
    for at in range(count):
        weights[at] = inverse[at, 0] * (1.0 if at < values else span)
    return weights


@jit
def flows(masses: Array, cells: Array, boxes: Array, momentum: Array, energy: float) -> Array:
    """See `conservation`. The flows through the inner faces, in cells, that give these totals to
    masses (species, axes, cells). They are NaN if none does. A momentum of NaN is left as it is."""
    kinds, axes = cells.shape
    tapers, offsets = np.zeros_like(masses), np.zeros_like(masses)
    shifts, spread = np.zeros(axes), 0.0
    # On faces u with masses m, a flow w adds Σ w m to the momentum and Σ u w m to the energy.
    for axis in range(axes):
        found = movable = carried = 0.0
        for kind in range(kinds):
            count, own = cells[kind, axis], masses[kind, axis]
            width, mass, moment = 2 * boxes[kind, axis] / count, 0.0, 0.0
            for i in range(count):
                centre = (i - (count - 1) / 2) * width
                found += centre * own[i]
                energy -= centre**2 * own[i] / 2
            for i in range(count - 1):
                face = (i + 1 - count / 2) * width
                # Without the taper, f would pile up at the edge of the box.
                tapers[kind, axis, i] = taper = 1 - (face / boxes[kind, axis]) ** 8
                mass += taper * (own[i] + own[i + 1]) / 2
                moment += face * taper * (own[i] + own[i + 1]) / 2
            for i in range(count - 1):
                offsets[kind, axis, i] = offset = (i + 1 - count / 2) * width - moment / mass
                spread += offset**2 * tapers[kind, axis, i] * (own[i] + own[i + 1]) / 2
            movable, carried = movable + mass, carried + moment
        if not np.isnan(momentum[axis]):
            shifts[axis] = (momentum[axis] - found) / movable
            energy -= shifts[axis] * carried
    dilation = energy / spread if abs(energy) < spread else np.nan
    for kind in range(kinds):
        for axis in range(axes):
            width = 2 * boxes[kind, axis] / cells[kind, axis]
            for i in range(cells[kind, axis] - 1):
                tapers[kind, axis, i] *= (shifts[axis] + dilation * offsets[kind, axis, i]) / width
    return tapers


@jit
def moved(data: Array, layout: Array, flow: Array, scale: float) -> Array:
    """The data of `scale` times f, moved along its last modes by flows (axes, faces) in cells.
    Nothing crosses the edges of the box."""
    result, dims = data.copy(), (len(layout) + 1) // 2 - len(flow)
    for at in range(len(layout)):
        old, new = factor(data, layout, at), factor(result, layout, at)
        if at == len(layout) - 1:
            for i in range(len(new)):
                new[i, 0] *= scale
        elif layout[at, MODE] >= dims:
            for i in range(len(old) - 1):
                for k in range(old.shape[1]):
                    flux = flow[layout[at, MODE] - dims, i] * (old[i, k] + old[i + 1, k]) / 2
                    new[i, k] -= flux
                    new[i + 1, k] += flux
    return result
