"""The shifts of a full grid against plain NumPy, and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

from slar.tensor import threads
from slar.transport.grid import Axis
from slar.transport.lines import layout as layouts
from slar.transport.lines.drift import Drift
from slar.transport.lines.kick import Correction, Kick
from slar.transport.lines.layout import Layout
from slar.transport.reconstruction import RECONSTRUCTIONS, interpolation_matrix

quick = settings(derandomize=True, max_examples=60, deadline=None, database=None)
precisions = pytest.mark.parametrize(("number", "close"), [(np.float32, 2e-5), (np.float64, 1e-11)])
names = st.sampled_from(["p2", "lagrange3", "lagrange5", "lagrange7"])
seeds = st.integers(0, 2**31)


class Mesh:
    def __init__(self, nx, nv, number, name="lagrange5", v_max=(3.0, 4.0, 5.0)):
        self.x = [Axis(0, 2.0 + a, n) for a, n in enumerate(nx)]
        self.v = [Axis(-top, top, n, False) for top, n in zip(v_max, nv, strict=False)]
        self.layout, reconstruction = Layout(tuple(nx), tuple(nv), number), RECONSTRUCTIONS[name]
        self.drift = Drift(self.layout, self.x, self.v, reconstruction)
        self.kick, self.degree = Kick(self.layout, self.v, reconstruction), reconstruction.width - 1
        self.velocities = np.array(np.meshgrid(*(v.centres for v in self.v), indexing="ij"))

    def holding(self, values):
        flat = self.layout.new()
        self.layout.values(flat)[...] = values.reshape(-1, *self.layout.velocity)
        return flat

    def values(self, flat):
        """All else must still be zero."""
        values = self.layout.values(flat)
        assert np.count_nonzero(flat) == np.count_nonzero(values)
        return values.astype(float)


def random_mesh(rng, number, name):
    axes = rng.integers(1, 4)
    nx, nv = rng.integers(8, 12, rng.integers(1, axes + 1)), rng.integers(8, 30 - 6 * axes, axes)
    mesh = Mesh(nx.tolist(), nv.tolist(), number, name)
    return mesh, rng.random((*nx, *nv))


def shifted(values, mode, axis, distances, degree):
    """Each line along a mode by its own distance."""
    lines = np.moveaxis(values, mode, -1)
    distances = np.moveaxis(np.broadcast_to(distances, values.shape), mode, -1)[..., 0]
    result = np.empty_like(lines)
    for distance in np.unique(distances):
        matrix = interpolation_matrix(axis, axis.centres - distance, degree).toarray()
        result[distances == distance] = lines[distances == distance] @ matrix.T
    return np.moveaxis(result, -1, mode)


@pytest.mark.slow
@precisions
@quick
@given(seeds, names, st.sampled_from([1e-3, -0.07, 0.31, 23.3]))
def test_a_drift(number, close, seed, name, duration):
    mesh, values = random_mesh(np.random.default_rng(seed), number, name)
    flat = mesh.holding(values)
    sums = mesh.drift(flat, duration)
    for mode, axis in enumerate(mesh.x):
        values = shifted(values, mode, axis, duration * mesh.velocities[mode], mesh.degree)
    np.testing.assert_allclose(mesh.values(flat).ravel(), values.ravel(), atol=close)
    np.testing.assert_allclose(sums, values.reshape(len(sums), -1).sum(axis=1), rtol=close)


@pytest.mark.parametrize(("cells", "error"), [(9, 1e-12), (24, 1e-12), (25, 1e-9), (70, 1e-12)])
def test_a_fourier_drift_carries_a_wave(cells, error):
    mesh = Mesh([cells], [13], np.float64, "fourier")
    x, v = mesh.x[0].centres[:, None], mesh.v[0].centres
    flat = mesh.holding(np.cos(3 * np.pi * x + 0 * v))
    mesh.drift(flat, 0.77)
    np.testing.assert_allclose(mesh.values(flat), np.cos(3 * np.pi * (x - 0.77 * v)), atol=error)


@pytest.mark.slow
@precisions
@quick
@given(seeds, names, st.sampled_from([0.02, 0.5, 4, 1e9]), st.sampled_from([0, 1e-3, 0.4]))
def test_shears(number, close, seed, name, push, turn):
    rng = np.random.default_rng(seed)
    mesh, _ = random_mesh(rng, number, name)
    mesh = Mesh([3], mesh.layout.velocity, number, name, v_max=rng.choice([1.0, 3.0, 20.0], 3))
    axes, values = len(mesh.v), rng.random((3, *mesh.layout.velocity))
    kicks, turns = push * rng.standard_normal((3, 3)), turn * rng.uniform(-1, 1, (3, 3))
    kicks[axes:], turns[: (3, 2, 0)[axes - 1]] = 0, 0
    flat, (shears,) = mesh.holding(values), mesh.kick.shears(kicks, turns)
    mesh.kick(flat, shears)
    cells = np.indices(mesh.layout.velocity)
    for x, own in enumerate(shears):
        for slot, constant, *slopes in own[own[:, 0] >= 0]:
            mode = int(slot) - 3 + axes
            distances = (constant + np.tensordot(slopes[-axes:], cells, 1)) * mesh.v[mode].width
            values[x] = shifted(values[x], mode, mesh.v[mode], distances, mesh.degree)
    np.testing.assert_allclose(mesh.values(flat), values, atol=10 * close)


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("size", [0, 1e-9, 0.3, 2.5, 40])
def test_a_kick_is_the_flow_of_the_lorentz_force(axes, size):
    rng, mesh = np.random.default_rng(1), Mesh([7], [48] * axes, np.float64, "lagrange7", [8] * 3)
    kicks, turns = rng.uniform(-0.5, 0.5, (3, 7)), size * rng.uniform(-1, 1, (3, 7))
    turns[:, :6] *= np.hstack([np.eye(3), 1 - np.eye(3)])  # along an axis, and across one
    kicks[axes:], turns[: 2 * (axes == 2)] = 0, 0

    def bell(v):
        return np.exp(-((v[0] - 1) ** 2) / 2 - ((v[1:] + 0.5) ** 2).sum(axis=0) / 3)

    flat = mesh.holding(np.array([bell(mesh.velocities)] * 7))
    for shears in mesh.kick.shears(kicks, turns):
        mesh.kick(flat, shears)
    for found, e, b in zip(mesh.values(flat), kicks.T, turns.T, strict=True):
        generator = np.zeros((4, 4))
        generator[:3] = np.column_stack([np.cross(np.eye(3), b).T, e])
        back = expm(-generator)[:axes]
        feet = (np.tensordot(back[:, :axes], mesh.velocities, 1).T + back[:, 3]).T
        np.testing.assert_allclose(found, bell(feet), atol=1e-4)


@pytest.mark.slow
@precisions
@quick
@given(seeds)
def test_a_correction_and_the_measures(number, close, seed):
    rng = np.random.default_rng(seed)
    mesh, values = random_mesh(rng, number, "lagrange5")
    values, flow = values.reshape(-1, *mesh.layout.velocity), rng.uniform(-0.1, 0.1, (3, 40))
    flat, expected = mesh.layout.new(), values.copy()
    mesh.kick(flat, source=(mesh.holding(values), Correction(1.2, flow[: len(mesh.v)]), 1e-12))
    for axis, own in enumerate(flow[: len(mesh.v)], 1):
        old, new = (np.moveaxis(each, axis, -1) for each in (values, expected))
        flux = own[: old.shape[-1] - 1] * (old[..., 1:] + old[..., :-1]) / 2
        new[..., 1:] += flux
        new[..., :-1] -= flux
    found = mesh.values(flat)
    np.testing.assert_allclose(found, 1.2 * expected, atol=close)
    moments, mean, fluctuation = mesh.kick.measured(flat)
    weights = [1, *mesh.velocities]
    sums = [(found * weight).reshape(len(found), -1).sum(axis=1) for weight in weights]
    np.testing.assert_allclose(moments, sums, atol=close * found[0].sum())
    np.testing.assert_allclose(mean, found.mean(axis=0), atol=close)
    assert fluctuation == pytest.approx(((found - found.mean(axis=0)) ** 2).sum(), rel=close)


def test_a_tiny_perturbation_is_measured():
    mesh, rng = Mesh([8, 8], [9, 10], np.float64), np.random.default_rng(0)
    ripple = 1e-11 * rng.standard_normal((64, 9, 10))
    found = mesh.kick.measured(mesh.holding(rng.random((9, 10)) + ripple)).fluctuation
    assert found == pytest.approx(((ripple - ripple.mean(axis=0)) ** 2).sum(), rel=1e-4, abs=0)


def test_single_precision_loses_no_mass_over_many_shifts():
    mesh, rng = Mesh([16, 16], [32, 32], np.float32, v_max=[9, 9]), np.random.default_rng(0)
    flat = mesh.holding(np.exp(-(mesh.velocities**2).sum(axis=0)) * (1 + rng.random((256, 1, 1))))
    mass, push = flat.sum(dtype=float), np.full((3, 256), 0.01) * [[1], [1], [0]]
    (shears,) = mesh.kick.shears(push, 0 * push)
    for _ in range(200):
        mesh.drift(flat, 0.013)
        mesh.kick(flat, shears)
    assert flat.sum(dtype=float) == pytest.approx(mass, rel=4e-6)


def test_threads_change_no_number(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    monkeypatch.setattr(layouts, "LEAST_TASK", 1)
    mesh, rng, results = Mesh([12, 12], [20, 24], np.float32), np.random.default_rng(0), []
    values, kicks = rng.random((144, 20, 24)), rng.random((3, 144)) * [[1], [1], [0]]
    for count in (1, 3):
        with threads.use_threads(count):
            flat, (shears,) = mesh.holding(values), mesh.kick.shears(kicks, 0 * kicks)
            results.append([mesh.drift(flat, 0.2), *mesh.kick.measured(flat, shears), flat])
    assert all(map(np.array_equal, *results))


def test_memory_is_reused_only_once_no_view_of_it_is_left():
    layout = Layout((8,), (8,), np.float64)
    view = layout.values(layout.new())[2:]
    address = view.ctypes.data
    assert layout.values(layout.new())[2:].ctypes.data != address
    del view
    assert layout.values(layout.new())[2:].ctypes.data == address
