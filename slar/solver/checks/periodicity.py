"""The warning that a profile doesn't fit the periodic box, and so jumps at its ends."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.asymmetry import OfSpace
from slar.solver.checks.subject import NEGLIGIBLE_PERTURBATION
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.field import Array

LINES = 8
FEWEST_CELLS = 8  # with fewer, any wave is as rough as a jump
LEAST_JUMP = 0.1  # of the profile's variation; a sine that misses the box by 1% jumps by as much
STANDS_OUT = 3  # beside the roughest place inside the box, where a step is surely meant


def periodic(simulation: Simulation, state: State) -> str | None:
    if not (profiles := list(_profiles(simulation, state))):
        return None
    space, rng = simulation.scheme.space, np.random.default_rng(0)
    for at, axis in enumerate(space.axes):
        if at in space.walls or axis.cells < FEWEST_CELLS:
            continue
        cells = rng.integers(space.shape, size=(LINES, space.dims)).repeat(axis.cells, axis=0)
        cells[:, at] = np.tile(np.arange(axis.cells), LINES)
        x, box = space.grid.points(cells), axis.length * np.eye(space.dims)[:, [at]]
        for name, profile in profiles:
            with suppress(UserFunctionError):  # the run reports that, if it matters
                values = profile(x)
                jump = _jump(values.reshape(-1, axis.cells))
                if jump > LEAST_JUMP and not _repeats(values, profile(x + box)):
                    return (
                        f"{name} doesn't repeat along {simulation.settings.modes[at]} with the "
                        f"box's length of {axis.length:.5g}, and so jumps at its ends; give the "
                        "case the length, or the k, that fits it"
                    )
    return None


def _profiles(simulation: Simulation, state: State) -> Iterator[tuple[str, OfSpace]]:
    """The drive is asked only for the present, as a user's function may expect."""
    scheme, has_f0 = simulation.scheme, not simulation.settings.start_from
    if drive := scheme.plasma.drive:
        yield "the external field", lambda x: drive(x, state.time)
    if state.step or not scheme.plasma.functions:
        return
    scales = simulation.seed_search.scales
    with suppress(UserFunctionError):
        for each, sample in zip(scheme.species, scales.samples, strict=True) if has_f0 else ():
            yield f"the initial f of {each.name}", sample.over_space
        for group in scales.groups:
            for part in scales.beforehand(group):
                what = "a wall, a source, a rate or the background" if part.is_outer else "a field"
                yield what, part.function


def _jump(lines: Array) -> float:
    """From the last cell to the first, over the root mean square about the lines' means. A third
    difference sees a jump twice, and a smooth wave hardly."""
    ring = np.hstack([lines[:, -2:], lines[:, :2]])
    at_ends = np.linalg.norm(np.diff(ring, 3))
    inside = np.linalg.norm(np.diff(lines, 3), axis=0).max()
    variation = np.linalg.norm(lines.std(axis=1))
    if variation <= NEGLIGIBLE_PERTURBATION * np.abs(lines).max() or at_ends < STANDS_OUT * inside:
        return 0.0
    return float(at_ends / 2 / variation)


def _repeats(values: Array, next_period: Array) -> bool:
    """If so, its narrow feature at the ends is meant."""
    return bool(np.abs(next_period - values).max() < LEAST_JUMP * np.ptp(values, axis=-1).max())
