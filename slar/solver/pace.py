"""Step controllers: how long a step is, and whether it stands once it has been taken."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.plasma.field import mean_squares, negative_derivative
from slar.plasma.integrators import Integrator
from slar.plasma.moments import velocity_masses
from slar.plasma.multistep import INSIDE, MISS, PLASMA_PHASE
from slar.plasma.past import FieldPoint, amplitude, phase, spaced
from slar.plasma.scheme import Scheme
from slar.plasma.step import Origin, Step
from slar.problem.space import space_grid
from slar.settings.model import Settings
from slar.solver.drive import DriveProbe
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


class Reading(NamedTuple):
    """Of the field after a step: its frequency times the step, and its `field_size`."""

    phase: float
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
        self, origin: Origin, step: Step, end: FieldPoint, reading: Reading, proposal: float
    ) -> tuple[bool, float]:
        """Whether the step to `end` stands, and a proposal for the next step or the next try."""
        return True, 0.0


class FixedPace(Pace):
    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        # Multiples of dt as they are typed, 0.3 and not 3 * 0.1, whatever stops lie between
        dt = self.settings.fixed_dt or math.inf
        return float(f"{(math.floor(origin.time / dt + 1e-6) + 1) * dt:.15g}")


class CflPace(Pace):
    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        """The paper's step, with the root mean square of each field component for its maximum."""
        grid = step.scheme.grid
        strengths = np.sqrt(mean_squares(step.force(origin.potential, step.external(origin.time))))
        pairs = zip(space_grid(grid).axes, grid.axes[len(strengths) :], strengths, strict=True)
        rate = float(sum(v.upper / x.width + strength / v.width for x, v, strength in pairs))
        return origin.time + (self.settings.cfl or 0.0) / rate


class AutomaticPace(Pace):
    """Holds the phase that a step spans, and so its error, to what the tolerance allows.

    Three things must be resolved: the plasma's field in time, the drive in time, and the force
    along a fast or a trapped electron's way.
    """

    measures = True

    def end(self, origin: Origin, step: Step, proposal: float, stop: float) -> float:
        time, grid = origin.time, step.scheme.grid
        if not proposal:
            now, external = origin.past[0], step.external(time)
            size = field_size(origin, step, now, external)
            crossing = _crossing_frequency(origin, step, now, external, size)
            proposal = origin.allowed_phase / (origin.plasma_frequency + crossing)
        # Any disturbance rings at the plasma frequency, however slow the field is now.
        longest = min(RINGING * origin.allowed_phase, PLASMA_PHASE) / origin.plasma_frequency
        end = min(time + min(proposal, longest), stop)
        if step.drive is None:
            return end
        probe, size = DriveProbe(step.drive, grid), field_size(origin, step, origin.past[0], [])
        for _ in range(MOST_TRIES):
            error, strength = probe.missed(time, end - time, self.integrator.drive_rule)
            spanned = (2880 * error / (strength + size)) ** 0.25 / SIMPSON_IN_TIME
            if spanned <= origin.allowed_phase:
                break
            shorter = time + (end - time) * max(0.9 * origin.allowed_phase / spanned, SHRINKAGE)
            jump = probe.jump_within(time, end - INSIDE * (end - time))
            end = jump or max(shorter, math.nextafter(time, end))
        return end

    def review(
        self, origin: Origin, step: Step, end: FieldPoint, reading: Reading, proposal: float
    ) -> tuple[bool, float]:
        dt = end.time - origin.time
        crossing = _crossing_frequency(origin, step, end, step.latest_external, reading.size)
        excess = max(reading.phase, crossing * dt / SIMPSON) / origin.allowed_phase
        if excess > MISS:
            return False, dt * max(0.9 / excess, SHRINKAGE)
        if dt < proposal / 2 and excess < 1:  # it was cut short, and tells little
            return True, proposal
        # A standing wave's derivative passes through zero, so growth is slow and shrinkage prompt.
        return True, dt * min(1 / excess if excess > 1 else (excess or 1e-9) ** -0.25, GROWTH)


def pace_for(settings: Settings, integrator: Integrator) -> Pace:
    kind = CflPace if settings.cfl else FixedPace if settings.fixed_dt else AutomaticPace
    return kind(settings, integrator)


def allowed_phase(scheme: Scheme, integrator: Integrator, perturbation: float) -> float:
    """The phase of the field that a step may span, for a perturbation of this share of f."""
    tolerance = scheme.controls.tolerance
    if scheme.scale == "total":
        tolerance /= max(perturbation, tolerance)
    return min(math.pow(tolerance / integrator.error, 1 / integrator.order), LARGEST_PHASE)


def read_field(origin: Origin, step: Step, end: FieldPoint) -> Reading:
    points = [end, *spaced(origin.past, end.time - origin.time)]
    size = field_size(origin, step, end, step.latest_external)
    return Reading(phase(points, size, step.scheme.grid), size)


def field_size(origin: Origin, step: Step, point: FieldPoint, external: list[Tensor]) -> float:
    """The amplitude that errors of the field are relative to. A field that has sunk into the
    noise of truncation or of round-off is not worth short steps."""
    scheme, frequency = step.scheme, origin.plasma_frequency
    loss = scheme.controls.tolerance * scheme.share(origin.perturbation)
    longest = max(axis.length for axis in space_grid(scheme.grid).axes)
    noise = frequency * (loss * origin.speed + ROUND_OFF * frequency * longest)
    driven = math.sqrt(mean_squares(external).sum())
    return math.hypot(amplitude(point, frequency, scheme.grid), driven, noise)


def _crossing_frequency(
    origin: Origin, step: Step, point: FieldPoint, external: list[Tensor], size: float
) -> float:
    """How fast the force changes for an electron that runs through it, or bounces in it."""
    grid = step.scheme.grid
    force = step.force(point.potential, external)
    slopes = [negative_derivative(part, axis, grid) for axis, part in enumerate(force)]
    gradient = math.sqrt(mean_squares(slopes).sum())
    return gradient / size * _high_speed(origin.f, grid) + math.sqrt(gradient)


def _high_speed(f: Tensor, grid: Grid) -> float:
    """The fourth root of the mean of v⁴, since errors go as v⁴; along the fastest axis."""
    means = (
        np.average(grid.axes[mode].centres ** 4, weights=np.abs(masses))
        for mode, masses in velocity_masses(f, grid).items()
    )
    return float(max(means)) ** 0.25
