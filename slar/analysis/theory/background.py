"""A plasma as one of its modes sees it: uniform, and turned so that the wave runs along x."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from slar.analysis.theory.electrostatic import NoTheoryError
from slar.problem.plasma import Plasma, Roster
from slar.problem.population import Population, Profiles, survey
from slar.problem.species import Species

LARGEST_VARIATION = 0.1  # up to this amplitude, a profile is a perturbation of its mean
_ROUND_OFF = 1e-12


def frame_of(plasma: Plasma, periods: Sequence[int]) -> np.ndarray:
    """Unit vectors as rows: along k, across it in the plane of x and y, and across both."""
    k = np.pad(np.multiply(periods, plasma.wavenumbers), (0, 3 - plasma.dims))
    if not k.any():
        return np.eye(3)
    across = np.cross([0, 0, 1], k) if k[:2].any() else np.array([1.0, 0, 0])
    rows = np.array([k, across, np.cross(k, across)])
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@lru_cache(maxsize=64)
def along_wave(plasma: Plasma, periods: tuple[int, ...]) -> Plasma:
    """Its `alpha`s have the sizes of whatever perturbs it. Raises NoTheoryError."""
    if not any(periods):
        raise NoTheoryError("the mode is no wave")
    if any(each.f0 for each in plasma.species.values()):
        raise NoTheoryError("it is known only for Maxwellians, and not for a function f0")
    frame, (field, variation) = frame_of(plasma, periods), _mean_field(plasma)
    species = {
        name: _turned(each, plasma, frame, bool(field.any())) if each.model == "kinetic" else each
        for name, each in plasma.species.items()
    }
    seeds = [abs(plasma.magnetic_alpha), variation, plasma.noise.amplitude if plasma.noise else 0.0]
    for key in ("electric_field", "vector_potential"):
        given = plasma.given(key)
        if given and not getattr(plasma, key).is_code:
            seeds.append(_amplitude(given(survey(plasma.lengths))))
    changes = {
        "dims": 1,
        "k": float(np.linalg.norm(np.multiply(periods, plasma.wavenumbers))),
        "length": None,
        "species": Roster(species),
        "magnetic_field": _snapped(frame @ field) if field.any() else None,
        "magnetic_alpha": max(seeds) * (plasma.field == "maxwell"),
    }
    return plasma.model_copy(update=changes)


def _mean_field(plasma: Plasma) -> tuple[np.ndarray, float]:
    """And the amplitude of the rest."""
    if not (given := plasma.given("magnetic_field")):
        return np.array(plasma.uniform_field), 0.0
    if getattr(plasma.magnetic_field, "is_code", False):
        raise NoTheoryError("its magnetic field is a function")
    values = given(survey(plasma.lengths))
    mean, size = values.mean(axis=1), _amplitude(values)
    mean *= np.abs(mean) > _ROUND_OFF * np.abs(values).max()
    if size > LARGEST_VARIATION * (np.linalg.norm(mean) or float(plasma.field == "maxwell")):
        raise NoTheoryError("its magnetic field is far from uniform")
    return mean, size


def _turned(species: Species, plasma: Plasma, frame: np.ndarray, has_field: bool) -> Species:
    axes, populations = plasma.velocity_dims, []
    sizes = [abs(species.alpha), species.noise.amplitude if species.noise else 0.0]
    turn = frame[:axes, :axes]
    for profiles in species.profiles:
        density, drift, variances, size = _means(profiles, axes)
        spread = turn @ np.diag(variances) @ turn.T
        is_skew = np.abs(spread - np.diag(spread.diagonal())).max() > _ROUND_OFF * spread.max()
        if is_skew and (has_field or plasma.field == "maxwell" or species.collision_rate):
            raise NoTheoryError("the wave runs obliquely to the axes of an anisotropic temperature")
        temperature = [float(f"{species.mass * each:.14g}") for each in spread.diagonal()]
        own: Any = {"drift": _snapped(turn @ drift), "temperature": tuple(temperature)}
        populations.append(Population.model_construct(density=density, **own))
        sizes.append(size)
    emptied = dict.fromkeys(("density", "drift", "temperature", "noise"))
    return species.model_copy(
        update=emptied | {"populations": tuple(populations), "alpha": max(sizes)}
    )


def _means(profiles: Profiles, axes: int) -> tuple[float, np.ndarray, np.ndarray, float]:
    """The density, the drift, the variances, and the relative amplitude by which they vary."""
    if any(function.is_code for function in profiles.functions):
        raise NoTheoryError("its profiles are functions, and not numbers or formulas")
    beam = profiles.surveyed(axes)
    rows = np.array(
        np.broadcast_arrays([1.0], beam.density, *beam.drift, *(w**2 for w in beam.widths))
    )[1:]
    means = rows.mean(axis=1)
    units = np.r_[means[0], np.sqrt(means[1 + axes :]), means[1 + axes :]]
    if (size := _amplitude(rows / units[:, None])) > LARGEST_VARIATION * (1 + 1e-9):
        raise NoTheoryError("it is far from uniform")
    drift = means[1 : 1 + axes] * (np.abs(means / units)[1 : 1 + axes] > _ROUND_OFF)
    return float(means[0]), drift, means[1 + axes :], size


def _amplitude(rows: np.ndarray) -> float:
    """Of a wave with the variance of the row that varies most."""
    return math.sqrt(2 * rows.var(axis=1).max())


def _snapped(vector: np.ndarray) -> tuple[float, ...]:
    return tuple((vector * (np.abs(vector) > _ROUND_OFF * np.abs(vector).max()) + 0.0).tolist())
