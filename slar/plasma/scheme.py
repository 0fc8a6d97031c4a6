"""The numerical choices of a simulation, and what is built from them by sampling a case."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.moments import norms
from slar.problem.cases import Case, Drive
from slar.problem.space import space_grid
from slar.tensor.approximate import SMALLEST_TOLERANCE, SURVEY_ENTRIES, from_nothing
from slar.tensor.cross.problem import Controls
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import NO_LIMITS, Spectrum, truncate
from slar.transport.grid import Grid
from slar.transport.reconstruction import Reconstruction

FIELD_SHARE = 0.1  # of the tolerance, as in the paper
ROUND_OFF = 2e-13  # of ‖f‖: no tolerance is set lower
INITIAL_SHARE = 0.01  # f0 is approximated only once, so it may as well be near exact
INITIAL_SURVEY = 1 << 16


@dataclass(frozen=True)
class Scheme:
    """`controls.tolerance` is relative to what `scale` names: total, perturbation or change."""

    grid: Grid
    tree: Tree
    reconstruction: Reconstruction
    cross: str
    controls: Controls
    scale: str

    def share(self, size: float) -> float:
        """The tolerance's scale as a share of ‖f‖, given the perturbation's or the change's."""
        floor = ROUND_OFF / self.controls.tolerance
        return max(1.0 if self.scale == "total" else min(size, 1.0), floor)

    @property
    def field_controls(self) -> Controls:
        """Rank bounds are for f; the field is small, and its errors act on all of f."""
        tolerance = max(FIELD_SHARE * self.controls.tolerance, SMALLEST_TOLERANCE)
        return replace(self.controls, tolerance=tolerance, limits=NO_LIMITS, on_pivot=None)


def initial_distribution(
    case: Case, scheme: Scheme, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    """f at t = 0: exact for a sum of products, else sampled. The error is on the scheme's scale."""
    grid, dims, limits = scheme.grid, case.dims, scheme.controls.limits
    centres = [axis.centres for axis in grid.axes]
    products = case.products(centres[:dims], centres[dims:])
    if products is None:
        f, report = _sampled(case, scheme, rng)
    else:
        f = reduce(add, (Tensor.product(scheme.tree, vectors) for vectors in products))
        report = Report(0, 0.0, 0, "converged")
    exact = SMALLEST_TOLERANCE * f.norm()
    spectrum = Spectrum(f.orthogonalised(), exact)
    total, perturbation = norms(spectrum.truncate(exact)[0], grid)
    if not total:
        raise UserFunctionError("f0 is zero wherever it was sampled; check it against the box")
    f, capped = spectrum.truncate(exact, limits)
    error = float(np.hypot(report.error, capped / spectrum.norm))
    error /= scheme.share(perturbation / total)
    cause = report.cause if not capped else "max_rank"
    cause = "converged" if error <= scheme.controls.tolerance else cause
    return f, replace(report, error=error, cause=cause)


def _sampled(case: Case, scheme: Scheme, rng: np.random.Generator) -> tuple[Tensor, Report]:
    grid = scheme.grid

    def entries(indices: Array) -> Array:
        return case.distribution(*np.split(grid.points(indices), 2))

    share = INITIAL_SHARE * scheme.share(_sampled_perturbation(case, grid, rng))
    tolerance = max(share * scheme.controls.tolerance, ROUND_OFF / 2)
    controls = replace(scheme.controls, tolerance=tolerance, on_pivot=None)
    return from_nothing(
        entries, grid.shape, scheme.tree, scheme.cross, controls, rng, INITIAL_SURVEY
    )


def _sampled_perturbation(case: Case, grid: Grid, rng: np.random.Generator) -> float:
    """About ‖f − ⟨f⟩ₓ‖ / ‖f‖, from pairs of entries at one velocity. It can't come from an
    approximation of f, which would have dropped a small perturbation already."""
    sizes = (INITIAL_SURVEY, len(grid.shape))
    x, v = np.split(grid.points(rng.integers(grid.shape, size=sizes)), 2)
    here, there = case.distribution(x, v), case.distribution(np.roll(x, 1, axis=1), v)
    size = np.hypot.reduce(here) + np.hypot.reduce(there)
    return float(np.sqrt(2) * np.hypot.reduce(here - there) / size) if size else 1.0


def external_field(
    drive: Drive, time: float, scheme: Scheme, rng: np.random.Generator
) -> tuple[list[Tensor], list[Report]]:
    """The drive at one time, a tensor for each component, on the tree of the plasma's field."""
    space = space_grid(scheme.grid)
    tree = scheme.tree.keep(range(len(space.axes)))

    def entries(axis: int, indices: Array) -> Array:
        return drive(space.points(indices), time)[axis]

    controls = scheme.field_controls
    results = [
        from_nothing(
            partial(entries, a), space.shape, tree, "nested", controls, rng, SURVEY_ENTRIES
        )
        for a in range(len(space.axes))
    ]
    return [tensor for tensor, _ in results], [report for _, report in results]


def rounded_sum(first: Tensor, second: Tensor, scheme: Scheme) -> Tensor:
    """The sum of two fields or potentials, at the field's tolerance of the smaller one."""
    smaller = min(abs(part.inner(part)) for part in (first, second)) ** 0.5
    return truncate(first + second, scheme.field_controls.tolerance * smaller)
