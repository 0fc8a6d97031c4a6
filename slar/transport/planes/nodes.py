"""Where the planes lie in a dimension tree."""

from functools import lru_cache

from slar.tensor.tree import Tree


@lru_cache(maxsize=64)
def plane_nodes(tree: Tree, dims: int) -> tuple[int, ...] | None:
    """The position in the tree's nodes of each plane; None if the tree parts one."""
    places = {frozenset(node.modes): at for at, node in enumerate(tree.nodes)}
    axes = range(len(tree.modes) - dims)
    planes = [frozenset({axis, dims + axis} if axis < dims else {dims + axis}) for axis in axes]
    return tuple(map(places.__getitem__, planes)) if places.keys() >= set(planes) else None
