"""The compiled interpolation against plain formulas on dense arrays."""

from itertools import combinations

import numpy as np
import pytest
from tensors import all_indices, dense, random_tensor, random_tree, relative_error

from slar import reconstruct
from slar.errors import SettingsError
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree
from slar.transport.grid import Axis, Grid
from slar.transport.interpolant import SINGLE_PRECISION_ERROR, Interpolant
from slar.transport.reconstruction import RECONSTRUCTIONS, interpolation_matrix

plans = pytest.mark.parametrize("expected", [0, 40, 10**9], ids=["plain", "mixed", "absorbed"])


def setting(dims, seed, ranks=(2, 9)):
    rng = np.random.default_rng(seed)
    grid = Grid([Axis(-1.0 - m, 2.0, 5 + (m + seed) % 4, periodic=m % 2 == 0) for m in range(dims)])
    tensor = random_tensor(random_tree(dims, rng), grid.shape, rng, ranks)
    reach = [(2 * a.length if a.periodic else a.width) for a in grid.axes]
    ends = zip(grid.axes, reach, strict=True)
    return grid, tensor, np.array([rng.uniform(a.lower - r, a.upper + r, 70) for a, r in ends])


def papers_polynomial(full, grid, point):
    """Section 2.2 of the paper, term by term. Returns the value and the count of stencil points."""
    dims, visited = full.ndim, set()
    cell = np.array([(x - a.lower) // a.width for x, a in zip(point, grid.axes, strict=True)], int)
    xi = [(x - a.lower) / a.width - i - 0.5 for x, a, i in zip(point, grid.axes, cell, strict=True)]

    def f(shift):
        visited.add(tuple(shift))
        pairs = zip(cell + shift, grid.axes, strict=True)
        index = tuple(i % a.cells if a.periodic else i for i, a in pairs)
        return full[index] if all(0 <= i < n for i, n in zip(index, full.shape, strict=True)) else 0

    e = np.eye(dims, dtype=int)
    centre = value = f(0 * e[0])
    for m in range(dims):
        value += (f(e[m]) - f(-e[m])) / 2 * xi[m] + ((f(e[m]) + f(-e[m])) / 2 - centre) * xi[m] ** 2
    for m, n in combinations(range(dims), 2):
        mixed = f(e[m] + e[n]) + f(-e[m] - e[n]) - f(e[m] - e[n]) - f(e[n] - e[m])
        value += mixed / 4 * xi[m] * xi[n]
    return value, len(visited)


def lagrange_weights(axis, x, degree):
    place = (x - axis.lower) / axis.width - 0.5
    nodes = int(np.floor(place)) + np.arange(degree + 1) - degree // 2
    weights = np.zeros(axis.cells)
    for node in nodes:
        if axis.periodic or 0 <= node < axis.cells:
            others = nodes[nodes != node]
            weights[node % axis.cells] += np.prod((place - others) / (node - others))
    return weights


def lagrange_value(full, grid, point, degree):
    for axis, x in zip(grid.axes, point, strict=True):
        full = np.tensordot(lagrange_weights(axis, x, degree), full, 1)
    return full


def assert_round_off(found, expected, full):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-13 * np.abs(full).max())


@plans
@pytest.mark.parametrize(("dims", "stencil"), [(1, 3), (2, 9), (4, 33), (6, 73)])
def test_p2_is_the_papers_formula(dims, stencil, expected):
    grid, tensor, points = setting(dims, dims)
    full = dense(tensor)
    values, counts = zip(*(papers_polynomial(full, grid, point) for point in points.T), strict=True)
    assert set(counts) == {stencil}
    found = Interpolant([tensor], grid, RECONSTRUCTIONS["p2"], expected)(points)[0]
    assert_round_off(found, values, full)


@plans
@pytest.mark.parametrize("degree", [3, 5, 7])
@pytest.mark.parametrize("dims", [1, 2, 3, 5])
def test_lagrange_on_several_tensors_at_once(dims, degree, expected):
    grid, tensor, points = setting(dims, degree)
    tensors = [tensor, random_tensor(tensor.tree, grid.shape, np.random.default_rng(9))]
    interpolant = Interpolant(tensors, grid, RECONSTRUCTIONS[f"lagrange{degree}"], expected)
    centres = interpolant.at_centres(grid.points(all_indices(grid.shape)))
    for found, on_grid, full in zip(interpolant(points), centres, map(dense, tensors), strict=True):
        assert_round_off(found, [lagrange_value(full, grid, p, degree) for p in points.T], full)
        assert_round_off(on_grid, full.ravel(), full)


@pytest.mark.parametrize("name", ["p2", "lagrange5"])
def test_large_ranks_which_go_through_blas(name):
    grid, tensor, points = setting(4, 0, ranks=(17, 23))
    full = dense(tensor)
    values = [
        papers_polynomial(full, grid, p)[0] if name == "p2" else lagrange_value(full, grid, p, 5)
        for p in points.T
    ]
    assert_round_off(Interpolant([tensor], grid, RECONSTRUCTIONS[name], 0)(points)[0], values, full)


@plans
@pytest.mark.parametrize("name", ["p2", "lagrange5", "lagrange7"])
@pytest.mark.parametrize("ranks", [(2, 9), (17, 23)])
def test_single_precision_errs_by_no_more_than_it_says(name, ranks, expected):
    grid, tensor, points = setting(4, 1, ranks)
    given = [tensor.orthogonalised()], grid, RECONSTRUCTIONS[name], expected
    rough, precise = (Interpolant(*given, single)(points) for single in (True, False))
    assert 0 < relative_error(rough, precise) < 3 * SINGLE_PRECISION_ERROR


@pytest.mark.parametrize("single", [False, True])
@pytest.mark.parametrize(
    "tree", ["(((0,1),(2,3)),(4,5))", "((0,1),((2,3),(4,5)))", "(((0,1),(2,3)),4)"]
)
@pytest.mark.parametrize(
    "spread", [(0.05, 9, 9), (9, 0.05, 9), (9, 9, 0), (0.05, 9, 0.05), (9, 9, 9)]
)
def test_the_shortcut_keeps_within_its_slack(spread, tree, single):
    """`spread` is the range of the points in each pair of modes, in cells."""
    rng, modes = np.random.default_rng(0), 6 if "5" in tree else 5
    grid, tree = Grid([Axis(0, 30, 30)] * modes), Tree.parse(tree, [*map(str, range(modes))])
    tensor = random_tensor(tree, grid.shape, rng, (23, 27)).orthogonalised()
    points = 7.3 + np.repeat(spread, 2)[:modes, None] * rng.random((modes, 700))
    interpolant = Interpolant([tensor], grid, RECONSTRUCTIONS["lagrange5"], 700, single)
    assert interpolant.has_shortcut
    error = relative_error(interpolant.by_shortcut(points, 1e-3), interpolant(points)[0])
    assert 1e-5 < error < 1e-3 if 0.05 in spread else error < (1e-6 if single else 1e-13)


@pytest.mark.parametrize("cells", [8, 9])
def test_fourier_resolves_waves_of_three_cells(cells):
    grid = Grid([Axis(1, 1 + 2 * np.pi, cells), Axis(-1, 1, 12, periodic=False)])
    (x, v), rng = (axis.centres for axis in grid.axes), np.random.default_rng(0)
    f = Tensor.product(Tree.balanced([0, 1]), [np.cos(3 * x + 0.4), v**3])
    points = np.array([rng.uniform(-20, 20, 200), rng.uniform(-0.4, 0.4, 200)])
    exact = np.cos(3 * points[0] + 0.4) * points[1] ** 3
    assert relative_error(reconstruct(f, grid, points, "fourier"), exact) < 3e-4
    assert relative_error(reconstruct(f, grid, points, "lagrange5"), exact) > 3e-2


@pytest.mark.parametrize("periodic", [True, False])
def test_the_interpolation_matrix(periodic):
    axis, places = Axis(0, 3, 9, periodic), np.linspace(-2, 5, 31)
    expected = [lagrange_weights(axis, x, 5) for x in places]
    np.testing.assert_allclose(interpolation_matrix(axis, places).toarray(), expected, atol=1e-13)


def test_points_far_away_or_not_finite_stay_inside_the_tables():
    grid = Grid([Axis(0, 1, 8), Axis(0, 1, 8, periodic=False)])
    ones = Tensor.product(Tree.balanced([0, 1]), [np.ones(8)] * 2)
    assert reconstruct(ones, grid, [[1e9, 0.5], [0.5, -1e300]]) == pytest.approx([1, 0])
    interpolant = Interpolant([ones], grid, RECONSTRUCTIONS["lagrange5"], 10)
    assert np.isnan(interpolant(np.array([[np.nan, np.inf], [0.5, np.nan]]))).all()
    with pytest.raises(SettingsError, match="finite"):
        reconstruct(ones, grid, [[np.nan], [0.5]])
    with pytest.raises(SettingsError, match="complex"):
        reconstruct(ones * 1j, grid, [[0.5], [0.5]])
