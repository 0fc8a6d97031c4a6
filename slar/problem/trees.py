"""The dimension trees of phase space that have names, and the one that suits a plasma."""

from functools import reduce

from slar.problem.plasma import Plasma
from slar.space.phase_space import mode_names
from slar.tensor.tree import Tree


def dimension_tree(text: str, dims: int, velocity_dims: int) -> Tree:
    """The tree named `paired` or `separated`, or one written out as "((x,vy),(y,vx))"."""
    if text == "paired":
        return _grouped([], dims, velocity_dims)
    if text == "separated":
        return _grouped(list(range(velocity_dims)), dims, velocity_dims)
    return Tree.parse(text, mode_names(dims, velocity_dims))


def usual_tree(plasma: Plasma) -> Tree:
    """Paired, except that velocities which a magnetic field turns into each other are siblings.
    Walls need the pairs."""
    return _grouped([] if plasma.walls else plasma.gyrating_axes, plasma.dims, plasma.velocity_dims)


def _grouped(together: list[int], dims: int, velocity_dims: int) -> Tree:
    """Space apart from velocity on the axes `together`, and a pair for each other axis of space."""
    groups = []
    if together:
        sides = ([a for a in together if a < dims], [dims + a for a in together])
        groups.append(reduce(Tree.join, [Tree.balanced(side) for side in sides if side]))
    groups += [Tree.balanced((a, dims + a)) for a in range(dims) if a not in together]
    if rest := [dims + a for a in range(dims, velocity_dims) if a not in together]:
        groups.append(Tree.balanced(rest))
    return reduce(Tree.join, groups)
