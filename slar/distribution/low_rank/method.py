"""The settings of the low-rank method."""

from __future__ import annotations

from typing import NamedTuple

from slar.distribution.low_rank.tolerance import Tolerance
from slar.settings.model import Settings
from slar.space.ledger import Ledger
from slar.tensor.approximate import rank_limits
from slar.tensor.cross.problem import Controls
from slar.tensor.tree import Tree
from slar.transport.reconstruction import Reconstruction, reconstruction_named


class LowRankMethod(NamedTuple):
    tree: Tree
    reconstruction: Reconstruction
    cross: str
    controls: Controls
    tolerance: Tolerance
    space_tree: Tree
    is_smooth: bool  # whether `truncation_norm` is
    follows_field: bool  # whether the tolerance falls with a field that decays
    by_planes: bool = False  # whether f is advected by drifts and kicks

    def keeping_seeds(self, ledger: Ledger, tightening: float = 1.0) -> LowRankMethod:
        if (faintness := min(ledger.faintness, tightening)) == 1:
            return self
        return self._replace(tolerance=self.tolerance._replace(faintness=faintness))

    @staticmethod
    def of(settings: Settings) -> LowRankMethod:
        bounds = (dict(b) if b else None for b in (settings.min_rank, settings.max_rank))
        controls = Controls(
            settings.tolerance,
            limits=rank_limits(*bounds),
            gamma=settings.gamma,
            min_corrections=settings.min_corrections,
            max_corrections=settings.max_corrections,
        )
        return LowRankMethod(
            settings.dimension_tree,
            reconstruction_named(settings.reconstruction),
            settings.cross,
            controls,
            Tolerance(settings.tolerance, settings.tolerance_scale),
            settings.dimension_tree.keep(range(settings.case.dims)),
            settings.truncation_norm == "smooth",
            settings.tolerance_scale == "change" and settings.case.plasma.field != "none",
            bool(settings.case.plasma.walls),  # only a drift knows what has crossed a wall
        )
