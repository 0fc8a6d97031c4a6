"""The solver at one time: all that the next step needs, and its form in a checkpoint."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from slar.plasma.past import FieldPoint
from slar.problem.space import space_grid, velocity_axes
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

Record = dict[str, Any]


@dataclass(frozen=True)
class Memory:
    """What earlier steps hand on. It is empty for the exponential integrator at given steps."""

    past: tuple[FieldPoint, ...] = ()
    frequency: float = 0.0  # of the field, as measured
    proposal: float = 0.0  # for the next step, under `dt: auto`


@dataclass(frozen=True)
class State:
    """`record` is the history's row. The fields after `memory` tell of the step that led here."""

    time: float
    step: int
    f: Tensor
    potential: Tensor
    record: Record
    memory: Memory = Memory()
    misses: tuple[Report, ...] = ()  # approximations that fell short
    phase: float = 0.0  # the frequency of the field times the step, if that was measured
    passed: tuple[State, ...] = ()  # the snapshots within the step

    def tensors(self) -> dict[str, Tensor]:
        tensors = {"f": self.f, "potential": self.potential}
        for age, point in enumerate(self.memory.past):
            tensors[f"rate_{age}"] = point.rate
            if age:
                tensors[f"potential_{age}"] = point.potential
        return tensors

    def notes(self) -> dict[str, Any]:
        """The numbers that go with `tensors`, for JSON."""
        memory = self.memory
        times = [point.time for point in memory.past]
        return {"times": times, "frequency": memory.frequency, "proposal": memory.proposal}


def restored(
    time: float, step: int, record: Record, tensors: Mapping[str, Tensor], notes: Mapping[str, Any]
) -> State:
    tensors = {name: contiguous(tensor) for name, tensor in tensors.items()}
    past = tuple(
        FieldPoint(at, tensors[f"potential_{age}" if age else "potential"], tensors[f"rate_{age}"])
        for age, at in enumerate(notes.get("times", ()))
    )
    memory = Memory(past, notes.get("frequency", 0.0), notes.get("proposal", 0.0))
    return State(time, step, tensors["f"], tensors["potential"], record, memory)


def plasma_frequency(record: Record, grid: Grid) -> float:
    return math.sqrt(abs(record["mass"]) / math.prod(a.length for a in space_grid(grid).axes))


def speed(record: Record, grid: Grid) -> float:
    """The root mean square of one velocity component."""
    return math.sqrt(abs(2 * record["kinetic_energy"] / record["mass"]) / len(velocity_axes(grid)))


def contiguous(tensor: Tensor) -> Tensor:
    """As a checkpoint returns it: the order in memory decides the order of BLAS's sums."""
    if all(factor.flags.c_contiguous for factor in tensor.factors):
        return tensor
    return Tensor(tensor.tree, [np.ascontiguousarray(factor) for factor in tensor.factors])
