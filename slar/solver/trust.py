"""Signs that a run should not be trusted. docs/choosing.md explains each kind."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from slar.plasma.integrators import INTEGRATORS
from slar.problem.cases import Wave
from slar.problem.space import mode_names, velocity_axes
from slar.solver.drive import DriveProbe, drive_from
from slar.solver.state import State, plasma_frequency, speed
from slar.solver.symptoms import fine_share, negative_share, wave_size
from slar.transport.grid import Grid

if TYPE_CHECKING:
    from slar.settings.model import Settings

    # A check returns what is wrong and which setting to change, or None.
    Check = Callable[[Settings, Grid, State], str | None]

STEPS_BETWEEN_LOOKS = 8  # at f itself; the step's record is checked every time

ROUND_OFF = 1e-11  # of f

# Each threshold is about where errors reach a few per cent, in 1D1V and in 2D2V.
TOLERANCES_IN_PERTURBATION = 50
TOLERANCES_IN_WAVE = 4
TOLERANCES_IN_STEP = 10
LOST_SHARE = 0.1  # of the perturbation, if all steps had lost what they may
EDGE_HEIGHT = 1e-4
CELLS_AT_LIMIT, SHARE_AT_LIMIT = 2.3, 0.1
CELLS_WHEN_SMEARED, SMEARED_SHARE, SMEARED_SIZE = 4, 0.05, 0.025
NEGATIVE_SHARE = 0.01
CORRECTION = 1e-3
FIELD_PHASE = 1.1
DRIFT = 0.03
DRIVE_ERROR = 0.03


def inspect(settings: Settings, grid: Grid, state: State, known: Collection[str]) -> dict[str, str]:
    """The message of each kind of warning that this state raises, except the `known` kinds.

    The result depends on the arguments alone, so a resumed run warns as an unbroken one does.
    """
    look = state.step % STEPS_BETWEEN_LOOKS == 0 or state.time >= settings.t_end
    checks = _EVERY_STEP | _NOW_AND_THEN if look else _EVERY_STEP
    found = {kind: c(settings, grid, state) for kind, c in checks.items() if kind not in known}
    return {kind: f"from t = {state.time:.4g}, {text}" for kind, text in found.items() if text}


def _perturbation(settings: Settings, grid: Grid, state: State) -> str | None:
    case, size = settings.case, _perturbation_size(state)
    # A custom start may be uniform on purpose, so it is judged by what becomes of it.
    if not (case.alpha if isinstance(case, Wave) else state.step):
        return None
    if isinstance(case, Wave) and size < ROUND_OFF:
        return f"the perturbation ({size:.1e} of f) is lost in round-off; raise case.alpha"
    if size >= TOLERANCES_IN_PERTURBATION * settings.loss(size):
        return None
    other_scale = ", or set tolerance_scale to change" * (settings.tolerance_scale == "total")
    return (
        f"the perturbation ({size:.1e} of f) is near or under the tolerance, so truncation "
        f"distorts or removes it; lower tolerance{other_scale}"
    )


def _faint_field(settings: Settings, grid: Grid, state: State) -> str | None:
    """Phase mixing keeps the perturbation's norm while the field that it makes dies away."""
    if not state.step or _perturbation_size(state) < ROUND_OFF:
        return None
    level = TOLERANCES_IN_WAVE * settings.loss(_perturbation_size(state))
    size = wave_size(state.f, grid, level)
    if size >= level:
        return None
    return (
        f"waves in density and current ({size:.1e}) have sunk to the tolerance, so a field this "
        "weak is truncation noise; lower tolerance to follow it further"
    )


def _perturbation_size(state: State) -> float:
    whole = state.record["l2_norm"]
    return state.record["perturbation_norm"] / whole if whole else 0.0


def _missed(cause: str) -> Check:
    def check(settings: Settings, grid: Grid, state: State) -> str | None:
        misses = [miss for miss in state.misses if miss.cause == cause]
        if not misses:
            return None
        worst = max(misses, key=lambda miss: miss.error)
        return f"an approximation has an error of {worst.error:.1e}: {worst.explanation}"

    return check


