"""The dispersion relation of a uniform relativistic plasma, for waves along an axis called x.

With ⟨g⟩ = Σ (q²/m) ∫ f g / (γ (ω − k vₓ)²) du, and a and b for the other axes, it is det D = 0:

    Dₓₓ = 1 + κ²/k² − ⟨1 − vₓ²/c²⟩,    Dₓₐ = −⟨vₐ (k − ω vₓ/c²)⟩,
    Dₐᵦ = (ω² − c²k² − Σ (q²/m) ∫ f/γ du) δₐᵦ − (k² − ω²/c²) ⟨vₐ vᵦ⟩.

The integrals are numerical, so f may be any smooth formula as well as a sum of populations.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from slar.analysis.theory import root_search
from slar.analysis.theory.electrostatic import NoTheoryError, check_uniform
from slar.analysis.theory.rapidity import Distribution, Population
from slar.problem.plasma import Plasma
from slar.problem.species import Species

_WIDTHS, _BOXES = 10, 4  # within which a population's particles are sought, and those of an f0
_UNCOUPLED = 1e-9  # of the diagonal: what an entry that vanishes by symmetry may have


@lru_cache(maxsize=16)
def _populations(plasma: Plasma, axis: int) -> list[tuple[Species, Population]]:
    check_uniform(plasma)
    axes, c, found = plasma.velocity_dims, plasma.speed_limit, []

    def turned(f: Distribution, u: np.ndarray) -> np.ndarray:
        return f(np.roll(u, axis, axis=0))

    def of_formula(name: str, u: np.ndarray) -> np.ndarray:
        return plasma.distribution(np.zeros((plasma.dims, u.shape[1])), u, name)

    for name, each in plasma.kinetic.items():
        if each.f0 and each.charge and each.f0.varies_in_space:
            raise NoTheoryError("its f0 is a Python function, or varies in space")
        box = max(
            map(abs, (*(each.v_max or ()), *(each.v_min or ()), each.reach(axes, _WIDTHS, c)))
        )
        parts = [(partial(of_formula, name), _BOXES * box)] * bool(each.f0)
        parts += [
            (partial(b.at, light_speed=c), b.reach(_WIDTHS, c)) for b in each.maxwellians(axes)
        ]
        for f, reach in parts if each.charge else ():
            strength = each.charge**2 / each.mass
            found.append((each, Population(partial(turned, f), axes, reach, c, strength)))
    return found


def mean_velocity(plasma: Plasma, axis: int) -> float:
    """Of all populations, weighted as they carry plasma oscillations."""
    beams = [beam for _, beam in _populations(plasma, axis)]
    weights = [beam.strength * beam.responses[0] for beam in beams]
    return float(np.average([_spread(beam)[0] for beam in beams], weights=weights))


def _spread(beam: Population) -> tuple[float, float]:
    """The mean of vₓ, and its standard deviation."""
    mean = float(np.average(beam.speeds, weights=beam.masses))
    return mean, math.sqrt(np.average((beam.speeds - mean) ** 2, weights=beam.masses))


class Relativistic:
    """For waves whose E lies along the axis `polarisation`, with all that they are coupled to."""

    lowest_cyclotron = 0.0

    def __init__(self, plasma: Plasma, axis: int, polarisation: int) -> None:
        self._plasma, self.axis, self.k = plasma, axis, plasma.wavenumbers[axis]
        self.is_transverse = polarisation != axis
        if self.is_transverse and plasma.field != "maxwell":
            raise NoTheoryError("transverse waves need field: maxwell")
        self._beams = _populations(plasma, axis)
        if np.delete(plasma.uniform_field, [] if self.is_transverse else axis).any():
            raise NoTheoryError(
                "in a magnetic field, it is known only for electrostatic waves along B"
            )
        thermals = [self.k * _spread(beam)[1] for _, beam in self._beams]
        self.scale, self.mixing_rate = min(thermals), max(thermals)
        self._own = (polarisation - axis) % plasma.velocity_dims
        self._parts = [self._own]
        if plasma.field == "maxwell":
            sizes = np.abs(self._matrix(np.array([(0.7 + 1.3j) * self.mixing_rate]))[0])
            links = sizes > _UNCOUPLED * np.sqrt(np.outer(*[sizes.diagonal()] * 2))
            self._parts = np.flatnonzero((links @ links)[self._own]).tolist()
        self.has_potential = 0 in self._parts
        if self._parts[1:] and not self.is_transverse:
            raise NoTheoryError("under Maxwell's equations its waves are not electrostatic")

    def __call__(self, omega: np.ndarray) -> np.ndarray:
        return np.linalg.det(self._matrix(omega)[:, self._parts][:, :, self._parts])

    @cached_property
    def roots(self) -> np.ndarray:
        """By falling growth rate."""
        return root_search.from_guesses(self, self._guesses(), self.scale)

    def amplitudes(self, roots: np.ndarray) -> np.ndarray:
        """About how strongly `alpha`, or `magnetic_alpha`, excites each root."""
        with np.errstate(all="ignore"):
            source = roots * self.is_transverse
            for species, beam in self._beams:
                share = species.charge * species.alpha
                if self.is_transverse:  # at first no current flows, though there is an A
                    share = -beam.strength * beam.responses[self._own] / beam.masses.sum()
                source = source + share * beam.integrals(roots, self.k)[0]
            source *= roots if self.is_transverse else 1
            return np.nan_to_num(np.abs(source / root_search.slope_of(self, roots, self.scale)))

    def _matrix(self, omega: np.ndarray) -> np.ndarray:
        size, k, c = self._plasma.velocity_dims, self.k, self._plasma.speed_limit
        beams = [beam for _, beam in self._beams]
        _, along, *rest = np.sum([b.strength * b.integrals(omega, k) for b in beams], axis=0)
        matrix = np.zeros((len(omega), size, size), complex)
        matrix[:, 0, 0] = 1 + self._plasma.screening / k**2 - along
        for (a, b), row in zip(beams[0].pairs, rest[2 * (size - 1) :], strict=True):
            matrix[:, a, b] = matrix[:, b, a] = (omega**2 / c**2 - k**2) * row
        for a in range(1, size):
            matrix[:, 0, a] = matrix[:, a, 0] = omega / c**2 * rest[size + a - 2] - k * rest[a - 1]
            matrix[:, a, a] += omega**2 - (c * k) ** 2 - sum(b.strength * b.inertia for b in beams)
        return matrix

    def _guesses(self) -> np.ndarray:
        """Near each beam's own waves, near light, and on the imaginary axis."""
        zeta = np.add.outer(np.linspace(-5, 5, 11), 1j * np.linspace(-2, 1, 4)).ravel()
        cold = np.add.outer(np.linspace(-1.5, 1.5, 13), [0.003j, 0.05j, 0.4j]).ravel()
        frequency = math.sqrt(sum(beam.strength * beam.inertia for _, beam in self._beams))
        light = math.hypot(self._plasma.speed_limit * self.k, frequency)
        guesses = [1j * np.geomspace(1e-3 * self.scale, frequency, 16), frequency * cold]
        guesses += [light * cold] * self.is_transverse
        for _, beam in self._beams:
            drift, thermal = np.multiply(self.k, _spread(beam))
            own = math.sqrt(beam.strength * beam.responses[0])
            guesses += [drift + math.sqrt(2) * thermal * zeta, drift + own * cold]
        return np.unique(np.concatenate(guesses))
