"""Tensor operations against dense arrays, on random trees, sizes and ranks."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tensors import all_indices, dense, random_tensor, random_tree, relative_error

import slar
from slar.errors import SettingsError
from slar.tensor.tensor import Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import RankLimits, truncate

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)


@st.composite
def two_tensors(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    shape = draw(st.lists(st.integers(1, 5), min_size=1, max_size=6))
    tree = random_tree(len(shape), rng)
    return [random_tensor(tree, shape, rng, is_complex=draw(st.booleans())) for _ in range(2)]


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11 * (1 + np.abs(expected).max()))


@quick
@given(two_tensors())
def test_entries_and_arithmetic(tensors):
    a, b = tensors
    full_a, full_b = dense(a), dense(b)
    assert_close(a.full(), full_a)
    assert_close(a.at(all_indices(a.shape)), full_a.ravel())
    assert_close(dense(np.float64(2) * a - b * 1j), 2 * full_a - 1j * full_b)
    assert_close(a.inner(b), np.vdot(full_a, full_b))
    assert_close(a.norm(), np.linalg.norm(full_a))


@quick
@given(two_tensors(), st.data())
def test_contraction_slices_and_leaf_maps(tensors, data):
    tensor, rng = tensors[0], np.random.default_rng(0)
    modes = data.draw(st.sets(st.integers(0, len(tensor.shape) - 1), min_size=1))
    weights = {mode: rng.standard_normal(tensor.shape[mode]) for mode in modes}
    indices = {mode: rng.integers(tensor.shape[mode]) for mode in modes}
    contracted = sliced = summed = full = dense(tensor)
    for mode in sorted(modes, reverse=True):
        contracted = np.tensordot(contracted, weights[mode], (mode, 0))
        sliced = sliced.take(indices[mode], mode)
        summed = summed.cumsum(mode)
    for found, expected in [(tensor.contract(weights), contracted), (tensor.fix(indices), sliced)]:
        assert_close(dense(found) if isinstance(found, Tensor) else found, expected)
    assert_close(dense(tensor.map_leaves(dict.fromkeys(modes, lambda b: b.cumsum(0)))), summed)
    for mode, sums in enumerate(tensor.mode_sums()):
        assert_close(sums, np.moveaxis(full, mode, 0).reshape(len(sums), -1).sum(1))


@quick
@given(two_tensors())
def test_orthogonalisation(tensors):
    result = tensors[0].orthogonalised()
    assert_close(dense(result), dense(tensors[0]))
    for factor in result.factors[:-1]:
        basis = factor.reshape(-1, factor.shape[-1])
        assert_close(basis.conj().T @ basis, np.eye(basis.shape[1]))


@quick
@given(two_tensors(), st.sampled_from([1e-13, 1e-7, 1e-3, 0.3]))
def test_truncation_keeps_its_tolerance_with_the_ranks_of_dense_svds(tensors, tolerance):
    tensor = tensors[0] + tensors[1] * tolerance
    full = dense(tensor)
    allowed = tolerance * np.linalg.norm(full)
    result = truncate(tensor, allowed)
    assert relative_error(dense(result), full) <= tolerance + 5e-15
    for node, rank in zip(tensor.tree.nodes[:-1], result.ranks, strict=False):
        rows = np.prod([full.shape[mode] for mode in node.modes])
        matrix = np.moveaxis(full, node.modes, range(len(node.modes))).reshape(rows, -1)
        values = np.linalg.svd(matrix, compute_uv=False)
        share = allowed / np.sqrt(2 * full.ndim - 3)
        assert rank == 1 or np.linalg.norm(values[rank - 1 :]) > 0.9 * share


def test_a_small_difference_keeps_its_digits():
    rng, tree = np.random.default_rng(1), Tree.balanced(range(4))
    large, small = (random_tensor(tree, (6,) * 4, rng) for _ in range(2))
    assert (large + small * 1e-11 - large).norm() == pytest.approx(1e-11 * small.norm(), rel=1e-3)
    assert (large * 1e200).norm() == pytest.approx(1e200 * large.norm())


def test_rank_limits_hold_for_leaves_and_inner_nodes_apart():
    rng, tree = np.random.default_rng(2), Tree.balanced(range(4))
    rich, poor = (random_tensor(tree, (9,) * 4, rng, (rank, rank)) for rank in (6, 1))
    assert truncate(rich, 0, RankLimits(max_leaf=4, max_inner=2)).ranks == (4, 4, 2, 4, 4, 2, 1)
    filled = truncate(poor, 1e-9, RankLimits(min_leaf=3, min_inner=2))
    assert filled.ranks == (3, 3, 2, 3, 3, 2, 1)
    assert_close(dense(filled), dense(poor))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_public_truncation_is_relative(scale):
    rng, tree = np.random.default_rng(3), Tree.balanced(range(3))
    large, small = (random_tensor(tree, (8,) * 3, rng, (2, 2)) for _ in range(2))
    tensor = (large + small * (1e-6 * large.norm() / small.norm())) * scale
    assert max(slar.truncate(tensor, 1e-12).ranks) == 4
    assert relative_error(dense(slar.truncate(tensor, 1e-4)) / scale, dense(large)) < 1e-5
    assert slar.truncate(tensor, 1e-4).ranks == slar.truncate(tensor, 0, max_rank=2).ranks


def test_mismatches_are_refused():
    a = Tensor.product(Tree.parse("((0,1),2)"), [np.ones(3)] * 3)
    with pytest.raises(SettingsError, match="differ in tree or shape"):
        a + Tensor.product(Tree.parse("(0,(1,2))"), [np.ones(3)] * 3)
    with pytest.raises(SettingsError, match=r"shape \(points, 3\)"):
        a.at([0, 1, 2])
    with pytest.raises(SettingsError, match="must be integers"):
        a.at([[0.5, 1, 2]])
    with pytest.raises(SettingsError, match="too large"):
        Tensor.product(a.tree, [np.ones(1000)] * 3).full()
