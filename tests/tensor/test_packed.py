"""The compiled algebra of whole tensors, and HTACA's sums of crosses, against dense arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tensors import all_indices, dense, random_tensor, random_tree, relative_error

from slar.tensor import algebra, packed
from slar.tensor.cross.crosses import Crosses
from slar.tensor.tensor import Tensor
from slar.tensor.truncation import RankLimits, from_full, root_norm, rounded

seeded = settings(derandomize=True, max_examples=25, deadline=None, database=None)
settings_of = given(st.integers(1, 5), st.integers(0, 10**6))


def tensors(modes, seed, count=1):
    rng = np.random.default_rng(seed)
    tree, shape = random_tree(modes, rng), rng.integers(3, 7, modes)
    return [random_tensor(tree, shape, rng) for _ in range(count)]


def others(array, mode):
    return tuple(m for m in range(array.ndim) if m != mode)


@seeded
@settings_of
def test_sums_entries_and_inner_products(modes, seed):
    terms, weights = tensors(modes, seed, 3), [0.5, -2.0, 1.0]
    fulls = list(map(dense, terms))
    total, expected = algebra.orthogonal_sum(terms, weights), np.tensordot(weights, fulls, 1)
    assert relative_error(dense(total), expected) < 1e-13
    assert root_norm(total) == pytest.approx(np.linalg.norm(expected), rel=1e-13)
    assert relative_error(dense(rounded(terms, weights, 0.2)), expected) <= 0.2
    found = algebra.entries_at(terms[0], all_indices(expected.shape).T)
    assert relative_error(found, fulls[0].ravel()) < 1e-13
    size = np.linalg.norm(fulls[0]) * np.linalg.norm(fulls[1])
    assert algebra.inner(*terms[:2]) == pytest.approx(np.vdot(*fulls[:2]), abs=1e-13 * size)


@seeded
@settings_of
def test_sums_over_slabs(modes, seed):
    terms = tensors(modes, seed, 2)
    for tensor, squares in zip(terms, algebra.slab_squares(terms), strict=True):
        full, sums = dense(tensor), algebra.mode_sums(tensor)
        for mode, size in enumerate(full.shape):
            assert relative_error(sums[mode, :size], full.sum(others(full, mode))) < 1e-11
            assert relative_error(squares[mode, :size], (full**2).sum(others(full, mode))) < 1e-11


@seeded
@given(st.integers(2, 5), st.integers(0, 10**6))
def test_contraction_and_the_uniform_part(modes, seed):
    (tensor,), rng = tensors(modes, seed), np.random.default_rng(seed)
    full, kept = dense(tensor), int(rng.integers(1, modes))
    weights = rng.standard_normal((2, modes - kept, 6))
    results = algebra.contracted(tensor, tensor.tree.keep(range(kept)), weights)
    for result, vectors in zip(results, weights, strict=True):
        expected = full
        for vector in vectors[::-1]:
            expected = expected @ vector[: expected.shape[-1]]
        assert relative_error(dense(result), expected) < 1e-12
    mean = np.broadcast_to(full.mean(tuple(range(kept))), full.shape)
    expected = (mean**2).sum(), ((full - mean) ** 2).sum()
    assert packed.uniform_and_rest(*tensor.packed, kept) == pytest.approx(expected, rel=1e-10)


@seeded
@given(st.integers(2, 5), st.integers(0, 10**6), st.sampled_from([0.3, 1e-3, 3e-7, 1e-12]))
def test_a_full_array_is_truncated_with_the_error_that_it_reports(modes, seed, share):
    large, small = tensors(modes, seed, 2)
    full, tree = dense(large) + 10 * share * dense(small), large.tree
    values, norm = np.ascontiguousarray(full.transpose(tree.modes)), np.linalg.norm(full)
    for limits in (RankLimits(), RankLimits(max_leaf=1, max_inner=1)):
        tensor, lost, capped = from_full(values, tree, share * norm, limits)
        error = np.linalg.norm(dense(tensor) - full)
        assert error == pytest.approx(lost, rel=1e-6, abs=(share / 5 + 1e-14) * norm)
        assert capped or error <= share * norm


def random_crosses(node, shape, columns, rng):
    """With the dense twin of each column, as a tensor."""
    if node.is_leaf:
        vectors = rng.standard_normal((columns, shape[node.mode]))
        twins = [Tensor(node, [vector[:, None]]) for vector in vectors]
        return Crosses(node, vectors, np.ones(columns, np.int64)), twins
    counts = rng.integers(1, 3, columns)
    weights = rng.standard_normal(counts.sum())
    sides = [random_crosses(child, shape, len(weights), rng) for child in node.branches]
    products = [
        Tensor(node, [*left.factors, *right.factors, np.full((1, 1, 1), weight)])
        for weight, left, right in zip(weights, sides[0][1], sides[1][1], strict=True)
    ]
    ends = zip(counts.cumsum() - counts, counts.cumsum(), strict=True)
    twins = [algebra.orthogonal_sum(products[a:b], np.ones(b - a)) for a, b in ends]
    return Crosses(node, weights, counts, (sides[0][0], sides[1][0])), twins


@seeded
@given(st.integers(2, 5), st.integers(0, 10**6))
def test_sums_of_crosses(modes, seed):
    rng = np.random.default_rng(seed)
    tree, shape = random_tree(modes, rng), rng.integers(3, 6, modes)
    (first, (a,)), (second, (b,)) = (random_crosses(tree, shape, 1, rng) for _ in range(2))
    total, full, indices = first.plus(second), dense(a) + dense(b), all_indices(shape).T
    assert relative_error(total.at(indices)[0], full.ravel()) < 1e-12
    assert relative_error(dense(total.tensor(1e-14)), full) < 1e-12
    fixed = indices[:, -2:-1]
    for side, child in enumerate(tree.branches):
        places = np.where(np.isin(range(modes), child.modes)[:, None], indices, fixed)
        assert relative_error(total.side(side, fixed).at(indices)[0], full[tuple(places)]) < 1e-12
