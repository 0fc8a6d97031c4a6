"""Both cross methods against dense arrays, on the tensors that cross methods are known to miss."""

import numpy as np
import pytest
from tensors import dense, random_tensor, random_tree, relative_error

from slar import approximate
from slar.errors import AccuracyWarning, SettingsError, UserFunctionError

pytestmark = pytest.mark.filterwarnings("error::slar.errors.AccuracyWarning")
crosses = pytest.mark.parametrize("cross", ["nested", "htaca"])
seeds = pytest.mark.parametrize("seed", range(4))

SHAPE = (20, 17, 24, 19)
X = np.array(np.meshgrid(*(np.linspace(-1, 1, n) for n in SHAPE), indexing="ij"))
SMOOTH = 1 / (1 + (X**2).sum(0) + 0.5 * X[0] * X[3])


def squared_distance(*centre):
    return sum((x - c) ** 2 for x, c in zip(X, centre, strict=True))


def box(*corner):
    array = np.zeros(SHAPE)
    part = tuple(slice(start, start + 4) for start in corner)
    array[part] = SMOOTH[part]
    return array


HARD = {
    "smooth": SMOOTH,
    "separated peaks": np.exp(-60 * squared_distance(-0.6, -0.6, -0.6, -0.6))
    + 0.5 * np.exp(-60 * squared_distance(0.6, 0.6, 0.6, 0.6))
    + 0.1 * np.exp(-60 * squared_distance(0.6, -0.6, 0.0, 0.6)),
    "mostly zero": box(12, 2, 17, 9),
    "two islands": box(12, 2, 17, 9) + box(1, 11, 3, 14),
    "one entry": 1.0 * (squared_distance(1, -1, 1, 1) == 0),
    "huge": 1e100 * SMOOTH,
    "tiny": 1e-100 * SMOOTH,
    "complex": SMOOTH * np.exp(2j * X[0] * X[2] + 1j * X[1]),
    "imaginary": 1j * SMOOTH,
}


def entries_of(array):
    return lambda indices: array[tuple(indices.T)]


@seeds
@crosses
@pytest.mark.parametrize("name", HARD)
def test_the_tolerance_is_met(name, cross, seed):
    tensor = approximate(entries_of(HARD[name]), SHAPE, 1e-5, cross=cross, seed=seed)
    assert relative_error(tensor.full(), HARD[name]) < 1.3e-5  # the check is statistical
    assert tensor.report.converged


@seeds
@crosses
def test_peaks_far_apart_in_six_dimensions(cross, seed):
    centres = np.array([[12] * 6, [50] * 6])

    def peaks(indices):
        return np.exp(-((indices[:, None] - centres) ** 2).sum(2) / 18) @ [1, 0.3]

    tensor = approximate(peaks, (64,) * 6, 1e-6, cross=cross, seed=seed)
    np.testing.assert_allclose(tensor.at(centres), [1, 0.3], rtol=1e-6)
    assert max(tensor.ranks) == 2


@seeds
@crosses
def test_any_tree_recovers_exact_ranks(cross, seed):
    rng = np.random.default_rng(seed)
    shape = (7, 9, 6, 8, 5)[: 2 + seed]
    exact = random_tensor(random_tree(len(shape), rng), shape, rng, (3, 3), is_complex=seed % 2)
    tensor = approximate(exact.at, shape, 1e-11, cross=cross, tree=exact.tree, seed=seed)
    assert tensor.ranks == exact.ranks
    assert relative_error(tensor.full(), dense(exact)) < 1e-11


@seeds
@crosses
def test_the_zero_tensor(cross, seed):
    tensor = approximate(lambda at: np.zeros(len(at)), (9,) * 4, cross=cross, seed=seed)
    assert (tensor.norm(), max(tensor.ranks), tensor.report.error) == (0, 1, 0)


@crosses
@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_scales_whose_squares_leave_the_floats(cross, scale):
    tensor = approximate(entries_of(scale * SMOOTH), SHAPE, 1e-4, cross=cross)
    assert relative_error(tensor.full() / scale, SMOOTH) < 1.3e-4


@pytest.mark.parametrize("seed", range(3))
@crosses
def test_noise_ends_in_a_warning_with_an_honest_error(cross, seed):
    smooth = SMOOTH[:, :, :, 0]
    noisy = smooth + 1e-3 * np.random.default_rng(seed).standard_normal(smooth.shape)
    rng = np.random.default_rng(seed)

    def entries(indices):  # noise that differs from call to call has no finite rank
        return smooth[tuple(indices.T)] + 1e-3 * rng.standard_normal(len(indices))

    with pytest.warns(AccuracyWarning, match="flat spectrum"):
        tensor = approximate(entries, smooth.shape, 1e-6, cross=cross, seed=seed)
    assert 0.5 < tensor.report.error / relative_error(tensor.full(), noisy) < 2
    assert tensor.report.error < 0.1


