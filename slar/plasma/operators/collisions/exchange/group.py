"""Species that collide with each other, or a single one that collides with itself."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from slar.distribution.interface import Distributions
from slar.plasma.operators.collisions.exchange import kernels
from slar.plasma.operators.collisions.local import overall
from slar.plasma.scheme import Scheme
from slar.problem.plasma import Plasma
from slar.problem.user_code import UserFunction
from slar.space.field import Array


class Group:
    """`places` are those of its members among the kinetic species. See `kernels` for a state."""

    def __init__(self, plasma: Plasma, names: Sequence[str]) -> None:
        self.places = [list(plasma.kinetic).index(name) for name in names]
        members = [plasma.species[name] for name in names]
        given = [each.collisions for each in members]
        self.model = next(own.model for own in given if own)
        is_coulomb = [bool(own and own.scaling == "coulomb") for own in given]
        rows = zip(members, is_coulomb, strict=True)
        self._particles = np.array([(one.mass, one.charge / one.mass, flag) for one, flag in rows])
        self.charges = np.array([each.charge for each in members])
        self.has_fixed_rate = len(names) == 1 and not is_coulomb[0]
        self._numbers, self._profiles = np.zeros((len(names),) * 2), dict[Any, Any]()
        rates = {
            (s, names.index(other)): (rate, plasma.label(key, name))
            for s, (name, own) in enumerate(zip(names, given, strict=True))
            if own
            for other, (key, rate) in zip((name, *own.partners), own.rates.items(), strict=True)
            if other in names
        }
        for (s, r), (rate, role) in rates.items():
            if (r, s) not in rates:
                self._numbers[r, s] = math.nan
            if isinstance(rate, UserFunction):
                self._profiles[s, r] = rate, role
            else:
                self._numbers[s, r] = rate

    @property
    def ratios(self) -> Array:
        """Of each member's charge to its mass."""
        return self._particles[:, kernels.CHARGE_OVER_MASS]

    def given(self, scheme: Scheme, cells: Array | None = None, typical: Any = np.max) -> Array:
        """The rates (1 or all cells, members, members) at these cells (dims, count) of space; or
        else the `typical` ones."""
        count = cells.shape[1] if self._profiles and cells is not None else 1
        rates = np.repeat(self._numbers[None], count, axis=0)
        for (s, r), (rate, role) in self._profiles.items():
            own = scheme.reservoirs.amounts(rate, role, scheme.space, None)
            everywhere = np.broadcast_to(own, scheme.space.shape)
            rates[:, s, r] = typical(own) if cells is None else everywhere[*cells]
        return rates

    def exchanged(
        self, states: Array, forces: Array, given: Array, durations: tuple[float, float, float]
    ) -> tuple[Array, Array, Array]:
        """See `kernels.exchanged`."""
        if self.has_fixed_rate:  # nothing is exchanged
            targets = np.zeros((len(states), 1, 1, states.shape[2]))
            targets[..., 0] = durations[1] * given
            return states, targets, states[..., :0]
        is_bgk = self.model == "bgk"
        return kernels.exchanged(states, forces, given, self._particles, is_bgk, durations)

    def typical_state(self, fs: Distributions) -> Array:
        """From each member's totals."""
        return np.array([overall(fs[at]) for at in self.places])

    def typical_rates(
        self, scheme: Scheme, fs: Distributions, typical: Any = np.max
    ) -> tuple[Array, float]:
        """In that state: each member's whole rate, and the highest at which friction acts."""
        given = self.given(scheme, None, typical)[0]
        if self.has_fixed_rate:
            return given[0], 0.0
        pairs, is_bgk = np.empty((*given.shape, 6)), self.model == "bgk"
        kernels.couplings(self.typical_state(fs), given, self._particles, is_bgk, 0.0, pairs)
        return pairs[..., kernels.RATE].sum(axis=1), float(pairs[..., kernels.SLOWING].max())
