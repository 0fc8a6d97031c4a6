"""Warnings that a mesh is too coarse for f, or a velocity box too small."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from slar.distribution.interface import Distribution
from slar.solver.checks.subject import (
    NEGLIGIBLE_PERTURBATION,
    SpeciesState,
    for_each_species,
)
from slar.solver.simulation import Simulation
from slar.solver.state import State
from slar.space.calculus import derivative_squares, smoothed

EDGE_HEIGHT, RIPPLE_RATIO = 1e-4, 2
# What the square of ‖f‖ may lose: a share of the perturbation's, or of itself where that would be
# less than the third, which the errors of a uniform f make too.
SMEARED_OF_PERTURBATION, SMEARED_OF_WHOLE, LEAST_SMEARED = 0.03, 5e-3, 2e-4
# Cells in a wavelength: the mesh can't hold a wave of under the first, and interpolation smears one
# of under the second. Such waves may have these shares of the perturbation.
CELLS_AT_LIMIT, CELLS_WHEN_SMEARED = 2.3, 4
SHARE_AT_LIMIT, SMEARED_SHARE = 0.1, 0.05
# To the mean wave of a field that is so many times finer than f. With fewer, it is a few % off.
CELLS_IN_FIELD, FINER_FIELD = 9, 1.5
SMEARED_SIZE = 0.025  # of ‖f‖, for waves in velocity, which only a strong field smears
UNRESOLVED_SHARE = 0.05  # of a velocity marginal, in waves of under three cells
WIDEST_BEND = 1.3  # light speeds in a cell, at which the plasma frequency is about 1% off
ERASED = 12  # e-foldings by collisions, after which a filament can't come back


@for_each_species
def recurrence(own: SpeciesState) -> str | None:
    settings, on = own.settings, own.f.phase_space
    for axis, (x, v) in enumerate(zip(on.space.axes, on.velocity_axes, strict=False)):
        ends = dict(on.ends).get(axis, ())
        if set(ends) - {"reflect"}:  # filaments leave
            continue
        period = x.length / (v.width * _mobility(own.f, axis)) * (2 if ends else 1)
        mixed = _mixing_time(own, axis) >= period
        if (
            mixed
            and _collisional_decay(own, axis, period) < ERASED
            and own.f.variation(axis) > NEGLIGIBLE_PERTURBATION
        ):
            needed = math.ceil(2 * v.cells * settings.t_end / period)
            return (
                f"the recurrence time {period:.4g} along {settings.modes[axis]} has passed, so the "
                f"mesh brings back waves that have mixed away; raise {own.key('nv')} to {needed} "
                "or more"
            )
    return None


def _mobility(f: Distribution, axis: int) -> float:
    """∂v/∂u of the slowest particles that count. Faster ones recur later."""
    masses, on = np.abs(f.marginals[axis]), f.phase_space
    slowest = np.abs(on.velocity_axes[axis].centres[masses >= EDGE_HEIGHT * masses.max()]).min()
    return math.hypot(1, slowest / on.light_speed) ** -3


def _mixing_time(own: SpeciesState, axis: int) -> float:
    """How long filaments have been winding up. A reversal unwinds them, and so does gyration."""
    turn = min(own.settings.reverse_at or math.inf, own.state.time)
    time, field = abs(2 * turn - own.state.time), own.plasma.uniform_field
    frequency = abs(own.species.charge_over_mass) * math.hypot(*field)
    if not frequency:
        return time
    along = abs(field[axis]) / math.hypot(*field)
    return along * time + math.sqrt(1 - along**2) * min(time, 2 / frequency)


def _collisional_decay(own: SpeciesState, axis: int, time: float) -> float:
    """The exponent by which collisions damp a filament of the longest wave while it winds up."""
    if not own.species.collides:
        return 0.0
    scheme = own.simulation.scheme
    at = scheme.species.index(own.species)
    group = next(group for group in own.simulation.collision_groups if at in group.places)
    rate = group.typical_rates(scheme, own.state.fs, np.mean)[0].item(group.places.index(at))
    if group.model == "bgk":
        return rate * time
    narrowest = min(
        (min(beam.widths) for beam in own.species.given.maxwellians(own.plasma.velocity_dims)),
        default=own.f.totals.speed,
    )
    return rate * (own.plasma.wavenumbers[axis] * narrowest) ** 2 * time**3 / 12


@for_each_species
def velocity_edge(own: SpeciesState) -> str | None:
    on, remedy = own.f.phase_space, f"raise {own.key('v_max')}"
    remedy += ", or lower its v_min" * bool(own.species.given.v_min)
    if not all(
        on.holds(beam.drift) for beam in own.species.given.known_maxwellians(on.velocity_dims)
    ):
        return f"a beam lies outside the velocity box; {remedy}"
    height = own.f.edge_height
    if height <= EDGE_HEIGHT or _lost_height(own.f) <= EDGE_HEIGHT:
        return None
    return (
        f"f stands at {height:.1e} of its peak at the edge of the velocity box, "
        f"where particles are lost; {remedy}"
    )


def _lost_height(f: Distribution) -> float:
    """`edge_height`, but for ripples. Those of a coarse mesh reach the edge too, but dip as far
    under zero, and a wider box would only make them grow."""
    heights = [0.0]
    for masses in f.marginals:
        edge, dip = max(masses[0], masses[-1]), -masses.min()
        heights.append(edge / masses.max() * (edge > RIPPLE_RATIO * dip))
    return max(heights)


@for_each_species
def smearing(own: SpeciesState) -> str | None:
    """Without collisions ‖f‖ is constant, and what it loses the interpolation has smeared out."""
    given, is_closed = own.species.given, own.f.phase_space.is_closed
    if (
        own.species.collides
        or given.source
        or given.sink
        or own.state.added_masses
        or not is_closed
    ):
        return None
    whole, perturbation = own.first_norms
    lost = 1 - (own.f.norms.whole / whole) ** 2
    varying = (max(perturbation, own.f.norms.perturbation) / whole) ** 2
    is_strong = varying * SMEARED_OF_PERTURBATION >= LEAST_SMEARED
    if lost <= (varying * SMEARED_OF_PERTURBATION if is_strong else SMEARED_OF_WHOLE):
        return None
    what, meshes = ("the perturbation", "nx and ") if lost < varying else ("f", "")
    return (
        f"interpolation has smeared out {lost / varying if meshes else lost:.1%} of the square "
        f"norm of {what}, so the mesh is too coarse for it; raise {meshes}{own.key('nv')}"
    )


@partial(for_each_species, even_vacant=True)
def velocity_mesh(own: SpeciesState) -> str | None:
    if own.state.step:
        return None  # after the start it is a matter of filaments
    plasma = own.plasma
    widths = [axis.width for axis in own.f.phase_space.velocity_axes]
    is_hidden = any(
        spread < width / 2
        for beam in own.species.given.known_maxwellians(len(widths))
        for spread, width in zip(beam.widths_in_box(plasma.speed_limit), widths, strict=True)
    )
    for axis, width in enumerate(widths):  # v bends over a range of γ c
        if width * _mobility(own.f, axis) ** (1 / 3) > WIDEST_BEND * plasma.speed_limit:
            return (
                f"a cell in velocity is {width / plasma.speed_limit:.2g} times the speed of light "
                f"wide, and can't follow how v bends; raise {own.key('nv')}, or lower "
                + own.key("v_max")
            )
    is_moved = plasma.magnetic_field or plasma.functions or own.species.collides
    # What stands still is never interpolated, and needs only its integrals to be right.
    is_still = plasma.is_uniform and not (is_moved or own.species.given.source)
    if not is_hidden and (is_still or _unresolved_share(own.f) <= UNRESOLVED_SHARE):
        return None
    return (
        "the distribution is as narrow as the cells in velocity; "
        f"raise {own.key('nv')}, or lower {own.key('v_max')}"
    )


@for_each_species
def filaments(own: SpeciesState) -> str | None:
    size = own.f.perturbation
    # An open wall cuts an edge into f that no mesh resolves; the warning `sheath` judges that.
    if size < NEGLIGIBLE_PERTURBATION or not own.f.phase_space.is_closed:
        return None
    # A weak field hardly moves f in velocity, so filaments last until the mesh can't hold them.
    # A strong one smears them out by interpolation well before that.
    share = own.f.fine_share(False, CELLS_AT_LIMIT)
    if share <= SHARE_AT_LIMIT:
        if size <= SMEARED_SIZE:
            return None
        share = own.f.fine_share(False, CELLS_WHEN_SMEARED)
        if share * size <= SMEARED_SIZE:
            return None
    return (
        f"velocity filaments have reached the mesh ({share:.0%} of the perturbation), so f is "
        f"losing detail, and in time the field will suffer; raise {own.key('nv')}"
    )


def space_mesh(simulation: Simulation, state: State) -> str | None:
    return _fine_distribution(simulation, state) or _fine_field(simulation, state)


def _fine_field(simulation: Simulation, state: State) -> str | None:
    """Where the species' charges nearly cancel, what is left is finer than any of them."""
    scheme = simulation.scheme
    if len(state.fs) == 1:
        return None
    _, energy, curvature = derivative_squares(state.field.potential, scheme.space)
    pairs = zip(scheme.species, state.fs, strict=True)
    noise = max((f.noise * f.totals.speed) ** 2 * each.mass * f.mean_density for each, f in pairs)
    varying = [f for f in state.fs if f.perturbation > NEGLIGIBLE_PERTURBATION]
    if not (energy > noise and varying):
        return None
    wavenumber = math.sqrt(curvature / energy)
    cells = 2 * math.pi / wavenumber / min(axis.width for axis in scheme.space.axes)
    if cells > CELLS_IN_FIELD or any(
        FINER_FIELD * f.gradient_norm() > wavenumber * f.norms.perturbation for f in varying
    ):
        return None
    return (
        "the charges part over lengths that the mesh hardly resolves, so that the field has "
        f"{cells:.0f} cells to a wave; raise nx"
    )


@for_each_species
def _fine_distribution(own: SpeciesState) -> str | None:
    if own.f.perturbation < NEGLIGIBLE_PERTURBATION:
        return None
    share = own.f.fine_share(True, CELLS_WHEN_SMEARED)
    if share <= SMEARED_SHARE:
        return None
    return (
        f"structure in space has reached the mesh ({share:.0%} of the perturbation), "
        "where each step smears it; raise nx"
    )


def _unresolved_share(f: Distribution) -> float:
    """The most that waves of under three cells have of a velocity marginal's norm."""
    norm = np.linalg.norm
    return float(
        max(norm(masses - smoothed(3, masses)) / (norm(masses) or 1.0) for masses in f.marginals)
    )
