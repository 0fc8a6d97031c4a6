"""Maxwell's equations. Poisson's gives the longitudinal field, so Gauss's law holds throughout.

The transverse field is advanced exactly, in Fourier space, for a source that is a polynomial
through its last values. That is done twice a step: to predict the force, and to correct the field
once the new current is known.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from slar.distribution.forces import Magnetic
from slar.distribution.interface import Distributions
from slar.plasma.fields import antenna, oscillator
from slar.plasma.fields.electrostatic import Poisson
from slar.plasma.fields.first_waves import first_waves, split
from slar.plasma.fields.history import FieldPoint
from slar.plasma.fields.transverse import InitialWaves, Transverse, Vector, Waves
from slar.plasma.rates import rates_of
from slar.space.calculus import divergence, negative_gradient
from slar.space.field import Array, Field, compressed, dot, mean, rms, uniform, weighted_sum
from slar.space.initial import INITIAL_SHARE
from slar.space.multipliers import Weights
from slar.space.poisson import MOMENT_ROUND_OFF
from slar.space.solver import FINEST_TOLERANCE

# Of the field's tolerance: the divergence that the transverse E may have. Less would cost a solve
# in most steps, and more would show in Gauss's law.
ALLOWED_DIVERGENCE = 0.3
THERMAL_SPEEDS_IN_BOX = 6


class Maxwell(Poisson):
    has_waves = True

    @staticmethod
    def fixed_part(magnetic: Magnetic) -> Magnetic:
        return {axis: uniform(mean(part), part) for axis, part in magnetic.items()}

    def first(
        self, fs: Distributions, time: float, magnetic: Magnetic, waves: InitialWaves | None
    ) -> FieldPoint:
        scheme, field = self.scheme, self.with_rate(fs, self.solve(fs, time))
        if waves is None:
            currents = [q * f.totals.flux for q, f in zip(scheme.charges, fs, strict=True)]
            mean_current = np.sum(currents, axis=0) / scheme.space.volume
            background = tuple((mean_current * scheme.space.is_periodic).tolist())
            zero = uniform(0.0, field.potential)
            tolerance = max(INITIAL_SHARE * self._tolerance, 10 * FINEST_TOLERANCE)
            given = first_waves(scheme, self.solver, magnetic, zero, tolerance)
            waves = InitialWaves(given, background)
        vector = waves.field.vector
        frequency = rates_of(scheme.plasma, scheme.species, [f.totals for f in fs], 0.0).plasma
        light = self._dispersion(frequency)

        def weights(squares: Array) -> Array:
            return light.frequencies(squares)[:, None, None]

        (omega_a,) = self.solver.multiplied(
            [(part,) for part in vector], weights, self._tolerance, rms(vector) * frequency
        )
        begun = Waves(waves.field, omega_a, (), frequency, waves.background, waves.of_antenna)
        return self._with_source(fs, field, begun, vector)

    def renewed(
        self, fs: Distributions, field: FieldPoint, keeps_charge: bool = False
    ) -> FieldPoint:
        waves, field = _waves(field), super().renewed(fs, field, keeps_charge)
        return self._with_source(fs, field, waves, waves.field.vector)

    def predict(
        self, start: FieldPoint, known: Sequence[FieldPoint], dt: float
    ) -> list[Transverse]:
        outputs = self._advanced(start, known, dt, oscillator.best_parabola)
        return [Transverse(*pair) for pair in zip(outputs[:3], outputs[3:], strict=True)]

    def correct(
        self,
        start: FieldPoint,
        known: Sequence[FieldPoint],
        fs: Distributions,
        dt: float,
        impulse: Vector,
    ) -> FieldPoint:
        waves, field = _waves(start), self.with_rate(fs, self.solve(fs, start.time + dt))
        # The particles' current answers the predicted A, and not the better one below.
        predicted = [a - given for a, given in zip(waves.field.vector, impulse, strict=True)]
        field = self._with_source(fs, field, waves, predicted)
        electric, vector, omega_a = self._advanced(start, [field, *known], dt, oscillator.at_end)
        transverse = Transverse(self._solenoidal(electric, field.potential), vector)
        waves = _waves(field)._replace(field=transverse, omega_a=omega_a)
        if self.antenna.is_on:
            work = self._antenna_work(start, [field, *known], dt)
            waves = waves._replace(of_antenna=self.antenna.potential(field.time), antenna_work=work)
        return field._replace(waves=waves)

    def work(self, start: FieldPoint, end: FieldPoint) -> float:
        """The background carries the opposite of the first mean current, against the mean E."""
        before, after = _waves(start), _waves(end)
        rows = zip(before.background, before.field.vector, after.field.vector, strict=True)
        work = self.scheme.space.volume * sum(j * (mean(a) - mean(b)) for j, a, b in rows if j)
        return work + after.antenna_work

    @property
    def _light_speed(self) -> float:
        return self.scheme.plasma.light_speed or math.inf

    @property
    def _tolerance(self) -> float:
        """An error in B comes back as light, whose force on a particle is c/v times as large."""
        box = min(each.phase_space.velocity_axes[-1].length / 2 for each in self.scheme.species)
        share = min(box / THERMAL_SPEEDS_IN_BOX / self._light_speed, 1.0)
        return max(share * self.solver.tolerance, 10 * FINEST_TOLERANCE)

    def _dispersion(self, plasma_frequency: float) -> oscillator.Dispersion:
        """Without charges the mean field has no frequency, and any small one will do."""
        speed, longest = self._light_speed, min(self.scheme.plasma.wavenumbers)
        cutoff = plasma_frequency or 1e-14 * speed * longest
        return oscillator.Dispersion(speed, cutoff, math.hypot(speed * longest, cutoff))

    def _advanced(
        self, start: FieldPoint, known: Sequence[FieldPoint], dt: float, rule: oscillator.Rule
    ) -> list[Vector]:
        """The outputs of an oscillator's rule: those of E, as many of A, and for one time ω A."""
        waves, space, points = _waves(start), self.scheme.space, known[: oscillator.MOST_SOURCES]
        # Without their round-off, equal steps share their weights.
        times = tuple([round((point.time - start.time) / dt, 11) for point in points])
        light = self._dispersion(waves.plasma_frequency)
        weights = _weights(rule, light, float(f"{dt:.11e}"), times, self.antenna.is_on)
        electric, sources = waves.field.electric, [_waves(point).source for point in points]
        sources += self.antenna.sources(start.time, dt)
        size = 0.0
        if not self.solver.is_exact:
            size = rms([*electric, *waves.omega_a, *negative_gradient(start.potential, space)])
            size += max(map(rms, sources)) * min(dt, 1 / light.unit)
        inputs = list(zip(waves.omega_a, electric, *sources, strict=True))
        outputs = self.solver.multiplied(inputs, weights, self._tolerance, size)
        half = len(outputs) // 2
        outputs[half : 2 * half] = [
            tuple([a * (1 / light.unit) for a in each]) for each in outputs[half : 2 * half]
        ]
        return outputs

    def _with_source(
        self, fs: Distributions, field: FieldPoint, waves: Waves, vector: Sequence[Field]
    ) -> FieldPoint:
        """Poisson's field, with these waves and the source that `fs` give them at this A."""
        scheme, solver, rate = self.scheme, self.solver, field.rate
        if not scheme.space.is_periodic:
            weights = [*scheme.charges, waves.plasma_frequency**2]
            rows = ([*(f.flux(axis) for f in fs), part] for axis, part in enumerate(vector))
            whole = [weighted_sum(row, weights) for row in rows]
            source = list(split(whole, solver, solver.tolerance)[0])
            return field._replace(waves=waves._replace(source=tuple(source)))
        if scheme.screening or self.antenna.is_on:  # that rate holds their currents too
            rate = solver.potential_rate(scheme.charges, fs, 0.0)
        # The longitudinal current is −∂E/∂t of Poisson's field.
        changing, square = negative_gradient(rate, scheme.space), waves.plasma_frequency**2
        one, source = uniform(1.0, rate), []
        for axis, part in enumerate(vector):
            longitudinal = changing[axis : axis + 1]
            terms = [*(f.flux(axis) for f in fs), part, one, *longitudinal]
            weights = [*scheme.charges, square, -waves.background[axis], *[1.0] * len(longitudinal)]
            source.append(weighted_sum(terms, weights))
        if not solver.is_exact:
            pairs = zip(scheme.charges, fs, strict=True)
            largest = sum(abs(q) * f.mean_density * f.phase_space.top_speeds[-1] for q, f in pairs)
            allowed = max(
                self._tolerance * max(rms(source), square * rms(vector)),
                solver.tolerance * rms(changing),
                MOMENT_ROUND_OFF * largest,
            )
            source = [compressed(part, allowed) for part in source]
        return field._replace(waves=waves._replace(source=tuple(source)))

    def _solenoidal(self, electric: Vector, potential: Field) -> Vector:
        """Without the gradient that compression leaves in it, once that would show."""
        solver, space = self.solver, self.scheme.space
        if space.dims == 1 or not space.is_periodic:
            return electric
        found, whole = (
            divergence(electric, space),
            [*electric, *negative_gradient(potential, space)],
        )
        allowed = ALLOWED_DIVERGENCE * solver.tolerance * rms(whole)
        if rms([found]) <= allowed * min(self.scheme.plasma.wavenumbers):
            return electric
        remedy = negative_gradient(solver.inverse_laplacian(found, solver.tolerance), space)
        error = self._tolerance * rms(electric)
        cleaned = (compressed(e + g, error) for e, g in zip(electric, remedy, strict=False))
        return (*cleaned, *electric[len(remedy) :])

    def _antenna_work(self, start: FieldPoint, known: Sequence[FieldPoint], dt: float) -> float:
        """−∫E·J. The parabolas that fit E best have its true moments against those of J."""
        space, end, work = self.scheme.space, known[0], 0.0
        fitted = self._advanced(start, known, dt, oscillator.best_parabola)[:3]
        ends = start.potential, end.potential, start.rate, end.rate
        rows = zip(
            antenna.SHARES, antenna.WEIGHTS, self.antenna.currents(start.time, dt), strict=True
        )
        for s, weight, current in rows:
            parabola = (1 - s) * (1 - 2 * s), 4 * s * (1 - s), s * (2 * s - 1)
            cubic = (
                1 - s**2 * (3 - 2 * s),
                s**2 * (3 - 2 * s),
                dt * s * (1 - s) ** 2,
                dt * s**2 * (s - 1),
            )
            fields = [*fitted, negative_gradient(weighted_sum(ends, cubic), space)]
            for factor, electric in zip((*parabola, 1), fields, strict=True):
                work -= weight * factor * sum(map(dot, electric, current))
        return float(work * dt * space.grid.cell_volume)


def _waves(point: FieldPoint) -> Waves:
    assert point.waves is not None
    return point.waves


@lru_cache(maxsize=16)
def _weights(
    rule: oscillator.Rule,
    light: oscillator.Dispersion,
    dt: float,
    times: tuple[float, ...],
    has_antenna: bool,
) -> Weights:
    own = partial(oscillator.in_units_of_field, rule, light, dt)
    if not has_antenna:
        return partial(own, times)
    return lambda squares: np.dstack([own(times, squares), own(antenna.SHARES, squares)[:, :, 2:]])
