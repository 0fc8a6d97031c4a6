"""The dispersion relation of electrostatic waves along one axis of a uniform plasma:

ε(ω) = 1 + κ²/k² + Σ ω_p² χ(ω − k u) = 0,

summed over Maxwellians of plasma frequency ω_p and drift u. κ² is the Boltzmann species' screening.
"""

import math
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from slar.analysis.theory import response, root_search
from slar.problem.plasma import Plasma
from slar.problem.population import Maxwellian
from slar.problem.species import Species

MOST_GYRORADII = 60  # the largest k ρ; in a weaker field the harmonics can't be told apart


class NoTheoryError(Exception):
    """The argument says why a plasma has no linear theory here."""


class Beam(NamedTuple):
    """One Maxwellian population of a charged species."""

    species: Species
    maxwellian: Maxwellian

    @property
    def charge_to_mass(self) -> float:
        return self.species.charge / self.species.mass

    @property
    def omega_p_squared(self) -> float:
        return self.maxwellian.density * self.species.charge * self.charge_to_mass


def check_closed(plasma: Plasma) -> None:
    """Raise NoTheoryError if anything beside its particles makes it change or vary, or if the
    theory lacks its collisions."""
    if plasma.walls:
        raise NoTheoryError("it has walls, and the theory is that of a periodic plasma")
    if plasma.has_accounts:
        raise NoTheoryError("it has sources or sinks")
    if plasma.has_electrodes:
        raise NoTheoryError("its background varies in space")
    for name, *others in plasma.collision_groups:
        if others:
            raise NoTheoryError("it is not known for collisions between species")
        own: Any = plasma.species[name].collisions
        if own.scaling != "constant" or not isinstance(own.rate, float):
            raise NoTheoryError(
                f"it is known for a constant collision rate, and that of {name} varies"
            )


def check_uniform(plasma: Plasma) -> None:
    """Raise NoTheoryError unless it is closed, has a field, and but for any f0 is uniform."""
    check_closed(plasma)
    if plasma.field == "none":
        raise NoTheoryError("its particles make no field")
    has_waves = plasma.electric_field or plasma.vector_potential
    if has_waves or any(each.functions and not each.f0 for each in plasma.species.values()):
        raise NoTheoryError("it has profiles; if they are nearly uniform, name a mode")
    if plasma.magnetic_field and not any(plasma.uniform_field):
        raise NoTheoryError("its magnetic field is a function")
    if not any(each.charge for each in plasma.kinetic.values()):
        raise NoTheoryError("none of its kinetic species has a charge")


def beams_of(plasma: Plasma) -> list[Beam]:
    """Raises NoTheoryError unless the plasma is a stationary sum of Maxwellians."""
    check_uniform(plasma)
    if any(each.f0 for each in plasma.species.values()):
        raise NoTheoryError("it is known only for Maxwellians, and not for a function f0")
    beams = []
    for name, each in plasma.kinetic.items():
        populations = each.maxwellians(plasma.velocity_dims) if each.charge else []
        shapes = {(beam.drift, width) for beam in populations for width in beam.widths}
        if each.collision_rate and len(shapes) > 1:
            raise NoTheoryError(f"collisions change the distribution of {name}")
        beams += [Beam(each, population) for population in populations]
    return beams


def check_gyrotropic(beams: list[Beam], field: np.ndarray) -> None:
    """Raise NoTheoryError unless gyration about this unit vector leaves each beam as it is."""
    for _, (_, drift, widths) in beams:
        velocity = np.array([*drift, 0, 0][:3])
        variance = np.diag(np.array([*widths, widths[0], widths[0]][:3]) ** 2)
        turn = np.cross(field, np.eye(3))
        changes = (
            turn @ velocity / widths[0],
            (turn @ variance - variance @ turn) / widths[0] ** 2,
        )
        if max(np.abs(change).max() for change in changes) > 1e-9:
            raise NoTheoryError("its distribution gyrates in the magnetic field")


def is_coupled(beams: list[Beam], along: int, across: tuple[int, ...]) -> bool:
    """Whether the product of the drifts on the axes `across` fails to cancel, among the beams that
    respond alike to a wave along the axis `along`."""
    sums: dict[tuple[float, float], list[float]] = {}
    for beam in beams:
        _, drift, widths = beam.maxwellian
        term = beam.omega_p_squared * math.prod(drift[axis] for axis in across)
        sums.setdefault((drift[along], widths[along]), []).append(term)
    return any(abs(sum(terms)) > 1e-12 * max(map(abs, terms)) for terms in sums.values())


