"""Phase space: the numbers and names of its modes, its grid, and its dimension trees.

The modes are the d space coordinates, then the d velocities.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce

from slar.tensor.tree import Tree
from slar.transport.grid import Axis, Grid


def mode_names(dims: int) -> tuple[str, ...]:
    return ("x", "y", "z")[:dims] + ("vx", "vy", "vz")[:dims]


def dimension_tree(text: str, dims: int) -> Tree:
    """The tree named `paired` or `separated`, or one written out as "((x,vy),(y,vx))"."""
    if text == "paired":
        pairs = [Tree.balanced((axis, dims + axis)) for axis in range(dims)]
        return reduce(Tree.join, pairs)
    if text == "separated":
        return Tree.join(Tree.balanced(range(dims)), Tree.balanced(range(dims, 2 * dims)))
    return Tree.parse(text, mode_names(dims))


def phase_grid(
    lengths: Sequence[float], v_max: float, nx: Sequence[int], nv: Sequence[int]
) -> Grid:
    space = [Axis(0.0, length, cells) for length, cells in zip(lengths, nx, strict=True)]
    velocity = [Axis(-v_max, v_max, cells, periodic=False) for cells in nv]
    return Grid((*space, *velocity))


@lru_cache(maxsize=16)
def space_grid(grid: Grid) -> Grid:
    return Grid(grid.axes[: len(grid.axes) // 2])


def velocity_axes(grid: Grid) -> dict[int, Axis]:
    """The velocity axes by their mode numbers."""
    dims = len(grid.axes) // 2
    return dict(enumerate(grid.axes[dims:], start=dims))
