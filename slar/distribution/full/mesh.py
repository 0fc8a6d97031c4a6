"""What all full grids of one species share: layouts, kernels and the choice of precision."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slar.distribution.full.walls import BetweenWalls
from slar.errors import TooLargeError
from slar.settings.model import Settings
from slar.space.phase_space import PhaseSpace, Powers
from slar.tensor.tensor import Array
from slar.tensor.tree import Tree
from slar.transport.lines.drift import Drift
from slar.transport.lines.kick import Kick
from slar.transport.lines.layout import Layout
from slar.transport.lines.turn import Turn
from slar.transport.reconstruction import Reconstruction, reconstruction_named

# What single precision adds in a step to f, and to its moments, which average much of it away.
# Each must stay under the tolerance's share of a step's change, about a tenth of the perturbation.
SINGLE_NOISE, SINGLE_MOMENT_NOISE = 1e-7, 1e-8
TYPICAL_CHANGE = 0.1
SINGLE_RANGE = 1e12  # beyond this factor from 1, squares of f may leave single precision's range
HYSTERESIS = 3  # so that a perturbation at the limit doesn't convert f at every step
STEP_COPIES = 2  # of f: a step keeps the one that it starts from


class FullMethod(NamedTuple):
    in_space: Reconstruction
    in_velocity: Reconstruction
    tolerance: float
    tree: Tree  # which only names the nodes of the history's ranks
    memory: float  # the bytes that one species may have

    @staticmethod
    def of(settings: Settings, memory: float) -> FullMethod:
        stencil = reconstruction_named(settings.reconstruction)
        # Gyration takes some fifteen shears in each step, even where f is in equilibrium. At
        # degree five, their errors add up to several times those of one interpolation.
        is_turned = settings.case.plasma.turned_axes and stencil.order == 5
        in_velocity = reconstruction_named("lagrange7") if is_turned else stencil
        return FullMethod(stencil, in_velocity, settings.tolerance, settings.dimension_tree, memory)

    def precision(
        self, size: float, of_f: float, of_moments: float, is_single: bool = False
    ) -> type:
        """For an f of this root mean square, whose smallest perturbation and smallest variation of
        its moments are these shares of it."""
        allowed = self.tolerance * TYPICAL_CHANGE / (1 if is_single else HYSTERESIS)
        is_coarse = allowed * of_f > SINGLE_NOISE and allowed * of_moments > SINGLE_MOMENT_NOISE
        return np.float32 if is_coarse and 1 / SINGLE_RANGE < size < SINGLE_RANGE else np.float64


class Kernels(NamedTuple):
    layout: Layout
    drift: Drift
    kick: Kick
    turn: Turn | None  # for relativistic particles
    walls: dict[int, BetweenWalls]  # by their axis


class Mesh:
    def __init__(self, on: PhaseSpace, method: FullMethod) -> None:
        self.phase_space, self.method, self.cells = on, method, math.prod(on.grid.shape)
        self.velocity_shape = on.grid.shape[on.dims :]
        self.velocity_volume = math.prod(axis.width for axis in on.velocity_axes)
        self._kernels: dict[type, Kernels] = {}
        self._weights: tuple[tuple[Powers, ...], Array] = (), np.empty(0)

    def kernels(self, number: type) -> Kernels:
        """Only those of the latest precision are kept, with the memory that they recycle."""
        if (found := self._kernels.get(number)) is None:
            on, method = self.phase_space, self.method
            needed = STEP_COPIES * self.cells * np.dtype(number).itemsize
            if needed > method.memory:
                raise TooLargeError.of_full_grid(needed, method.memory)
            layout = Layout(on.space.shape, self.velocity_shape, number)
            drift = Drift(layout, on.space.axes, on.velocity_axes, method.in_space, on.light_speed)
            kick = Kick(layout, on.velocity_axes, method.in_velocity)
            given = layout, on.velocity_axes, method.in_velocity, on.light_speed
            turn = Turn(*given) if on.is_relativistic else None
            walls = {axis: BetweenWalls(layout, on, axis, method.in_space) for axis, _ in on.ends}
            found = Kernels(layout, drift, kick, turn, walls)
            self._kernels = {number: found}
        return found

    def moment_weights(self, moments: tuple[Powers, ...]) -> Array:
        """(moments, *velocities). Collisions and relativity ask for the same in every step."""
        if self._weights[0] != moments:
            self._weights = moments, np.array(list(map(self.phase_space.dense_weights, moments)))
        return self._weights[1]

    @cached_property
    def ranks(self) -> Array:
        """The largest that the mesh allows."""
        shape, nodes = self.phase_space.grid.shape, self.method.tree.nodes
        inside = [math.prod(shape[mode] for mode in node.modes) for node in nodes]
        return np.array([min(cells, self.cells // cells) for cells in inside])

    @cached_property
    def velocities(self) -> Array:
        """As `Cells` has them, for one group that all share."""
        return self.phase_space.velocity_powers[1, :, None, : max(self.velocity_shape)].copy()
