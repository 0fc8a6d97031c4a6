"""Sources and sinks:  ∂f/∂t = S(x, t) M − ν(x) (f − f0).  On their own they are solved exactly."""

from __future__ import annotations

import math

import numpy as np

from slar.distribution.interface import Cells, Distribution, LocalMap, Supply
from slar.errors import UserFunctionError
from slar.plasma.accounts import IMPULSE
from slar.plasma.operators.interface import Operator, Part
from slar.plasma.operators.vlasov.integrator import LONGEST_PLASMA_PHASE
from slar.plasma.scheme import Scheme
from slar.plasma.step import Origin, Outcome, Step
from slar.problem.kinetic import Kinetic
from slar.space.field import Array

GAUSS_SHARES = (0.5 - 12**-0.5, 0.5 + 12**-0.5)  # of an interval; no jump at its ends can matter
# Splitting errs by about these multiples of (rate × dt)²: for a sink's rate, and for the rate at
# which particles stream through a source or a sink. With less, they outweigh the tolerance.
SINK_ERROR, STREAMING_ERROR = 0.005, 0.005


class Sources(Operator):
    work_account = "source_work"

    @property
    def is_present(self) -> bool:
        return any(each.source or each.sink for each in self.settings.case.plasma.kinetic.values())

    def advance(self, step: Step, origin: Origin, duration: float, part: Part) -> Outcome:
        scheme, fs = step.scheme, list(origin.fs)
        # For each species: the particles, the kinetic energy, and the momentum
        given, taken = np.zeros((2, len(fs), 2 + scheme.plasma.velocity_dims))
        for at, (each, workspace) in enumerate(zip(scheme.species, step.workspaces, strict=True)):
            old, supplies = fs[at], []
            decay = duration * _sink_rates(scheme, each)
            if each.given.source:
                shape = scheme.reservoirs.of_source(each, old)
                added = _added(step, origin, each, duration, part)
                amount, given[at] = _in_units_of(shape, added, scheme)
                # The sink has had less time for the later particles.
                left = np.divide(-np.expm1(-decay), decay, np.ones(decay.shape), where=decay > 0)
                supplies.append(Supply(amount * left, shape))
            if each.given.sink and each.given.sink.towards == "initial":
                supplies.append(Supply(-np.expm1(-decay), scheme.reservoirs.first(each, old)))
            drain = _drain(np.exp(-decay), scheme) if decay.any() and old.norms.whole else None
            if supplies := [own for own in supplies if own.amount.any()]:
                fs[at] = old.added(supplies, workspace, drain)
            elif drain:
                fs[at] = old.mapped(drain, workspace)
            if decay.any():
                taken[at] = _totals(old) + given[at] - _totals(fs[at])
        masses = np.array([each.mass for each in scheme.species])
        accounts = {
            "source_gain": given[:, 0],
            "source_energy_gain": masses * given[:, 1],
            "sink_loss": taken[:, 0],
            "sink_energy_loss": masses * taken[:, 1],
            IMPULSE: masses[:, None] * (given - taken)[:, 2:],
        }
        return Outcome(tuple(fs), origin.field, accounts=accounts)

    def limit(self, step: Step, origin: Origin, end: float) -> float:
        scheme, time, error = step.scheme, origin.time, 0.0
        for each, f in zip(scheme.species, origin.fs, strict=True):
            rates = _sink_rates(scheme, each)
            error = max(error, SINK_ERROR * float(rates.max()) ** 2)
            profiles, speeds = [rates], [f.totals.speed] * bool(f.totals.mass)
            if source := each.given.source:
                profiles.append(own := _source_rates(scheme, each, time, end - time))
                speeds.append(scheme.reservoirs.of_source(each, f).totals.speed)
                # The new particles may be all that there are, and oscillate too.
                growth = each.charge * each.charge_over_mass * float(own.max())
                if growth and not source.replaces and scheme.plasma.field != "none":
                    end = min(end, time + (LONGEST_PLASMA_PHASE**2 / growth) ** (1 / 3))
            streaming = max(speeds, default=0.0) * max(_wavenumber(u, scheme) for u in profiles)
            error = max(error, STREAMING_ERROR * streaming**2)
        return min(end, time + math.sqrt(origin.tolerance / error)) if error else end


def _sink_rates(scheme: Scheme, species: Kinetic) -> Array:
    if not (sink := species.given.sink):
        return np.zeros([1] * scheme.space.dims)
    role = scheme.plasma.label("sink.rate", species.name)
    return scheme.reservoirs.amounts(sink.rate, role, scheme.space, None)


def _source_rates(scheme: Scheme, species: Kinetic, start: float, duration: float) -> Array:
    """Their mean over this interval."""
    assert species.given.source is not None
    given = species.given.source.rate, scheme.plasma.label("source.rate", species.name)
    early, late = (
        scheme.reservoirs.amounts(*given, scheme.space, None, start + share * duration)
        for share in GAUSS_SHARES
    )
    return (early + late) / 2


def _added(step: Step, origin: Origin, species: Kinetic, duration: float, part: Part) -> Array:
    """The density that the source brings. One that replaces a loss gives the first half at the last
    step's flux, and in the second half what is then still due."""
    scheme, source = step.scheme, species.given.source
    start = origin.time - duration * (part == "second_half")
    density = duration * _source_rates(scheme, species, start, duration)
    if not (source and source.replaces and density.any()):
        return density
    own, at = map(list(scheme.plasma.kinetic).index, (species.name, source.replaces))
    # It can take nothing back while more comes in than leaves, and so makes up for that later.
    ahead = max(step.books["source_gain"][own] - step.books["wall_loss"][at].sum(), 0.0)
    due = max(duration * step.books["wall_flux"][at].sum() - ahead, 0.0)
    if part == "second_half":
        due = max(origin.accounts["wall_loss"][at].sum() - ahead - due, 0.0)
    return density * (due / (density.mean() * scheme.space.volume))


def _in_units_of(shape: Distribution, density: Array, scheme: Scheme) -> tuple[Array, Array]:
    """The multiple of `shape` at each x that has exactly this density, and its `_totals`."""
    moments = scheme.reservoirs.moments(shape)
    if not moments[0].min() > 0.5:
        raise UserFunctionError(
            "a source's Maxwellian lies outside its velocity box, or between its cells; "
            "raise v_max or nv"
        )
    amount = density / moments[0]
    return amount, (amount * moments).reshape(len(moments), -1).mean(axis=1) * scheme.space.volume


def _totals(f: Distribution) -> Array:
    return np.array([f.totals.mass, f.totals.kinetic_energy, *f.totals.momentum])


def _drain(kept: Array, scheme: Scheme) -> LocalMap:
    everywhere = np.broadcast_to(kept, scheme.space.shape)

    def drained(cells: Cells) -> Array:
        own = everywhere[*cells.space_indices]
        return (cells.values().reshape(len(own), -1) * own[:, None]).ravel()

    return drained


def _wavenumber(profile: Array, scheme: Scheme) -> float:
    """The mean one of its waves. By their heights and not their squares, it stays finite where a
    profile jumps."""
    axes, total = scheme.space.axes, float(profile.sum())
    slopes = (np.abs(np.diff(profile, axis=at)).sum() / x.width for at, x in enumerate(axes))
    return float(sum(slopes)) / total if total else 0.0