def _recurrence(settings: Settings, grid: Grid, state: State) -> str | None:
    dims = settings.case.dims
    for axis in range(dims):
        period = grid.axes[axis].length / grid.axes[dims + axis].width
        if _mixing_time(settings, state) >= period and _varies_along(state, axis):
            needed = math.ceil(2 * settings.nv[axis] * settings.t_end / period)
            return (
                f"the recurrence time {period:.4g} along {mode_names(dims)[axis]} has passed, so "
                f"the mesh brings back waves that have mixed away; raise nv to {needed} or more"
            )
    return None


def _mixing_time(settings: Settings, state: State) -> float:
    """How long filaments have been winding up; a reversal unwinds them."""
    turn = min(settings.reverse_at or math.inf, state.time)
    return abs(2 * turn - state.time)


def _varies_along(state: State, axis: int) -> bool:
    varying = state.f.map_leaves({axis: lambda basis: basis - basis.mean(axis=0)})
    return varying.norm() > ROUND_OFF * state.f.norm()


def _correction(settings: Settings, grid: Grid, state: State) -> str | None:
    sizes = {
        name: float(np.abs(state.record[f"{name}_correction"]).max())
        for name in ("mass", "momentum", "energy")
    }
    name = max(sizes, key=lambda name: sizes[name])
    if sizes[name] <= CORRECTION:
        return None
    return (
        f"one step needed a correction of {sizes[name]:.1e} to conserve {name}, which hides an "
        "error as large; lower tolerance and the step (cfl or dt), or raise n or v_max"
    )


def _long_step(settings: Settings, grid: Grid, state: State) -> str | None:
    integrator, dt = INTEGRATORS[settings.integrator], state.record["dt"]
    frequency = plasma_frequency(state.record, grid)
    remedy = "lower tolerance" if settings.dt == "auto" else "lower cfl or dt, or set dt to auto"
    if frequency * dt > 1.001 * integrator.longest:
        return f"a step of {dt:.3g} is too long for plasma oscillations; {remedy}"
    if state.phase > FIELD_PHASE:
        return f"a step of {dt:.3g} is too long for the changes of the field; {remedy}"
    if integrator.drift * (frequency * dt) ** integrator.order * frequency * state.time > DRIFT:
        return (
            f"steps of {dt:.3g} have changed the energy of a lasting plasma oscillation by "
            f"several per cent; {remedy}"
        )
    return None


def _short_step(settings: Settings, grid: Grid, state: State) -> str | None:
    """Unless the tolerance is relative to the change, a short step loses as much as a long."""
    size = _perturbation_size(state)
    level = settings.loss(size)
    if settings.tolerance_scale == "change" or not state.step:
        return None
    if size < max(ROUND_OFF, TOLERANCES_IN_PERTURBATION * level):
        return None  # the graver fault has a warning of its own
    dt = settings.fixed_dt or state.record["dt"]
    change = dt * _streaming_rate(settings, grid, state) * size
    may_be_cut = settings.case.drive or state.time in (settings.t_end, settings.reverse_at)
    frozen = change < TOLERANCES_IN_STEP * level and (settings.fixed_dt or not may_be_cut)
    if not frozen and state.step * level <= LOST_SHARE * size:
        return None
    return (
        f"steps of {dt:.3g} are so short that their truncations add up, and hold the solution "
        "back; set tolerance_scale to change, or lower tolerance"
    )


def _tolerance(settings: Settings, grid: Grid, state: State) -> str | None:
    if settings.tolerance_scale != "change" or _perturbation_size(state) < ROUND_OFF:
        return None
    if settings.tolerance * _streaming_rate(settings, grid, state) * state.time <= LOST_SHARE:
        return None
    return "the truncations of all steps may add up to several per cent; lower tolerance"


