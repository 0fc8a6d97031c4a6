"""The checks that each species must pass by itself. Each returns what is wrong, or None."""

from __future__ import annotations

import math
from typing import NamedTuple

from slar.plasma.moments import edge_height, perturbation_share, totals
from slar.problem.cases import Preset
from slar.problem.plasma import Plasma
from slar.problem.space import Kinetic, velocity_axes
from slar.settings.model import Settings
from slar.solver.state import State
from slar.solver.symptoms import fast_share, fine_share, negative_share, unresolved_share
from slar.tensor.tensor import Tensor

ROUND_OFF = 1e-11  # of f

# Each threshold is about where errors reach a few per cent, in 1D1V and in 2D2V.
TOLERANCES_IN_PERTURBATION = 50
TOLERANCES_IN_STEP = 10
LOST_SHARE = 0.1  # of the perturbation, if all steps had lost what they may
EDGE_HEIGHT = 1e-4
CELLS_AT_LIMIT, SHARE_AT_LIMIT = 2.3, 0.1
CELLS_WHEN_SMEARED, SMEARED_SHARE, SMEARED_SIZE = 4, 0.05, 0.025
UNRESOLVED_SHARE = 0.05
NEGATIVE_SHARE = 0.01
NEAR_LIGHT = {0.7: 1e-2, 0.9: 1e-4}  # of the speed of light, and the share that may be faster
ERASED = 12  # e-foldings by collisions, after which a filament can't come back


class Look(NamedTuple):
    """One species of one state."""

    settings: Settings
    plasma: Plasma
    state: State
    species: Kinetic
    f: Tensor

    @property
    def perturbation(self) -> float:
        return perturbation_share(self.f, self.species.grid)

    @property
    def streaming_rate(self) -> float:
        """How fast free streaming changes the perturbation, relative to itself."""
        return totals(self.f, self.species.grid).speed * max(self.plasma.wavenumbers)

    def key(self, name: str) -> str:
        """The setting that gives this species its value."""
        if isinstance(self.settings.case, Preset):
            return name if name in ("nv", "v_max") else f"case.{name}"
        if name == "nv" and not self.species.given.nv:
            return name
        return f"case.species.{self.species.name}.{name}"


def perturbation(look: Look) -> str | None:
    settings, size, alpha = look.settings, look.perturbation, look.species.given.alpha
    # Without a wave of its own a species may be uniform on purpose: see what becomes of it.
    if look.plasma.is_uniform or not (alpha or look.state.step):
        return None
    if alpha and size < ROUND_OFF and not look.state.step:
        return f"the perturbation ({size:.1e} of f) is lost in round-off; raise {look.key('alpha')}"
    if size >= TOLERANCES_IN_PERTURBATION * settings.loss(size):
        return None
    other_scale = ", or set tolerance_scale to change" * (settings.tolerance_scale == "total")
    return (
        f"the perturbation ({size:.1e} of f) is near or under the tolerance, so truncation "
        f"distorts or removes it; lower tolerance{other_scale}"
    )


def recurrence(look: Look) -> str | None:
    settings, dims, grid = look.settings, look.plasma.dims, look.species.grid
    for axis in range(dims):
        period = grid.axes[axis].length / grid.axes[dims + axis].width
        mixed = _mixing_time(look, axis) >= period
        if (
            mixed
            and _collisional_decay(look, axis, period) < ERASED
            and _varies_along(look.f, axis)
        ):
            needed = math.ceil(2 * grid.shape[dims + axis] * settings.t_end / period)
            return (
                f"the recurrence time {period:.4g} along {settings.modes[axis]} has passed, so the "
                f"mesh brings back waves that have mixed away; raise {look.key('nv')} to {needed} "
                "or more"
            )
    return None


def _mixing_time(look: Look, axis: int) -> float:
    """How long filaments have been winding up. A reversal unwinds them, and so does gyration."""
    turn = min(look.settings.reverse_at or math.inf, look.state.time)
    time, field = abs(2 * turn - look.state.time), look.plasma.uniform_field
    frequency = abs(look.species.ratio) * math.hypot(*field)
    if not frequency:
        return time
    along = abs(field[axis]) / math.hypot(*field)
    return along * time + math.sqrt(1 - along**2) * min(time, 2 / frequency)


def _collisional_decay(look: Look, axis: int, time: float) -> float:
    """The exponent by which collisions damp a filament of the longest wave while it winds up."""
    collisions = look.species.given.collisions
    if collisions is None or collisions.model == "bgk":
        return look.species.given.collision_rate * time
    narrowest = min(
        (min(beam.widths) for beam in look.species.given.maxwellians(look.plasma.velocity_dims)),
        default=totals(look.f, look.species.grid).speed,
    )
    return collisions.rate * (look.plasma.wavenumbers[axis] * narrowest) ** 2 * time**3 / 12


