"""What a run asks of the scheduler. These are generous guesses, doubled at every retry."""

import math
from functools import partial

from slar.distribution.costs import full_bytes, full_step_seconds, split_bytes
from slar.run.memory import least_bytes
from slar.settings.model import Settings

_TYPICAL_LEAF_RANK = 64
_SECONDS_FOR_THREADS = 600
_BYTES_FOR_AUTO = 1.2e10  # a job asks for room for so large a full grid, in case that is cheaper
_RUNS_FOR_ACCURACY = 30  # trials and their companions, mostly on finer meshes than the default


def threads(settings: Settings) -> int:
    """Short runs finish sooner side by side than one after another on several threads."""
    return 4 if _seconds(settings) > _SECONDS_FOR_THREADS else 1


def memory_mb(settings: Settings, attempt: int) -> int:
    rank = _leaf_rank(settings)
    factors = _cells(settings) * rank + len(settings.species) * (len(settings.modes) - 2) * rank**3
    # Samples, stages and work arrays take a few hundred times the space of the factors.
    usual = 1000 + (factors * 8 * 200 + split_bytes(settings, rank)) / 1e6
    if _may_be_full(settings):
        usual += _grid_bytes(settings) / 1e6
    return round(max(usual, 2 * least_bytes(settings) / 1e6)) * 2 ** (attempt - 1)


def minutes(settings: Settings, attempt: int) -> int:
    return math.ceil(10 + 3 * _seconds(settings) / 60) * 2 ** (attempt - 1)


def _grid_bytes(settings: Settings) -> float:
    return sum(full_bytes(settings, each) for each in settings.species)


def _may_be_full(settings: Settings) -> bool:
    is_modest = _grid_bytes(settings) <= _BYTES_FOR_AUTO
    return settings.representation == "full" or (settings.representation == "auto" and is_modest)


def _cells(settings: Settings) -> int:
    return sum(sum(each.grid.shape) for each in settings.species)


def _frequency(settings: Settings) -> float:
    """About the highest frequency that automatic steps resolve. A user's function counts as 1."""
    plasma, squares = settings.case.plasma, []
    axes = plasma.velocity_dims
    field = math.hypot(*plasma.uniform_field) or float(plasma.magnetic_field is not None)
    for each in settings.species:
        density = sum(beam.density for beam in each.given.maxwellians(axes)) or 1.0
        squares += [
            density * each.charge * each.charge_over_mass,
            (each.charge_over_mass * field) ** 2,
        ]
        if each.collides or not each.charge or plasma.field == "none":
            squares.append((max(plasma.wavenumbers) * each.given.reach(axes)) ** 2)
    if plasma.magnetic_alpha or plasma.seeds_light:  # they excite a light wave
        squares.append(((plasma.light_speed or 0.0) * plasma.wavenumbers[0]) ** 2)
    return math.sqrt(sum(squares))


def _leaf_rank(settings: Settings) -> int:
    least = settings.min_rank and settings.min_rank.leaf
    most = settings.max_rank and settings.max_rank.leaf
    finest = max(max(each.grid.shape[settings.case.dims :]) for each in settings.species)
    typical = max(min(_TYPICAL_LEAF_RANK, finest // 2), least or 0)
    return min(typical, most or typical)


def _seconds(settings: Settings) -> float:
    if settings.cfl is None:
        automatic = settings.tolerance**0.25 / _frequency(settings)  # on the short side
        steps = settings.t_end / (settings.fixed_dt or automatic)
    else:
        steps = settings.t_end * settings.crossing_rate / settings.cfl
    crosses = sum(3 if each.collides else 1 for each in settings.species)
    entries = (
        len(settings.modes) / 2 * _cells(settings) / len(settings.species) * _leaf_rank(settings)
    )
    steps += len(settings.snapshots)  # each may cost a step
    step = crosses * (0.02 + 3e-6 * entries)
    if settings.representation == "full":
        step = 0.002 + 2 * sum(map(partial(full_step_seconds, settings), settings.species))
    elif settings.cross == "htaca":
        step *= 20
    trials = _RUNS_FOR_ACCURACY if settings.accuracy else 1
    return trials * steps * step
