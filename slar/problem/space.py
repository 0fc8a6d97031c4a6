"""Phase space: the numbers and names of its modes, its grids, and its dimension trees.

The modes are the space coordinates, then the velocities. Only space is periodic.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

from slar.problem.plasma import Plasma
from slar.problem.species import Species
from slar.tensor.tree import Tree
from slar.transport.grid import Axis, Grid


@dataclass(frozen=True)
class Kinetic:
    """A species that has a distribution, on its own grid of phase space."""

    name: str
    given: Species
    grid: Grid

    @cached_property
    def charge(self) -> float:
        return self.given.charge

    @cached_property
    def mass(self) -> float:
        return self.given.mass

    @cached_property
    def ratio(self) -> float:
        """Charge over mass."""
        return self.given.charge / self.given.mass


def mode_names(dims: int, velocity_dims: int) -> tuple[str, ...]:
    return ("x", "y", "z")[:dims] + ("vx", "vy", "vz")[:velocity_dims]


def dimension_tree(text: str, dims: int, velocity_dims: int) -> Tree:
    """The tree named `paired` or `separated`, or one written out as "((x,vy),(y,vx))"."""
    if text == "paired":
        return _grouped([], dims, velocity_dims)
    if text == "separated":
        return _grouped(list(range(velocity_dims)), dims, velocity_dims)
    return Tree.parse(text, mode_names(dims, velocity_dims))


def usual_tree(plasma: Plasma) -> Tree:
    """Paired, except that velocities which a magnetic field turns into each other are siblings."""
    return _grouped(plasma.gyrating_axes, plasma.dims, plasma.velocity_dims)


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


def phase_grid(
    lengths: Sequence[float], v_max: Sequence[float], nx: Sequence[int], nv: Sequence[int]
) -> Grid:
    space = [Axis(0.0, length, cells) for length, cells in zip(lengths, nx, strict=True)]
    velocity = [Axis(-v, v, cells, periodic=False) for v, cells in zip(v_max, nv, strict=True)]
    return Grid((*space, *velocity))


@lru_cache(maxsize=64)
def space_grid(grid: Grid) -> Grid:
    return Grid(tuple(axis for axis in grid.axes if axis.periodic))


@lru_cache(maxsize=64)
def space_dims(grid: Grid) -> int:
    return sum(axis.periodic for axis in grid.axes)


@lru_cache(maxsize=64)
def velocity_axes(grid: Grid) -> dict[int, Axis]:
    """The velocity axes by their mode numbers."""
    return {mode: axis for mode, axis in enumerate(grid.axes) if not axis.periodic}
