"""Products that threads share, and singular vectors from Gram matrices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.tensor import products
from slar.tensor.dense import left_svd
from slar.tensor.threads import use_threads

SIZES = st.integers(1, 9)


@pytest.mark.slow
@settings(derandomize=True, database=None, max_examples=200, deadline=None)
@given(SIZES, SIZES, SIZES, SIZES, st.booleans(), st.booleans())
def test_a_shared_product_is_the_plain_one(count, rows, inner, columns, first, second):
    rng = np.random.default_rng(0)
    a = rng.normal(size=(count, rows, inner)[1 - first :])
    b = rng.normal(size=(count, inner, columns)[1 - second :])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(products, "WORK_PER_TASK", 8)
        alone = products.matmul(a, b)
        with use_threads(2):
            assert np.array_equal(products.matmul(a, b), alone)
    assert alone == pytest.approx(a @ b, abs=1e-12)


@pytest.mark.parametrize("resolution", [1e-6, 1e-8, 1e-10, 1e-13])
@pytest.mark.parametrize("rows", [8, 40])
def test_singular_vectors_resolve_what_is_asked(resolution, rows):
    rng, values = np.random.default_rng(1), np.geomspace(1, 1e-15, rows)
    left, right = (np.linalg.qr(rng.normal(size=(n, rows)))[0] for n in (rows, 300))
    matrix = left * values @ right.T
    vectors, found = left_svd(matrix, resolution)
    kept = vectors[:, found > resolution]
    assert found == pytest.approx(values, abs=resolution / 5)
    assert np.linalg.norm(matrix - kept @ (kept.T @ matrix), 2) < 1.2 * resolution
    assert vectors.T @ vectors == pytest.approx(np.eye(rows), abs=1e-12)
