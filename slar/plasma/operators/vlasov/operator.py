"""The Vlasov operator: its integrators, and its limits on the step.

A step must resolve the plasma's field in time with its light waves, the drive in time, the force
along the orbit of a fast or a trapped particle, and what happens at any walls.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from slar.distribution.interface import Distribution
from slar.plasma.fields.drive import DriveProbe
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import Transverse
from slar.plasma.operators.interface import Operator, Part, shortened
from slar.plasma.operators.vlasov.exponential import EXPONENTIAL
from slar.plasma.operators.vlasov.integrator import INSIDE, LONGEST_PLASMA_PHASE, Integrator
from slar.plasma.operators.vlasov.multistep import BETWEEN_WALLS, MULTISTEP, SPLITTING
from slar.plasma.operators.vlasov.wall_limits import wall_frequency
from slar.plasma.resolution import FieldPhases, field_size, wave_force
from slar.plasma.step import Origin, Outcome, Step
from slar.settings.model import Settings
from slar.space.calculus import derivative_squares, negative_derivative
from slar.space.field import Field, mean_squares, rms
from slar.space.phase_space import Space

INTEGRATORS = {"exponential": EXPONENTIAL, "multistep": MULTISTEP}

# Multiples of the phase that the field may span. Plasma oscillations get less, since they outlive
# all else and gather error. Simpson's rule errs by only θ⁴/2880, so the force along an orbit gets
# more; and so do the drive and light, but less so, since the plasma's answer to them may be far
# weaker than they are.
PLASMA_ALLOWANCE, ORBIT_ALLOWANCE, WAVE_ALLOWANCE = 0.7, 2.4, 1.5
WORK_MARGIN = 3  # see `_coldness`
MOST_CUTS = 16  # of a step, for the drive's sake


def integrator_of(settings: Settings, all_shift: bool) -> Integrator:
    named = BETWEEN_WALLS if settings.case.plasma.walls else INTEGRATORS[settings.integrator]
    return SPLITTING if all_shift and named is MULTISTEP else named


class Vlasov(Operator):
    keeps_field = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        integrator = integrator_of(settings, False)
        self.order, self.needs_past = integrator.order, integrator.needs_past

    def _integrator(self, origin: Origin) -> Integrator:
        return integrator_of(self.settings, all(f.has_shifts for f in origin.fs))

    @property
    def is_present(self) -> bool:
        return True

    def advance(self, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
        outcome = self._integrator(origin).advance(step, origin, duration)
        return outcome._replace(field_gain=step.field_model.work(origin.field, outcome.field))

    def first_step(self, step: Step, origin: Origin) -> float:
        now, external = origin.past[0], step.applied.external(origin.time)
        size = field_size(step.scheme, origin, now, external)
        frequency = origin.rates.fastest + _orbit_frequency(step, origin, now, external, size)
        return self._integrator(origin).allowed_phase(origin.tolerance) / frequency

    def limit(self, step: Step, origin: Origin, end: float) -> float:
        time, allowed = origin.time, self._integrator(origin).allowed_phase(origin.tolerance)
        # Any disturbance oscillates at the plasma frequency, however slow the field is now.
        phase = min(PLASMA_ALLOWANCE * allowed, LONGEST_PLASMA_PHASE)
        end = min(end, time + phase / origin.rates.fastest)
        for probe in step.applied.probes:
            size = probe.share * field_size(step.scheme, origin, origin.past[0], [])
            end = self._resolving(probe, size + probe.floor, origin, end)
        if step.scheme.plasma.walls:
            end = min(end, time + phase / wall_frequency(step, origin, end))
        return end

    def _resolving(self, probe: DriveProbe, size: float, origin: Origin, end: float) -> float:
        """The latest end that resolves a drive beside a field of this size."""
        time, allowed = origin.time, self._integrator(origin).allowed_phase(origin.tolerance)
        for _ in range(MOST_CUTS):
            error, driven = probe.missed(time, end - time, self._integrator(origin).drive_rule)
            spanned = (2880 * error / (driven + size)) ** 0.25 / WAVE_ALLOWANCE
            if spanned <= allowed:
                break
            shorter = time + shortened(end - time, allowed, spanned)
            jump = probe.jump_within(time, end - INSIDE * (end - time))
            end = jump or max(shorter, math.nextafter(time, end))
        return end

    def excess(self, step: Step, origin: Origin, outcome: Outcome, phases: FieldPhases) -> float:
        dt = outcome.field.time - origin.time
        orbit = _orbit_frequency(step, origin, outcome.field, outcome.external, phases.size) * dt
        spanned = max(phases.longitudinal, phases.light / WAVE_ALLOWANCE, orbit / ORBIT_ALLOWANCE)
        return spanned / self._integrator(origin).allowed_phase(origin.tolerance)


def courant_rate(step: Step, origin: Origin) -> float:
    """The cells that a particle crosses in a unit of time. It is the paper's, with the root mean
    square of each component of the field for its maximum."""
    now, applied = origin.field, step.applied
    electric, magnetic = applied.force(now.potential, now.transverse, applied.external(now.time))
    strengths, turning, rates = np.sqrt(mean_squares(electric)), rms(magnetic.values()), []
    for each in step.scheme.species:
        velocity, ratio = each.phase_space.velocity_axes, abs(each.charge_over_mass)
        rows = zip(
            step.scheme.space.axes, each.phase_space.top_speeds, velocity, strengths, strict=False
        )
        rate = sum(speed / x.width + ratio * field / v.width for x, speed, v, field in rows)
        if applied.probes:  # a drive may push across the axes of space
            across = list(zip(velocity, strengths, strict=False))[step.scheme.space.dims :]
            rate += sum(ratio * field / v.width for v, field in across)
        rates.append(rate + ratio * turning * max(v.cells for v in velocity) / 2)
    return float(max(rates))


def _orbit_frequency(
    step: Step, origin: Origin, point: FieldPoint, external: Sequence[Field], size: float
) -> float:
    """How fast the force changes for a particle that runs through it or bounces in it, and how
    fast it changes that particle's γ."""
    scheme, space, magnetic = step.scheme, step.scheme.space, step.applied.magnetic.values()
    gradient = math.sqrt(derivative_squares(point.potential, space).curvature)
    if external:
        electric = step.applied.force(point.potential, Transverse(), external).electric
        along, across = enumerate(electric[: space.dims]), electric[space.dims :]
        gradient = rms(negative_derivative(e, axis, space) for axis, e in along)
        gradient = math.hypot(gradient, _gradient(across, space))
    gradient = math.hypot(gradient, _gradient(wave_force(scheme, origin, point), space))
    wavenumber = max(gradient / size, _gradient(magnetic, space) / (rms(magnetic) or 1.0))
    frequencies, light_speed = [], scheme.plasma.speed_limit
    for each, f in zip(scheme.species, origin.fs, strict=True):
        u, ratio = _high_speed(f), abs(each.charge_over_mass)
        passing = wavenumber * min(u, light_speed) * bool(each.charge)
        bouncing = math.sqrt(ratio * f.totals.mobility * gradient)
        push = size + (
            _coldness(f) * rms(external) if external and scheme.plasma.relativistic else 0
        )
        frequencies.append(passing + bouncing + ratio * push / math.hypot(light_speed, u))
    return max(frequencies)


def _coldness(f: Distribution) -> float:
    """How much more finely a drive's work must be integrated for the sake of a beam's heat, which
    takes up its error. That error goes as the step's fourth power."""
    whole, c = f.totals, f.phase_space.light_speed
    gamma = 1 + abs(whole.kinetic_energy / (whole.mass or 1.0)) / c**2
    return WORK_MARGIN * (abs(whole.mass) * c**2 / (gamma * whole.heat(c) or math.inf)) ** 0.25


def _gradient(field: Iterable[Field], space: Space) -> float:
    return math.sqrt(sum(derivative_squares(part, space).gradient for part in field))


def _high_speed(f: Distribution) -> float:
    """The fourth root of the mean of v⁴, since errors go as v⁴; along the fastest axis."""
    sums = np.vecdot(f.phase_space.velocity_powers, np.abs(f.velocity_masses))
    return float((sums[3] / sums[0]).max()) ** 0.25 if sums[0].all() else 0.0
