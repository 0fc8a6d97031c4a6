"""Building one species' new f from its entries: the tolerance, the precision and the cross."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from slar.distribution.interface import Distribution, Workspace
from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.low_rank.smoothing import smoothly_truncated
from slar.distribution.low_rank.tolerance import STEADY_SHARE, Change, least_change, sampled_change
from slar.space.ledger import Ledger
from slar.tensor.cross.checked import METHODS, cross_approximate
from slar.tensor.cross.problem import Entries, Method, Problem
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Tensor
from slar.transport.interpolant import SINGLE_PRECISION_ERROR

# It takes whether single precision will do, and the share of their size that they may be off by.
EntriesOf = Callable[[bool, float], Entries]

SINGLE_RANGE = 1e12  # beyond this factor from 1, products may leave single precision's range
# Within this factor of the noise of single precision, a repair would chase that noise.
REPAIR_MARGIN = 16
SLACK = 0.1  # of the noise that a cross method can bear, for shortcuts in the entries
# A step changes about this many times `least_change`, and the precision is guessed from that. Too
# high a guess has f sampled twice, and too low a one takes double precision without need.
TYPICAL_OVER_LEAST = 20


class Builder(Workspace):
    """Its `share`s are the tolerance's scale over ‖f‖. `start` is f at the start of the step."""

    def __init__(
        self, method: LowRankMethod, start: Distribution, ledger: Ledger, least_share: float = 0.0
    ) -> None:
        super().__init__(ledger)
        self.method, self._start = method, start
        self._norm = start.norms.whole / math.sqrt(start.phase_space.grid.cell_volume)  # Frobenius
        self._least_share = least_share
        self._typical_share = self._last_share = 0.0

    @property
    def least_error(self) -> float:
        return self.method.tolerance.value * self._least_share

    @property
    def supply_tolerance(self) -> float:
        """Relative to what an inflow or a source brings, whose errors would drown a weak wave."""
        start, tolerance = self._start, self.method.tolerance
        size = start.perturbation if start.norms.whole else 1.0
        return tolerance.value * min(tolerance.share(size), tolerance.faintness)

    def expect(self, dt: float, induced: Callable[[], float]) -> None:
        """This fixes the scale, or for `change` its floor."""
        start, tolerance = self._start, self.method.tolerance
        if tolerance.scale == "change":
            length = start.phase_space.space.longest_side
            least = least_change(start.perturbation, start.totals.speed, length, dt)
            typical = least * TYPICAL_OVER_LEAST
        else:  # without `induced`, a uniform plasma's first step would have to be exact
            least = typical = max(start.perturbation, induced())
        self._least_share = max(self._least_share, tolerance.share(least))
        self._typical_share = max(self._least_share, tolerance.share(typical))

    def admit(self, gain: float, varying: float) -> float:
        """Walls or sources change f by the norm `gain`, even if it has been uniform or zero. The
        floor that this sets stays under `varying`, which is as small as a weak wave on a plasma
        that they leave uniform. Returns the least share from now on."""
        self._norm = max(self._norm, gain)
        least = self.method.tolerance.share(min(STEADY_SHARE * gain, varying) / (self._norm or 1.0))
        self._least_share = max(self._least_share, least)
        return self._least_share

    def restart(self) -> None:
        self._least_share = 0.0

    def keep_accuracy(self) -> None:
        self._least_share = self._last_share

    def branch(self, ledger: Ledger) -> Builder:
        twin = Builder(self.method, self._start, ledger, self._last_share)
        twin._norm = self._norm
        return twin

    def cross(self, guide: Tensor, columns_per_rank: float) -> Method:
        """A cross method, set up to look where the guide has weight."""
        controls = self.method.controls._replace(columns_per_rank=columns_per_rank)
        return METHODS[self.method.cross](guide, controls, self.ledger.rng)

    def expects_single_precision(self, noise: float) -> bool:
        """Whether a typical step bears entries in single precision, which have this noise."""
        return self._bears(noise, self._typical_share)

    def build(
        self, entries: EntriesOf, old: Tensor, cross: Method, noise: float = 0.0, share: float = 0.0
    ) -> Tensor:
        """A new f in place of `old`. With a `noise`, single precision is tried first. Without a
        `share`, the change from `old` sets it."""
        method, ledger, dims = self.method, self.ledger, self._start.phase_space.dims
        single, stream = bool(noise), ledger.rng.bit_generator.state
        problem = Problem(entries(single, 0.0), old.shape, method.tree)
        change = partial(sampled_change, problem, old, dims, cross.guide, ledger.rng)
        share = share or self.share(change)
        if single and not self._bears(noise, share):
            ledger.discarded_entries += problem.sampled
            ledger.rng.bit_generator.state = stream  # a wrong guess must change no number
            return self.build(entries, old, cross)
        tolerance = share * method.tolerance.value
        cross.controls = cross.controls._replace(
            tolerance=tolerance, noise=SINGLE_PRECISION_ERROR * single
        )
        slack = SLACK * tolerance * cross.tolerated_noise(method.controls, method.tree)
        problem.entries = entries(single, slack)
        is_marginal = single and not self._bears(noise, share / REPAIR_MARGIN)
        in_double = partial(entries, False, slack) if is_marginal else None
        f, report = cross_approximate(problem, cross, precise_entries=in_double)
        return self.finished(f, report, share)

    @property
    def perturbation_norm(self) -> float:
        """Like all absolute sizes here, it is in the Frobenius norm."""
        return self._norm * self._start.perturbation

    def share(self, change: Callable[[], Change]) -> float:
        """For a new f that differs from the old one by about so much."""
        if self.method.tolerance.scale != "change" or not self._norm:
            return self._least_share or self.method.tolerance.share(0.0)
        size = change().share(self._norm, self._start.perturbation)
        return max(self._least_share, self.method.tolerance.share(size))

    def allowed(self, share: float) -> float:
        """The absolute error."""
        return self.method.tolerance.value * share * self._norm

    def finished(self, f: Tensor, report: Report, share: float) -> Tensor:
        """A new f that meets the tolerance in L². The report's error is relative to ‖f‖."""
        self._last_share = share
        self.ledger.of_distributions.append(replace(report, error=report.error / share))
        if not self.method.is_smooth:
            return f
        on, speed = self._start.phase_space, self._start.totals.speed
        return smoothly_truncated(f, on, speed, self.allowed(share), self.method.controls.limits)

    def _bears(self, noise: float, share: float) -> bool:
        method = self.method
        tolerated = METHODS[method.cross].tolerated_noise(method.controls, method.tree)
        is_in_range = self.perturbation_norm > 1 / SINGLE_RANGE and self._norm < SINGLE_RANGE
        return is_in_range and share * method.tolerance.value * tolerated >= noise
