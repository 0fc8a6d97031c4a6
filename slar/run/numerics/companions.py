"""The companions of a run: the same run with one numerical setting changed.

Most are coarser, so that verifying costs little even where the ranks are high. Where a coarser one
would tell too little or too much, the companion is finer. Either way its distance from the run is
a known multiple of the run's error.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from slar.analysis.energy_distance import envelope, field_energy
from slar.analysis.measure import by_species, fullest_rows, perturbations
from slar.analysis.ranks import largest_inner_rank
from slar.analysis.record import RunRecord, full_steps
from slar.distribution.totals import Totals
from slar.plasma.operators.splitting import operators_of
from slar.plasma.operators.vlasov.integrator import LARGEST_PHASE
from slar.plasma.operators.vlasov.operator import integrator_of
from slar.plasma.rates import Rates, rates_of
from slar.problem.base import MAX_CELLS, MIN_CELLS
from slar.settings.model import Settings, changed
from slar.settings.values import MAX_CORRECTIONS, MAX_RANK
from slar.solver.state import has_split, saved_seeds
from slar.transport.reconstruction import reconstruction_named

# A companion's setting over the run's. Nearer to 1, their difference drowns in the noise of the
# truncations. Further from 1, a coarser companion's error no longer follows its order, and a finer
# companion costs more.
CELLS_FACTOR, BOX_FACTOR, TOLERANCE_FACTOR, RANK_FACTOR = 3 / 4, 1.25, 4, 1.25
# In three dimensions and from this rank on, a tighter companion would outweigh all others.
DEAR_RANK, DEAR_TOLERANCE_FACTOR = 40, 2
STEP_FACTOR, LONG_STEP_FACTOR = 1.5, 3 / 4  # the latter where the run's step is long already
# A run of so few rows gets a companion with half its step, which costs more. With a lower limit, a
# companion with longer steps would have too few rows to interpolate.
FEWEST_STEPS = 6
# The fastest frequency times the step, over which the companion's step is the shorter one. Higher,
# its history can't be interpolated; lower, verifying costs more.
LONGEST_PHASE = 0.3
# The part of a step's change that truncation may remove, over which the companion is the tighter
# one. Higher, run and companion may have lost the same physics; lower, verifying costs more.
LOOSEST_LOSS = 0.05
# A step's mean truncation error in tolerances, over which the rank cap is blamed. Lower, it is
# blamed for the tolerance's error; higher, its own error goes unmeasured.
CAPPED_LOSS = 1.3
# Thermal speeds beyond its drift that a box must hold of a Maxwellian. Fewer cut off its tail, and
# more spend cells on nothing.
BEAM_WIDTHS = 6.5
# The box's error is under a fifth of this, times f's height at its edge. A lower value skips a
# companion that would find an error; a higher one runs it for nothing.
EDGE_EFFECT = 150


class Change(NamedTuple):
    settings: dict[str, Any]
    growth: float  # the companion's error over the run's; 0 if it is far less


class Companion(NamedTuple):
    settings: Settings
    growth: float  # as in `Change`


def companion(run: RunRecord, key: str, is_finer: bool = False) -> Companion | None:
    """For one setting; None if that adds no error. `is_finer` asks for one beside a coarser."""
    settings, change = run.settings, _FINER[key](run) if is_finer else _CHANGES[key](run)
    if change is None:
        return None
    plain: dict[str, Any] = {"verify": False, "accuracy": None, "time_limit": None, "modes": ()}
    if not settings.case.is_driven:  # a drive's snapshots may mark its jumps, so they stay
        plain["snapshots"] = ()
    result = changed(settings, **plain | change.settings)
    if settings.cfl and key != "dt":  # the step must stay as it is
        result = changed(result, cfl=settings.cfl * result.crossing_rate / settings.crossing_rate)
    return Companion(result, change.growth)


def box_factor_needed(settings: Settings) -> float:
    """By which factor a box must grow to hold all its populations; 0 if a species has none."""
    factors = []
    for each in settings.species:
        box = each.phase_space.box
        if not (beams := each.given.known_maxwellians(len(box))):
            return 0.0
        middle, half = box.mean(axis=1), np.ptp(box, axis=1) / 2
        for beam in beams:
            drift, spread = np.abs(beam.drift), BEAM_WIDTHS * np.array(beam.widths)
            beyond = beam.extent(drift, spread, each.phase_space.light_speed) - drift
            factors.append(((np.abs(beam.drift - middle) + beyond) / half).max())
    return float(max(factors))


def meshes(settings: Settings, key: str) -> dict[str, tuple[int, ...]]:
    """The setting `nx` or `nv`, and any species' own `nv`, by their dotted keys."""
    species = settings.case.plasma.species.items() if key == "nv" else ()
    own = {f"case.species.{name}.nv": each.nv for name, each in species if each.nv}
    return {key: getattr(settings, key)} | own


