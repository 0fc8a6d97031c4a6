"""The energy of the plasma's own field."""

from slar.plasma.fields.history import FieldPoint
from slar.plasma.scheme import Scheme
from slar.space.calculus import curl, derivative_squares
from slar.space.field import mean_square


def field_energies(field: FieldPoint, scheme: Scheme) -> dict[str, float]:
    """All that the total energy has beside the kinetic, under its names in the history."""
    space, (electric, vector) = scheme.space, field.transverse
    own, half = derivative_squares(field.potential, space), space.volume / 2
    energies = {"electric_energy": half * own.gradient, "magnetic_energy": 0.0}
    if vector:
        energies["electric_energy"] += half * mean_square(electric)
        magnetic = half * mean_square(curl(vector, space).values())
        energies["magnetic_energy"] = (scheme.plasma.light_speed or 0.0) ** 2 * magnetic
    if scheme.screening:
        energies["boltzmann_energy"] = half * scheme.screening * own.value
    return energies


def field_energy(field: FieldPoint, scheme: Scheme) -> float:
    return sum(field_energies(field, scheme).values())
