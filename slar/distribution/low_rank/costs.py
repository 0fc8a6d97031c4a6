"""About the seconds that one advection of a tensor takes on one thread, counted and not timed.

The constants are fitted to timings on the processor of docs/performance.md.
"""

import math

from slar.settings.model import Settings
from slar.space.phase_space import PhaseSpace
from slar.tensor.layout import LEFT, RANK, ROWS
from slar.tensor.tensor import Tensor
from slar.transport.advection import expected_entries
from slar.transport.planes.tucker import plane_nodes

# At each node. With so many numbers in the transfers, an entry costs twice as much as without any.
NODE_SECONDS, ENTRY_SECONDS, DOUBLING_TRANSFER_SIZE = 3.5e-4, 5e-8, 40_000
HTACA_FACTOR = 15  # it takes more entries, and few at a time
# For each plane; each of its cells times the square of its columns; each number of the core times
# the largest rank; and each cell of space
PLANE_SECONDS, BASIS_SECONDS, CORE_SECONDS, FIELD_SECONDS = 8e-3, 3.5e-9, 3e-8, 3e-7
SPARE_COLUMNS = 16
# Bases and forces are dense. These bounds keep them to about a gigabyte.
MOST_PLANE_CELLS, MOST_SPACE_CELLS = 1 << 16, 1 << 21
FIELD_BYTES, BASIS_BYTES = 300, 100  # for each cell of space, and each number of the bases


def traced_seconds(f: Tensor, cross: str) -> float:
    """By a cross of the entries at the feet of the characteristics."""
    layout = f.packed[1]
    transfers = int((layout[:, ROWS] * layout[:, RANK]).dot(layout[:, LEFT] >= 0))
    entry = ENTRY_SECONDS * (1 + transfers / DOUBLING_TRANSFER_SIZE)
    factor = HTACA_FACTOR if cross == "htaca" else 1
    return factor * len(layout) * (NODE_SECONDS + entry * expected_entries(f))


def split_seconds(f: Tensor, on: PhaseSpace) -> float:
    """By drifts and kicks."""
    ranks = [f.ranks[at] for at in plane_nodes(f.tree, on.dims) or ()]
    planes = sum(
        PLANE_SECONDS + BASIS_SECONDS * cells * (rank + SPARE_COLUMNS) ** 2
        for cells, rank in zip(_plane_cells(on), ranks, strict=True)
    )
    core = CORE_SECONDS * math.prod(ranks) * max(ranks)
    return planes + core + FIELD_SECONDS * math.prod(on.space.shape)


def can_split(settings: Settings) -> bool:
    """Whether the run's tensors may take drifts and kicks. Not under another named method."""
    plasma = settings.case.plasma
    return (
        plasma.dims > 1
        and (settings.cross, settings.integrator) == ("nested", "multistep")
        and not (plasma.turned_axes or settings.cfl)
        and (settings.tree == "auto" or bool(plane_nodes(settings.dimension_tree, plasma.dims)))
        and math.prod(settings.nx) <= MOST_SPACE_CELLS
        and all(max(_plane_cells(s.phase_space)) <= MOST_PLANE_CELLS for s in settings.species)
    )


def split_bytes(settings: Settings, rank: int) -> int:
    """What drifts and kicks may take beside the tensors, at this rank."""
    if not can_split(settings):
        return 0
    cells = sum(sum(_plane_cells(each.phase_space)) for each in settings.species)
    return FIELD_BYTES * math.prod(settings.nx) + BASIS_BYTES * cells * rank


def _plane_cells(on: PhaseSpace) -> list[int]:
    in_space = [*on.space.shape, *[1] * (on.velocity_dims - on.dims)]
    return [cells * axis.cells for cells, axis in zip(in_space, on.velocity_axes, strict=True)]
