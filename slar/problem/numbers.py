"""Pydantic types for numbers as people type them: 1e-4, "1E-4", "2pi", "pi/2", 64.0, "64"."""

import math
import re
import reprlib
from numbers import Integral
from numbers import Real as RealNumber
from typing import Annotated

from pydantic import BeforeValidator

_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(
    rf"(?P<sign>[+-]?)(?:(?P<factor>{_DECIMAL})(?:\s*\*?\s*(?P<times_pi>pi|π))?|(?P<pi>pi|π))"
    rf"(?:\s*/\s*(?P<divisor>{_DECIMAL}))?",
    re.IGNORECASE | re.ASCII,
)
_LONGEST_TEXT = 100


def to_real(value: object) -> float:
    """The finite number that `value` stands for, or a ValueError that says why there is none."""
    if isinstance(value, str):
        number = _parse(value.strip().replace("−", "-"))
    elif isinstance(value, RealNumber) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            raise ValueError("the number is too large") from None
    else:
        raise ValueError(f"expected a number, got {reprlib.repr(value)}")
    if not math.isfinite(number):
        raise ValueError(f"expected a finite number, got {reprlib.repr(value)}")
    return number + 0.0  # -0.0 and 0.0 must name the same run


def to_count(value: object) -> int:
    """The whole number that `value` stands for."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and re.fullmatch(rf"[+-]?[0-9]{{1,{_LONGEST_TEXT}}}", value.strip()):
        return int(value)  # not through a float, which would round a long seed
    number = to_real(value)
    if not number.is_integer():
        raise ValueError(f"expected a whole number, got {reprlib.repr(value)}")
    return int(number)


def _parse(text: str) -> float:
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_TEXT else None
    if match is None:
        if re.match(r"[+-]?\d*,\d", text):
            raise ValueError(f"{reprlib.repr(text)} has a decimal comma; write a point, as in 0.5")
        raise ValueError(f"expected a number, got {reprlib.repr(text)}")
    divisor = float(match["divisor"] or 1)
    if divisor == 0:
        raise ValueError(f"{text!r} divides by zero")
    number = float(match["sign"] + (match["factor"] or "1"))
    return number * (math.pi if match["times_pi"] or match["pi"] else 1) / divisor


Real = Annotated[float, BeforeValidator(to_real)]
Count = Annotated[int, BeforeValidator(to_count)]
