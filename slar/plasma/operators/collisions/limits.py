"""How long a step may be for the sake of the collisions."""

from __future__ import annotations

import math

import numpy as np

from slar.distribution.interface import ROUND_OFF_PERTURBATION, Distributions
from slar.plasma.fields.drive import DriveProbe
from slar.plasma.operators.collisions.exchange.forces import mean_forces
from slar.plasma.operators.collisions.exchange.group import Group
from slar.plasma.operators.interface import shortened
from slar.plasma.operators.vlasov.integrator import INSIDE
from slar.plasma.rates import Rates
from slar.plasma.resolution import field_size
from slar.plasma.scheme import Scheme
from slar.plasma.step import Origin, Step

SPLIT_ERROR, FRICTION_ERROR, STIFF_ERROR = 0.25, 0.02, 0.004  # see `split_errors`
# Tolerances, by which a line between two rows of the history may miss a drift or a temperature
LARGEST_BEND = 2
DRIVE_ALLOWANCE = 4  # tolerances, by which the friction may miss a drive's mean over a step
MOST_CUTS = 16


def longest_step(group: Group, step: Step, origin: Origin, dt: float) -> float | None:
    """If that is under dt."""
    errors = split_errors(group, step.scheme, origin.fs, origin.rates)
    allowed = [
        (origin.tolerance / error) ** (1 / power) for power, error in errors.items() if error
    ]
    longest = min([dt, *allowed])
    if group.places[1:]:
        longest = _resolving_exchange(group, step, origin, longest)
        for probe in step.applied.probes:
            friction = group.typical_rates(step.scheme, origin.fs)[1]
            size = probe.share * field_size(step.scheme, origin, origin.past[0], [])
            longest = _resolving_drive(probe, friction, size, origin, longest)
    return longest if longest < dt else None


def split_errors(group: Group, scheme: Scheme, fs: Distributions, rates: Rates) -> dict[int, float]:
    """The tolerance that suits a step of length 1, by the power of the step that it goes as.

    Splitting errs by the commutator of collisions with streaming and gyration, and by streaming
    alone once the collisions are the fastest. Friction doesn't commute with plasma oscillations
    either. And the stronger it is, the weaker is the current beside which the flight's own errs.
    """
    (own_rates, friction), errors = group.typical_rates(scheme, fs), {2: 0.0, 3: 0.0}
    for at, rate in zip(group.places, own_rates.tolist(), strict=True):
        f, streaming = fs[at], 0.0
        if rate and f.perturbation > ROUND_OFF_PERTURBATION:
            streaming = f.gradient_norm() / f.norms.perturbation * f.totals.speed
            share = min(rate / max(streaming, rates.upper_hybrid), 1.0)
            errors[2] = max(errors[2], SPLIT_ERROR * share * streaming**2)
        if friction and (streaming or scheme.plasma.field == "maxwell"):
            frequency = math.hypot(streaming, rates.upper_hybrid)
            errors[2] = max(errors[2], FRICTION_ERROR * min(friction, frequency) * frequency)
            errors[3] = max(errors[3], STIFF_ERROR * friction * frequency**2)
    return errors


def _resolving_drive(
    probe: DriveProbe, friction: float, size: float, origin: Origin, dt: float
) -> float:
    """The friction feels a drive only at the step's ends. That rule errs by (ω dt)²/12, which
    is judged beside a field of this size."""
    for _ in range(MOST_CUTS):
        error, strength = probe.missed(origin.time, dt, {INSIDE: 0.5, 1 - INSIDE: 0.5})
        phase = math.sqrt(12 * error / (strength + probe.floor + size or 1.0))
        missed = phase * min(phase, friction * dt) / 12
        if missed <= DRIVE_ALLOWANCE * origin.tolerance or probe.jump_within(
            origin.time, origin.time + dt
        ):
            break  # the Vlasov operator ends the step at a jump
        dt = shortened(dt, math.sqrt(DRIVE_ALLOWANCE * origin.tolerance), math.sqrt(missed))
    return dt


def _resolving_exchange(group: Group, step: Step, origin: Origin, dt: float) -> float:
    """The exchange is right at any step, but the history should show how it goes."""
    state, given = group.typical_state(origin.fs)[None], group.given(step.scheme)
    forces, allowed = mean_forces(group, step, origin, dt), LARGEST_BEND * origin.tolerance
    forces[:, -1] = 0  # gyration has its own limit
    for _ in range(MOST_CUTS):
        middle, last = (
            group.exchanged(state, forces, given, (0.0, h, 0.0))[0] for h in (dt / 2, dt)
        )
        bends = np.abs(middle - (state + last) / 2)[0]
        variances = np.maximum(state, last)[0, :, -1:]
        bend = max((bends[:, 1:-1] / np.sqrt(variances)).max(), (bends[:, -1:] / variances).max())
        if bend <= allowed:
            break
        dt = shortened(dt, math.sqrt(allowed), math.sqrt(bend))
    return dt
