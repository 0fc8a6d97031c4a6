import tracemalloc

import numpy as np
import pytest
from tensors import phase_space

from slar.analysis.snapshots.compare import distance, reversed_velocities
from slar.analysis.snapshots.snapshot import Snapshot
from slar.errors import SettingsError
from slar.problem.trees import dimension_tree
from slar.tensor.tensor import Tensor

TREES = ["paired", "separated", "(vz,((y,vx),((vy,x),z)))"]
LENGTHS = (2 * np.pi, 4 * np.pi, np.pi)
DRIFT = np.array([0.5, -0.25, 0.0])


def gaussian(v, centre=0.0):
    return np.exp(-((v - centre) ** 2) / 2) / np.sqrt(2 * np.pi)


def terms(x, y, z, *v):
    """A resting Maxwellian, and a drifting one of density 0.3 cos(x) sin(y/2)."""
    resting = [1 + 0 * x, 1 + 0 * y, 1 + 0 * z, *map(gaussian, v)]
    return resting, [0.3 * np.cos(x), np.sin(y / 2), 1 + 0 * z, *map(gaussian, v, DRIFT)]


def snapshot(tree="paired", nx=(32, 27, 8), nv=(64, 71, 80)):
    grid = phase_space(LENGTHS, [8.0] * 3, nx, nv).grid
    first, second = (
        Tensor.product(dimension_tree(tree, 3, 3), term)
        for term in terms(*(axis.centres for axis in grid.axes))
    )
    return Snapshot(1.5, first + second, grid)


@pytest.mark.parametrize("tree", TREES)
def test_slices_between_cells(tree):
    cut = snapshot(tree).slice(vz=0, y=1 - 4 * np.pi, z="2pi", vy=0.3, vx=[-1, 0.1, 2, 9])
    assert cut.dims == ("x", "vx")
    assert (cut.time, cut.vy) == (1.5, 0.3)
    x, vx = np.meshgrid(cut.x, cut.vx, indexing="ij")
    exact = sum(np.prod(np.broadcast_arrays(*t), axis=0) for t in terms(x, 1, 0, vx, 0.3, 0))
    np.testing.assert_allclose(cut, exact, atol=3e-6)


@pytest.mark.parametrize("tree", TREES)
def test_moments_and_field(tree):
    state = snapshot(tree)
    density = state.density(z=0.2)
    x, y = density.x, density.y
    wave = 0.3 * np.cos(x) * np.sin(y / 2)
    np.testing.assert_allclose(density, 1 + wave, atol=1e-11)
    current = state.current(z=0.2)
    assert current.dims == ("component", "x", "y")
    np.testing.assert_allclose(current, DRIFT[:, None, None] * wave.values, atol=1e-11)
    temperature = 1 + DRIFT @ DRIFT / 3 * wave / (1 + wave) ** 2
    np.testing.assert_allclose(state.temperature(z=0.2), temperature, atol=1e-10)

    field = state.field(z=0.2)  # div E = -wave
    along_x, along_y = -np.sin(x) * np.sin(y / 2), np.cos(x) * np.cos(y / 2) / 2
    np.testing.assert_allclose(field.sel(component="x"), 0.3 / 1.25 * along_x, atol=1e-8)
    np.testing.assert_allclose(field.sel(component="y"), 0.3 / 1.25 * along_y, atol=1e-8)
    assert state.field(x=1, y=2, z=3).dims == ("component",)


def test_marginals():
    state = snapshot()
    marginal = state.marginal("vx", "x", y=np.pi)
    assert marginal.dims == ("vx", "x")
    exact = gaussian(marginal.vx) + 0.3 * gaussian(marginal.vx, 0.5) * np.cos(marginal.x)
    np.testing.assert_allclose(marginal, np.pi * exact, atol=1e-6)
    profile = state.marginal("vy")
    np.testing.assert_allclose(profile, np.prod(LENGTHS) * gaussian(profile.vy), atol=1e-10)


def test_memory_stays_near_that_of_the_result(monkeypatch):
    monkeypatch.setattr("slar.analysis.snapshots.reductions._BLOCK_VALUES", 2**14)
    state = snapshot("separated", nx=(64,) * 3, nv=(4096,) * 3)
    for _ in range(3):  # ranks of 16, which multiply the intermediates
        state = Snapshot(0, (state.tensor + state.tensor) * 0.5, state.grid)
    cut = state.slice(vx=0, vy=0, vz=0)
    tracemalloc.start()
    state.slice(vx=0, vy=0, vz=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5 * cut.nbytes
    exact = 1 + 0.3 * np.exp(-DRIFT @ DRIFT / 2) * np.cos(cut.x) * np.sin(cut.y / 2) + 0 * cut.z
    np.testing.assert_allclose(cut, exact * gaussian(0) ** 3, atol=1e-12)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda state: state.slice(), "over the limit of 0.5 GiB"),
        (lambda state: state.field(x=np.zeros(2**17)), "over the limit"),
        (lambda state: state.slice(w=0), "no coordinate 'w'"),
        (lambda state: state.density(vx=0), "choose from x, y, z$"),
        (lambda state: state.density(x=np.nan), "finite number"),
        (lambda state: state.density(x="left"), "finite number"),
        (lambda state: state.density(x=[[1]]), "finite number"),
        (lambda state: state.marginal(), "name each coordinate"),
        (lambda state: state.marginal("x", "x"), "name each coordinate"),
    ],
)
def test_bad_requests(request_, message):
    with pytest.raises(SettingsError, match=message):
        request_(snapshot())


@pytest.mark.parametrize("tree", TREES)
def test_distance_across_meshes_and_trees(tree):
    coarse, fine = snapshot(tree, (8, 9, 8), (10, 11, 12)), snapshot()
    assert distance(coarse.tensor, coarse.grid, fine.tensor, fine.grid) < 1e-5
    values = coarse.tensor.full()
    exact = np.linalg.norm(values[..., ::-1, ::-1, ::-1] - values) / np.linalg.norm(values)
    mirrored = reversed_velocities(coarse.tensor, coarse.dims)
    assert distance(mirrored, coarse.grid, fine.tensor, fine.grid) == pytest.approx(exact, 1e-4)


def test_distance_needs_one_box():
    state = snapshot()
    other = phase_space(LENGTHS, [7.0] * 3, state.grid.shape[:3], state.grid.shape[3:]).grid
    with pytest.raises(SettingsError, match="same box"):
        distance(state.tensor, state.grid, state.tensor, other)
