"""How a run holds each distribution, how it advects a tensor, and when it changes either.

Costs are counted and not timed, so that a resumed run makes the same choices.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from slar.distribution.costs import are_small, can_split, full_bytes, full_step_seconds
from slar.distribution.full.mesh import FullMethod
from slar.distribution.full.representation import FullRepresentation
from slar.distribution.interface import (
    Distribution,
    Distributions,
    InitialCondition,
    Representation,
)
from slar.distribution.low_rank.costs import PLANE_SECONDS, split_seconds, traced_seconds
from slar.distribution.low_rank.distribution import LowRank
from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.low_rank.representation import LowRankRepresentation
from slar.distribution.saved import Exact, Saved
from slar.settings.model import Settings
from slar.space.ledger import Ledger
from slar.space.phase_space import PhaseSpace
from slar.space.solver import FieldMethod

# Automatic steps of drifts and kicks are longer by this, but at the second tolerance both kinds
# have reached their limit.
STEP_RATIO, TOLERANCE_AT_LIMIT = 1.5, 5e-3
# Low rank may cost this much more in all, and as many steps of the full grid as the change costs.
# With less, programs that are quick anyway would change over; with more, others would wait.
PATIENCE_SECONDS, CHANGE_STEPS = 0.2, 3
# Where the axes are coupled, an unsplit step errs several times as much at the same tolerance, and
# in three dimensions its cost is about to soar. So drifts and kicks are taken once they cost under
# this multiple; but not for a few small waves at ordinary steps, whose rank stays low.
COUPLED_FACTORS, FEW_WAVES_RANK = {2: 1.5, 3: 10}, 5
COUPLED_SHARE = 0.3  # of the variance along single axes. Strong waves along them make less.
STRONG_PERTURBATION = 0.1  # of ‖f‖; from this on, coupled axes take them from the start
HINT_SECONDS, HINT_RATIO = 2.0, 3  # lost in all, and in the last step


class Tally(NamedTuple):
    """What the choice hands on from step to step."""

    memory: float = math.inf  # the limit that the run began with, in bytes
    overspent: tuple[float, ...] = ()  # by each species' low rank, in seconds
    has_hinted: bool = False
    splits: bool = False  # whether the tensors take drifts and kicks
    separable: tuple[float, ...] = ()  # each density's largest variance along single axes so far


class Choice:
    """`memory` is what this process may have, in bytes."""

    def __init__(self, settings: Settings, memory: float) -> None:
        self._settings, self._species = settings, settings.species
        self._bytes = [full_bytes(settings, each) for each in self._species]
        self._can_split, plasma = can_split(settings), settings.case.plasma
        self._has_electrodes = plasma.has_electrodes
        has_collisions = any(each.collides for each in self._species)  # they limit it
        ratio = min(max(TOLERANCE_AT_LIMIT / settings.tolerance, 1) ** 0.25, STEP_RATIO)
        self._step_ratio = (
            ratio if settings.dt == "auto" and not (has_collisions or plasma.walls) else 1.0
        )
        method = LowRankMethod.of(settings)
        self.low_rank: Representation = LowRankRepresentation(method)
        has_waves = plasma.field == "maxwell"
        self._full_method = FullMethod.of(settings, memory)
        self._full = FullRepresentation(self._full_method, has_waves)
        self._fields = FieldMethod.beside(
            settings.space, method.tree, method.cross, method.controls
        )

    @property
    def first(self) -> Representation:
        """Between walls, a tensor of one plane costs a full grid's step and a truncation."""
        settings = self._settings
        is_one_plane = settings.case.plasma.walls and settings.case.velocity_dims == 1
        is_cheaper = is_one_plane and settings.representation == "auto"
        return self._full if is_cheaper or settings.representation == "full" else self.low_rank

    def of(self, f: Distribution) -> Representation:
        return self._full if f.is_full else self.low_rank

    def first_precision(self, f0: InitialCondition, on: PhaseSpace, faintness: float) -> type:
        return self._full.first_precision(f0, on, faintness)

    def restored(self, f: Saved, on: PhaseSpace) -> Distribution:
        return (self._full if isinstance(f, Exact) else self.low_rank).restored(f, on)

    def field_method(self, fs: Distributions) -> FieldMethod:
        is_flat = self._has_electrodes or any(f.is_full for f in fs)
        return self._fields.flat() if is_flat else self._fields

    def before_step(
        self, fs: Distributions, tally: Tally, ledger: Ledger, tries: int
    ) -> tuple[Distributions, Tally, str]:
        """The distributions to take the step with, and a line for the user or none.

        `tries` is how often a step is taken if the field has to be extrapolated.
        """
        fs, tally = self._with_cheaper_advection(fs, tally, ledger.faintness, tries)
        chosen, overspent, names = list(fs), list(tally.overspent or [0.0] * len(fs)), []
        for at, f in enumerate(fs):
            if not isinstance(f, LowRank) or self._bytes[at] > tally.memory:
                continue
            low, full = self._costs(at, f, ledger.faintness, tries)
            overspent[at] = max(overspent[at] + low - full, 0.0)
            pairs = zip(chosen, self._bytes, strict=True)
            if low < full or sum(own for g, own in pairs if g.is_full or g is f) > tally.memory:
                continue
            if self._settings.representation == "auto":
                if overspent[at] > PATIENCE_SECONDS + CHANGE_STEPS * full:
                    chosen[at] = self._full.adopted(f.tensor, f.phase_space, ledger)
                    names.append(self._species[at].name)
            elif not tally.has_hinted and overspent[at] > HINT_SECONDS and low > HINT_RATIO * full:
                hint = f"representation: full would be about {low / full:.0f} times as fast now"
                return fs, tally._replace(overspent=tuple(overspent), has_hinted=True), hint
        whose = f" for {' and '.join(names)}" if len(fs) > 1 else ""
        line = (
            f"changing to a full grid{whose}, which is now cheaper than low rank" if names else ""
        )
        return tuple(chosen), tally._replace(overspent=tuple(overspent)), line

    def _with_cheaper_advection(
        self, fs: Distributions, tally: Tally, faintness: float, tries: int
    ) -> tuple[Distributions, Tally]:
        """All tensors change to drifts and kicks together, and back only for want of memory."""
        tensors = [f for f in fs if isinstance(f, LowRank)]
        if not (self._can_split and tensors):
            return fs, tally
        splits = tally.splits
        if not splits:
            tally, coupled = _coupled(fs, tally)
            splits = self._should_split(tensors, coupled, faintness, tries)
        splits = splits and all(
            are_small(f.phase_space, f.phase_space.space.shape)
            or are_small(f.phase_space, f.kicked_cells(faintness))
            for f in tensors
        )
        if splits and not tally.splits:
            limited = {f: f.band_limited(faintness) for f in tensors}
            if splits := all(are_small(f.phase_space, cells) for f, cells in limited.values()):
                fs = tuple(limited[f][0] if isinstance(f, LowRank) else f for f in fs)
        fs = tuple(f.by_planes(splits) if isinstance(f, LowRank) else f for f in fs)
        return fs, tally._replace(splits=splits)

    def _should_split(
        self, fs: list[LowRank], coupled: list[LowRank], faintness: float, tries: int
    ) -> bool:
        dims = self._settings.case.dims
        stays_low = dims == 3 or self._settings.representation == "low_rank"
        if stays_low and any(f.perturbation > STRONG_PERTURBATION for f in coupled):
            return True
        most = sum(self._traced(f, tries) for f in fs)
        if any(tries > 1 or f.inner_rank > FEW_WAVES_RANK for f in coupled):
            most *= COUPLED_FACTORS[dims]
        return (
            PLANE_SECONDS * dims / self._step_ratio <= most
            and sum(self._split(f, faintness) for f in fs) <= most
        )

    def _traced(self, f: LowRank, tries: int) -> float:
        return tries * traced_seconds(f.tensor, self._settings.cross)

    def _split(self, f: LowRank, faintness: float) -> float:
        """Over the time of an unsplit step."""
        return split_seconds(f.tensor, f.phase_space, f.kicked_cells(faintness)) / self._step_ratio

    def _costs(self, at: int, f: LowRank, faintness: float, tries: int) -> tuple[float, float]:
        """In low rank and on a full grid, over the time of an unsplit step."""
        settings, species = self._settings, self._species[at]
        number = self._full_method.precision(1.0, f.perturbation * faintness, f.perturbation)
        full = full_step_seconds(settings, species, number is np.float32) / self._step_ratio
        low = self._split(f, faintness) if f.has_shifts else self._traced(f, tries)
        # Each half of the collisions and of a sink is one more cross, and so is a magnetic kick.
        crosses = 2 * species.collides + 2 * bool(species.given.sink)
        crosses += 3 * bool(f.has_shifts and settings.case.plasma.turned_axes)
        low += crosses and crosses * traced_seconds(f.tensor, settings.cross)
        return low, full


def _coupled(fs: Distributions, tally: Tally) -> tuple[Tally, list[LowRank]]:
    """The tensors whose density is far from a sum of functions of one coordinate each. That sum
    counts at its largest, since standing waves pass through zero."""
    peaks, coupled = list(tally.separable or [0.0] * len(fs)), []
    for at, f in enumerate(fs):
        if isinstance(f, LowRank):
            separable, rest = f.density_variances
            peaks[at] = max(peaks[at], separable)
            coupled += [f] if rest > COUPLED_SHARE * peaks[at] else []
    return tally._replace(separable=tuple(peaks)), coupled
