"""From settings to a sequence of states. A state holds all that the next step needs."""

from __future__ import annotations

import math
import time as clock
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from slar.errors import SolutionError, UserFunctionError
from slar.plasma.conservation import restore
from slar.plasma.field import field_energy, field_of, fundamental
from slar.plasma.integrator import Step
from slar.plasma.moments import Totals, norms, totals
from slar.plasma.scheme import Scheme, initial_distribution
from slar.problem.cases import Drive
from slar.problem.space import dimension_tree, phase_grid, velocity_axes
from slar.settings.model import MAX_STEPS, Settings, parse_settings
from slar.tensor.approximate import rank_limits
from slar.tensor.cross.problem import Controls, Pivot
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor
from slar.tensor.threads import serial
from slar.transport.reconstruction import reconstruction_named

Record = dict[str, Any]

SHARED_FROM = 4000  # numbers in f; under this, threads cost more than they gain
EXPLOSION = 10  # growth of the L² norm, or of the energy, which the equations keep constant


@dataclass(frozen=True)
class State:
    """`record` is the history's row, and `misses` are the step's approximations that fell short."""

    time: float
    step: int
    f: Tensor
    potential: Tensor
    record: Record
    misses: tuple[Report, ...] = ()


class Simulation:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        case = settings.case
        self.grid = phase_grid(case.lengths, settings.v_max, settings.nx, settings.nv)
        bounds = (
            dict(bound) if bound else None for bound in (settings.min_rank, settings.max_rank)
        )
        self.scheme = Scheme(
            self.grid,
            dimension_tree(settings.tree, case.dims),
            reconstruction_named(settings.reconstruction),
            settings.cross,
            Controls(
                settings.tolerance,
                limits=rank_limits(*bounds),
                gamma=settings.gamma,
                min_corrections=settings.min_corrections,
                max_corrections=settings.max_corrections,
            ),
            on_perturbation=settings.tolerance_scale == "perturbation",
        )

    def start(self) -> State:
        return self._start

    def resume(self, time: float, step: int, f: Tensor, potential: Tensor, record: Record) -> State:
        return State(time, step, _contiguous(f), _contiguous(potential), record)

    def step(self, state: State) -> State:
        """The next state. Raises SolutionError if the solution is lost."""
        if state.step >= 2 * MAX_STEPS:
            raise SolutionError(f"the field has shortened the steps to {state.record['dt']:.1e}")
        try:
            with serial(state.f.storage < SHARED_FROM):
                following = self._advance(state)
        except np.linalg.LinAlgError as error:  # LAPACK's way to meet NaN
            raise _lost("non-finite", state.time) from error
        self._check(following)
        return following

    @cached_property
    def _start(self) -> State:
        began = clock.perf_counter()
        step = Step(self.scheme, None, 0.0, self._random(0))
        f, report = initial_distribution(self.settings.case, self.scheme, step.rng)
        step.reports.append(report)
        if not (mass := totals(f, self.grid).mass) > 0:
            raise UserFunctionError(f"f0 must have a positive mass, but it has {mass:.3g}")
        account = _corrections(0.0, 0 * step.impulse, 0.0)
        account |= {"dt": 0.0, "external_work": 0.0, "external_impulse": step.impulse}
        return self._state(0.0, 0, f, step.potential(f), step, account, began)

    def _random(self, step: int) -> np.random.Generator:
        """A stream for each step, so that a checkpoint needs no generator's state."""
        return np.random.default_rng([self.settings.seed, step])

    def _advance(self, state: State) -> State:
        began = clock.perf_counter()
        f, last = state.f, state.record
        impulse = np.asarray(last["external_impulse"])
        if state.time == self.settings.reverse_at:
            f = f.map_leaves(dict.fromkeys(velocity_axes(self.grid), lambda b: b[::-1].copy()))
            impulse = -impulse
        drive = drive_from(self.settings, state.time)
        step = Step(self.scheme, drive, state.time, self._random(state.step + 1))
        time = self._next_time(state, step)
        dt = time - state.time
        f = step.advance(f, state.potential, dt, last["perturbation_norm"] / last["l2_norm"])
        potential = step.potential(f)

        account = _corrections(0.0, 0 * impulse, 0.0)
        account |= {"dt": dt, "external_work": last["external_work"] + step.work}
        account["external_impulse"] = impulse + step.impulse
        if self.settings.conserve:
            f, potential = self._conserve(time, f, potential, account)
        return self._state(time, state.step + 1, f, potential, step, account, began)

    def _next_time(self, state: State, step: Step) -> float:
        settings = self.settings
        stops = (*settings.snapshots, settings.reverse_at or 0.0, settings.t_end)
        stop = min((time for time in stops if time > state.time), default=math.inf)
        if settings.dt is None:
            time = state.time + step.cfl_step(settings.cfl or 0.0, state.potential)
        else:  # multiples of dt as they are typed, 0.3 and not 3 * 0.1, whatever stops lie between
            count = math.floor(state.time / settings.dt + 1e-6) + 1
            time = float(f"{count * settings.dt:.15g}")
        return stop if time + 1e-6 * (time - state.time) >= stop else time

    def _conserve(
        self, time: float, f: Tensor, potential: Tensor, account: Record
    ) -> tuple[Tensor, Tensor]:
        """Return to the initial totals, plus what the drive has given; note what that took."""
        initial, found = self._start.record, totals(f, self.grid)
        self._check_mass(found.mass, time)
        scale = initial["mass"] / found.mass
        electric = field_energy(field_of(potential, self.grid), self.grid)
        energy = initial["total_energy"] + account["external_work"]
        sign = -1 if time > (self.settings.reverse_at or math.inf) else 1
        momentum = sign * initial["momentum"] + account["external_impulse"]
        account |= _corrections(
            (initial["mass"] - found.mass) / initial["mass"],
            (momentum - found.momentum) / initial["mass"],
            (energy - found.kinetic_energy - electric) / initial["total_energy"],
        )
        wanted = Totals(initial["mass"], momentum, energy - scale**2 * electric)
        try:
            return restore(f, self.grid, found, wanted), potential * scale
        except SolutionError as error:
            raise SolutionError(f"at t={time:.4g} {error}") from None

    def _state(
        self,
        time: float,
        count: int,
        f: Tensor,
        potential: Tensor,
        step: Step,
        account: Record,
        began: float,
    ) -> State:
        f, potential = _contiguous(f), _contiguous(potential)
        whole, field = totals(f, self.grid), field_of(potential, self.grid)
        electric, wave = field_energy(field, self.grid), fundamental(field, self.grid)
        l2_norm, perturbation_norm = norms(f, self.grid)
        reports = step.reports + step.field_reports
        record = account | {
            "electric_energy": electric,
            "kinetic_energy": whole.kinetic_energy,
            "total_energy": electric + whole.kinetic_energy,
            "mass": whole.mass,
            "momentum": whole.momentum,
            "l2_norm": l2_norm,
            "perturbation_norm": perturbation_norm,
            "field_cosine": wave.real,
            "field_sine": wave.imag,
            "rank": np.array(f.ranks),
            "compression_ratio": f.storage / math.prod(f.shape),
            "entries_sampled": sum(report.entries for report in reports),
            "sampling_error": max(report.error for report in step.reports),
            "step_seconds": clock.perf_counter() - began,
        }
        misses = tuple(report for report in reports if not report.converged)
        return State(time, count, f, potential, record, misses)

    def _check(self, state: State) -> None:
        record, initial = state.record, self._start.record
        if not all(np.isfinite(value).all() for value in record.values()):
            raise _lost("non-finite", state.time)
        energy = initial["total_energy"] + abs(record["external_work"])
        growth = max(record["l2_norm"] / initial["l2_norm"], record["total_energy"] / energy)
        if growth > EXPLOSION:
            raise _lost(f"exploding (it has grown {growth:.0f}-fold)", state.time)
        self._check_mass(record["mass"], state.time)

    def _check_mass(self, mass: float, time: float) -> None:
        if not math.isfinite(mass):
            raise _lost("non-finite", time)
        if mass < self._start.record["mass"] / EXPLOSION:
            raise _lost("almost empty: its mass has left the velocity box", time)


