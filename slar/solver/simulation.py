"""From settings to a sequence of states."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from slar.distribution.choice import Tally
from slar.distribution.forces import Magnetic
from slar.distribution.interface import Distributions, Norms, Saved, Workspace, suitable_threads
from slar.errors import SettingsError, SolutionError
from slar.plasma.accounts import FLUXES
from slar.plasma.changes import probes_of_changes
from slar.plasma.fields.antenna import Antenna
from slar.plasma.fields.applied import AppliedFields, given_magnetic_field
from slar.plasma.fields.drive import (
    antenna_from,
    drive_from,
    forcing_from,
    probes_of,
)
from slar.plasma.fields.electrostatic import Poisson
from slar.plasma.fields.energy import FirstField, fluctuation_energy
from slar.plasma.fields.history import FieldPoint, remembered
from slar.plasma.fields.models import FIELD_MODELS
from slar.plasma.fields.transverse import InitialWaves, Waves
from slar.plasma.operators import splitting
from slar.plasma.operators.collisions.exchange.group import Group
from slar.plasma.operators.collisions.operator import Collisions
from slar.plasma.operators.vlasov.multistep import usual_tries
from slar.plasma.operators.vlasov.walls import first_fluxes
from slar.plasma.rates import Rates, rates_of
from slar.plasma.resolution import FieldPhases, field_phases
from slar.plasma.scheme import Scheme
from slar.plasma.seed_search import SeedSearch
from slar.plasma.seeds import Seeds
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import MAX_STEPS, Settings
from slar.solver.balance import Balance, Supplied, account, not_finite
from slar.solver.control import controller_for
from slar.solver.records import measures
from slar.solver.schedule import end_of_step, snapshots_between
from slar.solver.start import Inherited, from_case, from_other_run
from slar.solver.state import Memory, Passed, Record, State, restored, seed_notes
from slar.solver.streams import stream
from slar.space.calculus import curl
from slar.space.field import flat, rms, values_of
from slar.space.ledger import Ledger
from slar.space.solver import FieldSolver

MOST_TRIES = 16  # of one step
SUDDEN = 0.1  # the seeds' factor on the tolerances within a step, over that at its end
# Once glibc has freed a block this large, it keeps the memory that each step needs anew, and no
# longer has it mapped afresh. It ignores blocks of over 32 MiB.
KEPT_BYTES = 31 << 20


class Simulation:
    def __init__(
        self,
        settings: Settings,
        inherited: Callable[[], Inherited] | None = None,
        memory: float = math.inf,
    ) -> None:
        """`inherited` reads the setting `start_from`. `memory` has the bytes that f may take."""
        self.settings, self.scheme, self._inherited = settings, Scheme(settings, memory), inherited
        self._memory, self.seed_search = memory, SeedSearch(self.scheme, not settings.start_from)
        self._magnetic: dict[bool, tuple[Magnetic, Magnetic, Ledger]] = {}
        self._operators = splitting.operators_of(settings)
        self.changes = probes_of_changes(settings)
        self._field_model = FIELD_MODELS[self.scheme.plasma.field]
        self._controller = controller_for(settings, self._operators)
        self._keeps_past = (
            any(each.needs_past for each in self._operators)
            or self._controller.needs_phases
            or self._field_model.has_waves  # a warning needs their phase
        )
        np.empty(KEPT_BYTES, np.uint8)

    def start(self) -> State:
        seeds = self.seed_search.first
        ledger = self._ledger(seeds, 0)
        if self.settings.start_from:
            assert self._inherited is not None
            given = self._inherited()
            ledger.faintness = self._faintness(Seeds(faintness=given.seeds.least))
            fs, waves = from_other_run(self.scheme, given, ledger)
            seeds = self.seed_search.inherited(given.seeds, fs)
            state = self._first_state(given.time, fs, ledger, seeds, waves)
        else:
            fs = from_case(self.scheme, ledger)
            ledger.of_fields += self._applied_magnetic(fs)[2].of_fields
            state = self._first_state(0.0, fs, ledger, seeds)
        self.initial = state.record
        return state

    def first_precisions(self) -> list[type]:
        """Those with which each species would begin on a full grid."""
        scheme, faintness = self.scheme, self._faintness(self.seed_search.first)
        return [
            np.float64
            if self.settings.start_from
            else scheme.choice.first_precision(
                scheme.initial_condition(each), each.phase_space, faintness
            )
            for each in scheme.species
        ]

    def starting_from(self, time: float, fs: Sequence[Saved]) -> State:
        """A state with exactly these distributions, and no past."""
        seeds = self.seed_search.first
        state = self._first_state(time, self._restored(fs), self._ledger(seeds, 0), seeds)
        self.initial = state.record
        return state

    def resumed(
        self,
        time: float,
        step: int,
        record: Record,
        tensors: Mapping[str, Saved],
        notes: Mapping[str, Any],
    ) -> State:
        """The state of a checkpoint."""
        fs = self._restored([tensors[key] for key in self.settings.tensor_keys])
        return restored(time, step, fs, record, tensors, notes, self._memory)

    @cached_property
    def initial(self) -> Record:
        """The history's first row. A resumed run sets its own, whose totals it must keep."""
        return self.start().record

    @cached_property
    def first_norms(self) -> list[Norms]:
        """Of each species."""
        prefix = "species_" * self.scheme.lists_species
        columns = (np.atleast_1d(self.initial[f"{prefix}{n}_norm"]) for n in ("l2", "perturbation"))
        rows = zip(self.scheme.species, *columns, strict=True)
        return [Norms(whole / each.mass, varying / each.mass) for each, whole, varying in rows]

    @property
    def collision_groups(self) -> list[Group]:
        return [g for each in self._operators if isinstance(each, Collisions) for g in each.groups]

    def rates(self, state: State) -> Rates:
        scheme = self.scheme
        vector, fixed = state.field.transverse.vector, self._applied_magnetic(state.fs)[1]
        # On a line, gyration about the line moves no charge, and only light could feel it.
        is_idle = scheme.space.dims == 1 and not vector and fixed.keys() == {0}
        magnetic = 0.0 if is_idle else rms([*fixed.values(), *curl(vector, scheme.space).values()])
        totals, concentrations = [f.totals for f in state.fs], [f.concentration for f in state.fs]
        return rates_of(scheme.plasma, scheme.species, totals, magnetic, concentrations)

    def step(self, state: State) -> State:
        """The next state. Raises SolutionError if the solution is lost."""
        if state.step >= 2 * MAX_STEPS:
            raise SolutionError(f"the field has shortened the steps to {state.record['dt']:.1e}")
        try:
            with suitable_threads(state.fs):
                return self._advance(
                    _reversed(state) if state.time == self.settings.reverse_at else state
                )
        except (np.linalg.LinAlgError, FloatingPointError) as error:  # how kernels meet NaN
            raise not_finite(state.time) from error

    def _advance(self, state: State) -> State:
        ledger = self._ledger(state.memory.seeds, state.step + 1)
        state = self._with_cheapest_representation(state, ledger)
        step = self._means(state, ledger, [f.workspace(ledger) for f in state.fs])
        origin, proposal = self._origin(state, step), state.memory.proposal
        first_seeds = state.memory.seeds
        for attempt in range(MOST_TRIES):
            if attempt:
                step.discard()
            time = end_of_step(self.settings, self._controller, step, origin, proposal)
            known = len(step.applied.probes)
            state, step = self._with_seeds_of_drive(state, step, time)
            if len(step.applied.probes) > known:  # a new seed's drive may be faster than the rest
                time = end_of_step(self.settings, self._controller, step, origin, proposal)
            outcome = self._with_rate(self._advanced_to(time, step, origin), step.field_model)
            phases = (
                field_phases(self.scheme, origin, outcome) if self._keeps_past else FieldPhases()
            )
            if not math.isfinite(phases.longitudinal + phases.light):
                raise not_finite(time)
            stands, proposal = self._controller.review(step, origin, outcome, phases, proposal)
            if stands:
                break
        else:
            raise SolutionError(
                f"at t={state.time:.4g} no step met the tolerance, though it was shortened to "
                f"{time - state.time:.1e} in {MOST_TRIES} tries; give dt, or raise tolerance"
            )

        following, dt = self._finished(state, outcome, step), time - origin.time
        # A step that a stop has cut short tells little of the field's frequency.
        is_cut_short = dt < state.record["dt"] / 2
        frequency = origin.field_frequency if is_cut_short else phases.longitudinal / dt
        past = remembered(following.field, origin.past)
        memory = following.memory._replace(past=past, frequency=frequency, proposal=proposal)
        origin = origin._replace(beyond=outcome.field)
        passed = tuple(
            self._snapshot(state, first_seeds, origin, step, at)
            for at in snapshots_between(self.settings, origin.time, time)
        )
        return following._replace(memory=memory, phases=phases, passed=passed, notice=state.notice)

    def _with_cheapest_representation(self, state: State, ledger: Ledger) -> State:
        settings, tally, tries = self.settings, state.memory.tally, 1
        if settings.fixed_dt and settings.integrator == "multistep" and not state.fs[0].has_shifts:
            phase = self.rates(state).upper_hybrid * settings.fixed_dt
            tries = usual_tries(phase, min(f.step_tolerance for f in state.fs))
        fs, tally, notice = self.scheme.choice.before_step(state.fs, tally, ledger, tries)
        field, past = state.field, state.memory.past
        if any(new.is_full != old.is_full for new, old in zip(fs, state.fs, strict=True)):
            field, past = field.flattened(), tuple(point.flattened() for point in past)
        memory = state.memory._replace(past=past, tally=tally)
        return state._replace(fs=fs, field=field, memory=memory, notice=notice)

    def _driven(self, old: Seeds, state: State, end: float) -> Seeds:
        """With what the drive adds between this state and the `end`."""
        if not self.seed_search.is_followed:
            return old
        times = [state.time + share * (end - state.time) for share in (0.4, 0.9)]
        return self.seed_search.driven(
            old, state.fs, forcing_from(self.settings, state.time), times
        )

    def _with_seeds_of_drive(self, state: State, step: Step, end: float) -> tuple[State, Step]:
        old, ledger = state.memory.seeds, step.ledger
        if (seeds := self._driven(old, state, end)) is old:
            return state, step
        state = state._replace(memory=state.memory._replace(seeds=seeds))
        if seeds.faintness != old.faintness or len(seeds.faint) != len(old.faint):
            ledger.faintness = self._faintness(seeds)
            step = self._means(state, ledger, [f.workspace(ledger) for f in state.fs])
        return state, step

    def _origin(self, state: State, step: Step) -> Origin:
        past, probes = state.memory.past, step.applied.probes
        if len(past) > 1 and any(each.jumps_at(state.time, state.record["dt"]) for each in probes):
            past = past[:1]  # no polynomial runs through the kink that a jump leaves in the field
        tolerance, frequency = min(f.step_tolerance for f in state.fs), state.memory.frequency
        return Origin(state.fs, state.field, self.rates(state), tolerance, past, frequency)

    def _advanced_to(self, time: float, step: Step, origin: Origin) -> Outcome:
        outcome = splitting.advance(self._operators, step, origin, time - origin.time)
        return outcome._replace(field=outcome.field._replace(time=time))  # without round-off

    def _snapshot(
        self, state: State, first_seeds: Seeds, origin: Origin, whole: Step, time: float
    ) -> Passed:
        """A side branch: part of the step again, which changes no number of the run. If a drive
        buries one of its seeds only later in the `whole` step, it takes nothing from that."""
        seeds = self._driven(first_seeds, state, time)
        if is_apart := seeds.faintness < SUDDEN * state.memory.seeds.faintness:
            state = state._replace(memory=state.memory._replace(seeds=seeds))
            origin = origin._replace(beyond=None)
        ledger = self._ledger(state.memory.seeds, state.step + 1, 1)
        pairs = zip(state.fs, whole.workspaces, strict=True)
        workspaces = [f.workspace(ledger) if is_apart else own.branch(ledger) for f, own in pairs]
        step = self._means(state, ledger, workspaces)
        outcome = self._advanced_to(time, step, origin)
        tensors = self._finished(state, outcome, step).tensors(self.settings.tensor_keys, False)
        return Passed(time, tensors, seed_notes(seeds))

    def _with_rate(self, outcome: Outcome, model: Poisson) -> Outcome:
        if not self._keeps_past:
            return outcome._replace(field=outcome.field._replace(known_rate=None))
        return outcome._replace(field=model.with_rate(outcome.fs, outcome.field))

    def _finished(self, before: State, outcome: Outcome, step: Step) -> State:
        supplied = Supplied.until(before).plus(outcome)
        record = account(self.scheme, dt := outcome.field.time - before.time, supplied)
        if self.scheme.plasma.walls:
            record |= {name: outcome.accounts[loss] / dt for name, loss in FLUXES.items()}
        if self.settings.conserve:
            outcome, corrections = self._balance.conserved(
                before, outcome, supplied, step.field_model
            )
            record |= corrections
        record |= measures(outcome.fs, outcome.field, self.scheme) | step.ledger.summary()
        seeds = self.seed_search.following(before.memory.seeds, outcome.fs, before.time)
        memory = before.memory._replace(past=(), seeds=seeds)
        record |= self._fluctuation(outcome.field, memory)
        given = outcome.fs, outcome.field, record, supplied.masses, memory
        state = State(
            before.step + 1,
            *given,
            misses=step.ledger.misses,
            vacant=self._balance.vacant(supplied),
        )
        self._balance.check(state)
        if fault := self._unheld_charge(state.fs):
            raise SolutionError(f"at t={state.time:.4g} {fault}")
        return state

    def _first_state(
        self,
        time: float,
        fs: Distributions,
        ledger: Ledger,
        seeds: Seeds,
        waves: InitialWaves | None = None,
    ) -> State:
        scheme = self.scheme
        if fault := self._unheld_charge(fs):
            raise SettingsError(f"case: {fault}")
        model = self._model(FieldSolver(scheme.choice.field_method(fs), ledger), time, waves)
        outcome = Outcome(fs, model.first(fs, time, self._applied_magnetic(fs)[0], waves))
        field = self._with_rate(outcome, model).field
        record = account(scheme, 0.0, Supplied.nothing(scheme))
        if scheme.plasma.walls:
            record |= first_fluxes(scheme, fs, time)
        record |= measures(fs, field, scheme) | ledger.summary()
        # Only a case with functions, or a snapshot, can hold an equilibrium.
        may_be_steady = scheme.plasma.is_general or self.settings.start_from
        first = self._without_walls(field) if may_be_steady else None
        memory = Memory(remembered(field, ()), 0.0, 0.0, Tally(self._memory), seeds, first)
        record |= self._fluctuation(field, memory)
        vacant = tuple(at for at, f in enumerate(fs) if not f.totals.mass)
        return State(0, fs, field, record, (), memory, ledger.misses, vacant=vacant)

    def _unheld_charge(self, fs: Distributions) -> str | None:
        scheme = self.scheme
        pairs = zip(scheme.charges, fs, strict=True)
        return scheme.electrodes.unheld_charge(
            q * f.totals.mass / scheme.space.volume for q, f in pairs
        )

    def _fluctuation(self, field: FieldPoint, memory: Memory) -> Record:
        if memory.first is None:
            return {}
        broken = [seed.symmetry for seed in memory.seeds.telling]
        now = self._without_walls(field)
        return {"fluctuation_energy": fluctuation_energy(now, memory.first, broken, self.scheme)}

    def _without_walls(self, field: FieldPoint) -> FirstField:
        """What the walls' potentials do in time is no fluctuation of the plasma."""
        electrodes, potential = self.scheme.electrodes, field.potential
        if electrodes.change:
            potential = flat(values_of(potential) - electrodes.of_walls(field.time))
        return FirstField(potential, field.transverse)

    def _faintness(self, seeds: Seeds) -> float:
        """The other scales are asked for by those who want just them."""
        settings = self.settings
        follows = settings.tolerance_scale == "change" or settings.representation == "full"
        return seeds.faintness if follows else 1.0

    def _restored(self, fs: Sequence[Saved]) -> Distributions:
        pairs = zip(fs, self.scheme.species, strict=True)
        return tuple(self.scheme.choice.restored(f, each.phase_space) for f, each in pairs)

    def _means(self, state: State, ledger: Ledger, workspaces: Sequence[Workspace]) -> Step:
        """Those of a step from this state."""
        time, magnetic = state.time, self._applied_magnetic(state.fs)[1]
        solver = FieldSolver(self.scheme.choice.field_method(state.fs), ledger)
        if time >= (self.settings.reverse_at or math.inf):  # so that orbits are retraced
            magnetic = {axis: -part for axis, part in magnetic.items()}
        seeds = state.memory.seeds.shares(state.fs)
        probes = probes_of(forcing_from(self.settings, time), solver.space, seeds)
        probes += self.changes
        applied = AppliedFields(drive_from(self.settings, time), magnetic, solver, probes)
        model = self._model(solver, time, state.field.waves)
        return Step(self.scheme, ledger, model, applied, tuple(workspaces), state.record)

    def _model(
        self, solver: FieldSolver, time: float, waves: InitialWaves | Waves | None
    ) -> Poisson:
        current, potential = antenna_from(self.settings, time), waves.of_antenna if waves else None
        antenna = Antenna(current, self.scheme, solver, time, potential)
        return self._field_model(self.scheme, solver, antenna)

    def _ledger(self, seeds: Seeds, *place: int) -> Ledger:
        """Its random numbers follow from the seed and from the step's number alone."""
        return Ledger(stream(self.settings.seed, *place), self._faintness(seeds))

    def _applied_magnetic(self, fs: Distributions) -> tuple[Magnetic, Magnetic, Ledger]:
        """The case's, its fixed part, and its reports, in the form of the fields beside `fs`."""
        if (has_full := any(f.is_full for f in fs)) not in self._magnetic:
            ledger = self._ledger(self.seed_search.first, 0, 2)
            method = self.scheme.choice.field_method(fs)
            given = given_magnetic_field(self.scheme, method, ledger)
            self._magnetic[has_full] = given, self._field_model.fixed_part(given), ledger
        return self._magnetic[has_full]

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self.initial, self.scheme, self.settings.reverse_at)


def _reversed(state: State) -> State:
    field = state.field.reversed()
    return state._replace(
        fs=tuple(f.reversed() for f in state.fs),
        field=field,
        record=state.record | {"external_impulse": -state.record["external_impulse"]},
        memory=state.memory._replace(past=remembered(field, ())),
    )
