"""From settings to a sequence of states."""

from __future__ import annotations

import math
import time as clock
from bisect import bisect_left, bisect_right
from dataclasses import replace
from functools import cached_property

import numpy as np

from slar.errors import SolutionError, UserFunctionError
from slar.plasma.field import field_energy, field_of, fundamental
from slar.plasma.integrators import INTEGRATORS
from slar.plasma.moments import edge_height, norms, totals
from slar.plasma.past import POINTS, FieldPoint, spaced
from slar.plasma.scheme import Scheme, initial_distribution
from slar.plasma.step import Origin, Outcome, Step
from slar.problem.space import dimension_tree, phase_grid, velocity_axes
from slar.settings.model import MAX_STEPS, Settings, parse_settings
from slar.solver.balance import Balance, corrections, lost
from slar.solver.drive import DriveProbe, drive_from
from slar.solver.pace import MOST_TRIES, allowed_phase, pace_for, read_field
from slar.solver.state import Memory, Record, State, contiguous, plasma_frequency, speed
from slar.tensor.approximate import approximate, rank_limits
from slar.tensor.cross.problem import Controls
from slar.tensor.tensor import Tensor
from slar.tensor.threads import serial
from slar.transport.reconstruction import reconstruction_named

SHARED_FROM = 4000  # numbers in f; under this, threads cost more than they gain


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
            settings.tolerance_scale,
        )
        self._integrator = INTEGRATORS[settings.integrator]
        self._pace = pace_for(settings, self._integrator)
        self._remembers = self._integrator.needs_past or self._pace.measures

    def start(self) -> State:
        return self._start

    def starting_from(self, time: float, f: Tensor) -> State:
        """A state with this f and no past."""
        return self._first_state(time, f, Step(self.scheme, None, self._random(0)))

    def step(self, state: State) -> State:
        """The next state. Raises SolutionError if the solution is lost."""
        if state.step >= 2 * MAX_STEPS:
            raise SolutionError(f"the field has shortened the steps to {state.record['dt']:.1e}")
        try:
            with serial(state.f.storage < SHARED_FROM):
                return self._advance(state)
        except np.linalg.LinAlgError as error:  # LAPACK's way to meet NaN
            raise lost("non-finite", state.time) from error

    @cached_property
    def _start(self) -> State:
        step = Step(self.scheme, None, self._random(0))
        f, report = initial_distribution(self.settings.case, self.scheme, step.rng)
        step.reports.append(report)
        if not (mass := totals(f, self.grid).mass) > 0:
            raise UserFunctionError(f"f0 must have a positive mass, but it has {mass:.3g}")
        return self._first_state(0.0, f, step)

    def _first_state(self, time: float, f: Tensor, step: Step) -> State:
        account = corrections(0.0, 0 * step.impulse, 0.0)
        account |= {"dt": 0.0, "external_work": 0.0, "external_impulse": step.impulse}
        outcome = self._with_rate(Outcome(f, step.potential(f)), step)
        state = self._state(time, 0, outcome, step, account)
        return replace(state, memory=Memory(_remembered(state, outcome, ())))

    @cached_property
    def initial(self) -> Record:
        """The history's first row. A resumed run sets its own, whose totals it must keep."""
        return self._start.record

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self.initial, self.grid, self.settings.reverse_at)

    def _random(self, *place: int) -> np.random.Generator:
        """A stream for each step, so that a checkpoint needs no generator's state."""
        return np.random.default_rng([self.settings.seed, *place])

    def _advance(self, state: State) -> State:
        if state.time == self.settings.reverse_at:
            state = self._reversed(state)
        drive = drive_from(self.settings, state.time)
        probe = DriveProbe(drive, self.grid) if drive else None
        step = Step(self.scheme, drive, self._random(state.step + 1))
        origin, proposal = self._origin(state, probe), state.memory.proposal
        for attempt in range(MOST_TRIES):
            if attempt:
                step.discard()
            time = self._next_time(origin, step, proposal, probe)
            dt = time - origin.time
            outcome = self._with_rate(self._integrator.advance(step, origin, dt, None), step)
            if outcome.rate is None:
                end, phase = None, 0.0
                break
            end = FieldPoint(time, outcome.potential, outcome.rate)
            reading = read_field(origin, step, end)
            if not math.isfinite(phase := reading.phase):
                raise lost("non-finite", time)
            stands, proposal = self._pace.review(origin, step, end, reading, proposal)
            if stands:
                break

        following = self._finished(state, time, outcome, step)
        # A step that a stop has cut short tells little of the field's frequency.
        frequency = phase / dt if dt >= state.record["dt"] / 2 else origin.field_frequency
        memory = Memory(_remembered(following, outcome, origin.past), frequency, proposal)
        passed = tuple(
            self._snapshot(state, origin, step, at, end) for at in self._listed(origin.time, time)
        )
        return replace(following, memory=memory, phase=phase, passed=passed)

    def _reversed(self, state: State) -> State:
        mirrors = dict.fromkeys(velocity_axes(self.grid), lambda basis: basis[::-1].copy())
        past = tuple(point._replace(rate=-point.rate) for point in state.memory.past[:1])
        return replace(
            state,
            f=state.f.map_leaves(mirrors),
            record=state.record | {"external_impulse": -state.record["external_impulse"]},
            memory=replace(state.memory, past=past),
        )

    def _origin(self, state: State, probe: DriveProbe | None) -> Origin:
        record, past = state.record, state.memory.past
        if len(past) > 1 and probe and probe.jumps_at(state.time, record["dt"]):
            past = past[:1]  # no polynomial runs through the kink that a jump leaves in the field
        perturbation = record["perturbation_norm"] / record["l2_norm"]
        return Origin(
            state.time,
            state.f,
            state.potential,
            record["l2_norm"] / math.sqrt(self.grid.cell_volume),
            perturbation,
            speed(record, self.grid),
            plasma_frequency(record, self.grid),
            state.memory.frequency,
            allowed_phase(self.scheme, self._integrator, perturbation),
            past,
        )

    def _next_time(
        self, origin: Origin, step: Step, proposal: float, probe: DriveProbe | None
    ) -> float:
        """Steps end at t_end, at a reversal, and at a listed time where the drive jumps."""
        start, stops = origin.time, (self.settings.reverse_at or 0.0, self.settings.t_end)
        stop = min((time for time in stops if time > start), default=math.inf)
        time = self._pace.end(origin, step, proposal, stop)
        reach = time + 1e-6 * (time - start)
        if probe:
            listed = self._listed(start, min(reach, stop))
            stop = next((at for at in listed if probe.jumps_at(at, at - start)), stop)
        return stop if reach >= stop else time

    def _listed(self, start: float, end: float) -> tuple[float, ...]:
        times = self.settings.snapshots
        return times[bisect_right(times, start) : bisect_left(times, end)]

    def _snapshot(
        self, state: State, origin: Origin, whole: Step, time: float, end: FieldPoint | None
    ) -> State:
        """A side branch: part of the step again, which changes no number of the run."""
        step = whole.branch(self._random(state.step + 1, 1))
        outcome = self._integrator.advance(step, origin, time - origin.time, end)
        return replace(self._finished(state, time, outcome, step), step=state.step)

    def _with_rate(self, outcome: Outcome, step: Step) -> Outcome:
        if self._remembers and outcome.rate is None:
            return outcome._replace(rate=step.potential_rate(outcome.f))
        return outcome

    def _finished(self, before: State, time: float, outcome: Outcome, step: Step) -> State:
        last = before.record
        account = corrections(0.0, 0 * step.impulse, 0.0)
        account |= {"dt": time - before.time, "external_work": last["external_work"] + step.work}
        account["external_impulse"] = last["external_impulse"] + step.impulse
        if self.settings.conserve:
            outcome, account = self._balance.conserved(time, outcome, account)
        state = self._state(time, before.step + 1, outcome, step, account)
        self._balance.check(time, state.record)
        return state

    def _state(
        self, time: float, count: int, outcome: Outcome, step: Step, account: Record
    ) -> State:
        f, potential = contiguous(outcome.f), contiguous(outcome.potential)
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
            "edge_height": edge_height(f, self.grid),
            "field_cosine": wave.real,
            "field_sine": wave.imag,
            "rank": np.array(f.ranks),
            "compression_ratio": f.storage / math.prod(f.shape),
            "entries_sampled": step.discarded_entries + sum(report.entries for report in reports),
            "sampling_error": max((report.error for report in step.reports), default=0.0),
            "step_seconds": clock.perf_counter() - step.began,
        }
        misses = tuple(report for report in reports if not report.converged)
        return State(time, count, f, potential, record, misses=misses)


def _remembered(
    state: State, outcome: Outcome, earlier: tuple[FieldPoint, ...]
) -> tuple[FieldPoint, ...]:
    if outcome.rate is None:
        return ()
    points = [FieldPoint(state.time, state.potential, contiguous(outcome.rate)), *earlier]
    # After a step that was cut short, the point before it says nothing new.
    usual = earlier[0].time - earlier[1].time if len(earlier) > 1 else 0.0
    kept = spaced(points, usual)
    return tuple((kept if len(kept) >= POINTS else points)[:POINTS])


def compile_kernels() -> None:
    """Fill the cache with every kernel that runs use, by taking small steps."""
    for integrator in INTEGRATORS:
        settings = {"case": {"name": "landau", "dims": 2}, "n": 16, "t_end": 1}
        simulation = Simulation(parse_settings(settings | {"integrator": integrator}))
        simulation.step(simulation.start())
    approximate(lambda indices: indices[:, 0], (64, 64))  # as a custom case is sampled
