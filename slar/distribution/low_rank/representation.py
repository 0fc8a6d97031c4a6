"""A run's first tensors: from an initial condition, from another run, or from a checkpoint."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slar.distribution.interface import InitialCondition
from slar.distribution.low_rank.compression import compressed
from slar.distribution.low_rank.distribution import LowRank
from slar.distribution.low_rank.method import LowRankMethod
from slar.distribution.saved import Saved
from slar.space.initial import INITIAL_SHARE, INITIAL_SURVEY, LEAST_RELATIVE_ERROR, on_tree
from slar.space.ledger import Ledger
from slar.space.phase_space import PhaseSpace
from slar.tensor.algebra import orthogonal_sum
from slar.tensor.approximate import SMALLEST_TOLERANCE, without_guide
from slar.tensor.cross.problem import Controls
from slar.tensor.cross.report import Report
from slar.tensor.full_array import FullArray, Values
from slar.tensor.tensor import Array, Tensor
from slar.tensor.truncation import Spectrum, root_norm

Function = Callable[[Array, Array], Array]  # of x and v

# Of the tolerance, relative to the perturbation, for a full grid that is compressed
ADOPTED_SHARE = 0.1


class LowRankRepresentation(NamedTuple):
    """See `interface.Representation`."""

    method: LowRankMethod

    def initial(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> LowRank:
        """Exact for a sum of products, and else sampled."""
        if f0.products:
            terms = [Tensor.product(self.method.tree, vectors) for vectors in f0.products]
            report = Report(0, 0.0, 0, "converged")
        else:
            sampled, report = self._sampled(f0.function, on, ledger)
            terms = [sampled]
        whole = orthogonal_sum(terms, np.ones(len(terms)))
        exact = SMALLEST_TOLERANCE * root_norm(whole)
        spectrum = Spectrum(whole, exact)
        uncapped = self.restored(spectrum.truncate(exact)[0], on)
        if not (uncapped.norms.whole or f0.may_be_zero):
            raise f0.zero_error()
        f, capped = spectrum.truncate(exact, self.method.controls.limits)
        if capped:
            error = float(np.hypot(report.error, capped / spectrum.norm))
            report = replace(report, error=error, cause="max_rank")
        self._enter(report, uncapped.perturbation, ledger)
        return self.restored(f, on)

    def given(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> LowRank:
        return self.initial(f0._replace(may_be_zero=True), on, ledger)

    def adopted(self, f: Values, on: PhaseSpace, ledger: Ledger) -> LowRank:
        if isinstance(f, FullArray):
            error = ADOPTED_SHARE * self.method.tolerance.value * ledger.faintness
            f = compressed(f, self.method.tree, on.dims, error)
        perturbation = self.restored(orthogonal_sum([f], [1.0]), on).perturbation
        f, report = on_tree(f, self.method.tree, self._controls(perturbation, ledger), ledger.rng)
        self._enter(report, perturbation, ledger)
        return self.restored(f, on)

    def restored(self, f: Saved, on: PhaseSpace) -> LowRank:
        assert isinstance(f, Tensor)
        return LowRank(f, on, self.method)

    def _controls(self, perturbation: float, ledger: Ledger) -> Controls:
        tolerance = self.method.keeping_seeds(ledger).tolerance
        error = INITIAL_SHARE * tolerance.share(perturbation) * tolerance.value
        return self.method.controls._replace(tolerance=max(error, LEAST_RELATIVE_ERROR / 2))

    def _enter(self, report: Report, perturbation: float, ledger: Ledger) -> None:
        """It aimed far lower than a step does, but counts as a miss only if a step would."""
        error = report.error / self.method.keeping_seeds(ledger).tolerance.share(perturbation)
        cause = "converged" if error <= self.method.tolerance.value else report.cause
        ledger.of_distributions.append(replace(report, error=error, cause=cause))

    def _sampled(self, f0: Function, on: PhaseSpace, ledger: Ledger) -> tuple[Tensor, Report]:
        def entries(indices: Array) -> Array:
            return f0(*np.split(on.grid.points(indices), [on.dims]))

        method, rng = self.method, ledger.rng
        controls = self._controls(_sampled_perturbation(f0, on, rng), ledger)
        return without_guide(
            entries, on.grid.shape, method.tree, method.cross, controls, rng, INITIAL_SURVEY
        )


def _sampled_perturbation(f0: Function, on: PhaseSpace, rng: np.random.Generator) -> float:
    """About ‖f − ⟨f⟩ₓ‖ / ‖f‖, from pairs of entries at one velocity. It can't come from an
    approximation of f, which would have dropped a small perturbation already."""
    indices = rng.integers(on.grid.shape, size=(INITIAL_SURVEY, len(on.grid.shape)))
    x, v = np.split(on.grid.points(indices), [on.dims])
    here, there = f0(x, v), f0(np.roll(x, 1, axis=1), v)
    size = np.hypot.reduce(here) + np.hypot.reduce(there)
    return float(np.sqrt(2) * np.hypot.reduce(here - there) / size) if size else 1.0
