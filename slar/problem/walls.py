"""The walls of a case, and what they do with each species' particles."""

import reprlib
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from slar.problem.base import Frozen, Part, SignedProfile, any_spelling, is_list, suggestion
from slar.problem.formula import POSITIONS, bound_profile
from slar.problem.user_code import Scope

SIDES = ("lower", "upper")

_Kinds = Literal["absorb", "reflect", "inflow", "open"]
Particles = Annotated[_Kinds, any_spelling(_Kinds)]


class Wall(Part):
    """Without a potential, the electric field normal to it is zero."""

    particles: Particles = "absorb"
    potential: SignedProfile | None = None


def _by_axis(convert: Callable[[Any], Any], example: str) -> BeforeValidator:
    def pairs(given: Any) -> dict[str, list[Any]]:
        if not isinstance(given, Mapping):
            raise ValueError(f"expected axes with their two walls, as in {example}")
        for axis, both in given.items():
            if axis not in POSITIONS:
                raise ValueError(
                    f"unknown axis {reprlib.repr(axis)}; {suggestion(axis, POSITIONS)}"
                )
            if is_list(both) and len(both) != 2:
                raise ValueError(f"{axis} has a lower and an upper wall, but {len(both)} are given")
        own = ((axis, given[axis]) for axis in POSITIONS if given.get(axis) is not None)
        return {a: list(map(convert, both if is_list(both) else [both] * 2)) for a, both in own}

    return BeforeValidator(pairs)


def in_case(walls: Mapping[str, tuple[Wall, Wall]], scope: Scope) -> Frozen[Any]:
    """Checked against the case's axes and parameters."""

    def bound(axis: str, side: int, wall: Wall) -> Wall:
        potential = bound_profile(wall.potential, f"{axis}.{side}.potential", scope, "t")
        return wall.model_copy(update={"potential": potential})

    dims = len(scope.lengths)
    for axis in walls.keys() - POSITIONS[:dims]:
        raise ValueError(f"there is no axis {axis} in a run with dims = {dims}")
    return Frozen({a: (bound(a, 0, both[0]), bound(a, 1, both[1])) for a, both in walls.items()})


def _as_wall(given: Any) -> Any:
    return {"particles": given} if isinstance(given, str) else given


def _as_word(given: Any) -> Any:
    if isinstance(given, Mapping) and given.keys() - {"particles"}:
        raise ValueError("a species has only its own particles; a potential belongs in case.walls")
    return given.get("particles", "absorb") if isinstance(given, Mapping) else given


def _frozen(walls: dict[str, Any]) -> Frozen[Any] | None:
    return Frozen(walls) or None


CaseWalls = Annotated[
    dict[str, tuple[Wall, Wall]],
    _by_axis(_as_wall, "{x: [{particles: reflect}, {particles: absorb, potential: 0}]}"),
    AfterValidator(_frozen),
]
SpeciesWalls = Annotated[
    dict[str, tuple[Particles, Particles]],
    _by_axis(_as_word, "{x: [inflow, absorb]}"),
    AfterValidator(_frozen),
]
