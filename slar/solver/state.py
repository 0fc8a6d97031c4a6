"""The solver at one time: all that the next step needs, and its form in a checkpoint."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from slar.distribution.choice import Tally
from slar.distribution.interface import Distributions, Saved
from slar.plasma.fields.energy import FirstField
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import Transverse, Vector, Waves
from slar.plasma.resolution import FieldPhases
from slar.plasma.seeds import Seeds
from slar.space.field import Field
from slar.space.ledger import Miss

Record = dict[str, Any]

ANTENNA = "antenna_potential"
_OMEGA_A = "swing"  # its name in stores


class Memory(NamedTuple):
    """What earlier steps hand on. The exponential integrator at given steps needs no `past`."""

    past: tuple[FieldPoint, ...] = ()  # from the state's own field back
    frequency: float = 0.0  # of the field, as measured
    proposal: float = 0.0  # for the next step, under `dt: auto`
    tally: Tally = Tally()
    seeds: Seeds = Seeds()
    first: FirstField | None = None  # if the history has the energy of the fluctuation


class Passed(NamedTuple):
    """A snapshot within a step."""

    time: float
    tensors: dict[str, Saved]
    notes: dict[str, Any]


class State(NamedTuple):
    """`record` is the history's row. The fields after `memory` tell of the step that led here."""

    step: int
    fs: Distributions
    field: FieldPoint
    record: Record
    added_masses: tuple[float, ...] = ()  # by each species' budgets so far; none if they had none
    memory: Memory = Memory()
    misses: tuple[Miss, ...] = ()
    phases: FieldPhases = FieldPhases()
    passed: tuple[Passed, ...] = ()
    vacant: tuple[int, ...] = ()  # the species that have next to no particles
    notice: str = ""  # of how f is held, or had better be

    @property
    def time(self) -> float:
        return self.field.time

    def tensors(self, keys: Sequence[str], is_resumable: bool = True) -> dict[str, Saved]:
        """`keys` are those of the distributions."""
        faintness = self.memory.seeds.faintness
        saved = (f.saved(faintness) if is_resumable else f.snapshot(faintness) for f in self.fs)
        tensors = dict(zip(keys, saved, strict=True))
        tensors["potential"] = self.field.potential
        if waves := self.field.waves:
            tensors |= _by_axis("transverse_electric", waves.field.electric)
            tensors |= _by_axis("transverse_vector", waves.field.vector)
            tensors |= _by_axis(_OMEGA_A, waves.omega_a)
            if waves.of_antenna:
                tensors[ANTENNA] = waves.of_antenna
        for age, point in enumerate(self.memory.past):
            tensors[f"rate_{age}"] = point.rate
            if age:
                tensors[f"potential_{age}"] = point.potential
            if point.waves:
                tensors |= _by_axis(f"source_{age}", point.waves.source)
        if first := self.memory.first:
            tensors["first_potential"] = first.potential
            tensors |= _by_axis("first_electric", first.transverse.electric)
            tensors |= _by_axis("first_vector", first.transverse.vector)
        return tensors

    def notes(self) -> dict[str, Any]:
        """The numbers that go with `tensors`, for JSON."""
        memory = self.memory
        times = [point.time for point in memory.past]
        notes = {"times": times, "frequency": memory.frequency, "proposal": memory.proposal}
        if waves := self.field.waves:
            notes |= {"plasma_frequency": waves.plasma_frequency, "background": waves.background}
        if math.isfinite(memory.tally.memory):
            notes["tally"] = memory.tally._asdict()
        notes |= seed_notes(memory.seeds)
        if self.added_masses:
            notes["added_masses"] = self.added_masses
        return notes


def _by_axis(name: str, vector: Vector) -> dict[str, Field]:
    return {f"{name}_{axis}": part for axis, part in zip("xyz", vector, strict=False)}


def _vector(name: str, tensors: Mapping[str, Any]) -> Vector:
    return tuple(tensors[key] for axis in "xyz" if (key := f"{name}_{axis}") in tensors)


def saved_transverse(tensors: Mapping[str, Any]) -> Transverse:
    return Transverse(
        _vector("transverse_electric", tensors), _vector("transverse_vector", tensors)
    )


def seed_notes(seeds: Seeds) -> dict[str, Any]:
    return {"seeds": seeds} if seeds.each else {}


def saved_seeds(notes: Mapping[str, Any]) -> Seeds:
    return Seeds.from_json(*notes.get("seeds", ()))


def has_split(notes: Mapping[str, Any]) -> bool:
    """Whether the run's tensors have changed to drifts and kicks."""
    return bool(notes.get("tally", {}).get("splits"))


def restored(
    time: float,
    step: int,
    fs: Distributions,
    record: Record,
    tensors: Mapping[str, Any],
    notes: Mapping[str, Any],
    memory_limit: float,
) -> State:
    """The state that gave these `tensors` and `notes`."""

    def waves(age: int) -> Waves | None:
        """Of an earlier step, only the source is ever used."""
        if "background" not in notes:
            return None
        constants = notes["plasma_frequency"], tuple(notes["background"])
        omega_a, source = _vector(_OMEGA_A, tensors), _vector(f"source_{age}", tensors)
        return Waves(saved_transverse(tensors), omega_a, source, *constants, tensors.get(ANTENNA))

    field = FieldPoint(time, tensors["potential"], tensors.get("rate_0"), waves(0))
    past = tuple(
        FieldPoint(at, tensors[f"potential_{age}"], tensors[f"rate_{age}"], waves(age))
        if age
        else field
        for age, at in enumerate(notes.get("times", ()))
    )
    tally = Tally(**notes.get("tally", {"memory": memory_limit}))
    first = None
    if "first_potential" in tensors:
        parts = _vector("first_electric", tensors), _vector("first_vector", tensors)
        first = FirstField(tensors["first_potential"], Transverse(*parts))
    of_steps = notes.get("frequency", 0.0), notes.get("proposal", 0.0)
    memory = Memory(past, *of_steps, tally, saved_seeds(notes), first)
    return State(step, fs, field, record, tuple(notes.get("added_masses", ())), memory)
