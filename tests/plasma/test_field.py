"""The field, the moments and the conservation correction against dense arrays."""

import numpy as np
import pytest
from tensors import (
    as_distribution,
    dense,
    periodic_box,
    phase_space,
    random_tensor,
    random_tree,
    relative_error,
)

from slar.plasma.blame import Due
from slar.plasma.conservation import Correction
from slar.problem.kinetic import Kinetic
from slar.problem.species import Species
from slar.problem.trees import dimension_tree
from slar.space import band
from slar.space.calculus import longest_waves, negative_gradient
from slar.space.field import mean_square
from slar.space.poisson import PoissonSolver
from slar.tensor.cross.problem import Controls
from slar.tensor.tensor import Tensor
from slar.tensor.truncation import truncate

all_dims = pytest.mark.parametrize("dims", [1, 2, 3])


def plasma(dims, perturbation):
    """A drifting Maxwellian with a random perturbation, on a random tree and an uneven box."""
    rng = np.random.default_rng(dims)
    on = phase_space((5.0, 7.0, 3.0)[:dims], [4.0] * dims, (8, 9, 10)[:dims], (9, 8, 8)[:dims])
    grid, tree = on.grid, random_tree(2 * dims, rng)
    bells = [np.exp(-((axis.centres - 0.3) ** 2) / 2) for axis in grid.axes[dims:]]
    uniform = Tensor.product(tree, [np.ones(n) for n in grid.shape[:dims]] + bells)
    ripple = random_tensor(tree, grid.shape, rng, (2, 3))
    ripple = ripple.map_leaves({dims + a: bell[:, None].__mul__ for a, bell in enumerate(bells)})
    ripple *= perturbation * uniform.norm() / ripple.norm()
    return on, uniform + ripple, dense(ripple)


def potential_of(f, on, cross, tolerance, seed=0):
    solver = PoissonSolver(on.space, cross, Controls(tolerance), np.random.default_rng(seed))
    return solver.potential([-1], [as_distribution(f, on)])


def dense_field(full, grid):
    dims = full.ndim // 2
    density = full.sum(tuple(range(dims, 2 * dims))) * np.prod([a.width for a in grid.axes[dims:]])
    waves = [2 * np.pi * np.fft.fftfreq(a.cells, a.width) for a in grid.axes[:dims]]
    k = np.array(np.meshgrid(*waves, indexing="ij"))
    square = (k**2).sum(0)
    potential = -np.fft.fftn(density) / np.where(square > 0, square, np.inf)
    return np.array([np.fft.ifftn(-1j * component * potential).real for component in k])


