"""Where particles enter or leave a plasma. Light enough for the Snakefile to import."""

from slar.problem.plasma import AXES, Plasma
from slar.problem.walls import SIDES


def crossings(plasma: Plasma) -> list[tuple[str, str]]:
    """Each species with each wall that does not reflect it."""
    return [
        (name, f"{AXES[axis]}_{side}")
        for name, each in plasma.kinetic.items()
        for axis, kinds in plasma.ends_of(each)
        for side, kind in zip(SIDES, kinds, strict=True)
        if kind != "reflect"
    ]
