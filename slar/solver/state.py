"""The solver at one time: all that the next step needs, and its form in a checkpoint."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from slar.plasma.past import FieldPoint
from slar.plasma.waves import Transverse, Vector, Waves
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor

Record = dict[str, Any]


class Memory(NamedTuple):
    """What earlier steps hand on. It is empty for the exponential integrator at given steps."""

    past: tuple[FieldPoint, ...] = ()  # from the state's own field back
    frequency: float = 0.0  # of the field, as measured
    proposal: float = 0.0  # for the next step, under `dt: auto`


class State(NamedTuple):
    """`record` is the history's row. The fields after `memory` tell of the step that led here."""

    step: int
    fs: tuple[Tensor, ...]  # one for each kinetic species
    field: FieldPoint
    record: Record
    memory: Memory = Memory()
    misses: tuple[Report, ...] = ()  # approximations that fell short
    phase: float = 0.0  # the frequency of the field times the step, if that was measured
    light: float = 0.0  # the same for light waves, by what the particles did not feel of them
    passed: tuple[State, ...] = ()  # the snapshots within the step

    @property
    def time(self) -> float:
        return self.field.time

    def tensors(self, keys: Sequence[str]) -> dict[str, Tensor]:
        """`keys` are those of the distributions."""
        tensors = dict(zip(keys, self.fs, strict=True)) | {"potential": self.field.potential}
        for kind, vector in self.field.transverse._asdict().items():
            tensors |= _by_axis(f"transverse_{kind}", vector)
        if self.field.waves:
            tensors |= _by_axis("swing", self.field.waves.swing)
        for age, point in enumerate(self.memory.past):
            tensors[f"rate_{age}"] = point.rate
            if age:
                tensors[f"potential_{age}"] = point.potential
            if point.waves:
                tensors |= _by_axis(f"source_{age}", point.waves.source)
        return tensors

    def notes(self) -> dict[str, Any]:
        """The numbers that go with `tensors`, for JSON."""
        memory = self.memory
        times = [point.time for point in memory.past]
        notes = {"times": times, "frequency": memory.frequency, "proposal": memory.proposal}
        if waves := self.field.waves:
            notes |= {"plasma_frequency": waves.plasma_frequency, "background": waves.background}
        return notes


def _by_axis(name: str, vector: Vector) -> dict[str, Tensor]:
    return {f"{name}_{axis}": part for axis, part in zip("xyz", vector, strict=False)}


def _vector(name: str, tensors: Mapping[str, Tensor]) -> Vector:
    return tuple(tensors[key] for axis in "xyz" if (key := f"{name}_{axis}") in tensors)


def saved_transverse(tensors: Mapping[str, Tensor]) -> Transverse:
    return Transverse(*(_vector(f"transverse_{kind}", tensors) for kind in Transverse._fields))


def restored(
    time: float,
    step: int,
    record: Record,
    tensors: Mapping[str, Tensor],
    keys: Sequence[str],
    notes: Mapping[str, Any],
) -> State:

    def waves(age: int) -> Waves | None:
        """Of an earlier step, only the source is ever used."""
        if "background" not in notes:
            return None
        constants = notes["plasma_frequency"], tuple(notes["background"])
        swing, source = _vector("swing", tensors), _vector(f"source_{age}", tensors)
        return Waves(saved_transverse(tensors), swing, source, *constants)

    field = FieldPoint(time, tensors["potential"], tensors.get("rate_0"), waves(0))
    past = tuple(
        FieldPoint(at, tensors[f"potential_{age}"], tensors[f"rate_{age}"], waves(age))
        if age
        else field
        for age, at in enumerate(notes.get("times", ()))
    )
    memory = Memory(past, notes.get("frequency", 0.0), notes.get("proposal", 0.0))
    return State(step, tuple(tensors[key] for key in keys), field, record, memory)
