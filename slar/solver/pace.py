"""Step controllers: how long a step is, and whether it stands once it has been taken."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from slar.plasma.field import mean_squares, strength
from slar.plasma.fourier import negative_derivative, powers
from slar.plasma.integrators import Integrator
from slar.plasma.moments import (
    mean_density,
    norms,
    perturbation_share,
    totals,
    velocity_masses,
    velocity_powers,
)
from slar.plasma.multistep import INSIDE, MISS, PLASMA_PHASE
from slar.plasma.past import FieldPoint, amplitude, phase, spaced
from slar.plasma.rates import Rates
from slar.plasma.scheme import Scheme
from slar.plasma.step import Origin, Outcome, Step
from slar.plasma.waves import Transverse, curl
from slar.settings.model import Settings
from slar.solver.drive import DriveProbe
from slar.tensor.algebra import inner, orthogonal_sum
from slar.tensor.tensor import Tensor
from slar.transport.grid import Grid

MOST_TRIES = 16
LARGEST_PHASE = 0.65
RINGING = 0.7  # of the allowed phase, for the plasma frequency
GROWTH = 1.3  # more would bring the past steps too close for the multistep integrator
SHRINKAGE = 0.2
# Simpson's rule errs by θ⁴/2880, so along a characteristic it may span this many times the phase
# that the field may. Less over a drive, to which the plasma's answer may be far weaker than itself.
SIMPSON, SIMPSON_IN_TIME = 2.4, 1.5
ROUND_OFF = 1e-12
SPLIT_ERROR = 0.25  # see `split_error`


class Reading(NamedTuple):
    """Of the field after a step: the frequencies of its longitudinal and its transverse part times
    the step, and its `field_size`."""

    phase: float
    light: float
    size: float


class Pace:
    """Steps that the user has given. `measures` says whether the field's phase is needed."""

    measures = False

    def __init__(self, settings: Settings, integrator: Integrator) -> None:
        self.settings, self.integrator = settings, integrator

    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        """When the step should end. `proposal` is the last review's, and 0 before the first."""
        raise NotImplementedError

    def review(
        self, origin: Origin, step: Step, outcome: Outcome, reading: Reading, proposal: float
    ) -> tuple[bool, float]:
        """Whether the step stands, and a proposal for the next step or the next try."""
        return True, 0.0


class FixedPace(Pace):
    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        # Multiples of dt as they are typed, 0.3 and not 3 * 0.1, whatever stops lie between
        dt = self.settings.fixed_dt or math.inf
        return float(f"{(math.floor(origin.time / dt + 1e-6) + 1) * dt:.15g}")


class CflPace(Pace):
    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        """The paper's step, with the root mean square of each field component for its maximum."""
        now = origin.field
        electric, magnetic = step.force(now.potential, now.transverse, step.external(origin.time))
        strengths, dims = np.sqrt(mean_squares(electric)), step.scheme.plasma.dims
        turning, rates = strength(magnetic.values()), []
        for each in step.scheme.species:
            space, velocity = each.grid.axes[:dims], each.grid.axes[dims:]
            pairs = zip(space, velocity, strengths, strict=False)
            rate = sum(
                v.upper / x.width + abs(each.ratio) * field / v.width for x, v, field in pairs
            )
            rates.append(rate + abs(each.ratio) * turning * max(v.cells for v in velocity) / 2)
        return origin.time + (self.settings.cfl or 0.0) / float(max(rates))


class AutomaticPace(Pace):
    """Holds the phase that a step spans, and so its error, to what the tolerance allows.

    Four things must be resolved: the plasma's field in time with its light waves, the drive in
    time, the force along a fast or a trapped particle's way, and the streaming between two halves
    of the collisions.
    """

    measures = True

    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        time, grid = origin.time, step.scheme.space
        if not proposal:
            now, external = origin.past[0], step.external(time)
            size = field_size(origin, step, now, external)
            crossing = _crossing_frequency(origin, step, now, external, size)
            proposal = origin.allowed_phase / (origin.rates.fastest + crossing)
        # Any disturbance rings at the plasma frequency, however slow the field is now.
        longest = min(RINGING * origin.allowed_phase, PLASMA_PHASE) / origin.rates.fastest
        end = min(time + min(proposal, longest, _longest_split(origin, step)), stop)
        if step.drive is None:
            return end
        probe, size = DriveProbe(step.drive, grid), field_size(origin, step, origin.past[0], [])
        for _ in range(MOST_TRIES):
            error, driven = probe.missed(time, end - time, self.integrator.drive_rule)
            spanned = (2880 * error / (driven + size)) ** 0.25 / SIMPSON_IN_TIME
            if spanned <= origin.allowed_phase:
                break
            shorter = time + (end - time) * max(0.9 * origin.allowed_phase / spanned, SHRINKAGE)
            jump = probe.jump_within(time, end - INSIDE * (end - time))
            end = jump or max(shorter, math.nextafter(time, end))
        return end

    def review(
        self, origin: Origin, step: Step, outcome: Outcome, reading: Reading, proposal: float
    ) -> tuple[bool, float]:
        dt = outcome.field.time - origin.time
        crossing = _crossing_frequency(origin, step, outcome.field, outcome.external, reading.size)
        spanned = max(reading.phase, reading.light / SIMPSON_IN_TIME, crossing * dt / SIMPSON)
        excess = spanned / origin.allowed_phase
        if excess > MISS:
            return False, dt * max(0.9 / excess, SHRINKAGE)
        if dt < proposal / 2 and excess < 1:  # it was cut short, and tells little
            return True, proposal
        # A standing wave's derivative passes through zero, so growth is slow and shrinkage prompt.
        return True, dt * min(1 / excess if excess > 1 else (excess or 1e-9) ** -0.25, GROWTH)


