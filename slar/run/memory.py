"""Whether a run fits into memory, as far as that is known before its ranks have grown."""

import math
import os
import resource
from collections.abc import Iterable
from contextlib import suppress
from itertools import repeat
from pathlib import Path

import numpy as np

from slar.errors import TooLargeError
from slar.settings.model import Settings
from slar.tensor.tree import Tree

# How many copies of f's factors a step holds at least. A higher count would refuse runs that fit;
# a lower one would start more runs that then run out of memory.
LEAST_COPIES, LEAST_FIELDS = 8, 3
BASE_BYTES = 150 << 20  # for Python and its libraries
_CGROUPS = Path("/sys/fs/cgroup")


def grid_bytes(settings: Settings, precisions: Iterable[type]) -> int:
    """For full grids: a step's two copies, and a third for a snapshot between steps."""
    copies = 2 + any(0 < time < settings.t_end for time in settings.snapshots)
    pairs = zip(settings.species, precisions, strict=False)
    sizes = (math.prod(each.grid.shape) * np.dtype(number).itemsize for each, number in pairs)
    return BASE_BYTES + copies * sum(sizes)


def least_bytes(settings: Settings) -> int:
    """A lower bound on the run's memory, from its meshes and `min_rank`."""
    if settings.representation == "full":
        return grid_bytes(settings, repeat(np.float32))
    bound = settings.min_rank
    leaf, inner = (bound.leaf or 1, bound.inner or 1) if bound else (1, 1)
    tree = (
        settings.dimension_tree
        if settings.tree != "auto"
        else Tree.balanced(range(len(settings.modes)))
    )
    numbers = 0
    for each in settings.species:
        ranks: list[int] = []
        for node, children in zip(tree.nodes, tree.children, strict=True):
            rows = math.prod(ranks[c] for c in children) if children else each.grid.shape[node.mode]
            ranks.append(1 if node is tree else min(rows, inner if children else leaf))
            numbers += rows * ranks[-1]
    if settings.case.plasma.has_electrodes:  # then fields are arrays over all of space
        numbers += LEAST_FIELDS * math.prod(settings.nx)
    return BASE_BYTES + 8 * LEAST_COPIES * numbers


def check_memory(settings: Settings) -> None:
    needed, limit = least_bytes(settings), memory_limit()
    is_full = settings.representation == "full"
    if is_full and needed <= limit < grid_bytes(settings, repeat(np.float64)):
        from slar.solver.simulation import Simulation

        needed = grid_bytes(settings, Simulation(settings).first_precisions())
    if is_full and needed > limit:
        raise TooLargeError.of_full_grid(needed, limit)
    if needed > limit:
        raise TooLargeError(
            f"this run needs at least {needed / 2**30:,.1f} GiB of memory, and may have "
            f"{limit / 2**30:,.1f} GiB; lower min_rank or the mesh"
        )


def memory_limit() -> int:
    """The least of the machine's bytes, the process's limit, and those of its control groups,
    through which containers and schedulers set theirs."""
    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    if (own := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(own)
    for file in _limit_files():
        with suppress(OSError, ValueError):  # there is none, or it says "max"
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files() -> list[Path]:
    files = []
    with suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, kinds, place = line.split(":", 2)
            if not kinds or "memory" in kinds.split(","):
                top, name = (
                    (_CGROUPS / "memory", "memory.limit_in_bytes")
                    if kinds
                    else (_CGROUPS, "memory.max")
                )
                group = Path(place.lstrip("/"))
                files += [top / folder / name for folder in (group, *group.parents)]
    return files
