"""The settings with which the search of `accuracy` begins."""

import math
from collections.abc import Sequence
from typing import Any

from slar.problem.base import MIN_CELLS
from slar.problem.kinetic import Kinetic
from slar.run.numerics.companions import CELLS_FACTOR, box_factor_needed
from slar.settings.model import Settings, changed
from slar.solver.checks.mesh import ERASED

MOST_CELLS = 4096
# The tolerance over the accuracy, by `tolerance_scale`. A looser one costs a further trial, and a
# tighter one needless rank.
FIRST_TOLERANCE = {"change": 3e-2, "perturbation": 3e-3, "total": 3e-4}
# With more than one axis of space, the first trial has these shares of the cells in space and in
# velocity, and this multiple of that tolerance; up to twice that for an accuracy over 1%.
CHEAP_MESH, CHEAP_TOLERANCE = (1 / 2, 2 / 3), 7
# For 1% between walls in 1D1V: the cells in a Debye length, the fewest along that axis, and those
# along its velocity; and the multiple of the tolerance. With more axes it has this share of them.
CELLS_IN_SHEATH, WALL_CELLS, WALL_TOLERANCE, CHEAP_WALLS = 6.5, (128, 256), 2, 1 / 4


def first_guess(settings: Settings) -> dict[str, Any]:
    """On a line it errs on the fine side, since a further trial costs more than that. Elsewhere a
    coarse trial costs little, and tells what the next one needs."""
    case, accuracy, free = settings.case, settings.accuracy or 1.0, settings.adjustable or ()
    fineness = max(0.01 / accuracy, 0.3) ** (1 / 5)
    may_be_narrow = case.plasma.is_general or settings.start_from  # and fall between the cells
    in_space, in_velocity = CHEAP_MESH if case.dims > 1 and not may_be_narrow else (1, 1)
    looser = CHEAP_TOLERANCE * min(max(10 * accuracy**0.5, 1), 2) if case.dims > 1 else 1
    guess: dict[str, Any] = {}
    if "v_max" in free and case.default_v_max:
        guess["v_max"] = max(
            case.default_v_max, box_factor_needed(settings) * (settings.v_max or 0)
        )
    elif "v_max" in free:
        guess |= {"v_max": None, "v_max_factor": 1.0}
    species = (each for each in changed(settings, **guess).species if not each.given.nv)
    cells = max((_cells_in_velocity(settings, each) for each in species), default=0.0)
    nx = [MIN_CELLS if _is_flat(settings) else 32 * in_space * fineness] * case.dims
    nv = [cells * in_velocity * fineness] * case.velocity_dims
    share = (0.01 / accuracy) ** 0.5 * (CHEAP_WALLS if case.velocity_dims > 1 else 1)
    for axis in settings.space.walls:  # errors there are of second order
        for_sheath = CELLS_IN_SHEATH * case.lengths[axis] * _sheath_wavenumber(settings, axis)
        nx[axis] = max(nx[axis], share * max(for_sheath, WALL_CELLS[0]))
        nv[axis], looser = max(nv[axis], share * WALL_CELLS[1]), max(looser, WALL_TOLERANCE)
    nx, nv = ([min(count, MOST_CELLS / 4) for count in own] for own in (nx, nv))
    sizes = {
        "nx": holding_waves(settings, list(map(usual_cells, nx))),
        "nv": list(map(usual_cells, nv)) if cells else settings.nv,
        "tolerance": float(f"{looser * accuracy * FIRST_TOLERANCE[settings.tolerance_scale]:.2g}"),
    }
    return guess | {key: value for key, value in sizes.items() if key in free}


def _sheath_wavenumber(settings: Settings, axis: int) -> float:
    """The inverse Debye length of the Boltzmann species, or else of the fastest population."""
    plasma, fastest, wavenumber = settings.case.plasma, 0.0, 1.0
    for each in settings.species:
        for beam in each.given.maxwellians(plasma.velocity_dims)[:1]:
            frequency = math.sqrt(beam.density * each.charge * each.charge_over_mass)
            if frequency > fastest:
                fastest = frequency
                wavenumber = frequency / math.hypot(beam.drift[axis], beam.widths[axis])
    return (math.sqrt(plasma.screening) or wavenumber) * (plasma.field != "none")


def _is_flat(settings: Settings) -> bool:
    return settings.case.plasma.is_uniform and not settings.start_from


def _cells_in_velocity(settings: Settings, species: Kinetic) -> float:
    plasma, axes = settings.case.plasma, species.phase_space.velocity_axes
    box, beams = max(axis.length for axis in axes) / 2, species.given.maxwellians(len(axes))
    c = plasma.speed_limit
    narrowest = min((min(beam.widths_in_box(c)) for beam in beams), default=species.mass**-0.5)
    gamma = min((math.hypot(1, *(u / c for u in beam.drift)) for beam in beams), default=1.0)
    narrowest = min(narrowest, gamma * c)  # v bends over that range
    # Free streaming winds up filaments of wavenumber k t in velocity, until gyration unwinds them,
    # collisions erase them, or they leave through a wall.
    lasting, field = settings.reverse_at or settings.t_end, plasma.uniform_field
    if _is_flat(settings):
        lasting = 0.0
    if (
        species.charge
        and plasma.field != "maxwell"
        and any(field)
        and not any(field[: plasma.dims])
    ):
        lasting = min(lasting, 4 / abs(species.charge_over_mass * math.hypot(*field)))
    if (own := species.given.collisions) and isinstance(own.rate, float) and own.rate:
        mixing = own.rate * (min(plasma.wavenumbers) * narrowest) ** 2 / 3
        if own.scaling == "constant":
            lasting = min(
                lasting, ERASED / own.rate if own.model == "bgk" else (ERASED / mixing) ** (1 / 3)
            )
    if not species.phase_space.is_closed:
        lasting = min(lasting, max(plasma.lengths) / box)
    return box * max(1.5 * max(plasma.wavenumbers) * lasting, 8 / narrowest)


def holding_waves(settings: Settings, cells: Sequence[int]) -> list[int]:
    """At least as many, with room for the waves of `modes` and of noise in a coarser companion."""
    pairs = zip(cells, settings.cells_for_waves, strict=True)
    return [max(count, usual_cells(least / CELLS_FACTOR)) for count, least in pairs]


def usual_cells(count: float) -> int:
    return min(8 * math.ceil(count / 8), MOST_CELLS)
