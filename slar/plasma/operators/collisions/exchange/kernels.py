"""Compiled: how the mean velocities and temperatures of a group of species change at one x.

Their equations are closed. Each pair exchanges momentum and heat in proportion to its differences,
which are taken between their old and their new values with the weight that is exact for that pair
alone. So a piece of the time is stable at any rate, and keeps the momentum and the energy.

A *state* is (species, velocity axes + 2): the density, the mean velocity and T/m.
"""

import numpy as np
from numba.extending import register_jitable

from slar.space.field import Array
from slar.tensor.jit import jit

MASS, CHARGE_OVER_MASS, IS_COULOMB = range(3)  # the columns of `particles`
# The columns of `pairs`: ν_sr; the friction over the slip; the flow of heat over ½ d times the
# difference in T; the share of the friction's heat that s gets; and the rates at which the slip and
# that difference decay
RATE, FRICTION, CONDUCTION, SHARE, SLOWING, EQUALISING = range(6)
# A piece spans this many e-foldings of the fastest exchange. What the most pieces can't resolve is
# over long before they end.
PIECE, MOST_PIECES = 0.2, 16
STIFFEST = 1e7  # e-foldings in a piece; more would only cost digits


@jit
def couplings(
    state: Array, given: Array, particles: Array, is_bgk: bool, shortest: float, pairs: Array
) -> float:
    """Fill `pairs` (species, species, columns) from the `given` rates, of which a NaN follows from
    its reverse. No exchange takes less than the time `shortest`. Returns the highest rate of any,
    or of a change in Coulomb's rates."""
    count, last, highest = len(state), state.shape[1] - 1, 0.0
    pairs[:] = 0.0
    for s in range(count):
        for r in range(count):
            if state[s, 0] and state[r, 0]:
                pairs[s, r, RATE] = given[s, r]
                if particles[s, IS_COULOMB]:
                    square = state[s, last] + state[r, last]
                    pairs[s, r, RATE] *= state[r, 0] / (square * np.sqrt(square))
    for s in range(count):
        for r in range(count):
            if np.isnan(pairs[s, r, RATE]):
                ratio = particles[r, MASS] * state[r, 0] / (particles[s, MASS] * state[s, 0])
                pairs[s, r, RATE] = pairs[r, s, RATE] * ratio
    for s in range(count):
        for r in range(count):
            ours, theirs = state[s, 0] * pairs[s, r, RATE], state[r, 0] * pairs[r, s, RATE]
            if s == r or not (ours and theirs):
                continue
            own, other, pair = particles[s, MASS], particles[r, MASS], pairs[s, r]
            weight = other * theirs / (own * ours + other * theirs)
            friction = own * ours * weight
            conduction, pair[SHARE] = 2 * friction / (own + other), other / (own + other)
            if is_bgk:
                conduction = ours * theirs / (ours + theirs)
                pair[SHARE] = (ours / (ours + theirs) + weight) / 2
            slowing = friction * (1 / (own * state[s, 0]) + 1 / (other * state[r, 0]))
            equalising = conduction * (1 / state[s, 0] + 1 / state[r, 0])
            cut, cap = max(slowing * shortest, 1.0), max(equalising * shortest, 1.0)
            pair[FRICTION], pair[SLOWING] = friction / cut, slowing / cut
            pair[CONDUCTION], pair[EQUALISING] = conduction / cap, equalising / cap
            highest = max(highest, pair[SLOWING], pair[EQUALISING])
            if particles[s, IS_COULOMB] or particles[r, IS_COULOMB]:
                heat = pair[CONDUCTION] * abs(other * state[r, last] - own * state[s, last])
                for a in range(1, last):
                    heat += 2 * pair[FRICTION] * (state[r, a] - state[s, a]) ** 2
                warming = heat / (own * state[s, 0] * (state[s, last] + state[r, last]))
                highest = max(highest, 2 * warming)
    return highest


@jit
def exchanged(
    states: Array,
    forces: Array,
    given: Array,
    particles: Array,
    is_bgk: bool,
    durations: tuple[float, float, float],
) -> tuple[Array, Array, Array]:
    """For `states` (points, …), `given` rates (1 or all points, …) and `forces` (points, species +
    1, 3), which has each species' acceleration and then B. They act alone for the first duration,
    with the collisions for the second, and alone for the third.

    Returns the new states, and for each s and r the integrals over time of ν_sr, and of its
    products with u_sr − u_s and with BGK's T_sr/m, in the order of a state's columns. The third
    result is how far each species has flowed in all three durations, (points, species, axes).
    """
    points, count, columns = states.shape
    new, targets = states.copy(), np.zeros((points, count, count, columns))
    paths = np.zeros((points, count, columns - 2))
    pairs, none = np.empty((count, count, 6)), np.zeros((count, count, 6))
    old, middle = np.empty((count, columns)), np.empty((count, columns))
    system, (before, duration, after) = np.empty((3 * count, 3 * count + 1)), durations
    ratio, tries = 0.0, 1
    for s in range(count):
        ratio = max(ratio, abs(particles[s, CHARGE_OVER_MASS]))
        tries = 2 if particles[s, IS_COULOMB] else tries
    for i in range(points):
        state, rates, force = new[i], given[i % len(given)], forces[i % len(forces)]
        highest = couplings(state, rates, particles, is_bgk, duration / STIFFEST, pairs)
        if not highest:
            for s in range(count):
                for r in range(count):
                    targets[i, s, r, 0] = duration * pairs[s, r, RATE]
                    targets[i, s, r, -1] = targets[i, s, r, 0] * state[s, -1]
            continue
        field = np.sqrt(force[count, 0] ** 2 + force[count, 1] ** 2 + force[count, 2] ** 2)
        pieces = int(min(np.ceil(max(highest, ratio * field) * duration / PIECE), MOST_PIECES))
        for stage in range(3):
            h = (before, duration, after)[stage] / pieces
            for _ in range(pieces if h else 0):
                _blend(state, state, old)
                for _ in range(tries if stage == 1 else 1):
                    if stage == 1:  # at the rates of the piece's middle, once that is known
                        _blend(old, state, middle)
                        couplings(middle, rates, particles, is_bgk, duration / STIFFEST, pairs)
                    _piece(old, state, pairs if stage == 1 else none, force, particles, h, system)
                if stage == 1:
                    _add_targets(old, state, pairs, particles, h, targets[i])
                for s in range(count):
                    for a in range(columns - 2):
                        paths[i, s, a] += h * (old[s, 1 + a] + state[s, 1 + a]) / 2
    return new, targets, paths


