"""f0 at all pairs of positions and velocities, however the function is written."""

import numba
import numpy as np
import pytest

import slar
from slar.problem.pairs import AtPairs
from slar.problem.user_code import UserFunction

X, V = np.random.default_rng(0).random((2, 7)), np.random.default_rng(1).standard_normal((2, 11))


def broadcasting(x, v):
    return np.cos(x[0] * x[1]) * np.exp(-(v**2).sum(axis=0))


def with_a_column(x, v):
    return x[0] * np.exp(-((v - np.array([[1.0], [2.0]])) ** 2).sum(axis=0))


def in_place(x, v):
    v -= x
    return v[0] * v[1]


def masked(x, v):
    values = np.zeros(v.shape[1])
    values[x[0] > 0.5] = v[0, x[0] > 0.5]
    return values


def zipped(x, v):
    """It raises no error for a single position, and has the right shape, but wrong values."""
    values = np.ones(v.shape[1])
    for at, (position, velocity) in enumerate(zip(x.T, v.T, strict=False)):
        values[at] = np.sum(position * velocity)
    return values


def with_a_hole(x, v):
    """Only one pair is in it, so no sample of the results would tell if it were missed."""
    values = np.exp(-(v[0] ** 2))
    for at in range(x.shape[1]):
        if x[0, at] == X[0, 5] and v[0, at] == V[0, 8]:
            values[at] = 0
    return values


def through_a_view(x, v):
    along = v[0]
    along *= x[0] != X[0, 5]
    return np.linalg.norm(v, axis=0)


def by_type(x, v):
    return v[0] if isinstance(v, np.ndarray) else v[1]


def of_waves(x, v):
    vx, vy = v
    values = np.where(vx > x[1], vx, np.sum(v, axis=0)) + np.zeros(v.shape[1])
    values *= np.sin(np.outer(x[0], [1, 2, 3])).sum(axis=1)
    return values + vy


def of_velocity_alone(x, v):
    return np.exp(-(v[0] ** 2))


@numba.njit
def compiled(x, v):
    values = np.empty(v.shape[1])
    for at in range(v.shape[1]):
        values[at] = np.sum(np.asarray(x[0, at] * v[1, at]))
    return values


SHARING = [broadcasting, with_a_column, in_place, of_waves, of_velocity_alone]


@pytest.mark.parametrize(
    "f0", [*SHARING, masked, zipped, with_a_hole, through_a_view, by_type, compiled]
)
def test_the_values_are_those_of_a_plain_call(f0):
    expected = f0(X.repeat(11, axis=1), np.tile(V, 7)).reshape(7, 11)
    at_pairs = AtPairs(UserFunction(f0), "f0")
    np.testing.assert_allclose(at_pairs(X, V), expected, rtol=1e-13)
    np.testing.assert_allclose(at_pairs(X[:, :1], V), expected[:1], rtol=1e-13)


@pytest.mark.parametrize("f0", SHARING)
def test_shared_work_is_done_once(f0):
    sizes = []
    at_pairs = AtPairs(UserFunction(lambda x, v: sizes.append(x[0].size) or f0(x, v)), "f0")
    at_pairs(X, V)
    assert sizes == [7, 8]  # each position, and the pairs of the check


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_one_value_that_is_not_finite_is_reported(value):
    def f0(x, v):
        return np.where((x[0] == X[0, 5]) & (v[0] == V[0, 8]), value, 1.0)

    with pytest.raises(slar.UserFunctionError, match=f"at x = .{X[0, 5]:.4g}"):
        AtPairs(UserFunction(f0), "f0")(X, V)
