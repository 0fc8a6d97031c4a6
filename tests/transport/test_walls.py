"""The drift between walls, against a plain twin that works on one line at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.errors import SolutionError
from slar.transport.grid import Axis, WalledAxis
from slar.transport.lines.walls import PARTICLES, Blocks, WallDrift
from slar.transport.planes.speeds import Speeds
from slar.transport.planes.tucker import Tucker, multiplied
from slar.transport.planes.walls import drifted_between_walls
from slar.transport.reconstruction import RECONSTRUCTIONS, interpolation_matrix

V = Axis(-3, 3, 8, periodic=False)
ENDS = st.tuples(*[st.sampled_from(PARTICLES)] * 2)


def twin(f, shifts, ends, inflows, degree):
    """For f (x, v), by interpolating its primitive. Also returns what has left through each end."""
    cells, ghosts = len(f), len(f)
    new, crossed = np.empty_like(f), np.empty((2, f.shape[1]))
    for j, shift in enumerate(shifts):
        beyond = []
        for side, inner in enumerate((f, f[::-1])):
            steps, is_leaving = np.arange(1, ghosts + 1), (2 * side - 1) * shift > 0
            entering = {"absorb": 0, "inflow": inflows[side][j], "open": inner[0, j]}
            if ends[side] == "reflect":
                beyond.append(inner[:, -1 - j])
            elif is_leaving:
                beyond.append(inner[0, j] + steps * (inner[0, j] - inner[1, j]))
            else:
                beyond.append(np.full(ghosts, entering[ends[side]]))
        mass = np.concatenate([[0], beyond[0][::-1], f[:, j], beyond[1]]).cumsum()
        fluxes = np.empty(cells + 1)
        for face in range(cells + 1):
            foot = ghosts + face - shift
            nodes = int(np.floor(foot)) - degree // 2 + np.arange(degree + 1)
            weights = [np.prod([(foot - o) / (n - o) for o in nodes if o != n]) for n in nodes]
            fluxes[face] = mass[ghosts + face] - np.dot(weights, mass[nodes])
        if ends[side := int(shift < 0)] != "reflect":
            fluxes[-side] = shift * beyond[side][0]
        new[:, j], crossed[:, j] = f[:, j] - np.diff(fluxes), (-fluxes[0], fluxes[-1])
    return new, crossed * np.c_[[end != "reflect" for end in ends]]


def drift(f, ends, inflows, duration, name="lagrange5", number=np.float64):
    x, lanes = WalledAxis(0, len(f), len(f), periodic=False), np.arange(V.cells)
    mover = WallDrift(x, ends, RECONSTRUCTIONS[name], V.centres[lanes], lanes[::-1].copy(), number)
    given = [
        f[None].astype(number) if end == "inflow" else None
        for f, end in zip(inflows, ends, strict=True)
    ]
    values = f.astype(number)
    crossed, sums = mover(values.ravel(), Blocks(0, V.cells, (len(f),)), 0, duration, given)
    return values, crossed[:, 0], sums


@settings(max_examples=40, deadline=None, derandomize=True)
@given(ENDS, st.floats(0.01, 2), st.sampled_from([3, 5, 7]), st.integers(11, 14), st.booleans())
def test_it_equals_its_twin(ends, duration, degree, cells, is_single):
    rng, number = np.random.default_rng(cells), np.float32 if is_single else np.float64
    f, inflows = rng.random((cells, V.cells)), rng.random((2, V.cells))
    found, crossed, sums = drift(f, ends, inflows, duration, f"lagrange{degree}", number)
    expected = twin(f, duration * V.centres, ends, inflows, degree)
    error = 2e-5 if is_single else 1e-11
    np.testing.assert_allclose(found, expected[0], atol=error)
    np.testing.assert_allclose(crossed, expected[1], atol=error)
    np.testing.assert_allclose(sums, expected[0].sum(axis=1), atol=10 * error)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(ENDS, st.floats(0.01, 40), st.sampled_from(list(RECONSTRUCTIONS)))
def test_all_that_is_missing_has_crossed_a_wall_however_long_the_drift(ends, duration, name):
    f, inflows = np.random.default_rng(0).random((9, V.cells)), np.ones((2, V.cells))
    found, crossed, _ = drift(f, ends, inflows, duration, name)
    assert f.sum() - found.sum() == pytest.approx(crossed.sum(), abs=1e-10)


@pytest.mark.parametrize("ends", [(a, b) for a in PARTICLES for b in PARTICLES if a <= b])
@pytest.mark.parametrize("duration", [0.03, 0.7])
def test_no_disturbance_grows(ends, duration):
    shape, nothing = (12, V.cells), np.zeros((2, V.cells))
    columns = [
        drift(unit.reshape(shape), ends, nothing, duration)[0].ravel() for unit in np.eye(96)
    ]
    # An open end keeps a uniform f, and round-off moves a double eigenvalue by its root.
    assert np.abs(np.linalg.eigvals(np.transpose(columns))).max() < 1 + 1e-6


def test_a_drift_without_end_is_refused():
    with pytest.raises(SolutionError, match="from wall to wall"):
        drift(np.ones((8, V.cells)), ("reflect", "reflect"), np.zeros((2, V.cells)), 1e6)


@pytest.mark.parametrize("ends", [("inflow", "inflow"), ("reflect", "inflow"), ("open", "absorb")])
def test_a_plane_of_a_tensor_drifts_as_each_of_its_columns_does(ends):
    rng, x = np.random.default_rng(1), WalledAxis(0, 12, 12, periodic=False)

    def tucker(cells, rank):
        bases = rng.random((3, 2, rank)), rng.random((cells, V.cells, rank))
        return Tucker(rng.random((rank, rank)), bases).orthonormalised([0, 1])

    def full(f):
        values = multiplied(f.core, [basis.reshape(-1, basis.shape[2]) for basis in f.bases])
        return values.reshape(6, -1, V.cells)

    f, beyond = tucker(12, 3), [tucker(1, 2), tucker(1, 1)]
    inflows = [own if end == "inflow" else None for own, end in zip(beyond, ends, strict=True)]
    found, crossed = drifted_between_walls(
        f, 1, x, Speeds((tuple(V.centres),)), ends, RECONSTRUCTIONS["lagrange5"], 0.6, inflows
    )
    for row in range(6):
        expected = twin(full(f)[row], 0.6 * V.centres, ends, [full(g)[row, 0] for g in beyond], 5)
        np.testing.assert_allclose(full(found)[row], expected[0], atol=1e-11)
        np.testing.assert_allclose([full(g)[row, 0] for g in crossed], expected[1], atol=1e-11)


def test_interpolation_runs_on_up_to_a_wall():
    x, places = WalledAxis(0, 2, 8, periodic=False), np.linspace(0, 2, 21)
    cubic = np.polynomial.Polynomial([1, -2, 0.5, 1])
    assert interpolation_matrix(x, places) @ cubic(x.centres) == pytest.approx(cubic(places))
