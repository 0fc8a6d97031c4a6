"""Formulas, and lists of them, in the place of a user's function."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import numpy as np

from slar.problem.expression import parsed
from slar.problem.user_code import Scope, UserFunction

POSITIONS, VELOCITIES = ("x", "y", "z"), ("vx", "vy", "vz")


class Formula(UserFunction):
    """It is called as a function would be, with x and then any t or v. Its text is all there is to
    it, so a store needs no file."""

    is_code = False

    def __init__(self, text: str) -> None:
        self._expression = parsed(text)
        self.text = self._expression.text

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self.text,), {"scope": self.scope}

    @property
    def varies_in_space(self) -> bool:
        return bool(self._expression.names.keys() & set(POSITIONS))

    @property
    def varies_in_time(self) -> bool:
        return "t" in self._expression.names

    def bound(self, scope: Scope, *further: str) -> UserFunction:
        self._expression.check_names(
            [*POSITIONS[: len(scope.lengths)], *further, *dict(scope.parameters)]
        )
        return super().bound(scope)

    def call(self, role: str, *arguments: Any) -> Any:
        x, *further = arguments
        values = self._names_at(x)
        for own in further:
            values.update(
                {"t": np.float64(own)}
                if isinstance(own, float)
                else zip(VELOCITIES, own, strict=False)
            )
        return self._expression(values) + np.zeros(x.shape[1:])

    def in_time(self, x: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(times, points), unchecked."""
        values = self._names_at(x) | {"t": times[:, None]}
        return self._expression(values) + np.zeros((len(times), x.shape[1]))

    def _names_at(self, x: np.ndarray) -> dict[str, Any]:
        parameters = {name: np.float64(value) for name, value in self.scope.parameters}
        return parameters | dict(zip(POSITIONS, x, strict=False))


def may_vary_in_time(profile: object) -> bool:
    """Of a number, a formula or a function, where t may stand."""
    return (
        profile.varies_in_time
        if isinstance(profile, Formula)
        else isinstance(profile, UserFunction)
    )


def bound_profile(profile: Any, key: str, scope: Scope, *further: str) -> Any:
    """`UserFunction.bound`, for a value that may be numbers. An error names the key."""
    try:
        return profile.bound(scope, *further) if isinstance(profile, UserFunction) else profile
    except ValueError as error:
        raise ValueError(f"{key}: {error}") from None


class Components(UserFunction):
    """A vector, of which each component is a number, a formula or a function."""

    ndim = 1  # so it counts as a list, whose items dotted keys can replace

    def __init__(self, parts: Sequence[float | UserFunction]) -> None:
        self.parts = tuple(parts)
        self.text = f"[{', '.join(map(str, self.written))}]"
        self.is_code = any(part.is_code for part in self.leaves)

    def __iter__(self) -> Iterator[float | UserFunction]:
        return iter(self.parts)

    @property
    def written(self) -> Any:
        return [part.written if isinstance(part, UserFunction) else part for part in self.parts]

    @property
    def leaves(self) -> list[UserFunction]:
        return [part for part in self.parts if isinstance(part, UserFunction)]

    @property
    def is_only_a_name(self) -> bool:
        return any(part.is_only_a_name for part in self.leaves)

    @property
    def varies_in_space(self) -> bool:
        return any(part.varies_in_space for part in self.leaves)

    def bound(self, scope: Scope, *further: str) -> UserFunction:
        result = copy(self)
        result.scope, result.parts = (
            scope,
            tuple(
                part.bound(scope, *further) if isinstance(part, UserFunction) else part
                for part in self.parts
            ),
        )
        return result

    def call(self, role: str, *arguments: Any) -> Any:
        shape = arguments[0].shape[1:]
        return [
            part.unchecked(role, shape, *arguments)
            if isinstance(part, UserFunction)
            else np.full(shape, part)
            for part in self.parts
        ]