def mesh_order(settings: Settings) -> int:
    """f jumps at a wall, and along the orbits that leave it."""
    return 2 if settings.case.plasma.walls else reconstruction_named(settings.reconstruction).order


def _mesh(key: str, is_finer: bool, run: RunRecord) -> Change | None:
    given = meshes(run.settings, key)
    is_finer = is_finer or min(map(min, given.values())) * CELLS_FACTOR < MIN_CELLS
    factor = 1 / CELLS_FACTOR if is_finer else CELLS_FACTOR
    cells = {name: _scaled(own, factor) for name, own in given.items()}
    if key == "nx":
        cells[key] = symmetric_cells(run, cells[key])
        if not is_finer and tuple(cells[key]) == given[key]:
            return _mesh(key, True, run)
    pairs = (pair for name, own in given.items() for pair in zip(own, cells[name], strict=True))
    if not (ratios := [old / new for old, new in pairs if old != new]):
        return None
    ratio = max(ratios) if is_finer else min(ratios)
    return Change(cells, ratio ** mesh_order(run.settings))


def symmetric_cells(run: RunRecord, cells: Sequence[int]) -> list[int]:
    """At least as many in space, on which the equilibrium keeps the symmetries that seeds break."""
    seeds = saved_seeds(run.timeline.states[-1].notes).faint
    units = np.lcm.reduce([[1] * len(cells), *(seed.symmetry.multiples for seed in seeds)])
    return (units * np.minimum(-(-np.array(cells) // units), MAX_CELLS // units)).tolist()


def _scaled(cells: Sequence[int], factor: float) -> list[int]:
    return [min(round(count * factor), MAX_CELLS) for count in cells]


def _box(run: RunRecord) -> Change | None:
    """A wider box, since the error grows too steeply in a narrower one. The cells stay in place."""
    settings, needed = run.settings, box_factor_needed(run.settings)
    # Only for Maxwellians can the companion be skipped: another f0 may lie beyond the box.
    if 0 < needed < BOX_FACTOR and _edge_effect(run) < settings.tolerance:
        return None
    changes: dict[str, Any] = {}
    for each in settings.species:
        axes = each.phase_space.velocity_axes
        cells = [axis.cells for axis in axes]
        growth = min(max(BOX_FACTOR, needed), 64, MAX_CELLS / max(cells))
        growth = 1 + 2 * math.ceil(min(cells) * (growth - 1) / 2) / min(cells)
        boxes = [axis.middle + axis.length / 2 * growth for axis in axes]
        if not settings.case.lists_species:
            return Change({"v_max": boxes[0], "nv": _scaled(cells, growth)}, 0)
        own = {"v_max": boxes, "nv": _scaled(cells, growth)}
        if each.given.v_min:
            own["v_min"] = [axis.middle - axis.length / 2 * growth for axis in axes]
        changes |= {f"case.species.{each.name}.{key}": value for key, value in own.items()}
    return Change(changes, 0)


def _edge_effect(run: RunRecord) -> float:
    """A bound on the error from cutting f off, whose spurious field persists while the true one
    decays. NaN if the run has not recorded f's height at the edge."""
    history = run.history
    time, energy = history.time.values, field_energy(history)
    lowest = envelope(time, energy, time) / np.maximum.accumulate(energy).clip(1e-300)
    height = history.edge_height.values.max() if "edge_height" in history else math.nan
    return EDGE_EFFECT * height / math.sqrt(lowest.min() or 1e-300)


def _step(run: RunRecord) -> Change | None:
    settings, history = run.settings, run.history
    is_split = full_steps(run)[-1].all() or has_split(run.timeline.states[-1].notes)
    integrator = integrator_of(settings, is_split)
    longest = float(history.dt.max())
    order = min(each.order for each in operators_of(settings))
    if settings.dt == "auto":
        # The tolerance's companion covers the step too, unless steps are at their upper limit.
        margin = 1 if full_steps(run).any() else TOLERANCE_FACTOR / 2
        if margin * settings.tolerance < integrator.error * LARGEST_PHASE**integrator.order:
            return None
        short, usual = np.quantile(history.dt[1:], [0.1, 0.5])
        return Change(
            {"dt": LONG_STEP_FACTOR * float(max(short, usual / 2))}, LONG_STEP_FACTOR**order
        )
    phase, is_multistep = _rates(run).fastest * longest, integrator.needs_past
    # A multistep run with such steps repeats each of them, so halving costs little more.
    if history.sizes["time"] <= FEWEST_STEPS or (is_multistep and phase > 2 * LONGEST_PHASE):
        return Change({"cfl": None, "dt": longest / 2}, 0)
    factor = LONG_STEP_FACTOR if phase > LONGEST_PHASE * (1 if is_multistep else 2) else STEP_FACTOR
    key, value = ("cfl", settings.cfl) if settings.cfl else ("dt", settings.fixed_dt or 0.0)
    return Change({key: value * factor}, factor**order)


def _tolerance(run: RunRecord) -> Change | None:
    settings, full = run.settings, full_steps(run)
    if full.all() and settings.dt != "auto":
        return None
    if full.all() and settings.case.plasma.walls:  # steps of second order are shorter
        integrator = integrator_of(settings, True)
        factor = STEP_FACTOR**integrator.order
        if factor * settings.tolerance < integrator.error * LARGEST_PHASE**integrator.order:
            return Change({"tolerance": factor * settings.tolerance}, factor)
    if full.any():  # its steps are so long that the history of longer ones couldn't be interpolated
        return _tighter(run)
    if _loss_per_change(run) > LOOSEST_LOSS:
        return Change({"tolerance_scale": "change", "tolerance": LOOSEST_LOSS / 10}, 0)
    if _is_capped(run):
        return None
    return Change({"tolerance": run.settings.tolerance * TOLERANCE_FACTOR}, TOLERANCE_FACTOR)


def _tighter(run: RunRecord) -> Change:
    is_dear = run.settings.case.dims == 3 and largest_inner_rank(run.history) >= DEAR_RANK
    factor = DEAR_TOLERANCE_FACTOR if is_dear else TOLERANCE_FACTOR
    return Change({"tolerance": max(run.settings.tolerance / factor, 1e-16)}, 1 / factor)


def _loss_per_change(run: RunRecord) -> float:
    """About the tolerance on the scale `change` that would lose as much, at the worst time."""
    settings, history = run.settings, run.history
    if settings.tolerance_scale == "change":
        return settings.tolerance
    phase = float(history.dt[1:].median()) * max(settings.case.plasma.wavenumbers)
    changes = phase * np.array([whole.speed for whole in _first_totals(run)])
    if settings.tolerance_scale == "total":
        changes *= np.quantile(perturbations(run.history)[1:], 0.1, axis=0)
    return settings.tolerance / min(changes.min(), 1) if changes.all() else math.inf


def _first_totals(run: RunRecord) -> list[Totals]:
    names, rows = ("mass", "momentum", "kinetic_energy"), fullest_rows(run.history)
    columns = (by_species(run.history, name)[rows] for name in names)
    pairs = zip(run.settings.species, *columns, strict=True)
    return [Totals(*(value / each.mass for value in values)) for each, *values in pairs]


def _rates(run: RunRecord) -> Rates:
    plasma = run.settings.case.plasma
    field = math.hypot(*plasma.uniform_field)
    sizes = perturbations(run.history)[fullest_rows(run.history)]
    # That of f stands for that of the density, and is the same for a uniform temperature.
    concentrations = (1 / (1 - sizes**2).clip(1e-12)).tolist()
    return rates_of(plasma, run.settings.species, _first_totals(run), field, concentrations)


def _is_capped(run: RunRecord) -> bool:
    """Whether a bound on the ranks has raised the truncation error above the tolerance."""
    kinds = {text.partition(":")[0] for text in run.warnings}
    lost = float(run.history.sampling_error.mean()) / run.settings.tolerance
    return bool(kinds & {"max_rank", "max_corrections"}) and lost > CAPPED_LOSS


def _rank_cap(run: RunRecord) -> Change | None:
    """A higher cap, since the error grows too steeply under a lower one."""
    if not _is_capped(run):
        return None
    settings = run.settings
    # A wave takes two ranks, so a small difference might change nothing.
    higher = {
        kind: cap and min(max(round(cap * RANK_FACTOR), cap + 4), MAX_RANK)
        for kind, cap in settings.max_rank or ()
    }
    corrections = min(max(2 * settings.max_corrections, 16), MAX_CORRECTIONS)
    return Change({"max_rank": higher, "max_corrections": corrections}, 1 / 4)


_CHANGES: dict[str, Callable[[RunRecord], Change | None]] = {
    "nx": partial(_mesh, "nx", False),
    "nv": partial(_mesh, "nv", False),
    "v_max": _box,
    "dt": _step,
    "tolerance": _tolerance,
    "max_rank": _rank_cap,
}
_FINER: dict[str, Callable[[RunRecord], Change | None]] = {
    "nx": partial(_mesh, "nx", True),
    "nv": partial(_mesh, "nv", True),
    "dt": lambda run: None,  # a step too long for its order has a shorter companion already
    "tolerance": _tighter,
}
