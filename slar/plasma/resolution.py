"""How much of the field's changes a step has spanned."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from slar.plasma.fields.history import FieldPoint, amplitude, last_phase, spaced
from slar.plasma.scheme import Scheme
from slar.plasma.step import Origin, Outcome
from slar.space.calculus import curl
from slar.space.field import Field, rms, weighted_sum

FIELD_ROUND_OFF = 1e-12  # of the field that a species' whole charge would make across the box


class FieldPhases(NamedTuple):
    """The frequencies of the field's longitudinal and transverse parts times the step, and the
    `field_size` that they were measured against. All are 0 if nothing needs them."""

    longitudinal: float = 0.0
    light: float = 0.0
    size: float = 0.0


def field_phases(scheme: Scheme, origin: Origin, outcome: Outcome) -> FieldPhases:
    end = outcome.field
    points = [end, *spaced(origin.past, end.time - origin.time)]
    size = field_size(scheme, origin, end, outcome.external)
    return FieldPhases(
        last_phase(points, size, scheme.space), _light(scheme, origin, outcome, size), size
    )


def _light(scheme: Scheme, origin: Origin, outcome: Outcome, size: float) -> float:
    """A parabola misses a wave of phase θ by θ³/120 of it, and by no more than all of it. So light
    that is too weak to matter asks for no short steps, however fast it is.

    Nor does light that is all of the field, but too weak to act on the particles except linearly:
    they get its exact impulse, and Maxwell's equations are solved for any step. Then only its
    longest wave is resolved, which the history records.
    """
    electric, vector = outcome.field.transverse
    if not electric:
        return 0.0
    both = zip(electric, outcome.predicted_transverse.electric, strict=True)
    missed = [weighted_sum(pair, (1.0, -1.0)) for pair in both]
    speed = scheme.plasma.light_speed or 0.0
    magnetic = speed * rms(curl(vector, scheme.space).values())
    phase = (120 * rms(missed) / math.hypot(size, magnetic)) ** (1 / 3)
    dt, pairs = outcome.field.time - origin.time, zip(scheme.species, origin.fs, strict=True)
    quiver = rms(missed) * dt * max(abs(s.charge_over_mass) / f.totals.speed for s, f in pairs)
    longest = math.hypot(speed * max(scheme.plasma.wavenumbers), origin.rates.plasma) * dt
    return min(phase, max(longest, phase * quiver ** (1 / 3)))


def field_size(
    scheme: Scheme, origin: Origin, point: FieldPoint, external: Sequence[Field]
) -> float:
    """The amplitude that errors of the field are relative to. A field that has sunk into the
    noise of f, or of round-off, is not worth short steps."""
    noise, length = np.finfo(float).tiny, scheme.space.longest_side
    for each, f in zip(scheme.species, origin.fs, strict=True):
        root = math.sqrt(f.mean_density)
        of_f = f.noise * f.totals.speed * math.sqrt(each.mass) * bool(each.charge)
        noise += root * (of_f + FIELD_ROUND_OFF * abs(each.charge) * root * length)
    return math.hypot(
        amplitude(point, origin.rates.fastest, scheme.space),
        rms([*external, *wave_force(scheme, origin, point)]),
        noise,
    )


def wave_force(scheme: Scheme, origin: Origin, point: FieldPoint) -> list[Field]:
    """The components of the transverse E, and of its B times the particles' speed."""
    electric, vector = point.transverse
    return [*electric, *(b * origin.rates.speed for b in curl(vector, scheme.space).values())]
