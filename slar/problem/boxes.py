"""A species' default velocity box. Those of stored runs rest on this, so it must never change."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from slar.problem.base import USUAL_BOX
from slar.problem.plasma import Plasma
from slar.problem.population import Maxwellian, merged, survey
from slar.problem.species import Species
from slar.problem.supplies import onto_wall
from slar.problem.user_code import UserFunction
from slar.transport.relativity import lorentz

# A sheath's drop, in the temperature of the species that it holds back, is about this plus half
# the logarithm of the mass ratio. For a Boltzmann species the ratio is taken to be the second.
PRESHEATH_DROP, BOLTZMANN_MASS_RATIO = 2.0, 100.0
# Of the drop. A sheath overshoots while it forms, and so do particles in the kicks of a step.
OVERSHOOT = 1.5
TIMES, SURVEY_STRIDE = np.geomspace(1e-3, 1e5, 1025), 128  # for a wall's potential


def default_box(plasma: Plasma, name: str) -> float:
    """It holds the populations, even once other species have heated them, and once they have
    fallen through the walls' potentials and through any sheath."""
    species, limit = plasma.species[name], plasma.speed_limit
    reach = max(species.reach(plasma.velocity_dims, USUAL_BOX, limit), _collided(plasma, name))
    if not plasma.walls or plasma.field == "none":
        return reach
    drop = OVERSHOOT * (_voltage(plasma) + _sheath_drop(plasma, species))
    gain = abs(species.charge) * drop / species.mass
    speed = math.sqrt(reach**2 + gain * (2 * lorentz([reach], limit) + gain / limit**2))
    return float(f"{speed:.3g}") if speed > reach else reach


def _collided(plasma: Plasma, name: str) -> float:
    """The reach at the highest temperature that it can get, and at the velocity of its centre of
    mass with any other species. It gets no hotter than the hottest of its group does, with the heat
    of friction, nor than by the heat of them all."""
    group = next((own for own in plasma.collision_groups if name in own), ())
    if len(group) < 2:
        return 0.0
    axes, species = plasma.velocity_dims, {own: plasma.species[own] for own in group}
    temperatures, fastest = {}, 0.0
    beams = {
        own: each.maxwellians(axes) or [Maxwellian(1.0, (0.0,) * axes, (each.mass**-0.5,) * axes)]
        for own, each in species.items()
    }
    is_bgk = any(each.collisions and each.collisions.model == "bgk" for each in species.values())
    for own, each in species.items():
        whole, heat = merged(beams[own]), 0.0
        for other in (other for other in group if other != own):
            mass, theirs = species[other].mass, merged(beams[other])
            pull = 1 / (1 + each.mass * whole.density / (mass * theirs.density))
            for a, b in product(beams[own], beams[other]) if own == name else ():
                centre = np.add(a.drift, pull * np.subtract(b.drift, a.drift))
                fastest = max(fastest, math.hypot(*a.drift), math.hypot(*centre))
            slip = max(math.dist(a.drift, b.drift) for a, b in product(beams[own], beams[other]))
            share = 0.5 if is_bgk else mass / (mass + each.mass)
            heat += share * pull * each.mass * slip**2 / axes
        widest = max(max(beam.widths) for beam in (whole, *beams[own]))
        temperatures[own] = each.mass * widest**2 + heat
    hottest = max(temperatures.values())
    densities = {own: _densities(plasma, each) for own, each in species.items()}
    if (least := densities[name][0]) > 0:
        hottest = min(hottest, sum(temperatures[own] * densities[own][1] for own in group) / least)
    return float(f"{fastest + USUAL_BOX * math.sqrt(hottest / species[name].mass):.3g}")


def _densities(plasma: Plasma, species: Species) -> tuple[float, float]:
    """The least and the most that it begins with, unless those say nothing of what it will have."""
    is_hidden = species.f0 or any(each.is_code for each in species.functions)
    if is_hidden or species.is_fed or species.sink or plasma.walls:
        return 0.0, math.inf
    values = [each.surveyed(plasma.velocity_dims).density for each in species.profiles]
    ripple = plasma.dims * abs(species.alpha) + (species.noise.amplitude if species.noise else 0)
    least, most = (float(sum(map(extreme, values))) for extreme in (np.min, np.max))
    return least * max(1 - ripple, 0), most * (1 + ripple)


def _sheath_drop(plasma: Plasma, species: Species) -> float:
    drops = [0.0]
    for other in plasma.species.values():
        is_kinetic = other.model == "kinetic"
        ratio = species.mass / other.mass if is_kinetic else BOLTZMANN_MASS_RATIO
        is_lost = not is_kinetic or any(
            kind != "reflect" for _, kinds in plasma.ends_of(other) for kind in kinds
        )
        if other.charge * species.charge < 0 and ratio >= 1 and is_lost:
            widths = [max(beam.widths) for beam in other.maxwellians(plasma.velocity_dims)]
            temperature = other.mass * max(widths) ** 2 if widths else 1.0
            drops.append(temperature / abs(other.charge) * (PRESHEATH_DROP + math.log(ratio) / 2))
    return max(drops)


def _voltage(plasma: Plasma) -> float:
    """Between the highest and the lowest potential on any wall. A Boltzmann species is at 0."""
    ranges = (_range(each, *wall, plasma.lengths) for wall, each in plasma.wall_potentials.items())
    extremes = [value for own in ranges for value in own] + [0.0] * bool(plasma.screening)
    return float(np.ptp(extremes or [0.0]))


@lru_cache(maxsize=256)
def _range(
    potential: float | UserFunction, axis: int, side: int, lengths: tuple[float, ...]
) -> tuple[float, float]:
    """A Python function counts as 0. The times are fixed, so that a run can be extended; of a
    formula that keeps growing, only the first counts."""
    if not isinstance(potential, UserFunction):
        return potential, potential
    if potential.is_code:
        return 0.0, 0.0
    x = onto_wall(survey(lengths)[:, ::SURVEY_STRIDE], lengths, axis, side)
    values = np.array([potential.unchecked("", x.shape[1:], x, t) for t in TIMES])
    heights = np.abs(values).max(axis=1)
    if not heights.max() / 2 <= heights[: -len(TIMES) // 8].max() < math.inf:
        values = np.nan_to_num(values[0], posinf=0.0, neginf=0.0)  # the run reports those
    return float(values.min()), float(values.max())
