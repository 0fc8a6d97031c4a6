"""The interface of a distribution, for a tensor."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np

from slar.distribution.forces import Forces
from slar.distribution.interface import (
    ROUND_OFF_PERTURBATION,
    Advection,
    Distribution,
    LocalMap,
    Shifts,
    Supply,
    Workspace,
)
from slar.distribution.low_rank import kernels
from slar.distribution.low_rank.advection import SemiLagrangian
from slar.distribution.low_rank.builder import Builder
from slar.distribution.low_rank.cells import SampledCells
from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.low_rank.moments import TensorMoments
from slar.distribution.low_rank.splitting import BAND_SHARE, PlaneShifts
from slar.distribution.low_rank.supplies import supplied
from slar.distribution.low_rank.tolerance import (
    COUPLED_MIXED_UNDER,
    MIXED_UNDER,
    MOST_TIGHTENING,
    UNIFORM_UNDER,
    Change,
    sampled_change,
)
from slar.settings.model import TYPICAL_CHANGE
from slar.space.calculus import negative_derivative, smoothed, transformed
from slar.space.coarse import FEWEST_CELLS, by_number
from slar.space.field import axis_means, mean_and_fluctuation
from slar.space.ledger import Ledger
from slar.space.phase_space import PhaseSpace
from slar.space.symmetries import Symmetry
from slar.tensor import algebra
from slar.tensor.cross.problem import COLUMNS_PER_RANK, Problem
from slar.tensor.cross.report import Report
from slar.tensor.kernels import draw
from slar.tensor.layout import LEFT, RANK
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import Spectrum, root_norm, rounded
from slar.transport.advection import expected_entries
from slar.transport.fourier import cells_for
from slar.transport.planes.bands import remeshed

NEGATIVITY_SAMPLES = 1024
SUM_SHARE = 0.4  # of the tolerance, for each of a step's two sums with its sources


class LowRank(TensorMoments, Distribution):
    """The tensor's bases are about its singular ones, as a truncation leaves them."""

    def __init__(self, tensor: Tensor, phase_space: PhaseSpace, method: LowRankMethod) -> None:
        super().__init__(tensor, phase_space)
        self._method, self.has_shifts = method, method.by_planes

    def _like(self, tensor: Tensor) -> LowRank:
        return LowRank(tensor, self.phase_space, self._method)

    @cached_property
    def velocity_masses(self) -> Array:
        on = self.phase_space
        return algebra.mode_sums(self.tensor)[on.dims :] * on.grid.cell_volume

    @cached_property
    def velocity_distribution(self) -> Array:
        on = self.phase_space
        sums = self.tensor.contract(dict(enumerate(map(np.ones, on.space.shape))))
        return sums.full() * on.grid.cell_volume

    def gradient_norm(self) -> float:
        on = self.phase_space
        slopes = (negative_derivative(self.tensor, axis, on.space) for axis in range(on.dims))
        return math.sqrt(sum(abs(algebra.inner(s, s)) for s in slopes) * on.grid.cell_volume)

    def variation(self, axis: int) -> float:
        varying = self.tensor.map_leaves({axis: lambda basis: basis - basis.mean(axis=0)})
        return varying.norm() / (self.tensor.norm() or 1.0)

    def asymmetry(self, symmetry: Symmetry) -> float:
        still, moved = symmetry.leaf_maps()
        moved |= {self.phase_space.dims + axis: _reversed for axis in symmetry.mirrored}
        both = [self.tensor.map_leaves(maps) for maps in (still, moved)]
        size = self.norms.whole / math.sqrt(self.phase_space.grid.cell_volume)
        return root_norm(algebra.orthogonal_sum(both, [1.0, -1.0])) / math.sqrt(2) / (size or 1.0)

    def fine_share(self, in_space: bool, cells_per_wave: float) -> float:
        on, whole = self.phase_space, self.norms.perturbation
        modes = set(range(on.dims)) - on.space.walls.keys() if in_space else on.velocity_modes
        smooth = self.tensor.map_leaves(dict.fromkeys(modes, partial(smoothed, cells_per_wave)))
        coarse = self._like(smooth).norms.perturbation
        return math.sqrt(max(1 - (coarse / whole) ** 2, 0.0)) if whole else 0.0

    def negative_share(self) -> float:
        """From a fixed sample of where f has weight."""
        sums, sizes = np.abs(algebra.mode_sums(self.tensor))[None], self.phase_space.grid.sizes
        # `draw` takes square roots, which spread the sample into the tails, where f turns negative.
        indices, expected = draw(sums, sizes, _fixed_numbers(len(sizes)), 0.0)
        masses = algebra.entries_at(self.tensor, indices) / expected
        return float(-masses[masses < 0].sum() / np.abs(masses).sum()) if masses.any() else 0.0

    def workspace(self, ledger: Ledger) -> Builder:
        return Builder(self._method.keeping_seeds(ledger, self._tightening), self, ledger)

    @property
    def density_variances(self) -> tuple[float, float]:
        """Of the part that is a sum of functions of one coordinate each, and of the rest."""
        profiles = axis_means(self.density, self.phase_space.space.shape)
        separable = float(sum(map(np.var, profiles)))
        return separable, mean_and_fluctuation(self.density)[1] - separable

    @property
    def inner_rank(self) -> int:
        return int(self.ranks[self.tensor.packed[1][:, LEFT] >= 0].max())

    def kicked_cells(self, faintness: float) -> tuple[int, ...]:
        """About those in space that its kicks need: twice as many as its density."""
        shape = self.phase_space.space.shape
        if faintness < 1 or max(shape) < FEWEST_CELLS or self.phase_space.ends:
            return shape
        squares = self.first_moment_spectra.squares[0]
        allowed = (BAND_SHARE * self.noise) ** 2 * squares[0].sum()
        pairs = zip(squares, shape, strict=True)
        return tuple(min(2 * cells_for(by_number(own[:n]), allowed, n), n) for own, n in pairs)

    def band_limited(self, faintness: float) -> tuple[LowRank, tuple[int, ...]]:
        """Without the shortest waves in space, within what a step may lose; and the cells that
        hold the rest. Unsplit steps leave round-off in every wave, for which drifts and kicks
        would take the whole mesh."""
        space = self.phase_space.space
        if faintness < 1 or max(space.shape) < FEWEST_CELLS:
            return self, space.shape
        squares = algebra.slab_squares([transformed(self.tensor, space)])[0]
        loss = TYPICAL_CHANGE * self.noise
        allowed = loss**2 * squares[0].sum() / space.dims
        pairs = zip(squares, space.shape, strict=False)
        cells = tuple(cells_for(by_number(own[:n]), allowed, n) for own, n in pairs)
        maps = {
            axis: partial(_there_and_back, new)
            for axis, (old, new) in enumerate(zip(space.shape, cells, strict=True))
            if new < old
        }
        smooth = self.tensor.map_leaves(maps)
        return self._like(rounded([smooth], [1.0], loss / 10)) if maps else self, cells

    def by_planes(self, splits: bool) -> LowRank:
        """The same f, which from now on is advected by drifts and kicks, or is not."""
        if self.has_shifts == splits:
            return self
        return LowRank(self.tensor, self.phase_space, self._method._replace(by_planes=splits))

    def advection(self, workspace: Workspace, uses: int) -> Advection | Shifts:
        assert isinstance(workspace, Builder)
        if self.has_shifts:
            return PlaneShifts(self.tensor, self.phase_space, workspace, self._like)
        step = SemiLagrangian(self.tensor, self.phase_space, workspace, uses)

        def advected(
            forces: Forces, charge_over_mass: float, guess: Distribution | None
        ) -> LowRank:
            guide = guess.tensor if isinstance(guess, LowRank) else None
            return self._like(step(forces, charge_over_mass, guide))

        return advected

    def mapped(self, local_map: LocalMap, workspace: Workspace) -> LowRank:
        assert isinstance(workspace, Builder)
        return self._like(self._mapped(local_map, workspace))

    def _mapped(self, local_map: LocalMap, builder: Builder, share: float = 0.0) -> Tensor:
        entries = partial(self._entries_after, local_map, ())
        cross = builder.cross(self.tensor, COLUMNS_PER_RANK)
        return builder.build(lambda *_: entries, self.tensor, cross, share=share)

    def _entries_after(self, local_map: LocalMap, terms: Sequence[Tensor], points: Array) -> Array:
        values = local_map(SampledCells(self.tensor, self.phase_space, points))
        return sum((algebra.entries_at(term, points.T) for term in terms), values)

    def added(
        self, supplies: Sequence[Supply], workspace: Workspace, local_map: LocalMap | None = None
    ) -> LowRank:
        assert isinstance(workspace, Builder)
        terms = [supplied(each, self.phase_space, workspace) for each in supplies]
        gain = math.hypot(*map(root_norm, terms))
        change = self._change_by(local_map, terms, gain, workspace.ledger.rng)
        workspace.admit(gain, change.perturbation)
        share = workspace.share(lambda: change)
        old = self._mapped(local_map, workspace, share) if local_map else self.tensor
        allowed = SUM_SHARE * workspace.allowed(share)
        whole = Spectrum(algebra.orthogonal_sum([old, *terms], [1.0] * (1 + len(terms))), allowed)
        f, capped = whole.truncate(allowed, self._method.controls.limits)
        cause = "max_rank" if capped > workspace.allowed(share) else "converged"
        report = Report(0, math.hypot(allowed, capped) / (whole.norm or 1.0), 1, cause)
        return self._like(workspace.finished(f, report, share))

    def _change_by(
        self, local_map: LocalMap | None, terms: list[Tensor], gain: float, rng: np.random.Generator
    ) -> Change:
        """By the map and the terms together, as either alone may change f by far more than a weak
        wave. `gain` is the norm of the terms."""
        on, old = self.phase_space, self.tensor
        varying = math.hypot(*(self._like(term).norms.perturbation for term in terms))
        change = Change(varying / math.sqrt(on.grid.cell_volume), gain)
        # A sample may miss a narrow source, and a drive may have made a wave since the step began.
        is_uniform = max(change.perturbation / (gain or 1.0), self.perturbation) <= UNIFORM_UNDER
        if local_map:
            problem = Problem(partial(self._entries_after, local_map, terms), old.shape, old.tree)
            change = sampled_change(problem, old, on.dims, old, rng)
        return change._replace(whole=change.whole * is_uniform)

    def corrected(self, scale: float, flow: Array) -> LowRank:
        """It changes the velocity leaves alone, and so keeps every rank."""
        data, layout = self.tensor.packed
        moved = kernels.moved(data, layout, flow, scale)
        return self._like(Tensor.of_packed(self.tensor.tree, moved, layout))

    def reversed(self) -> LowRank:
        mirrors = dict.fromkeys(self.phase_space.velocity_modes, _reversed)
        return self._like(self.tensor.map_leaves(mirrors))

    @property
    def step_tolerance(self) -> float:
        return self._method.tolerance.of_perturbation(self.perturbation)

    @cached_property
    def _tightening(self) -> float:
        """The factor on the tolerance of a truncation, by which that follows a decaying field."""
        if not self._method.follows_field or self.perturbation < ROUND_OFF_PERTURBATION:
            return 1.0
        enough = (COUPLED_MIXED_UNDER if self.has_shifts else MIXED_UNDER) * self.perturbation
        return min(max(self.wave_size(enough) / enough, 1 / MOST_TIGHTENING), 1.0)

    @property
    def noise(self) -> float:
        tolerance = self._method.tolerance
        return tolerance.value * tolerance.share(self.perturbation)

    @property
    def evaluations(self) -> int:
        return expected_entries(self.tensor)

    @property
    def storage(self) -> int:
        return self.tensor.storage

    @property
    def ranks(self) -> Array:
        return self.tensor.packed[1][:, RANK]

    def saved(self, faintness: float = 1.0) -> Tensor:
        return self.tensor


@cache
def _fixed_numbers(modes: int) -> Array:
    return np.random.default_rng(0).random((modes, NEGATIVITY_SAMPLES))


def _reversed(basis: Array) -> Array:
    return basis[::-1].copy()


def _there_and_back(cells: int, leaf: Array) -> Array:
    return remeshed(remeshed(leaf, cells), len(leaf))