def pace_for(settings: Settings, integrator: Integrator) -> Pace:
    kind = CflPace if settings.cfl else FixedPace if settings.fixed_dt else AutomaticPace
    return kind(settings, integrator)


def relative_tolerance(scheme: Scheme, perturbation: float) -> float:
    """Relative to a perturbation of this share of f, or to less."""
    tolerance = scheme.controls.tolerance
    return tolerance / max(perturbation, tolerance) if scheme.scale == "total" else tolerance


def allowed_phase(scheme: Scheme, integrator: Integrator, perturbation: float) -> float:
    """The phase of the field that a step may span, for a perturbation of this share of f."""
    tolerance = relative_tolerance(scheme, perturbation)
    return min(math.pow(tolerance / integrator.error, 1 / integrator.order), LARGEST_PHASE)


def read_field(origin: Origin, step: Step, outcome: Outcome) -> Reading:
    end = outcome.field
    points = [end, *spaced(origin.past, end.time - origin.time)]
    size = field_size(origin, step, end, outcome.external)
    return Reading(phase(points, size, step.scheme.space), _light_phase(step, outcome, size), size)


def _light_phase(step: Step, outcome: Outcome, size: float) -> float:
    """A parabola misses a wave of phase θ by θ³/120 of it, and by no more than all of it. So light
    that is too weak to matter asks for no short steps, however fast it is."""
    (electric, vector), scheme = outcome.field.transverse, step.scheme
    if not electric:
        return 0.0
    missed = [
        orthogonal_sum(pair, (1.0, -1.0))
        for pair in zip(electric, outcome.felt.electric, strict=True)
    ]
    magnetic = (scheme.plasma.light_speed or 0.0) * strength(curl(vector, scheme.space).values())
    return (120 * strength(missed) / math.hypot(size, magnetic)) ** (1 / 3)


def field_size(origin: Origin, step: Step, point: FieldPoint, external: list[Tensor]) -> float:
    """The amplitude that errors of the field are relative to. A field that has sunk into the
    noise of truncation or of round-off is not worth short steps."""
    scheme, noise = step.scheme, np.finfo(float).tiny
    longest = max(axis.length for axis in scheme.space.axes)
    for each, f, own in zip(scheme.species, origin.fs, origin.sizes, strict=True):
        loss = scheme.controls.tolerance * scheme.share(own.perturbation)
        root = math.sqrt(mean_density(f, each.grid))
        truncation = loss * own.speed * math.sqrt(each.mass) * bool(each.charge)
        noise += root * (truncation + ROUND_OFF * abs(each.charge) * root * longest)
    return math.hypot(
        amplitude(point, origin.rates.fastest, scheme.space),
        strength([*external, *_wave_force(origin, point, scheme)]),
        noise,
    )


def _wave_force(origin: Origin, point: FieldPoint, scheme: Scheme) -> list[Tensor]:
    """The components of the transverse E, and of its B times the particles' speed."""
    electric, vector = point.transverse
    return [*electric, *(b * origin.rates.speed for b in curl(vector, scheme.space).values())]


def _crossing_frequency(
    origin: Origin, step: Step, point: FieldPoint, external: list[Tensor], size: float
) -> float:
    """How fast the force changes for a particle that runs through it, or bounces in it."""
    space = step.scheme.space
    gradient, magnetic = math.sqrt(powers(point.potential, space).bend), step.magnetic
    if external:
        electric = step.force(point.potential, Transverse(), external).electric
        gradient = strength(negative_derivative(e, axis, space) for axis, e in enumerate(electric))
    gradient = math.hypot(gradient, _gradient(_wave_force(origin, point, step.scheme), space))
    bending = _gradient(magnetic.values(), space) / (strength(magnetic.values()) or 1.0)
    wavenumber = max(gradient / size, bending)
    return max(
        wavenumber * _high_speed(f, each.grid) * bool(each.charge)
        + math.sqrt(abs(each.ratio) * gradient)
        for each, f in zip(step.scheme.species, origin.fs, strict=True)
    )


def _gradient(field: Iterable[Tensor], space: Grid) -> float:
    return math.sqrt(sum(powers(part, space).slope for part in field))


def _longest_split(origin: Origin, step: Step) -> float:
    error = split_error(step.scheme, origin.fs, origin.rates)
    # The same tolerance as for the phase, which on the scale `total` is not the run's own.
    tolerance = relative_tolerance(step.scheme, max(own.perturbation for own in origin.sizes))
    return math.sqrt(tolerance / error) if error else math.inf


def split_error(scheme: Scheme, fs: Sequence[Tensor], rates: Rates) -> float:
    """The tolerance that suits a step of length 1 with collisions; it goes as the step's square.

    Splitting errs by the commutator of collisions with streaming and gyration, and by streaming
    alone once the collisions are the fastest.
    """
    errors = [0.0]
    for each, f in zip(scheme.species, fs, strict=True):
        if each.given.collision_rate and perturbation_share(f, each.grid) > ROUND_OFF:
            slopes = (negative_derivative(f, a, each.grid) for a in range(scheme.plasma.dims))
            square = sum(abs(inner(slope, slope)) for slope in slopes) * each.grid.cell_volume
            rate = math.sqrt(square) / norms(f, each.grid)[1] * totals(f, each.grid).speed
            share = min(each.given.collision_rate / max(rate, rates.ringing), 1.0)
            errors.append(SPLIT_ERROR * share * rate**2)
    return max(errors)


def _high_speed(f: Tensor, grid: Grid) -> float:
    """The fourth root of the mean of v⁴, since errors go as v⁴; along the fastest axis."""
    sums = np.vecdot(velocity_powers(grid), np.abs(velocity_masses(f, grid)))
    return float((sums[3] / sums[0]).max()) ** 0.25
