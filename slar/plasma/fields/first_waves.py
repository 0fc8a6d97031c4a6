"""The transverse field that a case begins with under Maxwell's equations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from slar.errors import UserFunctionError
from slar.plasma.fields.divergence import divergent_part
from slar.plasma.fields.transverse import Transverse, Vector
from slar.plasma.scheme import Scheme
from slar.problem.plasma import AXES, Plasma
from slar.problem.population import survey
from slar.problem.supplies import onto_wall
from slar.space.calculus import curl, divergence, negative_gradient
from slar.space.cellwise import Cellwise
from slar.space.field import (
    Array,
    Field,
    flat,
    mean,
    rms,
    rounded_sum,
    uniform,
    values_of_all,
    weighted_sum,
)
from slar.space.solver import FINEST_TOLERANCE, FieldSolver

NOT_SOLENOIDAL = 1e-3  # of an initial field: so much of it may be no curl, and is dropped
MISFIT_AT_WALLS = 0.02  # the same between walls, where the mesh's own error is of second order
# Of a vector potential's variation. A larger jump at the box's end would be a sheet of B there.
LARGEST_JUMP = 1e-4
COMPONENT_ROUND_OFF = 1e-13  # of a field: a component this small is meant to be zero, as in sin(π)

OfSpace = Callable[[Array], Array]


def on_velocity_axes(values: Array, plasma: Plasma, key: str) -> Array:
    """A field's components along them. It may have further ones only if they are zero."""
    axes = plasma.velocity_dims
    if np.abs(values[axes:]).max(initial=0) > COMPONENT_ROUND_OFF * np.abs(values).max():
        raise UserFunctionError(f"{key} has a z component, which needs velocity_dims = 3")
    return values[:axes]


def first_electric(scheme: Scheme) -> OfSpace | None:
    given = scheme.plasma.given("electric_field")
    return given and (lambda x: on_velocity_axes(given(x), scheme.plasma, "electric_field"))


def first_vector(scheme: Scheme) -> OfSpace | None:
    """The case's vector potential less its mean, and that of its noise."""
    plasma = scheme.plasma
    given, noise = plasma.given("vector_potential"), scheme.random_waves(plasma.noise)
    offset = np.zeros((1, 1))
    if given:  # a uniform part is no field; between walls it is found where A has to be zero
        x = survey(plasma.lengths)
        offset = np.array([[given(_on_wall(x, plasma, a))[a].mean()] for a in range(len(given(x)))])

    def vector(x: Array) -> Array:
        axes = plasma.velocity_dims
        total = noise.potential(axes, x)[:axes] if noise else np.zeros((axes, x.shape[1]))
        if given:
            total += on_velocity_axes(given(x) - offset, plasma, "vector_potential")
        return total

    return vector if given or noise else None


def _zeros_of(plasma: Plasma, component: int) -> list[tuple[int, int]]:
    """The walls on which this component of A is zero: conductors along it, and mirrors across."""
    return [
        (AXES.index(axis), side)
        for axis, both in (plasma.walls or {}).items()
        for side, wall in enumerate(both)
        if (wall.potential is None) == (AXES.index(axis) == component)
    ]


def _moved(x: Array, plasma: Plasma, axis: int, side: int) -> Array:
    """To just inside an end of the box."""
    return onto_wall(x, plasma.lengths, axis, abs(side - 1e-9))


def _on_wall(x: Array, plasma: Plasma, component: int) -> Array:
    walls = _zeros_of(plasma, component)
    return _moved(x, plasma, *walls[0]) if walls else x


def first_waves(
    scheme: Scheme,
    solver: FieldSolver,
    magnetic: Mapping[int, Field],
    zero: Field,
    tolerance: float,
) -> Transverse:
    """`magnetic` is the case's `magnetic_field`. The tolerance is relative to each part."""
    plasma, space, axes = scheme.plasma, scheme.space, scheme.plasma.velocity_dims
    k, ones = plasma.wavenumbers[0], [np.ones(cells) for cells in space.shape]
    wave = solver.separable([np.sin(k * space.axes[0].centres) / k, *ones[1:]])
    parts = [_of_magnetic_field(scheme, solver, magnetic, zero, tolerance)]
    if given := first_vector(scheme):
        _check_ends(plasma, given)
        parts.append(split(solver.sampled(given, is_initial=True), solver, tolerance)[0])
    vector = [terms[0] if len(terms) == 1 else _sum(terms) for terms in zip(*parts, strict=True)]
    vector[1] = rounded_sum([vector[1], wave], [1.0, plasma.magnetic_alpha], FINEST_TOLERANCE)
    electric: Vector = (zero,) * axes
    if given := first_electric(scheme):
        electric = split(solver.sampled(given, is_initial=True), solver, tolerance)[0]
    return Transverse(electric, tuple(vector))


