"""Drifts and kicks of a tensor, against the same shifts of a dense array."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.problem.trees import dimension_tree
from slar.tensor.truncation import from_full
from slar.transport.fourier import wave_squares
from slar.transport.grid import Axis
from slar.transport.planes.bands import at_cells, cells_after_kick, compact, remeshed, steepness
from slar.transport.planes.kick import kicked
from slar.transport.planes.nodes import plane_nodes
from slar.transport.planes.stencils import drifted
from slar.transport.planes.tucker import Tucker, as_tensor, of_tensor, summed, truncated
from slar.transport.reconstruction import RECONSTRUCTIONS

NO_BOUND = [10_000] * 3
TREES = [
    ("paired", 2, 2),
    ("((vy,y),(x,vx))", 2, 2),
    ("paired", 2, 3),
    ("(vz,((y,vy),(vx,x)))", 2, 3),
    ("paired", 3, 3),
    ("((z,vz),((y,vy),(x,vx)))", 3, 3),
]


def dense(f):
    """With the axes x, vx, y, vy and so on."""
    values = f.core
    for basis in f.bases:
        values = np.tensordot(values, basis, (0, 2))
    return values


@pytest.mark.parametrize(("text", "dims", "velocity_dims"), TREES)
def test_a_tensor_and_its_planes_are_the_same(text, dims, velocity_dims):
    tree = dimension_tree(text, dims, velocity_dims)
    values = np.random.default_rng(0).normal(size=[2, 3, 4][:dims] + [5, 3, 2][:velocity_dims])
    f = of_tensor(from_full(values.transpose(tree.modes).copy(), tree, 1e-13)[0], dims)
    order = [mode for a in range(velocity_dims) for mode in (a, dims + a)[a >= dims :]]
    assert dense(f).ravel() == pytest.approx(values.transpose(order).ravel(), abs=1e-12)
    assert as_tensor(f, tree, dims).full() == pytest.approx(values, abs=1e-12)
    sums = values.sum(tuple(range(dims, values.ndim)))
    assert summed(f, tree.keep(range(dims))).full() == pytest.approx(sums, abs=1e-11)


@pytest.mark.parametrize("text", ["separated", "((x,vy),(y,vx))", "(((x,vx),y),vy)"])
def test_other_trees_have_no_planes(text):
    assert plane_nodes(dimension_tree(text, 2, 2), 2) is None


@pytest.mark.parametrize(
    ("name", "error"), [("p2", 0.02), ("lagrange5", 1e-4), ("lagrange7", 1e-5), ("fourier", 1e-7)]
)
def test_a_drift_moves_a_wave(name, error):
    x, v = Axis(0, 2 * np.pi, 16), Axis(-5, 5, 9, periodic=False)
    basis = np.cos(x.centres[:, None, None] + np.zeros((9, 1)) + [0, 1])
    expected = np.cos(x.centres[:, None, None] - 1.7 * v.centres[:, None] + [0, 1])
    assert drifted(basis, RECONSTRUCTIONS[name], x, tuple(v.centres), 1.7) == pytest.approx(
        expected, abs=error
    )


def modulated_maxwellian(planes, nx, nv):
    """The tensor, and a function that gives it exactly after shifts in cells."""
    x, v = np.arange(nx) * 2 * np.pi / nx, np.linspace(-7, 7, nv)
    vectors = np.exp(-(v**2) / 2)[:, None] * np.stack([1 + 0 * x, np.cos(x)], -1)[:, None]
    core = np.zeros([2] * planes)
    norms = np.linalg.norm(vectors, axis=(0, 1))
    core[(0,) * planes], core[(1,) * planes] = norms**planes * [1, 0.4]

    def exact(shifts):
        values = 1 + 0.4 * np.prod(np.meshgrid(*[np.cos(x)] * planes, indexing="ij"), axis=0)
        values = values.reshape([nx, 1] * planes)
        for plane, own in enumerate(shifts):
            along = v.reshape(-1, *[1] * (2 * (planes - plane - 1)))
            moved = along - own.reshape([nx, 1] * planes) * (v[1] - v[0])
            values = values * np.exp(-(moved**2) / 2)
        return values

    return (
        Tucker(core, (vectors / norms,) * planes),
        exact,
        np.meshgrid(*[x] * planes, indexing="ij"),
    )


@settings(derandomize=True, database=None, max_examples=25, deadline=None)
@given(
    st.sampled_from([2, 3]),
    st.sampled_from([1e-7, 0.02, 0.5, 3.0]),
    st.sampled_from([3e-2, 1e-3]),
    st.sampled_from([1e-20, 1.0, 1e20]),
    st.integers(0, 1000),
)
def test_a_kick_meets_its_tolerance(planes, strength, tolerance, scale, seed):
    f, exact, x = modulated_maxwellian(planes, 5 if planes == 3 else 12, 32 if planes == 3 else 64)
    rng = np.random.default_rng(seed)
    waves = rng.integers(-1, 2, (planes, planes))
    shifts = np.array([strength * np.sin(np.tensordot(k, x, 1) + rng.random()) for k in waves])
    wanted = scale * exact(shifts)
    allowed = tolerance * np.linalg.norm(wanted - scale * exact(0 * shifts))
    given = shifts, RECONSTRUCTIONS["lagrange7"], allowed, NO_BOUND, rng
    result, loss = kicked(f._replace(core=scale * f.core), *given)
    error = np.linalg.norm(dense(result) - wanted)
    assert error < 2 * allowed and loss.whole**0.5 < 2 * allowed and not loss.capped


@pytest.mark.parametrize("strength", [1e-3, 0.05])
def test_a_kick_meets_the_tolerances_at_which_single_precision_ends(strength):
    f, exact, x = modulated_maxwellian(2, 10, 128)
    shifts = strength * np.array([np.sin(x[0] + x[1] + 1), np.sin(x[0] - x[1] + 2)])
    wanted = exact(shifts)
    change = np.linalg.norm(wanted - exact(0 * shifts))
    for seed, allowed in enumerate(change * np.geomspace(2e-6, 1.2e-5, 8)):
        rng = np.random.default_rng(seed)
        result, _ = kicked(f, shifts, RECONSTRUCTIONS["lagrange7"], allowed, NO_BOUND, rng)
        assert np.linalg.norm(dense(result) - wanted) < 2 * allowed


def localised_kick(allowed, highest=NO_BOUND):
    f, exact, x = modulated_maxwellian(2, 20, 48)
    shifts = np.array([0.5 * np.exp(-8 * ((x[0] - 2) ** 2 + (x[1] - x[0] - 1) ** 2))] * 2)
    rng = np.random.default_rng(0)
    return *kicked(f, shifts, RECONSTRUCTIONS["lagrange7"], allowed, highest, rng), exact(shifts)


@pytest.mark.parametrize("allowed", [1e-1, 1e-2, 1e-3])
def test_a_localised_kick_errs_about_as_little_as_an_svd(allowed):
    result, _, wanted = localised_kick(allowed)
    values = np.linalg.svd(wanted.reshape(20 * 48, -1), compute_uv=False)
    least = np.linalg.norm(values[len(result.core) :])
    assert np.linalg.norm(dense(result) - wanted) < 1.5 * max(least, 0.7 * allowed)


def test_a_bound_on_the_ranks_is_kept_and_its_loss_is_told():
    result, loss, wanted = localised_kick(1e-4, [3, 3])
    assert result.core.shape == (3, 3)
    assert 0.5 < loss.capped**0.5 / np.linalg.norm(dense(result) - wanted) < 2


@pytest.mark.parametrize("allowed", [1e-3, 1e-12])
def test_a_truncation_resolves_its_tolerance(allowed):
    rng = np.random.default_rng(0)
    turns = [np.linalg.qr(rng.normal(size=(16, 16)))[0] for _ in range(3)]
    core = np.einsum("a,ia,ja,ka->ijk", 10.0 ** -np.arange(16), *turns)
    f = Tucker(core, (np.eye(16).reshape(4, 4, 16),) * 3)
    result, lost, _ = truncated(f, allowed, NO_BOUND)
    assert result.core.shape == (round(1 - np.log10(allowed)),) * 3
    assert np.linalg.norm(dense(result) - dense(f)) <= 1.01 * lost**0.5 <= allowed


def test_a_kick_far_under_the_tolerance_still_acts_within_the_bases():
    f, _, x = modulated_maxwellian(2, 8, 32)
    given = RECONSTRUCTIONS["lagrange7"], 1e-4, NO_BOUND, np.random.default_rng(0)
    shifts = np.array([np.cos(x[1]), np.cos(x[0])])
    f = kicked(f, 0.1 * shifts, *given)[0]
    weak, strong = (dense(kicked(f, size * shifts, *given)[0]) - dense(f) for size in (1e-8, 1e-3))
    before = dense(kicked(f, 0 * shifts, *given)[0]) - dense(f)
    assert np.vdot(weak - before, strong) / np.vdot(strong, strong) == pytest.approx(1e-5, rel=0.1)


@pytest.mark.parametrize("name", ["p2", "lagrange5", "fourier"])
@pytest.mark.parametrize("cells", [40, 45])
def test_a_drift_on_a_coarser_mesh_errs_as_on_the_fine_one(name, cells):
    x, v = Axis(0, 9, cells), Axis(-5, 5, 7, periodic=False)
    coarse = np.random.default_rng(0).normal(size=(11, 7, 2))
    fine = drifted(remeshed(coarse, cells), RECONSTRUCTIONS[name], x, tuple(v.centres), 2.3)
    moved = drifted(coarse, RECONSTRUCTIONS[name], x, tuple(v.centres), 2.3)
    assert remeshed(moved, cells) == pytest.approx(fine, abs=1e-12)


@pytest.mark.parametrize("cells", [50, 51, 301, 1 << 16])
def test_a_leaf_is_compacted_without_loss(cells):
    phases = Axis(0, 2 * np.pi, cells).centres[:, None]
    leaf = np.linalg.qr(np.cos(phases * [0, 2, 7] + 0.3))[0]
    assert len(compact(leaf)) == 15 and np.abs(remeshed(compact(leaf), cells) - leaf).max() < 1e-12
    noisy = leaf + 1e-9 * np.random.default_rng(0).normal(size=leaf.shape)
    assert len(compact(noisy)) == cells
    assert wave_squares(noisy + 1).sum(axis=0) == pytest.approx(((noisy + 1) ** 2).sum(axis=0))


@settings(derandomize=True, database=None, max_examples=20, deadline=None)
@given(st.integers(1, 5), st.sampled_from([1e-4, 0.1, 1.0]), st.sampled_from([1e-3, 1e-7]))
def test_a_kick_gets_the_cells_for_its_harmonics(number, strength, share):
    """With gaps between them, the shortest waves that a mesh holds don't tell."""
    f, exact, x = modulated_maxwellian(2, 64, 32)
    shifts = strength * np.array([np.sin(number * x[0] + x[1]), np.cos(number * x[0])])
    coarse = remeshed(remeshed(shifts.T, 3).swapaxes(0, 1), 2 * number + 1).transpose(2, 0, 1)
    coarse *= np.sqrt(3 * (2 * number + 1)) / 64
    assert np.array(at_cells(coarse, f)) == pytest.approx(shifts, abs=1e-12)
    wanted = exact(shifts).reshape(64, -1)
    error = share * np.linalg.norm(wanted)
    cells = cells_after_kick(f, 0, coarse, steepness(f, error), error, 64)
    assert np.linalg.norm(remeshed(remeshed(wanted, cells), 64) - wanted) < error
    assert cells < 64 or strength > 1e-4
