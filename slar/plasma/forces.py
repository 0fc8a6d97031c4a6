"""The fields that particles feel, and the way back along their characteristics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.field import mean_squares
from slar.plasma.scheme import INITIAL_SHARE, Scheme, sampled_field
from slar.problem.user_code import UserFunction
from slar.tensor.approximate import SMALLEST_TOLERANCE
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.transport.characteristics import way_back
from slar.transport.interpolant import Interpolant
from slar.transport.orbits import Way

Magnetic = dict[int, Tensor]  # B by axis, without the components that turn no velocity
Tracer = Callable[[float], Way]  # for a species' charge over its mass

NEGLIGIBLE = 1e-13  # of B: a component this small is round-off, as in sin(π)


class Force(NamedTuple):
    """E along the first axes, and B."""

    electric: list[Tensor]
    magnetic: Magnetic


def given_magnetic_field(scheme: Scheme, rng: np.random.Generator) -> tuple[Magnetic, list[Report]]:
    """The case's `magnetic_field`."""
    plasma, function = scheme.plasma, scheme.plasma.magnetic_field
    if not isinstance(function, UserFunction):
        ones = Tensor.product(scheme.space_tree, [np.ones(n) for n in scheme.space.shape])
        return {
            a: ones * b for a, b in enumerate(plasma.uniform_field) if b and turns(a, scheme)
        }, []

    def field(x: Array) -> Array:
        return function.evaluate("magnetic_field", (3, x.shape[1]), x)

    tolerance = max(INITIAL_SHARE * scheme.field_controls.tolerance, SMALLEST_TOLERANCE)
    controls = scheme.field_controls._replace(tolerance=tolerance)
    parts, reports = sampled_field(field, 3, scheme, controls, rng)
    squares = mean_squares(parts)
    present = [a for a in range(3) if squares[a] > NEGLIGIBLE**2 * squares.sum()]
    for axis in present:
        if fault := plasma.fault_of_component(axis):
            raise UserFunctionError(f"magnetic_field ({function.text}): {fault}")
    return {a: parts[a] for a in present if turns(a, scheme)}, [reports[a] for a in present]


def turns(axis: int, scheme: Scheme) -> bool:
    """Whether the run has both velocities across this axis."""
    return all(other < scheme.plasma.velocity_dims for other in {0, 1, 2} - {axis})


def tracer(
    forces: Sequence[Force], dt: float, scheme: Scheme, expected: int, single: bool
) -> Tracer:
    """Through one frozen force, or through those at the step's start, middle and end.

    `expected` is about how many characteristics will be traced.
    """
    fields = [
        Interpolant([*e, *b.values()], scheme.space, scheme.reconstruction, expected, single)
        for e, b in forces
    ]
    electric, magnetic = forces[0]
    rows = [*range(len(electric)), *(3 + axis for axis in magnetic)] if magnetic else []
    return partial(way_back, fields, dt=dt, rows=np.array(rows, np.int64))
