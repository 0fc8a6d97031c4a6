"""The symmetries that a case's equilibrium may have, and so those that a seed may break."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate

import numpy as np

from slar.distribution.interface import Distribution, Distributions
from slar.errors import UserFunctionError
from slar.plasma.asymmetry import rms
from slar.plasma.scheme import Scheme
from slar.plasma.seed_scales import Group, Part
from slar.space.field import Array, values_at
from slar.space.phase_space import Space
from slar.space.symmetries import Symmetry, candidates, mirrors

SPECTRUM_CELLS = 1 << 13


def likely_shifts(space: Space, parts: Sequence[Part]) -> list[Symmetry]:
    """With and without what begins late, since a seed may have to grow before that."""
    early, late = ([part for part in parts if part.is_late == flag] for flag in (False, True))
    powers = accumulate(_power(space, own) for own in (early, late) if own)
    along = (power.sum(axis=tuple(space.walls), keepdims=True) for power in powers)
    return along_walls(space, dict.fromkeys(each for own in along for each in candidates(own)))


def likely_mirrors(scheme: Scheme) -> list[Symmetry]:
    """Those that the meshes and the kinds of the walls have."""
    species, plasma, space = scheme.species, scheme.plasma, scheme.space
    lopsided = {a for each in species for a in each.phase_space.lopsided_axes}
    lopsided |= {a for each in species for a, both in each.phase_space.ends if len({*both}) > 1}
    potentials = plasma.wall_potentials
    lopsided |= {a for a in space.walls if ((a, 0) in potentials) != ((a, 1) in potentials)}
    every = along_walls(space, mirrors(plasma.dims, plasma.velocity_dims))
    return [mirror for mirror in every if not lopsided.intersection(mirror.mirrored)]


def along_walls(space: Space, symmetries: Iterable[Symmetry]) -> list[Symmetry]:
    return [each for each in symmetries if not any(each.direction[a] for a in space.walls)]


def densities(space: Space, group: Group, fs: Distributions) -> list[Part]:
    pairs = zip(group.weights, fs, strict=True)
    return [Part(weight, partial(_density, space, f)) for weight, f in pairs if weight]


def _density(space: Space, f: Distribution, x: Array) -> Array:
    cells = np.array([own / axis.width for own, axis in zip(x, space.axes, strict=True)])
    values = values_at(f.density, cells.astype(np.int64), space.shape)
    return values[None] / (rms(values) or 1.0)


def _power(space: Space, parts: Sequence[Part]) -> Array:
    coarseness = max((math.prod(space.shape) / SPECTRUM_CELLS) ** (1 / space.dims), 1)
    shape = [max(int(cells / coarseness), 4) for cells in space.shape]
    pairs = zip(shape, space.axes, strict=True)
    lines = ((np.arange(cells) + 0.5) / cells * axis.length for cells, axis in pairs)
    x, axes = np.array(np.meshgrid(*lines, indexing="ij")), range(1, 1 + space.dims)
    power = np.zeros(shape)
    for part in parts:
        with suppress(UserFunctionError):
            rows = part.weight * part.function(x.reshape(space.dims, -1)).reshape(-1, *shape)
            power += (np.abs(np.fft.fftn(rows, axes=axes)) ** 2).sum(axis=0)
    return power