def drive_from(settings: Settings, time: float) -> Drive | None:
    """The drive of a step from `time`. After a reversal it plays backwards, so that the plasma
    retraces its way."""
    drive, turn = settings.case.drive, settings.reverse_at
    if drive is None or turn is None or time < turn:
        return drive
    return lambda x, t: drive(x, 2 * turn - t)


def _corrections(mass: float, momentum: Any, energy: float) -> Record:
    return {"mass_correction": mass, "momentum_correction": momentum, "energy_correction": energy}


def _lost(how: str, time: float) -> SolutionError:
    return SolutionError(
        f"at t={time:.4g} the solution is {how}; lower dt or cfl, refine the mesh, or raise v_max"
    )


def _contiguous(tensor: Tensor) -> Tensor:
    """As a checkpoint returns it: the order in memory decides the order of BLAS's sums."""
    return Tensor(tensor.tree, [np.ascontiguousarray(factor) for factor in tensor.factors])


def trace_pivots(settings: Settings, time: float, f: Tensor) -> tuple[Tensor, list[Pivot]]:
    """Take one more step with HTACA. Returns the new f and the pivots of the last stage."""
    pivots: list[Pivot] = []

    def note(pivot: Pivot) -> None:
        if pivot.path == (0,):
            pivots.clear()
        pivots.append(pivot)

    scheme = Simulation(settings).scheme
    scheme = replace(scheme, cross="htaca", controls=replace(scheme.controls, on_pivot=note))
    step = Step(scheme, settings.case.drive, time, np.random.default_rng(settings.seed))
    potential = step.potential(f)
    dt = settings.dt or step.cfl_step(settings.cfl or 0.0, potential)
    total, perturbation = norms(f, scheme.grid)
    return step.advance(f, potential, dt, perturbation / total), pivots


def compile_kernels() -> None:
    """Fill the cache with every kernel that runs use, by taking a small step."""
    case = {"name": "landau", "dims": 2}
    simulation = Simulation(parse_settings({"case": case, "n": 16, "t_end": 1}))
    simulation.step(simulation.start())
