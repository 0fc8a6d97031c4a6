"""The companions of a run: the same run with one numerical setting changed.

Most are coarser, so that verifying costs little even where the ranks are high. Their error is then
several times the run's, and their distance from the run exceeds its error. Where a coarser one
would tell nothing, the companion is finer, and the distance, which is about the error, is weighted.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from slar.analysis.result import Run
from slar.problem.cases import Wave
from slar.settings.model import Settings, changed
from slar.settings.values import MAX_CELLS, MAX_RANK, MIN_CELLS
from slar.transport.reconstruction import reconstruction_named

CELLS, BOX, STEP, TOLERANCE, RANK = 3 / 4, 1.25, 1.5, 4, 1.25
SAFETY, RANK_SAFETY = 1.5, 2.0
FEWEST_STEPS = 6
LOOSEST = 0.05  # of a step's change: a run that may lose more is too far gone to be made worse
BEAM_WIDTHS = 6.5


class Change(NamedTuple):
    settings: dict[str, Any]
    weight: float = 1.0


def companion(run: Run, key: str) -> tuple[Settings, float] | None:
    """The companion for one setting, and the weight of its distance; None if it adds no error."""
    settings, change = run.settings, _CHANGES[key](run)
    if change is None:
        return None
    plain: dict[str, Any] = {"verify": False, "accuracy": None}
    if settings.case.drive is None:  # or else they may list its jumps
        plain["snapshots"] = ()
    result = changed(settings, **plain | change.settings)
    if settings.cfl and key != "dt":  # the step must stay as it is
        result = changed(
            result, cfl=settings.cfl * _cells_crossed(result) / _cells_crossed(settings)
        )
    return result, change.weight


def box_for(settings: Settings) -> float:
    """The v_max that holds every population of a built-in case; 0 for a custom one."""
    if not isinstance(settings.case, Wave):
        return 0.0
    beams = (beam for beam in settings.case.populations(0) if beam.density)
    return max(abs(beam.velocity) + BEAM_WIDTHS * beam.width for beam in beams)


def _cells_crossed(settings: Settings) -> float:
    pairs = zip(settings.nx, settings.case.lengths, strict=True)
    return settings.v_max * sum(cells / length for cells, length in pairs)


def _mesh(key: str) -> Callable[[Run], Change]:
    def change(run: Run) -> Change:
        cells = getattr(run.settings, key)
        growth = CELLS ** -reconstruction_named(run.settings.reconstruction).order
        if min(cells) * CELLS < MIN_CELLS:
            finer = [min(round(count / CELLS), MAX_CELLS) for count in cells]
            return Change({key: finer}, SAFETY / (1 - 1 / growth))
        return Change(
            {key: [round(count * CELLS) for count in cells]}, max(SAFETY / (growth - 1), 1)
        )

    return change


def _box(run: Run) -> Change:
    """Wider, because the error grows too steeply in a narrower one. The cells stay in place."""
    settings = run.settings
    growth = min(max(BOX, box_for(settings) / settings.v_max), 64, MAX_CELLS / max(settings.nv))
    least = min(settings.nv)
    growth = 1 + 2 * math.ceil(least * (growth - 1) / 2) / least
    cells = [min(round(count * growth), MAX_CELLS) for count in settings.nv]
    return Change({"v_max": settings.v_max * growth, "nv": cells}, SAFETY)


def _step(run: Run) -> Change | None:
    settings, steps = run.settings, run.history.dt.values[1:]
    if settings.dt == "auto":
        return None  # the tolerance sets the steps, and its companion takes longer ones
    key, value = ("cfl", settings.cfl) if settings.cfl else ("dt", settings.fixed_dt or 0.0)
    if len(steps) < FEWEST_STEPS:
        return Change({"cfl": None, "dt": float(steps.max()) / 2}, SAFETY)
    return Change({key: value * STEP})


def _tolerance(run: Run) -> Change:
    settings = run.settings
    if _loss_per_change(run) <= LOOSEST:
        return Change({"tolerance": min(settings.tolerance * TOLERANCE, 0.5)})
    return Change({"tolerance_scale": "change", "tolerance": LOOSEST / 10}, SAFETY)


def _loss_per_change(run: Run) -> float:
    """About the tolerance on the scale `change` that would lose as much, at the worst time."""
    settings, history = run.settings, run.history
    if settings.tolerance_scale == "change":
        return settings.tolerance
    speed = math.sqrt(2 * history.kinetic_energy[0] / history.mass[0] / settings.case.dims)
    change = float(history.dt[1:].median()) * speed * 2 * math.pi / min(settings.case.lengths)
    if settings.tolerance_scale == "total":
        sizes = (history.perturbation_norm / history.l2_norm).values
        change *= np.quantile(sizes[1:], 0.1)
    return settings.tolerance / change if change else math.inf


def _rank_cap(run: Run) -> Change | None:
    """Higher, because the error grows too steeply under a lower one."""
    ranks = run.history["rank"].max("time").to_series().iloc[:-1]
    caps, binds = dict(run.settings.max_rank or {}), False
    for kind, cap in caps.items():
        reached = [rank for node, rank in ranks.items() if ("," in node) == (kind == "inner")]
        binds |= bool(cap and max(reached, default=0) >= cap)
    # A wave takes two ranks, so a small difference might change nothing.
    higher = {
        kind: cap and min(max(round(cap * RANK), cap + 4), MAX_RANK) for kind, cap in caps.items()
    }
    return Change({"max_rank": higher}, RANK_SAFETY) if binds else None


_CHANGES: dict[str, Callable[[Run], Change | None]] = {
    "nx": _mesh("nx"),
    "nv": _mesh("nv"),
    "v_max": _box,
    "dt": _step,
    "tolerance": _tolerance,
    "max_rank": _rank_cap,
}
