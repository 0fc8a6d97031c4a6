"""What a full grid costs, as far as the settings tell."""

import math

from slar.problem.kinetic import Kinetic
from slar.settings.model import Settings

# On one thread of the processor of docs/performance.md: for each cell in one shift and in one half
# of the collisions, and for a step beside its cells
SHIFT_SECONDS, COLLISION_SECONDS, STEP_SECONDS = 6e-10, 1e-8, 8e-4
# The bytes of a cell at the most: three copies in double precision, for a snapshot between two
# steps; and the share of the memory that they may fill.
CELL_BYTES, USABLE_SHARE = 24, 0.7


def full_step_seconds(settings: Settings, species: Kinetic) -> float:
    on = species.phase_space
    shifts = 5 * on.dims  # in two drifts and three kicks
    if settings.case.plasma.turned_axes:  # four drifts, and five kicks with one more shear each
        shifts = 4 * on.dims + 5 * (on.velocity_dims + 1)
    cell = SHIFT_SECONDS * shifts + 2 * COLLISION_SECONDS * bool(species.given.collision_rate)
    return STEP_SECONDS + cell * math.prod(on.grid.shape)
