"""Advection and characteristics against exact solutions."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from tensors import all_indices, relative_error

from slar import advect, approximate
from slar.errors import UserFunctionError
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree
from slar.transport import orbits
from slar.transport.characteristics import backward_characteristics, runge_kutta
from slar.transport.grid import Axis, Grid
from slar.transport.interpolant import Interpolant
from slar.transport.reconstruction import RECONSTRUCTIONS

pytestmark = pytest.mark.filterwarnings("error::slar.errors.AccuracyWarning")


def turned(x, angle):
    """Each pair of coordinates, rotated."""
    pairs = (x[0::2] + 1j * x[1::2]) * np.exp(1j * angle)
    return np.stack([pairs.real, pairs.imag], axis=1).reshape(x.shape)


def blob(x):
    return np.exp(-((x[0::2] - 0.7) ** 2).sum(0) - 0.6 * (x[1::2] ** 2).sum(0) - 0.3 * x[0] * x[-1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dims", "cells", "reconstruction", "cross", "bound"),
    [
        (2, 96, "lagrange7", "nested", 3e-5),
        (2, 128, "p2", "htaca", 3e-3),
        (4, 32, "lagrange7", "nested", 2e-3),
        (4, 32, "lagrange5", "htaca", 5e-3),
    ],
)
def test_rotation(dims, cells, reconstruction, cross, bound):
    grid = Grid([Axis(-5, 5, cells, periodic=False)] * dims)
    f = approximate(lambda at: blob(grid.points(at)), grid.shape, bound / 30)
    options = {"tolerance": bound / 10, "reconstruction": reconstruction, "cross": cross}
    steps = 20 if dims == 2 else 5
    for _ in range(steps):
        f = advect(f, grid, lambda x, t: turned(x, np.pi / 2), 0.05, **options)
    exact = blob(turned(grid.points(all_indices(grid.shape)), -0.05 * steps))
    assert relative_error(f.full().ravel(), exact) < bound


@pytest.mark.parametrize("name", RECONSTRUCTIONS)
def test_each_reconstruction_has_its_declared_order(name):
    def error(cells):
        grid = Grid([Axis(0, 2 * np.pi, cells)] * 2)
        x = grid.axes[0].centres
        f = Tensor.product(Tree.balanced([0, 1]), [np.sin(x), np.cos(x)])
        for _ in range(cells // 8):  # 0.3 cells a step
            step = 0.3 * grid.axes[0].width
            f = advect(f, grid, lambda x, t: 1 + 0 * x, step, reconstruction=name, tolerance=1e-13)
        moved = x - 0.3 * 2 * np.pi / 8
        return relative_error(f.full(), np.outer(np.sin(moved), np.cos(moved)))

    assert np.log2(error(32) / error(64)) == pytest.approx(RECONSTRUCTIONS[name].order, abs=0.1)


def test_a_narrow_blob_survives_a_long_step():
    grid = Grid([Axis(0, 1, 64)] * 4)
    bump = np.exp(-(((grid.axes[0].centres - 0.25) / 0.03) ** 2))
    f = Tensor.product(Tree.balanced(range(4)), [bump] * 4)
    exact = Tensor.product(f.tree, [np.roll(bump, 32)] * 4)
    assert (advect(f, grid, lambda x, t: 1 + 0 * x, 0.5) - exact).norm() < 1e-6 * exact.norm()


def local_order(feet_for, velocity, start):
    def error(dt):
        exact = solve_ivp(lambda t, x: velocity(x, t), (1 + dt, 1), start, rtol=1e-12, atol=1e-14)
        return np.linalg.norm(feet_for(dt)(start[:, None].copy())[:, 0] - exact.y[:, -1])

    return np.log2(error(0.04) / error(0.02))


def test_runge_kutta_is_third_order_for_a_field_that_changes():
    def velocity(x, t):
        return np.array([np.sin(x[1] + 3 * t), x[0] ** 2 * t])

    order = local_order(lambda dt: runge_kutta(velocity, 1, dt), velocity, np.array([0.7, 0.2]))
    assert order == pytest.approx(4, abs=0.1)


@pytest.mark.parametrize(("count", "expected"), [(1, 4), (3, 5)])
def test_nystrom_is_third_order_in_a_frozen_field_and_else_fourth(count, expected):
    grid = Grid([Axis(0, 2 * np.pi, 128)])
    x = grid.axes[0].centres
    force = Tensor.product(Tree.leaf(0), [np.sin(x)])
    field = Interpolant([force], grid, RECONSTRUCTIONS["lagrange7"], 1)

    def feet(dt, points):
        orbits.trace(points, backward_characteristics([field] * count, -1.0, dt))
        return points

    order = local_order(
        lambda dt: partial(feet, dt),
        lambda y, t: [y[1], -np.sin(y[0])],
        np.array([x[9], 1.5]),
    )
    assert order == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("velocity", [lambda x, t: x[0], lambda x, t: x * np.nan])
def test_a_faulty_velocity_is_named(velocity):
    f = Tensor.product(Tree.balanced([0, 1]), [np.ones(8)] * 2)
    with pytest.raises(UserFunctionError, match="velocity function"):
        advect(f, Grid([Axis(0, 1, 8)] * 2), velocity, 0.1)


@pytest.mark.parametrize("dt", [1e-3, 0.4, 7.0])
@pytest.mark.parametrize("dims", [1, 3])
def test_an_orbit_in_constant_fields_is_the_matrix_exponential(dt, dims):
    rng = np.random.default_rng(1)
    points, fields = rng.standard_normal((dims + 3, 70)), rng.standard_normal((6, 70))
    moved = np.empty_like(points)
    orbits.orbit(points, dims, fields, np.arange(6), -1.5, dt, moved)
    for point, field, found in zip(points.T, -1.5 * fields.T, moved.T, strict=True):
        matrix = np.zeros((dims + 4, dims + 4))
        matrix[:dims, dims : 2 * dims] = np.eye(dims)
        matrix[dims:-1, dims:-1], matrix[dims:-1, -1] = np.cross(field[3:], np.eye(3)), field[:3]
        np.testing.assert_allclose(found, (expm(dt * matrix) @ [*point, 1])[:-1], atol=1e-11)
