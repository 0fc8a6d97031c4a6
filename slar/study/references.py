"""What makes a run fit to judge another."""

import math
from collections.abc import Iterator
from typing import Any

from slar.analysis.result import Run
from slar.settings.model import Settings
from slar.transport.reconstruction import reconstruction_named

_SAME, _SLACK = 1.01, 1.1  # the tolerance's scale and automatic steps differ a little by themselves


def lifted(settings: Settings) -> dict[str, Any]:
    """The changes that free a reference of its run's limits. Both would err alike under them, and
    their difference would hide that."""
    usual = {key: Settings.model_fields[key].default for key in ("max_corrections", "gamma")}
    return {
        "max_rank": None,
        "max_corrections": max(settings.max_corrections, usual["max_corrections"]),
        "gamma": min(settings.gamma, usual["gamma"]),
        "verify": False,
    }


def boxes(settings: Settings) -> dict[str, list[float]]:
    """Each species' phase space. Distributions are compared only where these are the same."""
    return {each.name: [axis.upper for axis in each.grid.axes] for each in settings.species}


def doubts(run: Run, reference: Run) -> Iterator[str]:
    """Warnings on an error that was measured against this reference."""
    ours, theirs = _coarseness(run), _coarseness(reference)
    if run.settings.dt == reference.settings.dt == "auto":
        del ours["dt"], theirs["dt"]  # the tolerance speaks for them
    coarser = [key for key in ours if theirs[key] > _SLACK * ours[key]]
    if coarser or not any(_SAME * theirs[key] < ours[key] for key in ours):
        how = f"coarser in {', '.join(coarser)}" if coarser else "finer in no setting"
        yield (
            f"reference_not_finer: the reference is not finer than this run (it is {how}), so the "
            "error may be the reference's own, or hide one that they share"
        )
    yield from (f"reference_{text}" for text in reference.warnings)


def _coarseness(run: Run) -> dict[str, float]:
    """For each numerical setting, a number that falls as it is refined."""
    settings, history = run.settings, run.history
    size = float((history.perturbation_norm / history.l2_norm).mean())
    caps = {kind: cap for kind, cap in settings.max_rank or () if cap}
    cells = {
        f"nv of {each.name}" if len(settings.species) > 1 else "nv": max(
            axis.width for axis in each.grid.axes if not axis.periodic
        )
        for each in settings.species
    }
    return {
        "nx": 1 / min(settings.nx),
        **cells,
        "dt": settings.fixed_dt or float(history.dt.max()),
        "tolerance": settings.loss(size),
        "reconstruction": math.exp(-reconstruction_named(settings.reconstruction).order),
        "max_rank": sum(1 / cap for cap in caps.values()),
    }