def _streaming_rate(settings: Settings, grid: Grid, state: State) -> float:
    """How fast free streaming changes the perturbation, relative to itself."""
    return speed(state.record, grid) * 2 * math.pi / min(settings.case.lengths)


def _drive(settings: Settings, grid: Grid, state: State) -> str | None:
    dt = state.record["dt"]
    drive = drive_from(settings, state.time - dt / 2)
    # After a reversal the drive is played backwards, over times that have been checked.
    if drive is None or not 0 < state.time <= (settings.reverse_at or math.inf):
        return None
    rule = INTEGRATORS[settings.integrator].drive_rule
    error, strength = DriveProbe(drive, grid).missed(state.time - dt, dt, rule)
    felt = DRIVE_ERROR * _perturbation_size(state) + ROUND_OFF
    if error <= DRIVE_ERROR * strength or error * dt <= felt * speed(state.record, grid):
        return None
    return (
        f"the external field changes too fast for a step of {dt:.3g}; set dt to auto, or lower "
        "cfl or dt and list in snapshots any time at which it jumps"
    )


def _velocity_edge(settings: Settings, grid: Grid, state: State) -> str | None:
    case = settings.case
    if isinstance(case, Wave) and any(
        beam.density and abs(beam.velocity) > settings.v_max for beam in case.populations(0)
    ):
        return "a beam lies outside the velocity box; raise v_max"
    height = state.record["edge_height"]
    if height <= EDGE_HEIGHT:
        return None
    return (
        f"f stands at {height:.1e} of its peak at the edge of the velocity box, "
        "where electrons are lost; raise v_max"
    )


def _filaments(settings: Settings, grid: Grid, state: State) -> str | None:
    size, velocities = _perturbation_size(state), velocity_axes(grid)
    if size < ROUND_OFF:
        return None
    # A weak field hardly moves f in velocity, so filaments last until the mesh can't hold them.
    # A strong one smears them out by interpolation well before that.
    share = fine_share(state.f, grid, velocities, CELLS_AT_LIMIT)
    if share <= SHARE_AT_LIMIT:
        if size <= SMEARED_SIZE:
            return None
        share = fine_share(state.f, grid, velocities, CELLS_WHEN_SMEARED)
        if share * size <= SMEARED_SIZE:
            return None
    return (
        f"velocity filaments have reached the mesh ({share:.0%} of the perturbation), so f is "
        "losing detail, and in time the field will suffer; raise nv"
    )


def _space_mesh(settings: Settings, grid: Grid, state: State) -> str | None:
    if _perturbation_size(state) < ROUND_OFF:
        return None
    share = fine_share(state.f, grid, range(settings.case.dims), CELLS_WHEN_SMEARED)
    if share <= SMEARED_SHARE:
        return None
    return (
        f"structure in space has reached the mesh ({share:.0%} of the perturbation), "
        "where each step smears it; raise nx"
    )


def _negative(settings: Settings, grid: Grid, state: State) -> str | None:
    share = negative_share(state.f)
    if share <= NEGATIVE_SHARE:
        return None
    if state.step:
        remedy = "raise n, or lower tolerance"
    else:
        remedy = "lower case.alpha" if isinstance(settings.case, Wave) else "check case.f0"
    return f"f is markedly negative (about {share:.0%} of its weight); {remedy}"


_EVERY_STEP: dict[str, Check] = {
    "perturbation": _perturbation,
    "max_rank": _missed("max_rank"),
    "max_corrections": _missed("max_corrections"),
    "flat_spectrum": _missed("flat_spectrum"),
    "correction": _correction,
    "long_step": _long_step,
    "short_step": _short_step,
    "tolerance": _tolerance,
    "drive": _drive,
}
_NOW_AND_THEN: dict[str, Check] = {
    "faint_field": _faint_field,
    "recurrence": _recurrence,
    "velocity_edge": _velocity_edge,
    "filaments": _filaments,
    "space_mesh": _space_mesh,
    "negative": _negative,
}
