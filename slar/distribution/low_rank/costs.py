"""About the seconds that one advection of a tensor takes on one thread, counted and not timed.

The constants are fitted to timings on the processor of docs/performance.md.
"""

import math
from collections.abc import Sequence

from slar.distribution.costs import plane_cells
from slar.space.phase_space import PhaseSpace
from slar.tensor.layout import LEFT, RANK, ROWS
from slar.tensor.tensor import Tensor
from slar.transport.advection import expected_entries
from slar.transport.planes.nodes import plane_nodes

# At each node. With so many numbers in the transfers, an entry costs twice as much as without any.
NODE_SECONDS, ENTRY_SECONDS, DOUBLING_TRANSFER_SIZE = 3.5e-4, 5e-8, 40_000
HTACA_FACTOR = 15  # it takes more entries, and few at a time
# For each plane; each of its cells times the square of its columns; each number of the core times
# the largest rank; and each cell of space
PLANE_SECONDS, BASIS_SECONDS, CORE_SECONDS, FIELD_SECONDS = 8e-3, 3.5e-9, 3e-8, 3e-7
SPARE_COLUMNS = 16
LEAF_SECONDS = 4e-10  # for the cube of each velocity leaf's rank before its truncation


def traced_seconds(f: Tensor, cross: str) -> float:
    """By a cross of the entries at the feet of the characteristics."""
    layout = f.packed[1]
    transfers = int((layout[:, ROWS] * layout[:, RANK]).dot(layout[:, LEFT] >= 0))
    entry = ENTRY_SECONDS * (1 + transfers / DOUBLING_TRANSFER_SIZE)
    factor = HTACA_FACTOR if cross == "htaca" else 1
    return factor * len(layout) * (NODE_SECONDS + entry * expected_entries(f))


def split_seconds(f: Tensor, on: PhaseSpace, in_space: Sequence[int]) -> float:
    """By drifts and kicks, with so many cells in space."""
    ranks = [f.ranks[at] for at in plane_nodes(f.tree, on.dims) or ()]
    planes = sum(
        PLANE_SECONDS + BASIS_SECONDS * cells * (rank + SPARE_COLUMNS) ** 2
        for cells, rank in zip(plane_cells(on, in_space), ranks, strict=True)
    )
    core = CORE_SECONDS * math.prod(ranks) * max(ranks)
    rows = zip(on.velocity_axes, in_space, ranks, strict=False)
    leaves = LEAF_SECONDS * sum(v.cells * min(v.cells, x * rank) ** 2 for v, x, rank in rows)
    return planes + core + leaves + FIELD_SECONDS * math.prod(in_space)
