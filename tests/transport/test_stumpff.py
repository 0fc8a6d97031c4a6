"""The Stumpff functions against their series in exact arithmetic."""

from fractions import Fraction
from math import factorial

import numpy as np
import pytest

from slar.transport.stumpff import stumpff

SQUARES = np.array([0, 1e-20, 1e-4, 0.3, 1, 1.01, 4, 8.99, 9, 9.01, 12, 40, 700])


def exact(square, j):
    return float(sum(Fraction(-square) ** n / factorial(2 * n + j) for n in range(70)))


@pytest.mark.parametrize("count", [1, 2, 5, 9])
def test_the_table_is_right_on_both_sides_of_its_switch(count):
    table = stumpff(SQUARES, count)
    assert table.shape == (len(SQUARES), count)
    for j, found in enumerate(table.T):
        # c₀, c₁ and c₂ have zeros, so their errors count against their size at θ = 0.
        expected = [exact(square, j) for square in SQUARES]
        np.testing.assert_allclose(found, expected, rtol=5e-14, atol=1e-14 * (j < 3))


def test_more_functions_than_it_has_are_refused():
    with pytest.raises(ValueError, match="count"):
        stumpff(SQUARES, 10)
