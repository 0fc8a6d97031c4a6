"""A run's first arrays: from an initial condition, from a tensor or another run, or as saved."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from slar.distribution import saved
from slar.distribution.full.distribution import Full
from slar.distribution.full.mesh import FullMethod, Mesh
from slar.distribution.interface import InitialCondition
from slar.space.ledger import Ledger
from slar.space.phase_space import PhaseSpace
from slar.tensor.cross.report import Report
from slar.tensor.full_array import Values, slabs
from slar.tensor.tensor import Array

SAMPLED_AT_ONCE = 1 << 19  # cells: with fewer, what depends on v alone is computed too often

Sampler = Callable[[slice, Array | slice], Array]  # f0 at some blocks and some velocities


class FullRepresentation:
    """See `interface.Representation`. With `has_waves`, B may have a seed that f lacks."""

    def __init__(self, method: FullMethod, has_waves: bool) -> None:
        self._method, self._has_waves = method, has_waves

    def initial(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> Full:
        f = self._sampled(f0, on, self.first_precision(f0, on, ledger.faintness))
        if not (f.norms.whole or f0.may_be_zero):
            raise f0.zero_error()
        ledger.of_distributions.append(Report(0 if f0.products else f.storage, 0.0, 1, "converged"))
        return f

    def given(self, f0: InitialCondition, on: PhaseSpace, ledger: Ledger) -> Full:
        return self._sampled(f0, on, np.float64)

    def _sampled(self, f0: InitialCondition, on: PhaseSpace, number: type) -> Full:
        mesh, blocks = Mesh(on, self._method), math.prod(on.space.shape)
        sample, cells = _sampler(f0, on), slice(None)

        def fill(values: Array) -> None:
            step = max(SAMPLED_AT_ONCE * blocks // mesh.cells, 1)
            for rows in (slice(first, first + step) for first in range(0, blocks, step)):
                values[rows] = sample(rows, cells).reshape(values[rows].shape)

        return Full.of(mesh, number, fill)

    def adopted(self, f: Values, on: PhaseSpace, ledger: Ledger) -> Full:
        def fill(values: Array) -> None:
            whole = values.reshape(on.grid.shape)
            for rows, slab in slabs(f):
                whole[rows] = slab.full()

        return Full.of(Mesh(on, self._method), np.float64, fill)

    def restored(self, f: saved.Saved, on: PhaseSpace) -> Full:
        assert isinstance(f, saved.Exact)
        values = f.values.reshape(-1, *on.grid.shape[on.dims :])
        plain = Full.of(Mesh(on, self._method), values.dtype.type, partial(np.copyto, src=values))
        return plain.corrected(f.scale, f.flow) if f.is_corrected else plain

    def first_precision(self, f0: InitialCondition, on: PhaseSpace, faintness: float) -> type:
        """It must be known beforehand, or f would be held in both at once."""
        at, every = _sampler(f0, on), slice(None)
        sample = at(every, saved.important(at(slice(0, 1), every), saved.SAMPLED_VELOCITIES)[0])
        least = saved.shares_of_variation(sample.reshape(*on.space.shape, -1), on.dims).min()
        size = np.linalg.norm(sample) / math.sqrt(sample.size)
        return self._method.precision(
            float(size), least * faintness, 0.0 if self._has_waves else least
        )


def _sampler(f0: InitialCondition, on: PhaseSpace) -> Sampler:
    return _sum_of_products(f0, on) if f0.products else _function(f0, on)


def _sum_of_products(f0: InitialCondition, on: PhaseSpace) -> Sampler:
    in_space, in_velocity = (
        np.array([reduce(np.multiply.outer, term[modes]).ravel() for term in f0.products])
        for modes in (slice(on.dims), slice(on.dims, None))
    )
    return lambda rows, cells: in_space[:, rows].T.dot(in_velocity[:, cells])


def _function(f0: InitialCondition, on: PhaseSpace) -> Sampler:
    v = np.array(np.meshgrid(*(axis.centres for axis in on.velocity_axes), indexing="ij"))
    v, at_pairs = v.reshape(len(v), -1), f0.at_pairs
    assert at_pairs
    return lambda rows, cells: at_pairs(on.space.points[:, rows], v[:, cells])