class Electrostatic:
    has_potential, is_transverse = True, False

    def __init__(self, plasma: Plasma, axis: int) -> None:
        self.axis, self.k, self._plasma = axis, plasma.wavenumbers[axis], plasma
        self._beams = beams_of(plasma)
        self._perpendicular_field = 0.0  # |B|, if it lies across k
        field = np.array(plasma.uniform_field)
        others = [(other,) for other in range(plasma.velocity_dims) if other != axis]
        if plasma.field == "maxwell" and (
            np.delete(field, axis).any() or any(is_coupled(self._beams, axis, a) for a in others)
        ):
            raise NoTheoryError("under Maxwell's equations its waves are not electrostatic")
        if np.delete(field, axis).any():
            if field[axis]:
                raise NoTheoryError("its waves run neither along the magnetic field nor across it")
            self._perpendicular_field = float(np.linalg.norm(field))
            check_gyrotropic(self._beams, field / self._perpendicular_field)
            if any(beam.species.collision_rate for beam in self._beams):
                raise NoTheoryError("it has collisions, and waves across a magnetic field")
            if any(self._k_v_thermal(b) > MOST_GYRORADII * self._cyclotron(b) for b in self._beams):
                raise NoTheoryError("its magnetic field is too weak to part the harmonics")
        # Beams that differ only across k are merged, within each species.
        merged: dict[tuple[Species, float, float], Beam] = {}
        for species, (density, drift, widths) in self._beams:
            key = species, drift[axis], widths[axis]
            density += merged[key].maxwellian.density if key in merged else 0.0
            merged[key] = Beam(species, Maxwellian(density, drift, widths))
        self._beams = list(merged.values())
        self.scale = min(map(self._k_v_thermal, self._beams))
        self.mixing_rate = max(map(self._k_v_thermal, self._beams))

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        parts = (beam.omega_p_squared * self._response(beam, omega) for beam in self._beams)
        return sum(parts, 1 + self._plasma.screening / self.k**2 + 0 * omega)

    @cached_property
    def roots(self) -> np.ndarray:
        """By falling growth rate; across a magnetic field, by rising frequency."""
        if not self._perpendicular_field:
            return root_search.from_guesses(self, self.guesses(), self.scale)
        poles = [
            response.harmonics(self._k_v_thermal(b), self._cyclotron(b))[0] for b in self._beams
        ]
        return root_search.between_poles(self, np.concatenate(poles), 2 * self._omega_p)

    @property
    def lowest_cyclotron(self) -> float:
        return min(map(self._cyclotron, self._beams))

    def amplitudes(self, roots: np.ndarray) -> np.ndarray:
        """How strongly the species' `alpha` excite each root, up to a common factor."""
        charge = np.zeros_like(roots)
        with np.errstate(all="ignore"):
            for beam in self._beams:
                own = roots - self.k * beam.maxwellian.drift[self.axis]
                free = (1 - self._k_v_thermal(beam) ** 2 * self._response(beam, roots)) / own
                charge += beam.species.charge * beam.maxwellian.density * beam.species.alpha * free
            return np.nan_to_num(np.abs(charge / self._slopes(roots)))

    def _slopes(self, roots: np.ndarray) -> np.ndarray:
        if not self._perpendicular_field:
            return root_search.slope_of(self, roots, self.scale)
        step = 1e-20 * roots.real  # an imaginary one, since a real one may cross a harmonic's pole
        return self(roots + 1j * step).imag / step

    def guesses(self) -> np.ndarray:
        """Starting points near every branch: thermal, plasma oscillations, and between beams."""
        zeta = np.add.outer(np.linspace(-5, 5, 21), 1j * np.linspace(-3, 1, 9)).ravel()
        cold = np.add.outer(np.linspace(-1.5, 1.5, 13), [0.003j, 0.05j, 0.4j]).ravel()
        guesses = []
        for beam in self._beams:
            thermal, drift = self._k_v_thermal(beam), self.k * beam.maxwellian.drift[self.axis]
            # For short waves the roots lie near the imaginary axis, where exp(-ζ²) is about k².
            depth = math.sqrt(math.log(1 + thermal**2 / self._omega_p**2))
            near = np.append(zeta, np.linspace(-1, 1, 21) - 1j * depth)
            guesses += [drift + math.sqrt(2) * thermal * near, drift * (cold + 0.5j)]
            guesses += [drift + f * cold for f in (self._omega_p, math.sqrt(beam.omega_p_squared))]
            # Heat diffuses where collisions are frequent.
            guesses.append(drift + cold * thermal**2 / (thermal + _rate(beam.species)) * 1j)
        return np.unique(np.concatenate(guesses))

    @property
    def _omega_p(self) -> float:
        return math.sqrt(sum(beam.omega_p_squared for beam in self._beams))

    def _k_v_thermal(self, beam: Beam) -> float:
        return self.k * beam.maxwellian.widths[self.axis]

    def _cyclotron(self, beam: Beam) -> float:
        return abs(beam.charge_to_mass) * self._perpendicular_field

    def _response(self, beam: Beam, omega: np.ndarray) -> np.ndarray:
        thermal, collisions = self._k_v_thermal(beam), beam.species.collisions
        own = omega - self.k * beam.maxwellian.drift[self.axis]
        if self._perpendicular_field:
            return response.across_field(omega, thermal, self._cyclotron(beam))
        if collisions and collisions.rate:
            given = collisions.model, _rate(beam.species), self._plasma.velocity_dims
            return response.collisional(own, thermal, *given)
        return response.collisionless(own, thermal)


def _rate(species: Species) -> float:
    """`check_closed` has refused any that is no number."""
    return cast(float, species.collision_rate)
