"""The settings that walls, sources and sinks rule out."""

from collections.abc import Sequence

from slar.errors import SettingsError
from slar.problem.kinetic import Kinetic
from slar.problem.plasma import AXES, Plasma
from slar.tensor.tree import Tree
from slar.transport.planes.nodes import plane_nodes


def check_method(plasma: Plasma, method: str, integrator: str, reverse_at: float | None) -> None:
    if plasma.walls and (method == "paper" or integrator == "exponential"):
        key, usual = ("method", "fast") if method == "paper" else ("integrator", "multistep")
        raise SettingsError(
            f"{key}: the published method is for a periodic box, and its stages keep no account of "
            f"what crosses a wall; with walls, set {key} to {usual}"
        )
    for name, each in plasma.kinetic.items() if reverse_at else ():
        is_lost = any(kind != "reflect" for _, both in plasma.ends_of(each) for kind in both)
        if is_lost or each.source or each.sink:
            raise SettingsError(
                f"reverse_at: no reversal undoes what walls, sources or sinks do to {name}"
            )
    if reverse_at and plasma.walls and any(timed for _, timed in plasma.outer_functions.values()):
        raise SettingsError("reverse_at: it needs the walls' potentials to be numbers")


def check_modes(plasma: Plasma, modes: Sequence[Sequence[int]]) -> None:
    for mode in modes:
        for axis, number in zip(AXES, mode, strict=False):
            if number and axis in (plasma.walls or ()):
                raise SettingsError(
                    f"modes: {axis} has walls, and so no Fourier modes; give {list(mode)} a 0 "
                    "there, for the mean between the walls"
                )


def check_box(species: Kinetic) -> None:
    on = species.phase_space
    for axis, kinds in on.ends:
        if "reflect" in kinds and axis in on.lopsided_axes:
            lower, upper = on.box[axis]
            raise SettingsError(
                f"case.species.{species.name}: a reflecting wall needs a symmetric box in "
                f"v{AXES[axis]}, but that is from {lower:g} to {upper:g}; leave out v_min"
            )


def check_tree(tree: Tree, dims: int) -> None:
    if not plane_nodes(tree, dims):
        raise SettingsError(
            "tree: a wall acts on a coordinate and its velocity together, so with walls a tree "
            "must keep each such pair side by side, as paired does"
        )
