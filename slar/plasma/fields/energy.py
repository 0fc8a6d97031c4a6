"""The energy of the plasma's own field, and of its fluctuation about an equilibrium."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import Transverse, Vector
from slar.plasma.scheme import Scheme
from slar.space.calculus import curl, derivative_squares, negative_gradient
from slar.space.cellwise import Cellwise
from slar.space.field import Field, mean_square, values_of, weighted_sum
from slar.space.phase_space import Space
from slar.space.symmetries import Symmetry, asymmetric_squares


class FirstField(NamedTuple):
    potential: Field
    transverse: Transverse


def field_energies(field: FieldPoint | FirstField, scheme: Scheme) -> dict[str, float]:
    """All that the total energy has beside the kinetic, under its names in the history."""
    space, (electric, vector) = scheme.space, field.transverse
    own, half = derivative_squares(field.potential, space), space.volume / 2
    energies = {"electric_energy": half * own.gradient, "magnetic_energy": 0.0}
    if vector:
        energies["electric_energy"] += half * mean_square(electric)
        magnetic = half * _mean_square_of_curl(vector, space)
        energies["magnetic_energy"] = (scheme.plasma.light_speed or 0.0) ** 2 * magnetic
    if scheme.screening:
        energies["boltzmann_energy"] = half * scheme.screening * own.value
    return energies


def _mean_square_of_curl(vector: Vector, space: Space) -> float:
    if space.is_periodic:
        return mean_square(curl(vector, space).values())
    # By the waves in which light is advanced, since only that energy is constant in a vacuum
    meshes = (Cellwise.of(space.of_component(axis)) for axis in range(len(vector)))
    pairs = zip(meshes, map(values_of, vector), strict=True)
    return float(sum(np.mean(own.squares * own.transform(part) ** 2) for own, part in pairs))


def electrode_energies(scheme: Scheme, time: float) -> dict[str, float]:
    """Those of the field that the walls and the background make without particles."""
    potential = scheme.electrodes.potential(time)
    assert potential is not None
    return field_energies(FirstField(potential, Transverse()), scheme)


def field_energy(field: FieldPoint, scheme: Scheme) -> float:
    return sum(field_energies(field, scheme).values())


def fluctuation_energy(
    field: FirstField, first: FirstField, broken: Sequence[Symmetry], scheme: Scheme
) -> float:
    """Electric plus magnetic: of the waves that break these symmetries of an equilibrium, or
    without any, of what the field has changed since it was `first`."""
    space, (electric, vector) = scheme.space, field.transverse
    if broken:
        speed = scheme.plasma.light_speed or 0.0
        square, parts = 0.0, list(enumerate(electric))
        if space.is_periodic:
            square = asymmetric_squares(field.potential, dict.fromkeys(broken, 1.0), space)[1]
        else:  # its gradient is not that of its waves
            parts += enumerate(negative_gradient(field.potential, space))
        for axis, part in parts:
            signs = {each: each.signs(3).item(axis) for each in broken}
            square += asymmetric_squares(part, signs, space)[0]
        for axis, part in curl(vector, space).items():
            signs = {each: each.axial_signs().item(axis) for each in broken}
            square += speed**2 * asymmetric_squares(part, signs, space)[0]
        return space.volume / 2 * square
    pairs = zip(field.transverse, first.transverse, strict=True)
    waves = Transverse(*(tuple(map(_difference, now, then)) for now, then in pairs))
    change = FirstField(_difference(field.potential, first.potential), waves)
    energies = field_energies(change, scheme)
    return energies["electric_energy"] + energies["magnetic_energy"]


def _difference(field: Field, other: Field) -> Field:
    return weighted_sum([field, other], [1.0, -1.0])
