"""The distance between two histories, neither of which is the reference."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.analysis.energy_distance import distance_so_far, envelope


def history(dt, end=20, factor=lambda t: 1):
    times = np.append(np.arange(0, end, dt), end)
    return times, factor(times) * np.exp(-0.3 * times) * np.cos(1.4 * times) ** 2


@pytest.mark.parametrize(("dt", "end"), [(0.25, 20), (0.25, 20 + 1e-9), (0.35, 20)])
def test_other_steps_alone_make_no_distance(dt, end):
    assert distance_so_far(history(dt, end), history(0.27, end), 0)[-1] < 3e-4


def test_it_grows_from_where_they_part_and_is_relative_to_the_lower():
    first, second = history(0.2), history(0.1, factor=lambda t: 1 + 3 * (t > 10))
    distances = distance_so_far(first, second, 0)
    assert distances[first[0] < 9.9].max() < 1e-12 and (np.diff(distances) >= 0).all()
    assert distances[-1] == pytest.approx(distance_so_far(second, first, 0)[-1])
    assert 1.5 < distances[-1] <= 3


def test_it_is_infinite_beyond_the_end_of_the_second():
    first = history(0.25)
    assert (np.isinf(distance_so_far(first, history(0.1, 5), 0)) == (first[0] > 5)).all()


@settings(derandomize=True, max_examples=50, deadline=None, database=None)
@given(st.integers(0, 10**6))
def test_the_envelope_equals_a_plain_search(seed):
    rng = np.random.default_rng(seed)
    knots, energy, times = np.sort(rng.random(12)) * 30, rng.random(12), rng.random(9) * 40 - 5
    expected = [max(energy[abs(knots - time) <= 2.5], default=np.nan) for time in times]
    np.testing.assert_array_equal(envelope(knots, energy, times), expected)
