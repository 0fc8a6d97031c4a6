"""Cross approximation that is checked on independent entries, and repaired if it misses."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slar.tensor.algebra import entries_at
from slar.tensor.cross import density
from slar.tensor.cross.htaca import Htaca
from slar.tensor.cross.nested import Nested
from slar.tensor.cross.peaks import Peaks
from slar.tensor.cross.problem import Entries, Method, Problem
from slar.tensor.cross.report import Report
from slar.tensor.cross.survey import Survey
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import RankLimits, Spectrum, root_norm, rounded

METHODS: dict[str, type[Method]] = {"htaca": Htaca, "nested": Nested}

# Entries from each density. With fewer, wrong results pass by luck; more outweigh a small cross.
CHECK_ENTRIES = 192
# The worst entries of a check, which the next sweep samples. Each costs a column at every node.
WORST_ENTRIES = 4
MAX_SWEEPS = 24
# Repairs end after this many in a row that fail to bring the error under this share of the best.
# A stricter rule gives up on a slow decay; a laxer one spends sweeps on noise.
STALLED_SWEEPS, ERROR_DECAY = 3, 0.8
# Without a guide, they go on up to this many entries, because the error of a flat spectrum (as of
# an identity matrix) falls only once its whole rank is found. More prolongs the work on noise.
PERSIST_UP_TO_ENTRIES = 100_000
# An error at one entry of this many tolerances, relative to the largest entry, earns a repair even
# if the check passed: it may be a narrow peak on a smooth background. Less repairs good results.
SPIKE_TOLERANCES = 30


class _Check:
    """Fresh entries, drawn by importance, that estimate the Frobenius error without bias."""

    def __init__(self, problem: Problem, densities: list[Array], rng: np.random.Generator):
        self.indices, self._expected = density.draw(densities, problem, CHECK_ENTRIES, rng)
        self.values = problem.sample(self.indices)

    def squares(self, tensor: Tensor) -> Array:
        """Each entry's share of the error's square."""
        return np.abs(self.values - entries_at(tensor, self.indices)) ** 2 / self._expected


class _Attempt(NamedTuple):
    """A truncated sweep. The errors are absolute; `capped` is the part due to rank limits."""

    tensor: Tensor
    norm: float
    allowed: float
    error: float
    capped: float
    checked: Array
    squares: Array  # of the errors there

    @property
    def worst(self) -> Array:
        return self.checked[:, np.argsort(-self.squares)[:WORST_ENTRIES]]

    @property
    def settled(self) -> bool:
        """Whether the tolerance is met, or the rank limits account for the error."""
        return self.error <= max(self.allowed, 1.5 * self.capped)


def _truncate_and_check(
    candidate: Tensor, problem: Problem, cross: Method, peaks: list[Array]
) -> _Attempt:
    controls = cross.controls
    norm = root_norm(candidate)
    allowed = max(controls.tolerance * norm, controls.floor)
    spectrum = Spectrum(candidate, allowed / 2)
    tensor, capped = spectrum.truncate(allowed, controls.limits)
    structure = density.of_bases(tensor) + density.of_bases(cross.guide)
    check = _Check(problem, [density.of_values(spectrum), structure, *peaks], cross.rng)
    squares = check.squares(tensor)
    if (error := math.sqrt(squares.sum())) > allowed:  # truncating less is the cheapest repair
        tensor, capped = spectrum.truncate(allowed / 2, controls.limits)
        squares = check.squares(tensor)
        error = math.sqrt(squares.sum())
    return _Attempt(tensor, norm, allowed, error, capped, check.indices, squares)


def _within_rank(best: _Attempt, rank: int, problem: Problem, cross: Method) -> _Attempt:
    """Truncated to this rank, unless that doubles the error."""
    lower = rounded([best.tensor], [1.0], 0.0, limits=RankLimits(max_leaf=rank, max_inner=rank))
    attempt = _truncate_and_check(lower, problem, cross, [])
    return attempt if attempt.error < 2 * best.error else best


def cross_approximate(
    problem: Problem,
    cross: Method,
    survey: Survey | None = None,
    precise_entries: Callable[[], Entries] | None = None,
) -> tuple[Tensor, Report]:
    """Sweep until the check passes. A survey guards against what the method's guide lacks.

    If the problem's entries are noisy, repairs use `precise_entries`, and don't fit the noise.
    """
    if problem.tree.is_leaf:
        vector = Tensor(problem.tree, [problem.sample(problem.fibre(0))[:, None]])
        return vector, Report(problem.sampled, 0.0, 1, "converged")

    anchors = survey.peaks if survey else np.zeros((len(problem.shape), 0), np.int64)
    sharp = survey.sharp if survey else Peaks(anchors, [])
    controls = cross.controls
    best: _Attempt | None = None
    stalled = 0
    for repairs in range(MAX_SWEEPS):
        if precise_entries and repairs == 1:
            problem.entries, cross.controls = precise_entries(), controls._replace(noise=0.0)
        candidate = cross.sweep(problem, np.concatenate([anchors, sharp.indices], axis=1), repairs)
        attempt = _truncate_and_check(candidate, problem, cross, sharp.densities)
        if attempt.settled and not (survey or best):
            best = attempt
            break
        anchors = np.concatenate([attempt.worst, anchors], axis=1)
        spiked = False
        if survey and (attempt.settled or survey.exhaustive):
            peaks, heights, bound = survey.error_peaks(candidate)
            attempt = attempt._replace(error=max(attempt.error, bound))
            spike = min(attempt.allowed, SPIKE_TOLERANCES * controls.tolerance * survey.largest)
            spiked = heights[0] > spike and (
                attempt.capped <= attempt.allowed or repairs < STALLED_SWEEPS
            )
            anchors = np.concatenate([peaks[:, :WORST_ENTRIES], anchors], axis=1)
        anchors = anchors[:, : WORST_ENTRIES * (1 + repairs)]
        settled = attempt.settled and not spiked
        stalled = stalled + 1 if best and attempt.error > ERROR_DECAY * best.error else 0
        # A result whose norm has grown much has found something that earlier checks overlooked.
        grown = best is not None and attempt.norm > best.norm + 2 * (best.error + attempt.error)
        if best is None or settled or grown or attempt.error < best.error:
            best = attempt
        persists = survey and problem.sampled < PERSIST_UP_TO_ENTRIES and not cross.limited
        if settled or (stalled >= STALLED_SWEEPS and not persists):
            break

    assert best is not None
    if best.error <= best.allowed:
        cause = "converged"
    elif best.capped > best.allowed / 2:
        cause = "max_rank"
    else:
        cause = "max_corrections" if cross.limited else "flat_spectrum"
    if cause == "max_corrections" and (rank := cross.stable_rank()):
        best = _within_rank(best, rank, problem, cross)
    scale = max(best.norm, controls.floor / controls.tolerance)
    error = best.error / scale if scale else math.inf if best.error else 0.0
    return best.tensor, Report(problem.sampled, error, repairs + 1, cause)
