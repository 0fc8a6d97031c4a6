import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from slar.problem.numbers import to_count, to_real


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("1e-4", 1e-4),
        (" 1.0E-4 ", 1e-4),
        (".5", 0.5),
        ("−3", -3),
        ("2pi", 2 * math.pi),
        ("2 * PI", 2 * math.pi),
        ("-π/2", -math.pi / 2),
        ("1/3", 1 / 3),
        (np.float32(0.5), 0.5),
    ],
)
def test_reals_as_typed(typed, meant):
    assert to_real(typed) == meant


@pytest.mark.parametrize(
    "typed", [True, np.True_, None, [1], 1j, "", "nan", math.inf, "1e999", 10**400, "1/0", "2pi3"]
)
def test_what_is_no_number_is_refused(typed):
    with pytest.raises(ValueError, match=r"number|zero"):
        to_real(typed)


def test_a_decimal_comma_is_named():
    with pytest.raises(ValueError, match="decimal comma"):
        to_real("0,5")


def test_counts():
    assert [to_count(typed) for typed in (64.0, "64", "064", "6.4e1", np.int8(64))] == [64] * 5
    assert to_count(str(2**63 - 1)) == 2**63 - 1
    with pytest.raises(ValueError, match="whole"):
        to_count(64.5)


@settings(derandomize=True, database=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_printed_float_reads_back(number):
    assert to_real(repr(number)) == number