@crosses
@pytest.mark.parametrize(
    ("limit", "cause"),
    [
        ({"max_rank": {"leaf": 3, "inner": 2}}, "max_rank"),
        ({"max_corrections": 2}, "max_corrections"),
    ],
)
def test_a_limit_that_binds_is_named(cross, limit, cause):
    with pytest.warns(AccuracyWarning, match=cause):
        tensor = approximate(entries_of(SMOOTH), SHAPE, 1e-8, cross=cross, **limit)
    assert tensor.report.cause == cause
    assert tensor.report.error == pytest.approx(relative_error(tensor.full(), SMOOTH), rel=0.5)
    assert tensor.ranks[2] <= 2


@crosses
def test_lower_limits(cross):
    entries = entries_of(np.exp(X.sum(0)))
    plain = approximate(entries, SHAPE, cross=cross)
    assert max(plain.ranks) == 1
    assert approximate(entries, SHAPE, cross=cross, min_rank={"leaf": 3}).ranks[:3] == (3, 3, 1)


def test_htaca_follows_its_controls():
    def corrections(tolerance=1e-3, **controls):
        pivots = []
        entries = entries_of(SMOOTH)
        approximate(entries, SHAPE, tolerance, cross="htaca", on_pivot=pivots.append, **controls)
        assert pivots[0].value == SMOOTH[pivots[0].index] == SMOOTH.max()
        return [sum(len(p.path) == depth for p in pivots) for depth in (1, 2)]

    usual = corrections()
    assert corrections(min_corrections=usual[0] + 3)[0] == usual[0] + 3
    assert corrections(gamma=1e-3)[1] > usual[1] > corrections(gamma=1)[1]


@crosses
def test_entries_are_counted_and_the_seed_decides(cross):
    counts = []

    def entries(indices):
        counts.append(len(indices))
        return SMOOTH[tuple(indices.T)]

    first = approximate(entries, SHAPE, 1e-3, cross=cross, seed=5)
    assert first.report.entries == sum(counts) < SMOOTH.size / 5
    again = approximate(entries, SHAPE, 1e-3, cross=cross, seed=5)
    assert all(map(np.array_equal, first.factors, again.factors))


def test_one_mode():
    assert approximate(lambda at: at[:, 0] ** 2, [5]).full().tolist() == [0, 1, 4, 9, 16]


@seeds
@crosses
def test_nan_from_the_caller_is_named(cross, seed):
    def holed(indices):
        return np.where(indices[:, 1] == 3, np.nan, 1.0)

    with pytest.raises(UserFunctionError, match=r"'holed' returned NaN at index \[\d+, 3,"):
        approximate(holed, SHAPE, cross=cross, seed=seed)


def test_a_wrong_shape_from_the_caller_is_named():
    with pytest.raises(UserFunctionError, match="must return"):
        approximate(lambda indices: indices, SHAPE)


@pytest.mark.parametrize(
    "bad",
    [
        {"tolerance": 0},
        {"tolerance": float("nan")},
        {"cross": "maxvol"},
        {"shape": (4, 0)},
        {"tree": "(0,1)"},
        {"gamma": 2},
        {"max_rank": {"leaves": 3}},
        {"min_rank": 3, "max_rank": 2},
        {"min_corrections": 300},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(SettingsError, match=next(iter(bad))):
        approximate(entries_of(SMOOTH), **{"shape": SHAPE} | bad)


@seeds
def test_a_small_tensor_of_high_rank_is_not_passed_on_a_lucky_check(seed):
    axes = np.meshgrid(*(np.linspace(-1, 1, n) for n in (16, 19, 9, 16)), indexing="ij")
    array = np.max(axes, axis=0)
    tensor = approximate(
        entries_of(array), array.shape, 1e-8, tree="((1,3),(0,2))", seed=190 + seed
    )
    assert relative_error(tensor.full(), array) < 1e-8


@seeds
def test_a_flat_spectrum_of_modest_rank_is_followed_to_its_end(seed):
    array = np.eye(16)[:, None, None, :] * np.ones((16, 2, 16, 16))
    tensor = approximate(
        entries_of(array), array.shape, 1e-2, tree="((3,2),(0,1))", seed=173 + seed
    )
    assert relative_error(tensor.full(), array) < 1e-2
