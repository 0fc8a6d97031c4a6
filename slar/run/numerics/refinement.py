"""Choose numerical settings by verified trials, until the estimated error meets `accuracy`."""

import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from slar.analysis.estimate import SETTINGS
from slar.analysis.ranks import largest_inner_rank
from slar.analysis.record import RunRecord, full_steps
from slar.analysis.verdict import OUT_OF_TIME, percent
from slar.errors import SolutionError
from slar.run.numerics.companions import (
    BOX_FACTOR,
    mesh_order,
    symmetric_cells,
)
from slar.run.numerics.distances import distance
from slar.run.numerics.estimation import add_estimate
from slar.run.numerics.first_trial import MOST_CELLS, first_guess, holding_waves, usual_cells
from slar.run.runner import Runner
from slar.settings.model import Settings, changed
from slar.solver.state import has_split
from slar.store.writing import Store

# Limits of the search. Tighter ones give up on runs that could meet the accuracy; looser ones spend
# longer on runs that can't.
MOST_TRIALS = 8
LEAST_CELLS = 12
LEAST_TOLERANCE = 1e-10
# A trial has stalled if its estimate is over this part of the best one, and the search ends after
# so many in a row. Ending sooner takes the estimate's noise for a plateau; later, it wastes trials.
STALLED_RATIO, MOST_STALLED = 0.8, 3
# The part of the accuracy that each setting may use up, or all together. With more, the shares add
# up to too much and another trial is needed; with less, the run is finer than it need be.
BUDGET_PER_SETTING, AIM = 1 / 5, 0.6
# A share waits while the largest is this many times its size, since every companion also differs by
# the largest error's noise. A higher ratio refines for that noise; a lower one takes more trials.
DOMINANCE = 8
# A share of so many times less than its budget is loosened, for about a quarter of that budget.
LAVISH = 16
STEP_APART_FROM = 8  # the factor on the tolerance, from which the steps no longer follow it
# The smooth norm saves time only from this rank on, and if it lowers the rank to this share.
SMOOTH_FROM_RANK, SMOOTH_RANK_SHARE = 16, 0.9


def search(
    wanted: Settings, snapshots: Sequence[float], store: Store | None, runner: Runner
) -> tuple[RunRecord, str | None]:
    """The best trial, and why it falls short if it does."""
    deadline = time.monotonic() + (wanted.time_limit or math.inf)
    settings = changed(wanted, **first_guess(wanted), snapshots=snapshots)
    best = latest = _trial(settings, 1, store, runner)
    number, stalled, refined = 1, 0, set[str]()
    while total_error(best) > (settings.accuracy or 0):
        changes, obstacle = _refinements(latest)
        if obstacle or number == MOST_TRIALS:
            return best, obstacle or f"the limit of {MOST_TRIALS} trials was reached"
        if stalled == MOST_STALLED:
            return best, f"{MOST_STALLED} refinements in a row did not lower it"
        if time.monotonic() < deadline:
            changes |= _better_norm(latest, number, store, runner)
        if time.monotonic() >= deadline:
            return best, f"{OUT_OF_TIME} of {wanted.time_limit:g} s had passed"
        number, refined = number + 1, refined | changes.keys()
        changes = _loosened(latest, refined) | _own_step(latest, changes) | changes
        try:
            latest = _trial(changed(latest.settings, **changes), number, store, runner)
        except SolutionError as error:
            return best, f"a finer trial failed: {error}"
        stalled = 0 if total_error(latest) < STALLED_RATIO * total_error(best) else stalled + 1
        best = min(latest, best, key=total_error)
    return best, None


