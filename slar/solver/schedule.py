"""The times at which a step must end, and the snapshots that it passes."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right

from slar.plasma.step import Origin, Step
from slar.settings.model import Settings
from slar.settings.times import same_time
from slar.solver.control import StepController

STRETCH = 1e-6  # of a step, to reach a stop and not leave a sliver before it


def end_of_step(
    settings: Settings, controller: StepController, step: Step, origin: Origin, proposal: float
) -> float:
    """Steps end at t_end, at a reversal, and at a snapshot's time if the drive jumps there, or has
    a pulse there that the step would pass over."""
    start, stops = origin.time, (settings.reverse_at or 0.0, settings.t_end)
    stop = min((time for time in stops if time > start), default=math.inf)
    time = controller.end(step, origin, proposal, stop)
    reach = time + STRETCH * (time - start)
    for probe in step.applied.probes:
        listed = snapshots_between(settings, start, min(reach, stop))
        span = start, min(time, stop)
        marks = (at for at in listed if probe.jumps_at(at, at - start) or probe.peaks_at(at, *span))
        if (mark := next(marks, None)) is not None:
            stop, time = mark, controller.end(step, origin, proposal, mark)
            reach = time + STRETCH * (time - start)
    return stop if reach >= stop else time


def snapshots_between(settings: Settings, start: float, end: float) -> tuple[float, ...]:
    """Without those that are the same time as either."""
    times = settings.snapshots
    between = times[bisect_right(times, start) : bisect_left(times, end)]
    return tuple(t for t in between if not (same_time(t, start) or same_time(t, end)))