@register_jitable
def _blend(first: Array, second: Array, mean: Array) -> None:
    for s in range(len(mean)):
        for column in range(mean.shape[1]):
            mean[s, column] = (first[s, column] + second[s, column]) / 2


@register_jitable
def _lateness(foldings: float) -> float:
    """The weight of a difference's new value in its mean over so many e-foldings."""
    return 0.5 + foldings / 12 if foldings < 1e-3 else -1 / np.expm1(-foldings) - 1 / foldings


@register_jitable
def _slip(old: Array, new: Array, s: int, r: int, column: int, late: float) -> float:
    early = old[r, column] - old[s, column]
    return early + late * (new[r, column] - new[s, column] - early)


@register_jitable
def _piece(
    old: Array, new: Array, pairs: Array, force: Array, particles: Array, h: float, system: Array
) -> None:
    """Gyration is taken by the midpoint rule, which a piece of −h undoes exactly."""
    count, axes = len(old), old.shape[1] - 2
    system[:] = 0.0
    for s in range(count):
        for a in range(axes):
            row = system[s * axes + a]
            row[s * axes + a], row[-1] = 1.0, h * force[s, a]
            for b in range(axes):
                if b != a:
                    turn = h * particles[s, CHARGE_OVER_MASS] * force[count, 3 - a - b]
                    turn *= 1 if b == (a + 1) % 3 else -1
                    row[s * axes + b] -= turn / 2
                    row[-1] += turn * old[s, 1 + b]
        for r in range(count):
            if pairs[s, r, FRICTION]:
                pull = h * pairs[s, r, FRICTION] / (particles[s, MASS] * old[s, 0])
                late = _lateness(h * pairs[s, r, SLOWING])
                for a in range(axes):
                    row = system[s * axes + a]
                    row[s * axes + a] += late * pull
                    row[r * axes + a] -= late * pull
                    row[-1] += pull * (old[r, 1 + a] - old[s, 1 + a])
    _solve(system, count * axes)
    for s in range(count):
        for a in range(axes):
            new[s, 1 + a] = old[s, 1 + a] + system[s * axes + a, -1]

    system[:] = 0.0
    for s in range(count):
        row = system[s]
        row[s] = 1.0
        for r in range(count):
            if pairs[s, r, FRICTION]:
                late, heat = _lateness(h * pairs[s, r, SLOWING]), 0.0
                for a in range(1, 1 + axes):
                    heat += _slip(old, new, s, r, a, late) * _slip(old, new, s, r, a, 0.5)
                heat *= 2 / axes * pairs[s, r, FRICTION] * pairs[s, r, SHARE]
                gap = particles[r, MASS] * old[r, -1] - particles[s, MASS] * old[s, -1]
                row[-1] += h * (heat + pairs[s, r, CONDUCTION] * gap) / old[s, 0]
                pull = h * pairs[s, r, CONDUCTION] / old[s, 0]
                late = _lateness(h * pairs[s, r, EQUALISING])
                row[s] += late * pull
                row[r] -= late * pull
    _solve(system, count)
    for s in range(count):
        new[s, -1] = max(old[s, -1] + system[s, -1] / particles[s, MASS], 1e-3 * old[s, -1])


@register_jitable
def _solve(system: Array, size: int) -> None:
    """In place; the last column is the right side, and then the solution. The matrices here are
    positive definite up to a factor on each row, and so need no pivots."""
    for pivot in range(size):
        for row in range(size):
            if row != pivot and system[row, pivot]:
                factor = system[row, pivot] / system[pivot, pivot]
                for column in range(pivot + 1, size):
                    system[row, column] -= factor * system[pivot, column]
                system[row, -1] -= factor * system[pivot, -1]
    for row in range(size):
        system[row, -1] /= system[row, row]


@register_jitable
def _add_targets(
    old: Array, new: Array, pairs: Array, particles: Array, h: float, targets: Array
) -> None:
    axes = old.shape[1] - 2
    for s in range(len(old)):
        for r in range(len(old)):
            pair, target, mass = pairs[s, r], targets[s, r], particles[s, MASS]
            target[0] += h * pair[RATE]
            target[-1] += h * pair[RATE] * (old[s, -1] + new[s, -1]) / 2
            if not pair[FRICTION]:
                continue
            late, square = _lateness(h * pair[SLOWING]), 0.0
            for a in range(1, 1 + axes):
                slip = _slip(old, new, s, r, a, late)
                target[a] += h * pair[FRICTION] * slip / (mass * old[s, 0])
                square += slip**2
            gap = particles[r, MASS] * (old[r, -1] + new[r, -1]) - mass * (old[s, -1] + new[s, -1])
            ours, theirs = old[s, 0] * pair[RATE], old[r, 0] * pairs[r, s, RATE]
            warmer = (theirs * gap / 2 + pair[FRICTION] * square / axes) / (ours + theirs)
            target[-1] += h * pair[RATE] * warmer / mass
