"""The numerical choices of a simulation, and what is built from them by sampling a case."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.moments import norms
from slar.problem.plasma import Plasma
from slar.problem.space import Kinetic, space_dims, space_grid
from slar.tensor.algebra import inner, orthogonal_sum
from slar.tensor.approximate import SMALLEST_TOLERANCE, SURVEY_ENTRIES, from_nothing
from slar.tensor.cross.problem import Controls
from slar.tensor.cross.report import Report
from slar.tensor.tensor import Array, Tensor
from slar.tensor.tree import Tree
from slar.tensor.truncation import NO_LIMITS, Spectrum, root_norm, rounded
from slar.transport.grid import Grid
from slar.transport.reconstruction import Reconstruction

FIELD_SHARE = 0.1  # of the tolerance, as in the paper
ROUND_OFF = 2e-13  # of ‖f‖: no tolerance is set lower
INITIAL_SHARE = 0.01  # f0 is approximated only once, so it may as well be near exact
INITIAL_SURVEY = 1 << 16

Distribution = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Scheme:
    """`controls.tolerance` is relative to what `scale` names: total, perturbation or change."""

    plasma: Plasma
    species: tuple[Kinetic, ...]
    tree: Tree
    reconstruction: Reconstruction
    cross: str
    controls: Controls
    scale: str

    @cached_property
    def space(self) -> Grid:
        return space_grid(self.species[0].grid)

    @cached_property
    def space_tree(self) -> Tree:
        return self.tree.keep(range(self.plasma.dims))

    @cached_property
    def screening(self) -> float:
        return self.plasma.screening

    @cached_property
    def grid_points(self) -> int:
        return sum(math.prod(each.grid.shape) for each in self.species)

    def share(self, size: float) -> float:
        """The tolerance's scale as a share of ‖f‖, given the perturbation's or the change's."""
        floor = ROUND_OFF / self.controls.tolerance
        return max(1.0 if self.scale == "total" else min(size, 1.0), floor)

    @cached_property
    def field_controls(self) -> Controls:
        """Rank bounds are for f; the field is small, and its errors act on all of f."""
        tolerance = max(FIELD_SHARE * self.controls.tolerance, SMALLEST_TOLERANCE)
        return self.controls._replace(tolerance=tolerance, limits=NO_LIMITS, on_pivot=None)


def initial_distribution(
    species: Kinetic, scheme: Scheme, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    """f at t = 0: exact for a sum of products, else sampled. The error is on the scheme's scale."""
    grid, dims, limits = species.grid, scheme.plasma.dims, scheme.controls.limits
    centres = [axis.centres for axis in grid.axes]
    products = scheme.plasma.products(species.given, centres[:dims], centres[dims:])
    if not products:
        f0 = partial(scheme.plasma.distribution, species=species.name)
        sampled, report = _sampled(f0, grid, scheme, rng)
        terms = [sampled]
    else:
        terms = [Tensor.product(scheme.tree, vectors) for vectors in products]
        report = Report(0, 0.0, 0, "converged")
    f = orthogonal_sum(terms, np.ones(len(terms)))
    exact = SMALLEST_TOLERANCE * root_norm(f)
    spectrum = Spectrum(f, exact)
    total, perturbation = norms(spectrum.truncate(exact)[0], grid)
    if not total:
        raise UserFunctionError(
            f"{named('f0', species, scheme)} is zero wherever it was sampled; "
            "check it against the box and the mesh"
        )
    f, capped = spectrum.truncate(exact, limits)
    error = float(np.hypot(report.error, capped / spectrum.norm))
    error /= scheme.share(perturbation / total)
    cause = report.cause if not capped else "max_rank"
    cause = "converged" if error <= scheme.controls.tolerance else cause
    return f, replace(report, error=error, cause=cause)


def named(what: str, species: Kinetic, scheme: Scheme) -> str:
    """For messages, which name a species only where there are several."""
    return f"{what} of {species.name}" if len(scheme.plasma.species) > 1 else what


def _sampled(
    f0: Distribution, grid: Grid, scheme: Scheme, rng: np.random.Generator
) -> tuple[Tensor, Report]:
    def entries(indices: Array) -> Array:
        return f0(*np.split(grid.points(indices), [space_dims(grid)]))

    share = INITIAL_SHARE * scheme.share(_sampled_perturbation(f0, grid, rng))
    tolerance = max(share * scheme.controls.tolerance, ROUND_OFF / 2)
    controls = scheme.controls._replace(tolerance=tolerance, on_pivot=None)
    return from_nothing(
        entries, grid.shape, scheme.tree, scheme.cross, controls, rng, INITIAL_SURVEY
    )


def _sampled_perturbation(f0: Distribution, grid: Grid, rng: np.random.Generator) -> float:
    """About ‖f − ⟨f⟩ₓ‖ / ‖f‖, from pairs of entries at one velocity. It can't come from an
    approximation of f, which would have dropped a small perturbation already."""
    sizes = (INITIAL_SURVEY, len(grid.shape))
    x, v = np.split(grid.points(rng.integers(grid.shape, size=sizes)), [space_dims(grid)])
    here, there = f0(x, v), f0(np.roll(x, 1, axis=1), v)
    size = np.hypot.reduce(here) + np.hypot.reduce(there)
    return float(np.sqrt(2) * np.hypot.reduce(here - there) / size) if size else 1.0


def sampled_field(
    field: Callable[[Array], Array],
    components: int,
    scheme: Scheme,
    controls: Controls,
    rng: np.random.Generator,
) -> tuple[list[Tensor], list[Report]]:
    """A vector field of x, a tensor for each component, on the tree of the plasma's own field."""
    space, tree = scheme.space, scheme.space_tree

    def entries(axis: int, indices: Array) -> Array:
        return field(space.points(indices))[axis]

    results = [
        from_nothing(
            partial(entries, a), space.shape, tree, "nested", controls, rng, SURVEY_ENTRIES
        )
        for a in range(components)
    ]
    return [tensor for tensor, _ in results], [report for _, report in results]


def rounded_sum(first: Tensor, second: Tensor, scheme: Scheme) -> Tensor:
    """The sum of two fields or potentials, at the field's tolerance of the smaller one."""
    smaller = 0.0 if first.tree.is_leaf else min(abs(inner(a, a)) for a in (first, second)) ** 0.5
    return rounded([first, second], [1.0, 1.0], 0.0, scheme.field_controls.tolerance * smaller)
