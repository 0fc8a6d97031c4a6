"""Warn where a reference is not fine enough to measure a run's error."""

import math
from collections.abc import Iterator

from slar.analysis.record import RunRecord, full_steps
from slar.transport.reconstruction import reconstruction_named

# Ratios of coarseness from which a reference counts as finer, or as coarser. They exceed 1 because
# the tolerance's scale and the automatic steps differ a little between any two runs.
_FINER, _COARSER = 1.01, 1.1


def reference_warnings(run: RunRecord, reference: RunRecord) -> Iterator[str]:
    """Warnings on an error that was measured against this reference."""
    ours, theirs = _coarseness(run), _coarseness(reference)
    if run.settings.dt == reference.settings.dt == "auto":
        del ours["dt"], theirs["dt"]  # the tolerance speaks for them
    elif full_steps(run).all() or full_steps(reference).all():  # there it only sets the step
        del ours["tolerance"], theirs["tolerance"]
    coarser = [key for key in ours if theirs[key] > _COARSER * ours[key]]
    truncates_less = full_steps(reference).all() and not full_steps(run).all()
    if coarser or not (truncates_less or any(_FINER * theirs[key] < ours[key] for key in ours)):
        how = f"coarser in {', '.join(coarser)}" if coarser else "finer in no setting"
        yield (
            f"reference_not_finer: the reference is not finer than this run (it is {how}), so the "
            "error may be the reference's own, or hide one that they share"
        )
    yield from (f"reference_{text}" for text in reference.warnings)


def _coarseness(run: RunRecord) -> dict[str, float]:
    """For each numerical setting, a number that falls as it is refined."""
    settings, history = run.settings, run.history
    size = float((history.perturbation_norm / history.l2_norm.where(history.l2_norm > 0)).mean())
    caps = {kind: cap for kind, cap in settings.max_rank or () if cap}
    cells = {
        f"nv of {each.name}" if len(settings.species) > 1 else "nv": max(
            axis.width for axis in each.phase_space.velocity_axes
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
