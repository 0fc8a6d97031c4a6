"""The warning that a profile doesn't fit the periodic box, and so jumps at its ends.

A user's function is asked only for the present time, and only inside the box.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.asymmetry import OfSpace
from slar.plasma.fields.drive import antenna_from, drive_from
from slar.plasma.outer_profiles import Supply
from slar.solver.checks.subject import NEGLIGIBLE_PERTURBATION, STEPS_BETWEEN_DEAR_CHECKS
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.field import Array, axis_means

LINES = 8
FEWEST_CELLS = 8  # with fewer, any wave is as rough as a jump
LEAST_JUMP = 0.1  # of the profile's variation; a sine that misses the box by 1% jumps by as much
STANDS_OUT = 3  # beside the roughest place inside the box, where a step is surely meant
NEAR_END = 1e-6  # of the box
LEAST_DENSITY = 1e-3  # of its peak along an axis; a species with less at the ends is not there
# Rates are left out, since a layer that absorbs may well end with the box.
_OUTER = {"charge": "case.background", "potential": "a wall's potential"}


def periodic(simulation: Simulation, state: State) -> str | None:
    forces = dict(_forces(simulation, state))
    profiles = [*_initial(simulation, state), *forces.items(), *_present(simulation, state)]
    if not profiles:
        return None
    space, rng = simulation.scheme.space, np.random.default_rng(0)
    for at, axis in enumerate(space.axes):
        if at in space.walls or axis.cells < FEWEST_CELLS:
            continue
        cells = rng.integers(space.shape, size=(LINES, space.dims)).repeat(axis.cells, axis=0)
        cells[:, at] = np.tile(np.arange(axis.cells), LINES)
        x = space.grid.points(cells)
        for name, profile in profiles:
            with suppress(UserFunctionError):  # the run reports that, if it matters
                lines = profile(x).reshape(-1, axis.cells)
                if not _jumps_on_mesh(lines) or _ends_meet(profile, x, at, axis.length):
                    continue
                if name not in forces or _reaches_ends(simulation, state, at):
                    return (
                        f"{name} doesn't repeat along {simulation.settings.modes[at]} with the "
                        f"box's length of {axis.length:.5g}, and so jumps at its ends; make it "
                        "periodic, or give the case the length or the k that fits it"
                    )
    return None


def _initial(simulation: Simulation, state: State) -> Iterator[tuple[str, OfSpace]]:
    scheme = simulation.scheme
    if state.step or simulation.settings.start_from or not scheme.plasma.functions:
        return
    with suppress(UserFunctionError):
        for each, sample in zip(scheme.species, simulation.seed_search.scales.samples, strict=True):
            yield f"the initial f of {each.name}", sample.over_space
    if field := scheme.plasma.given("electric_field"):
        yield "case.electric_field", field


def _forces(simulation: Simulation, state: State) -> Iterator[tuple[str, OfSpace]]:
    """The fields that act only on particles, and may jump where there are none, as in a trap."""
    plasma, time = simulation.scheme.plasma, state.time
    if drive := drive_from(simulation.settings, time):
        yield "case.external_field", lambda x: drive(x, time)
    if plasma.field != "maxwell" and (field := plasma.given("magnetic_field")):
        yield "case.magnetic_field", field


def _present(simulation: Simulation, state: State) -> Iterator[tuple[str, OfSpace]]:
    scheme, time = simulation.scheme, state.time
    if antenna := antenna_from(simulation.settings, time):
        yield "case.external_current", lambda x: antenna(x, time)
    has_waves = scheme.plasma.field == "maxwell"
    if has_waves and not state.step and (field := scheme.plasma.given("magnetic_field")):
        yield "case.magnetic_field", field
    if not scheme.plasma.outer_functions or (state.step and not scheme.plasma.is_driven):
        return
    for each in simulation.seed_search.scales.profiles:
        if isinstance(each, Supply):
            name = f"the {'source' if each.is_source else 'inflow'} of "
            for part in (each.particles, each.flow):
                yield name + scheme.species[each.species].name, partial(_supplied, each, part, time)
        elif each.effect in _OUTER:
            yield _OUTER[each.effect], partial(each.at, time)


def _supplied(supply: Supply, part: OfSpace, time: float, x: Array) -> Array:
    """A drift or a temperature matters only where particles come in. While none do, that may be
    anywhere, since a pulse can pass between two checks."""
    amount = supply.amount.at(time, x)
    return amount * part(x) if amount.any() else part(x)


def _reaches_ends(simulation: Simulation, state: State, axis: int) -> bool:
    """Whether charges are at this axis's ends, or may have passed them since the last check."""
    time = min(state.step, STEPS_BETWEEN_DEAR_CHECKS) * state.record["dt"] if state.step else 0.0
    for each, f in zip(simulation.scheme.species, state.fs, strict=True):
        if not each.charge or not (masses := np.abs(f.marginals[axis])).any():
            continue
        along, velocities = (
            f.phase_space.space.axes[axis],
            f.phase_space.velocity_axes[axis].centres,
        )
        speed = math.sqrt(np.average(velocities**2, weights=masses))
        cells = 1 + int(speed * time / along.length * along.cells)
        density = np.abs(axis_means(f.density, f.phase_space.space.shape)[axis])
        if max(density[:cells].max(), density[-cells:].max()) > LEAST_DENSITY * density.max():
            return True
    return False


def _jumps_on_mesh(lines: Array) -> bool:
    """From the last cell to the first. A third difference sees a jump twice, and a wave hardly."""
    at_ends = np.linalg.norm(np.diff(np.hstack([lines[:, -2:], lines[:, :2]]), 3))
    inside = np.linalg.norm(np.diff(lines, 3), axis=0).max()
    variation = np.linalg.norm(lines.std(axis=1))
    is_varying = variation > NEGLIGIBLE_PERTURBATION * np.abs(lines).max()
    return bool(is_varying and at_ends > max(STANDS_OUT * inside, 2 * LEAST_JUMP * variation))


def _ends_meet(profile: OfSpace, x: Array, axis: int, length: float) -> bool:
    """Then the mesh has only met a narrow feature there."""
    lines = x.reshape(len(x), LINES, -1).copy()
    lines[axis, :, 0], lines[axis, :, -1] = NEAR_END * length, (1 - NEAR_END) * length
    with suppress(UserFunctionError):  # a table may end at the last cell's centre
        values = profile(lines.reshape(x.shape)).reshape(-1, lines.shape[-1])
        gap = np.linalg.norm(values[:, -1] - values[:, 0])
        return bool(gap < LEAST_JUMP * np.linalg.norm(values.std(axis=1)))
    return False