def split(vector: Sequence[Field], solver: FieldSolver, tolerance: float) -> tuple[Vector, Field]:
    """Its part without divergence, and its divergence."""
    found = divergence(vector, solver.space)
    if not solver.space.is_periodic:
        return tuple(map(flat, Cellwise.of(solver.space).transverse(values_of_all(vector)))), found
    remedy = negative_gradient(solver.inverse_laplacian(found, tolerance), solver.space)
    along = (_sum(pair) for pair in zip(vector, remedy, strict=False))
    return (*along, *vector[len(remedy) :]), found


def _sum(terms: Sequence[Field]) -> Field:
    return rounded_sum(terms, np.ones(len(terms)), FINEST_TOLERANCE)


def _of_magnetic_field(
    scheme: Scheme,
    solver: FieldSolver,
    magnetic: Mapping[int, Field],
    zero: Field,
    tolerance: float,
) -> Vector:
    """A with −ΔA = ∇×B."""
    space, vector = scheme.space, [zero] * scheme.plasma.velocity_dims
    if not (given := scheme.plasma.given("magnetic_field")):
        return tuple(vector)
    field = [magnetic.get(axis, zero) for axis in range(3)]
    for axis, part in curl(field, space).items():
        if axis < len(vector):
            vector[axis] = solver.inverse_laplacian(-part, tolerance, component=axis)
    found = curl(vector, space)
    missed = [
        weighted_sum([b, uniform(mean(b), b), found.get(axis, zero)], [1, -1, -1])
        for axis, b in enumerate(field)
    ]
    # A coarse mesh gives a divergence to fields that have none, so the function decides.
    allowed = NOT_SOLENOIDAL * rms(field)
    if not space.is_periodic and rms(missed) > MISFIT_AT_WALLS * rms(field):
        raise UserFunctionError(
            "magnetic_field has a divergence, is not resolved by nx, or doesn't fit the walls: "
            "less its mean, it may not cross a wall with a potential, nor lie along one without; "
            "for a B that is zero on such a wall, give a vector_potential"
        )
    if space.is_periodic and rms(missed) > allowed and divergent_part(given, space) > allowed:
        text = getattr(scheme.plasma.magnetic_field, "text", "")
        raise UserFunctionError(
            f"magnetic_field ({text}) has a divergence, or is not periodic; under Maxwell's "
            "equations ∇·B must be zero"
        )
    return tuple(vector)


def _check_ends(plasma: Plasma, vector: OfSpace) -> None:
    """A component may jump along its own axis, which leaves its curl alone."""
    if not (given := plasma.given("vector_potential")):
        return
    x = survey(plasma.lengths)
    allowed = LARGEST_JUMP * np.ptp(given(x), axis=1).max()
    for component in range(plasma.velocity_dims):
        for axis, side in _zeros_of(plasma, component):
            on_wall = vector(_moved(x, plasma, axis, side))[component]
            if axis != component and np.abs(on_wall).max() > allowed:
                raise UserFunctionError(
                    f"vector_potential: A{AXES[component]} must have one value on all walls that "
                    "have a potential; give a uniform part of B as magnetic_field"
                )
    for axis in (axis for axis in range(plasma.dims) if AXES[axis] not in (plasma.walls or ())):
        lower, upper = (given(_moved(x, plasma, axis, side)) for side in (0, 1))
        if np.abs(np.delete(upper - lower, axis, 0)).max() > allowed:
            raise UserFunctionError(
                f"vector_potential is not periodic along {AXES[axis]}; give a uniform part of B as "
                "magnetic_field"
            )
