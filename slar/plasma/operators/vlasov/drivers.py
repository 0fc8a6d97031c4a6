"""The force at each kick of a splitting, on the coarsest mesh that holds it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from slar.distribution.forces import Force
from slar.plasma.fields.electrostatic import Poisson
from slar.space.calculus import negative_gradient
from slar.space.coarse import coarsest, values_on
from slar.space.field import Array, Field, mean_and_fluctuation, rms
from slar.space.phase_space import Space


class Drivers:
    """`samples` are as in `Forces`. With a `potential`, they all have that one of the step's start,
    and the densities of all species then decide the electrostatic field."""

    def __init__(self, samples: Sequence[Force], model: Poisson, potential: Field | None) -> None:
        self._samples, self._model, self._potential = samples, model, potential
        self._space, self._given = model.scheme.space, dict[Space, Array]()
        self._first_fields: dict[Space, Array] = {}

    @cached_property
    def _error(self) -> float:
        """Relative to the plasma's own field, however strong a drive is. Without one, it is
        relative to the part of the drive that varies in space."""
        size = 0.0
        if self._potential is not None:
            size = rms(negative_gradient(self._potential, self._space))
        if not size:
            parts = (part for each in self._samples for part in each.electric)
            size = math.sqrt(max(mean_and_fluctuation(part)[1] for part in parts))
        return self._model.solver.tolerance * size

    @cached_property
    def first_mesh(self) -> Space:
        """That of the samples."""
        if self._model.solver.is_exact or any(each.magnetic for each in self._samples):
            return self._space
        parts = [(part, 1.0, False) for each in self._samples for part in each.electric]
        return coarsest(self._space, parts, self._error)

    def sampled(self, densities: Sequence[Field]) -> tuple[Space, Array]:
        """A mesh for the force of these densities, and their values on it."""
        mesh = self.first_mesh
        if self._potential is not None and mesh != self._space:
            pairs = zip(densities, self._model.scheme.charges, strict=True)
            mesh = coarsest(self._space, [(n, q, True) for n, q in pairs], self._error, mesh)
        return mesh, np.array([values_on(density, self._space, mesh) for density in densities])

    def given(self, mesh: Space) -> Array:
        """(samples, components of E and then of any B, cells)"""
        if mesh not in self._given:
            rows = max(6 if magnetic else len(electric) for electric, magnetic in self._samples)
            forces = self._given[mesh] = np.zeros((len(self._samples), rows, math.prod(mesh.shape)))
            for own, (electric, magnetic) in zip(forces, self._samples, strict=True):
                for row, part in (*enumerate(electric), *((3 + a, b) for a, b in magnetic.items())):
                    own[row] = values_on(part, self._space, mesh)
        return self._given[mesh]

    def force(self, share: float, mesh: Space, densities: Array) -> Array:
        """At this share of the step, on the parabola through the samples."""
        forces = self.given(mesh)
        weights = (1 - share) * (1 - 2 * share), 4 * share * (1 - share), share * (2 * share - 1)
        if len(forces) == 1:
            force = forces[0].copy()
        else:
            force = np.dot(weights, forces.reshape(3, -1)).reshape(forces.shape[1:])
        if self._potential is not None:
            if mesh not in self._first_fields:
                parts = negative_gradient(self._potential, self._space)
                self._first_fields[mesh] = np.array(
                    [values_on(e, self._space, mesh) for e in parts]
                )
            force[: mesh.dims] += (
                self._model.electrostatic(densities, mesh) - self._first_fields[mesh]
            )
        return force