def _varies_along(f: Tensor, axis: int) -> bool:
    varying = f.map_leaves({axis: lambda basis: basis - basis.mean(axis=0)})
    return varying.norm() > ROUND_OFF * f.norm()


def short_step(look: Look) -> str | None:
    """Unless the tolerance is relative to the change, a short step loses as much as a long."""
    settings, state = look.settings, look.state
    if settings.tolerance_scale == "change" or not state.step:
        return None
    size = look.perturbation
    level = settings.loss(size)
    if size < max(ROUND_OFF, TOLERANCES_IN_PERTURBATION * level):
        return None  # the graver fault has a warning of its own
    dt = settings.fixed_dt or state.record["dt"]
    change = dt * look.streaming_rate * size
    may_be_cut = settings.case.drive or state.time in (settings.t_end, settings.reverse_at)
    frozen = change < TOLERANCES_IN_STEP * level and (settings.fixed_dt or not may_be_cut)
    if not frozen and state.step * level <= LOST_SHARE * size:
        return None
    return (
        f"steps of {dt:.3g} are so short that their truncations add up, and hold the solution "
        "back; set tolerance_scale to change, or lower tolerance"
    )


def tolerance(look: Look) -> str | None:
    if look.settings.tolerance_scale != "change" or look.perturbation < ROUND_OFF:
        return None
    if look.settings.tolerance * look.streaming_rate * look.state.time <= LOST_SHARE:
        return None
    return "the truncations of all steps may add up to several per cent; lower tolerance"


def velocity_edge(look: Look) -> str | None:
    grid, dims = look.species.grid, look.plasma.dims
    for beam in look.species.given.maxwellians(look.plasma.velocity_dims):
        if any(abs(u) > axis.upper for u, axis in zip(beam.drift, grid.axes[dims:], strict=True)):
            return f"a beam lies outside the velocity box; raise {look.key('v_max')}"
    height = edge_height(look.f, grid)
    if height <= EDGE_HEIGHT:
        return None
    return (
        f"f stands at {height:.1e} of its peak at the edge of the velocity box, "
        f"where particles are lost; raise {look.key('v_max')}"
    )


def velocity_mesh(look: Look) -> str | None:
    plasma = look.plasma
    is_still = plasma.is_uniform and not (plasma.magnetic_field or look.species.given.collisions)
    if look.state.step or is_still:
        return None  # after the start it is a matter of filaments
    grid = look.species.grid
    widths = [axis.width for axis in velocity_axes(grid).values()]
    is_hidden = any(
        spread < width / 2
        for beam in look.species.given.maxwellians(len(widths))
        for spread, width in zip(beam.widths, widths, strict=True)
    )
    if not is_hidden and unresolved_share(look.f, grid) <= UNRESOLVED_SHARE:
        return None
    return (
        "the distribution is as narrow as the cells in velocity; "
        f"raise {look.key('nv')}, or lower {look.key('v_max')}"
    )


def filaments(look: Look) -> str | None:
    size, grid = look.perturbation, look.species.grid
    if size < ROUND_OFF:
        return None
    # A weak field hardly moves f in velocity, so filaments last until the mesh can't hold them.
    # A strong one smears them out by interpolation well before that.
    share = fine_share(look.f, grid, velocity_axes(grid), CELLS_AT_LIMIT)
    if share <= SHARE_AT_LIMIT:
        if size <= SMEARED_SIZE:
            return None
        share = fine_share(look.f, grid, velocity_axes(grid), CELLS_WHEN_SMEARED)
        if share * size <= SMEARED_SIZE:
            return None
    return (
        f"velocity filaments have reached the mesh ({share:.0%} of the perturbation), so f is "
        f"losing detail, and in time the field will suffer; raise {look.key('nv')}"
    )


def space_mesh(look: Look) -> str | None:
    if look.perturbation < ROUND_OFF:
        return None
    share = fine_share(look.f, look.species.grid, range(look.plasma.dims), CELLS_WHEN_SMEARED)
    if share <= SMEARED_SHARE:
        return None
    return (
        f"structure in space has reached the mesh ({share:.0%} of the perturbation), "
        "where each step smears it; raise nx"
    )


def relativistic(look: Look) -> str | None:
    light_speed = look.plasma.light_speed
    if look.plasma.field != "maxwell" or not light_speed:
        return None
    for fraction, allowed in NEAR_LIGHT.items():
        if (share := fast_share(look.f, look.species.grid, fraction * light_speed)) > allowed:
            return (
                f"about {share:.2%} of the particles exceed {fraction} of the speed of light, "
                "and the model is not relativistic; raise case.light_speed"
            )
    return None


def negative(look: Look) -> str | None:
    share = negative_share(look.f)
    if share <= NEGATIVE_SHARE:
        return None
    if look.state.step:
        remedy = "raise n, or lower tolerance"
    else:
        remedy = (
            f"check {look.key('f0')}" if look.species.given.f0 else f"lower {look.key('alpha')}"
        )
    return f"f is markedly negative (about {share:.0%} of its weight); {remedy}"