def _better_norm(
    run: RunRecord, number: int, store: Store | None, runner: Runner
) -> dict[str, str]:
    """The smooth norm serves if it lowers the ranks, and moves the result by less than the
    truncations do already. A run that has it is compared with one in L² in the same way."""
    settings, rank = run.settings, largest_inner_rank(run.history)
    is_smooth = settings.truncation_norm == "smooth"
    if "truncation_norm" not in (settings.adjustable or ()) or full_steps(run).any():
        return {}
    if not is_smooth and (rank < SMOOTH_FROM_RANK or _is_noise(run)):
        return {}
    change = {"truncation_norm": "l2" if is_smooth else "smooth"}
    path = store.helpers / f"norm_{number}.zarr" if store else None
    with runner.helper(changed(settings, **change), path) as (other, own), suppress(SolutionError):
        runner.finish(other, own, f"trial {number} with the other norm")
    budget = BUDGET_PER_SETTING * (settings.accuracy or 0)
    is_near = distance(run, other)[-1] < max((run.error_estimate or {})["tolerance"], budget) / 2
    smooth, plain = (rank, largest_inner_rank(other.history))[:: 1 if is_smooth else -1]
    return change if (is_near and smooth <= SMOOTH_RANK_SHARE * plain) != is_smooth else {}


def _own_step(run: RunRecord, changes: Mapping[str, Any]) -> dict[str, float]:
    """Automatic steps shorten with the tolerance. A far tighter one is seldom for their sake, so
    they are fixed as they were, and from then on have a share of their own."""
    settings = run.settings
    if (
        changes.get("tolerance", math.inf) * STEP_APART_FROM > settings.tolerance
        or settings.dt != "auto"
        or "dt" not in (settings.adjustable or ())
        or settings.case.is_driven  # it may need short steps at times
        or not has_split(run.timeline.states[-1].notes)
    ):
        return {}
    short, usual = run.history.dt[1:].quantile([0.25, 0.5]).values
    return {"dt": float(f"{short:.2g}")} if short > usual / 2 else {}


def _loosened(run: RunRecord, refined: set[str]) -> dict[str, Any]:
    """Coarser values of the settings that are far finer than they need be, and always have been."""
    settings, shares = run.settings, run.error_estimate or {}
    budget, changes = BUDGET_PER_SETTING * (settings.accuracy or 0), dict[str, Any]()
    lavish = {key for key in SETTINGS if LAVISH * shares[key] < budget} - refined
    lavish &= {*(settings.adjustable or ())}
    for key in lavish & {"nx", "nv"}:
        changes[key] = [
            max(2 * round(0.4 * count), LEAST_CELLS) for count in getattr(settings, key)
        ]
    if "nx" in changes:
        changes["nx"] = symmetric_cells(run, holding_waves(settings, changes["nx"]))
    if "tolerance" in lavish and (settings.dt == "auto" or not full_steps(run).all()):
        changes["tolerance"] = min(4 * settings.tolerance, settings.accuracy or 0)
    return changes


def _trial(settings: Settings, number: int, store: Store | None, runner: Runner) -> RunRecord:
    label, path = f"trial {number}", store.helpers / f"trial_{number}.zarr" if store else None
    with runner.helper(settings, path) as (run, own):
        runner.finish(run, own, label, notify=lambda text: None)
        if run.error_estimate is None:
            add_estimate(run, own, runner, label=f"{label}, ")
    runner.say(
        f"{label}: nx = {max(settings.nx)}, nv = {max(settings.nv)}, v_max = "
        + " and ".join(f"{each.grid.axes[-1].upper:.3g}" for each in settings.species)
        + f", tolerance = {settings.tolerance:.2g}: {percent(total_error(run))}"
    )
    return run


def total_error(run: RunRecord) -> float:
    return (run.error_estimate or {})["total"]


