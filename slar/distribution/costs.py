"""What drifts and kicks cost, on a full grid and in low rank, as far as the settings tell."""

import math
from collections.abc import Sequence

from slar.problem.kinetic import Kinetic
from slar.settings.model import Settings
from slar.space.phase_space import PhaseSpace
from slar.transport.planes.nodes import plane_nodes

# On one thread of the processor of docs/performance.md: for each cell in one shift of single
# precision and in one half of the collisions, and for a step beside its cells
SHIFT_SECONDS, COLLISION_SECONDS, STEP_SECONDS = 6.5e-10, 1.5e-8, 1.1e-3
TURN_SHIFTS = {2: 25, 3: 70}  # what a relativistic kick in a magnetic field costs, by velocity axes
DOUBLE_PRECISION_FACTOR = 2
USABLE_SHARE = 0.7  # of the memory; the rest is for fields, snapshots and checkpoints
# A tensor's planes and forces are dense. These bounds keep them to about a gigabyte.
MOST_PLANE_CELLS, MOST_SPACE_CELLS = 1 << 16, 1 << 21
FIELD_BYTES, BASIS_BYTES = 300, 100  # for each cell of space, and each number of the bases


def full_step_seconds(settings: Settings, species: Kinetic, is_single: bool = False) -> float:
    on = species.phase_space
    is_turned, in_kick = settings.case.plasma.turned_axes, on.dims
    if is_turned:
        in_kick = TURN_SHIFTS[on.velocity_dims] if on.is_relativistic else on.velocity_dims + 1
    drifts = 4 if (is_turned or on.is_relativistic) and not on.ends else 2
    shifts = drifts * on.dims + (drifts + 1) * in_kick
    shifts *= 1 if is_single else DOUBLE_PRECISION_FACTOR
    cell = SHIFT_SECONDS * shifts + 2 * COLLISION_SECONDS * species.collides
    return STEP_SECONDS + cell * math.prod(on.grid.shape)


def full_bytes(settings: Settings, species: Kinetic) -> float:
    """The memory that a run must have to be safe on a full grid, in double precision.

    A step has f at its start and its end, and for a snapshot between them. It has one more if it is
    split for collisions, two for sources or sinks, and one if it takes stages or tries.
    """
    has_stages = settings.integrator == "exponential" or settings.case.plasma.field == "maxwell"
    given = species.given
    copies = 3 + species.collides + has_stages + 2 * bool(given.source or given.sink)
    return 8 * copies * math.prod(species.grid.shape) / USABLE_SHARE


def can_split(settings: Settings) -> bool:
    """Whether the run's tensors may change to drifts and kicks. Not under another named method;
    and between walls they always take them."""
    plasma = settings.case.plasma
    return (
        plasma.dims > 1
        and (settings.cross, settings.integrator) == ("nested", "multistep")
        and not (plasma.turned_axes or plasma.relativistic or settings.cfl or plasma.walls)
        and (settings.tree == "auto" or bool(plane_nodes(settings.dimension_tree, plasma.dims)))
        # Unlike f, a drive doesn't tell beforehand how many cells it will need.
        and (
            not settings.case.drive
            or all(are_small(each.phase_space, settings.nx) for each in settings.species)
        )
    )


def are_small(on: PhaseSpace, cells: Sequence[int]) -> bool:
    """Whether the planes and the forces are, with so many cells in space."""
    return math.prod(cells) <= MOST_SPACE_CELLS and max(plane_cells(on, cells)) <= MOST_PLANE_CELLS


def split_bytes(settings: Settings, rank: int) -> int:
    """What drifts and kicks may take beside the tensors, at this rank."""
    planes = (n for each in settings.species for n in plane_cells(each.phase_space, settings.nx))
    if settings.case.plasma.walls:
        return FIELD_BYTES * math.prod(settings.nx) + BASIS_BYTES * sum(planes) * rank
    if not can_split(settings):
        return 0
    cells = sum(min(count, MOST_PLANE_CELLS) for count in planes)
    return FIELD_BYTES * min(math.prod(settings.nx), MOST_SPACE_CELLS) + BASIS_BYTES * cells * rank


def plane_cells(on: PhaseSpace, cells: Sequence[int]) -> list[int]:
    in_space = [*cells, *[1] * (on.velocity_dims - on.dims)]
    return [count * axis.cells for count, axis in zip(in_space, on.velocity_axes, strict=True)]
