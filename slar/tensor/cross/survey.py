"""A first look at an unknown tensor, and a search for features that an approximation lacks."""

from __future__ import annotations

import math

import numpy as np

from slar.tensor.cross.climbing import climb, to_maximum
from slar.tensor.cross.peaks import Peaks, sharp_peaks
from slar.tensor.cross.problem import Problem
from slar.tensor.tensor import Array, Tensor

MAX_SURVEY = 1 << 20  # entries; bounds the time and the memory that a zero tensor takes
# A survey grows until it has this many. With fewer, it may have met only one of several supports.
FEWEST_NONZERO = 32
# A peak this much higher than its surveyed entries suggests others that were missed altogether, so
# the survey grows to this size. A lower ratio or a larger size costs entries on benign tensors.
NEEDLE_RATIO, NEEDLE_SURVEY = 8, 1 << 15
# Starts of each kind in the search for peaks of the error. Each costs a fibre along each mode.
ERROR_STARTS = 4


class Survey:
    """Entries spread evenly over the tensor; more of them if nearly all are zero."""

    indices: Array
    values: Array

    def __init__(self, problem: Problem, count: int, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.size = math.prod(problem.shape)
        for _ in range(MAX_SURVEY.bit_length()):
            self._sample(count)
            enough = np.count_nonzero(self.values) >= FEWEST_NONZERO
            if enough or count >= min(self.size, MAX_SURVEY):
                break
            count = min(8 * count, MAX_SURVEY)
        self.sharp = self._sharp_peaks()
        if self.sharp.sharpness > NEEDLE_RATIO and count < NEEDLE_SURVEY:
            self._sample(NEEDLE_SURVEY)
            self.sharp = self._sharp_peaks()
        starts = self.indices[:, np.argsort(-np.abs(self.values))[:2]]
        self.peaks, heights, _ = self._peaks_from(starts, None)
        self.largest = float(heights.max())

    def rescale(self, unit: float) -> None:
        """Follow the problem's entries, which from now on are divided by `unit`."""
        self.values, self.largest = self.values / unit, self.largest / unit

    def _sharp_peaks(self) -> Peaks:
        unseen = len(self.values) < self.size  # or else no peak lies between the entries
        return sharp_peaks(self.problem, self.indices, np.abs(self.values) * unseen)

    def _sample(self, count: int) -> None:
        problem, dims = self.problem, len(self.problem.shape)
        if count >= self.size:
            self.indices = np.indices(problem.shape).reshape(dims, -1)
        else:
            self.indices = problem.uniform(count, self.rng)
        self.values = problem.block(
            np.ascontiguousarray(self.indices), np.zeros((dims, 1), np.int64)
        )[:, 0]

    @property
    def exhaustive(self) -> bool:
        """Whether all entries cost little more than has been spent already."""
        return self.size <= min(2 * self.problem.sampled, MAX_SURVEY)

    def guide(self) -> Tensor:
        """The product of the fibres through the highest peak."""
        vectors = []
        for mode in range(len(self.problem.shape)):
            fibre = self._fibres(self.peaks[:, :1], mode, None)[0]
            fibre = fibre / np.abs(fibre).max() if fibre.any() else np.ones(len(fibre))
            vectors.append(fibre / np.linalg.norm(fibre))
        return Tensor.product(self.problem.tree, vectors)

    def error_peaks(self, tensor: Tensor) -> tuple[Array, Array, float]:
        """Peaks of the error: their indices, their heights, and a lower bound on the error.

        A missed peak shows in the survey by its tail alone, which is tiny but wholly wrong. So
        the climb starts from entries with a large relative error as well as a large absolute one.
        """
        if self.exhaustive and len(self.values) < self.size:
            self._sample(self.size)
        errors = np.abs(self.values - tensor.at(self.indices.T))
        order = np.argsort(-errors)
        wrong = order[(errors[order] > np.abs(self.values[order]) / 2) & (self.values[order] != 0)]
        others = self.rng.permutation(wrong[ERROR_STARTS:])[:ERROR_STARTS]
        starts = np.unique(np.concatenate([order[:2], wrong[:ERROR_STARTS], others]))
        peaks, heights, bound = self._peaks_from(self.indices[:, starts], tensor)
        if len(errors) == self.size:
            bound = float(np.linalg.norm(errors))
        return peaks, heights, bound

    def _fibres(self, points: Array, mode: int, subtracted: Tensor | None) -> Array:
        size = self.problem.shape[mode]
        indices = points.repeat(size, axis=1)
        indices[mode] = np.tile(np.arange(size), points.shape[1])
        values = self.problem.sample(indices)
        if subtracted is not None:
            values = values - subtracted.at(indices.T)
        return values.reshape(-1, size)

    def _peaks_from(self, starts: Array, subtracted: Tensor | None) -> tuple[Array, Array, float]:
        """After one pass of coordinate ascent on the entries, less an approximation: the distinct
        points and their heights, the highest first, and the largest norm of a fibre on the way."""

        def sizes(points: Array, mode: int) -> Array:
            return np.abs(self._fibres(points, mode, subtracted))

        points, fibres = climb(starts, self.problem.shape, sizes, to_maximum, passes=1)
        longest = max(float(np.hypot.reduce(along, axis=1).max()) for along in fibres)
        points, first = np.unique(points, axis=1, return_index=True)
        heights = fibres[-1].max(axis=1)[first]
        order = np.argsort(-heights)
        return points[:, order], heights[order], longest