def _refinements(run: RunRecord) -> tuple[dict[str, Any], str | None]:
    """Finer values of the settings with the largest shares, or else why there are none."""
    settings, shares = run.settings, run.error_estimate or {}
    accuracy, free = settings.accuracy or 0.0, settings.adjustable or ()
    budget = _budget(shares, accuracy)
    finer: dict[str, Any] = {
        key: _finer(settings, key, min(shares[key] / budget, 1e6)) for key in free if key in shares
    }
    ranked = sorted(SETTINGS, key=lambda key: -shares[key])
    stuck = [key for key in ranked if not finer.get(key) and shares[key]]
    movable = [key for key in ranked if finer.get(key)]
    least = max(budget, shares[ranked[0]] / DOMINANCE)
    if "tolerance" in movable and _is_noise(run):
        clear = DOMINANCE * shares["tolerance"]
        movable = [key for key in movable if key == "tolerance" or shares[key] > clear]
    chosen = [key for key in movable if shares[key] > least]
    if not chosen and sum(shares[key] for key in stuck) < accuracy:
        chosen = movable[:1]
    if not chosen or (ranked[0] in stuck and shares[ranked[0]] > accuracy):
        is_free = stuck[0] in free and not _is_own(settings, stuck[0])
        return {}, _obstacle(stuck[0], shares, is_free)
    changes = {name: value for key in chosen for name, value in finer[key].items()}
    if "nx" in chosen:
        changes["nx"] = symmetric_cells(run, changes["nx"])
    if "v_max" in chosen and "nv" in free:  # the cells keep their width
        changes["nv"] = [
            usual_cells(count * BOX_FACTOR) for count in changes.get("nv", settings.nv)
        ]
    return changes, None


def _is_noise(run: RunRecord) -> bool:
    """Whether truncations at some time make up the whole field. Every companion is then far off."""
    return (run.error_estimate or {})["tolerance"] > 1 and not full_steps(run).all()


def _budget(shares: Mapping[str, float], accuracy: float) -> float:
    """For each share that is refined. Those few have what the others leave."""
    least = BUDGET_PER_SETTING * accuracy
    small = [shares[key] for key in SETTINGS if shares[key] <= least]
    return max((AIM * accuracy - sum(small)) / max(len(SETTINGS) - len(small), 1), least)


def _obstacle(key: str, shares: Mapping[str, float], key_is_free: bool) -> str:
    limit = f"{LEAST_TOLERANCE:g}" if key == "tolerance" else f"{MOST_CELLS} cells"
    reason = (
        f"has reached its limit of {limit}" if key_is_free else "was given; refine it or drop it"
    )
    return f"{key} has a share of {percent(shares[key])}, and {reason}"


def _finer(settings: Settings, key: str, excess: float) -> dict[str, Any]:
    """The change that should divide a share by `excess`; none at the setting's limit."""
    changes: dict[str, Any] = {}
    if _is_own(settings, key):
        return changes
    if key in ("nx", "nv"):
        # One order less than in theory, which holds only once the mesh is fine.
        order = max(mesh_order(settings) - 1, 2)
        factor = min(max(excess ** (1 / order), 1.25), 3)
        changes[key] = tuple(usual_cells(count * factor) for count in getattr(settings, key))
    elif key == "v_max":
        name = key if settings.v_max else "v_max_factor"
        changes[name] = getattr(settings, name) * BOX_FACTOR
    elif key == "tolerance":
        changes[key] = max(
            float(f"{settings.tolerance / min(max(excess, 2), 30):.2g}"), LEAST_TOLERANCE
        )
    elif settings.dt != "auto":
        name, value = ("cfl", settings.cfl) if settings.cfl else ("dt", settings.fixed_dt or 0.0)
        changes[name] = float(f"{value / min(max(excess ** (1 / 3), 1.5), 4):.2g}")
    with suppress(ValueError):  # as with more steps than a run may have
        return changes if changed(settings, **changes) != settings else {}
    return {}


def _is_own(settings: Settings, key: str) -> bool:
    """Whether every species overrides this setting, so that changing it has no effect."""
    own = {"nv": ["nv"], "v_max": ["v_min", "v_max"]}.get(key, [])
    return all(any(getattr(each.given, name) for name in own) for each in settings.species)
