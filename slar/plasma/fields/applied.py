"""The fields that the case applies, and the whole force that they make with the plasma's own."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slar.distribution.forces import Force, Magnetic
from slar.errors import UserFunctionError
from slar.plasma.fields.drive import DriveProbe
from slar.plasma.fields.first_waves import COMPONENT_ROUND_OFF
from slar.plasma.fields.transverse import Transverse
from slar.plasma.scheme import Scheme
from slar.problem.base import Drive
from slar.problem.user_code import UserFunction
from slar.space.calculus import curl, negative_gradient
from slar.space.field import Array, Field, mean_squares, sum_keeping_smaller
from slar.space.ledger import Ledger
from slar.space.solver import FieldMethod, FieldSolver


class AppliedFields:
    """Those of one step: the external electric field, or drive, and the fixed part of B."""

    def __init__(
        self,
        drive: Drive | None,
        magnetic: Magnetic,
        solver: FieldSolver,
        probes: list[DriveProbe],
    ) -> None:
        self.magnetic, self._drive, self._solver, self.probes = magnetic, drive, solver, probes
        self._sampled: dict[float, list[Field]] = {}

    def external(self, time: float) -> list[Field]:
        """The drive's components; none at all without a drive."""
        solver, drive = self._solver, self._drive
        if drive is not None and time not in self._sampled:
            self._sampled[time] = solver.sampled(lambda x: drive(x, time))
        return self._sampled.get(time, [])

    def force(self, potential: Field, transverse: Transverse, external: Sequence[Field]) -> Force:
        space, tolerance = self._solver.space, self._solver.tolerance
        electric, magnetic = (
            dict(enumerate(negative_gradient(potential, space))),
            dict(self.magnetic),
        )
        for total, parts in (
            (electric, enumerate(external)),
            (electric, enumerate(transverse.electric)),
            (magnetic, curl(transverse.vector, space).items()),
        ):
            for axis, part in parts:
                is_first = axis not in total
                total[axis] = (
                    part if is_first else sum_keeping_smaller(total[axis], part, tolerance)
                )
        return Force(list(electric.values()), magnetic)


def given_magnetic_field(scheme: Scheme, method: FieldMethod, ledger: Ledger) -> Magnetic:
    """The case's `magnetic_field`, with an empty ledger for its reports."""
    plasma, function = scheme.plasma, scheme.plasma.magnetic_field
    solver = FieldSolver(method, ledger)
    # A component turns velocities only if the run has both that lie across it.
    turning = [a for a in range(3) if max({0, 1, 2} - {a}) < plasma.velocity_dims]
    if not isinstance(function, UserFunction):
        ones = solver.separable([np.ones(cells) for cells in scheme.space.shape])
        return {a: ones * plasma.uniform_field[a] for a in turning if plasma.uniform_field[a]}

    def field(x: Array) -> Array:
        return function.evaluate("magnetic_field", (3, x.shape[1]), x)

    parts = solver.sampled(field, is_initial=True)
    squares = mean_squares(parts)
    present = [a for a in range(3) if squares[a] > COMPONENT_ROUND_OFF**2 * squares.sum()]
    for axis in present:
        if fault := plasma.fault_of_component(axis):
            raise UserFunctionError(f"magnetic_field ({function.text}): {fault}")
    # A component of round-off meets no tolerance.
    ledger.of_fields = [report for a, report in enumerate(ledger.of_fields) if a in present]
    return {a: parts[a] for a in present if a in turning}