@all_dims
@pytest.mark.parametrize("cross", ["nested", "htaca"])
@pytest.mark.parametrize(("perturbation", "bound"), [(0.1, 1e-7), (1e-7, 1e-4)])
def test_the_field_equals_a_dense_fft_solve(dims, cross, perturbation, bound):
    on, f, ripple = plasma(dims, perturbation)
    grid, (potential, report) = on.grid, potential_of(f, on, cross, 1e-8)
    field, expected = negative_gradient(potential, on.space), dense_field(ripple, grid)
    assert report.converged
    assert relative_error(np.array([dense(part) for part in field]), expected) < bound
    assert mean_square(field) == pytest.approx((expected**2).sum(0).mean(), rel=bound, abs=0)
    wave = np.exp(2j * np.pi * grid.axes[0].centres / 5)
    assert longest_waves(field[0], on.space)[0] == pytest.approx(
        2 * (expected[0].T * wave).mean(), rel=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_htaca_finds_the_last_rows_and_columns_of_a_field_of_full_rank(seed):
    on, f, ripple = plasma(3, 0.1)
    field = negative_gradient(potential_of(f, on, "htaca", 1e-8, seed)[0], on.space)
    assert relative_error(np.array(list(map(dense, field))), dense_field(ripple, on.grid)) < 1e-7


@all_dims
@pytest.mark.parametrize("cross", ["nested", "htaca"])
def test_a_uniform_plasma_has_no_field(dims, cross):
    on, f, _ = plasma(dims, 0)
    potential, report = potential_of(f, on, cross, 1e-6)
    assert report.converged
    assert np.abs(dense(potential)).max() < 1e-13


@pytest.mark.parametrize("widest", [1 << 17, 0], ids=["band", "cross"])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
def test_a_smooth_field_is_within_its_tolerance_on_a_band_or_by_cross(
    widest, tolerance, monkeypatch
):
    monkeypatch.setattr(band, "WIDEST_BAND", widest)
    rng, space = np.random.default_rng(2), periodic_box((5, 9, 3), (40, 33, 28))
    k = np.meshgrid(*(np.fft.fftfreq(a.cells, a.width) for a in space.axes), indexing="ij")
    bumps = {m: np.exp(np.cos(2 * np.pi * a.centres / a.length)) for m, a in enumerate(space.axes)}
    source = random_tensor(random_tree(3, rng), (2, 2, 2), rng, (2, 2)).map_leaves(
        {m: np.column_stack([bump, np.roll(bump, 5) ** 2]).dot for m, bump in bumps.items()}
    )
    squares = (2 * np.pi) ** 2 * np.sum(np.square(k), axis=0)
    exact = np.fft.ifftn(
        -np.fft.fftn(dense(source)) / np.where(squares, squares + 0.3, np.inf)
    ).real
    found, report = PoissonSolver(space, "nested", Controls(tolerance), rng, 0.3).solved(source)
    assert relative_error(dense(found), exact) <= tolerance
    assert report.entries < exact.size / 2


def dense_totals(full, grid):
    dims = full.ndim // 2
    v = np.meshgrid(*(axis.centres for axis in grid.axes), indexing="ij", sparse=True)[dims:]
    weights = [1, *v, sum(c**2 for c in v) / 2]
    return np.array([(weight * full).sum() * grid.cell_volume for weight in weights])


@all_dims
@pytest.mark.parametrize("perturbation", [0.3, 1e-9])
def test_totals_and_norms(dims, perturbation):
    on, f, ripple = plasma(dims, perturbation)
    grid, found = on.grid, as_distribution(f, on).totals
    expected = dense_totals(dense(f), grid)
    assert [found.mass, *found.momentum, found.kinetic_energy] == pytest.approx(expected, rel=1e-12)
    parts = dense(f), ripple - ripple.mean(tuple(range(dims)))
    expected = [np.linalg.norm(part) * np.sqrt(grid.cell_volume) for part in parts]
    assert as_distribution(truncate(f, 1e-14 * f.norm()), on).norms == pytest.approx(
        expected, rel=1e-4
    )


@all_dims
def test_the_correction_meets_its_targets_and_keeps_ranks_and_density(dims):
    on, f, _ = plasma(dims, 0.05)
    grid, found = on.grid, as_distribution(f, on).totals
    momentum = found.momentum + 0.01 * found.mass * np.arange(1, dims + 1)
    mass, energy = 1.02 * found.mass, 0.97 * found.kinetic_energy
    correction = Correction(Kinetic("electrons", Species(), on))
    result = correction.restore(as_distribution(f, on), Due(mass, momentum, energy)).saved()
    expected = [mass, *momentum, energy]
    assert dense_totals(dense(result), grid) == pytest.approx(expected, rel=1e-13)
    assert result.ranks == f.ranks
    velocities = tuple(range(dims, 2 * dims))
    assert relative_error(dense(result).sum(velocities), 1.02 * dense(f).sum(velocities)) < 1e-14
    assert relative_error(dense(result), dense(f)) < 0.1


def test_the_paired_tree_restricts_to_space():
    assert dimension_tree("paired", 3, 3).keep(range(3)).text() == "((0,1),2)"
