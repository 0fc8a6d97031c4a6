"""What the walls mean for each species, and whether walls, inflows and sources fit together."""

from collections.abc import Mapping

from slar.problem.base import suggestion
from slar.problem.formula import POSITIONS
from slar.problem.species import Species
from slar.problem.walls import Wall
from slar.space.phase_space import Ends

Walls = Mapping[str, tuple[Wall, Wall]]


def ends_of(walls: Walls, species: Species) -> Ends:
    own = species.walls or {}
    return tuple(
        (POSITIONS.index(axis), own.get(axis, (lower.particles, upper.particles)))
        for axis, (lower, upper) in walls.items()
    )


def check_openings(
    walls: Walls, species: Mapping[str, Species], field: str, background: object
) -> None:
    kinetic = {name: each for name, each in species.items() if each.model == "kinetic"}
    kinds = {
        name: {kind for _, both in ends_of(walls, each) for kind in both}
        for name, each in kinetic.items()
    }
    for name, each in kinetic.items():
        if fault := _fault_of(each, walls, kinds[name], kinds):
            raise ValueError(f"case.species.{name}.{fault}")
    is_held = any(wall.potential is not None for both in walls.values() for wall in both)
    if field == "none":
        if is_held or background is not None:
            given = "a wall's potential" if is_held else "background"
            raise ValueError(f"{given} has no effect with field: none")
    elif not is_held and len(kinetic) == len(species):
        for name in (n for n, each in kinetic.items() if each.charge and "absorb" in kinds[n]):
            raise ValueError(
                f"case.walls: absorbing {name} leaves a net charge, and no wall has a potential to "
                "hold its field; give one a potential, as in {particles: absorb, potential: 0}"
            )


def _fault_of(
    species: Species, walls: Walls, own: set[str], kinds: Mapping[str, set[str]]
) -> str | None:
    for axis in (species.walls or {}).keys() - walls.keys():
        return f"walls: the case has no walls along {axis}; give them in case.walls"
    if species.inflow and "inflow" not in own:
        return "inflow: none of its walls has particles: inflow"
    replaced = species.source.replaces if species.source else None
    if replaced is None:
        return None
    if replaced not in kinds:
        hint = suggestion(replaced, kinds)
        return f"source.replaces: there is no kinetic species {replaced[:50]!r}; {hint}"
    if not kinds[replaced] - {"reflect"}:
        return f"source.replaces: no wall takes any {replaced}, so there is nothing to replace"
    return None
