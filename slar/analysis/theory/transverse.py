"""The dispersion relation of transverse waves. Here x stands for their axis, and y for their E.

With R = ω_p² (1 + ζ Z(ζ)) / σₓ² for each Maxwellian, and without a magnetic field, it is

    ω² − c²k² − Σ ω_p² + Σ R ⟨v_y²⟩ = 0.

Beams that drift across x unevenly couple it to the other polarisation and to the potential, and
then a determinant takes its place. A guide field along x makes the waves circular:

    ω² − c²k² + Σ ω_p² (ζ₀ Z(ζ) + (T⊥/T∥ − 1)(1 + ζ Z(ζ))) = 0,    ζ = (ω − k u ∓ Ω) / (√2 k σₓ).
"""

import math
from functools import cached_property, partial

import numpy as np

from slar.analysis.theory import response, root_search
from slar.analysis.theory.electrostatic import (
    Beam,
    NoTheoryError,
    beams_of,
    check_gyrotropic,
    is_coupled,
)
from slar.problem.plasma import Plasma
from slar.problem.population import Maxwellian


def _reordered(beam: Beam, order: list[int]) -> Beam:
    density, *vectors = beam.maxwellian
    drift, widths = (tuple(vector[axis] for axis in order) for vector in vectors)
    return Beam(beam.species, Maxwellian(density, drift, widths))


class Transverse:
    lowest_cyclotron, is_transverse = 0.0, True

    def __init__(self, plasma: Plasma, axis: int, polarisation: int) -> None:
        if plasma.field != "maxwell":
            raise NoTheoryError("transverse waves need field: maxwell")
        self._plasma, self.axis, self.k = plasma, axis, plasma.wavenumbers[axis]
        order = [axis, polarisation, 3 - axis - polarisation]
        self._beams = [_reordered(beam, order[: plasma.velocity_dims]) for beam in beams_of(plasma)]
        self._guide, *across = (plasma.uniform_field[each] for each in order)
        if any(across):
            raise NoTheoryError("its magnetic field does not lie along the wave")
        if any(beam.species.collision_rate for beam in self._beams):
            raise NoTheoryError("it is not known for transverse waves with collisions")
        if self._guide and plasma.velocity_dims == 3:
            check_gyrotropic(self._beams, np.eye(3)[0])
        self._vacuum = ((plasma.light_speed or 0.0) * self.k) ** 2
        thermals = [self.k * beam.maxwellian.widths[0] for beam in self._beams]
        self.scale, self.mixing_rate = min(thermals), max(thermals)
        # The parts of (φ, Ay, Az) that the wave has
        links = {0: is_coupled(self._beams, 0, (1,)), 1: True}
        if plasma.velocity_dims == 3:
            with_potential = is_coupled(self._beams, 0, (2,))
            links[2] = is_coupled(self._beams, 0, (1, 2)) or (links[0] and with_potential)
            links[0] = links[0] or (links[2] and with_potential)
        self._parts = [part for part, linked in links.items() if linked]

    @property
    def has_potential(self) -> bool:
        return 0 in self._parts

    @cached_property
    def roots(self) -> np.ndarray:
        """By falling growth rate."""
        found = [root_search.from_guesses(f, self._guesses(), self.scale) for f in self._functions]
        return root_search.distinct(np.concatenate(found), self.scale)

    def amplitudes(self, roots: np.ndarray) -> np.ndarray:
        """About how strongly `magnetic_alpha` excites each root's E, up to a common factor."""
        sizes = []
        with np.errstate(all="ignore"):
            for sense, function in zip((1, -1), self._functions, strict=False):
                # At first no current flows, though the plasma has a vector potential.
                source = roots + sum(
                    beam.omega_p_squared
                    * response.plasma_function(self._zeta(beam, roots, sense))
                    / self._doppler_width(beam)
                    for beam in self._beams
                )
                slope = root_search.slope_of(function, roots, self.scale)
                is_own = np.abs(function(roots) / slope) < 1e-6 * (np.abs(roots) + self.scale)
                sizes.append(np.abs(roots * source / slope) * is_own)
        return np.nan_to_num(sizes).max(axis=0)

    @property
    def _functions(self) -> list[root_search.Function]:
        return (
            [partial(self._circular, sense) for sense in (1, -1)] if self._guide else [self._linear]
        )

    def _doppler_width(self, beam: Beam) -> float:
        return math.sqrt(2) * self.k * beam.maxwellian.widths[0]

    def _zeta(self, beam: Beam, omega: np.ndarray, sense: int) -> np.ndarray:
        shift = self.k * beam.maxwellian.drift[0] + sense * beam.charge_to_mass * self._guide
        return (omega - shift) / self._doppler_width(beam)

    def _circular(self, sense: int, omega: np.ndarray) -> np.ndarray:
        value = omega**2 - self._vacuum
        for beam in self._beams:
            zeta, (along, across, *_) = self._zeta(beam, omega, sense), beam.maxwellian.widths
            value += (
                beam.omega_p_squared * self._zeta(beam, omega, 0) * response.plasma_function(zeta)
            )
            value += (
                beam.omega_p_squared * ((across / along) ** 2 - 1) * response.one_plus_zeta_z(zeta)
            )
        return value

    def _linear(self, omega: np.ndarray) -> np.ndarray:
        size = self._plasma.velocity_dims
        matrix = np.zeros((len(omega), size, size), complex)
        matrix[:, 0, 0] = self.k**2 + self._plasma.screening
        light = omega**2 - self._vacuum - sum(beam.omega_p_squared for beam in self._beams)
        matrix[:, range(1, size), range(1, size)] = light[:, None]
        for beam in self._beams:
            _, drift, widths = beam.maxwellian
            coupling = np.array([-1.0, *drift[1:]])
            shape = np.outer(coupling, coupling) + np.diag([0.0, *widths[1:]]) ** 2
            answer = response.one_plus_zeta_z(self._zeta(beam, omega, 0)) / widths[0] ** 2
            matrix += beam.omega_p_squared * answer[:, None, None] * shape
        return np.linalg.det(matrix[:, self._parts][:, :, self._parts])

    def _guesses(self) -> np.ndarray:
        """Near the light waves, each resonance, the plasma oscillations, and the imaginary axis."""
        frequency = math.sqrt(sum(beam.omega_p_squared for beam in self._beams))
        zeta = np.add.outer(np.linspace(-4, 4, 17), 1j * np.linspace(-2, 2, 9)).ravel()
        cold = np.add.outer(np.linspace(-1.5, 1.5, 13), [0.003j, 0.05j, 0.4j]).ravel()
        guesses: list[np.ndarray] = [1j * np.geomspace(1e-3 * self.scale, frequency, 30)]
        guesses += [frequency * cold, math.sqrt(self._vacuum + frequency**2) * cold]
        for beam in self._beams:
            drift, cyclotron = self.k * beam.maxwellian.drift[0], beam.charge_to_mass * self._guide
            guesses += [
                drift + shift + self._doppler_width(beam) * zeta
                for shift in (cyclotron, -cyclotron)
            ]
            guesses.append(cyclotron * cold)
        return np.unique(np.concatenate(guesses))
