"""A plasma as one of its modes sees it: uniform, and turned so that the wave runs along x."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from slar.analysis.theory.electrostatic import NoTheoryError, check_closed
from slar.problem.noise import Noise
from slar.problem.plasma import Plasma, Roster
from slar.problem.population import Population, Profiles, rows_of, survey
from slar.problem.species import Species

LARGEST_VARIATION = 0.1  # up to this amplitude, a profile is a perturbation of its mean
_SEEDED = 1e-3  # of a perturbation: a weaker part of it is drowned by the harmonics of the rest
_ROUND_OFF = 1e-12
_FIRST_WAVES = ("electric_field", "vector_potential", "noise")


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
    """Its `alpha`s have the sizes of the perturbations that seed this mode, and are 0 if none does.
    Raises NoTheoryError."""
    check_closed(plasma)
    if not any(periods):
        raise NoTheoryError("the mode is no wave")
    if any(each.f0 for each in plasma.species.values()):
        raise NoTheoryError("it is known only for Maxwellians, and not for a function f0")
    wave = _Wave(plasma, periods)
    frame, (field, seed) = frame_of(plasma, periods), _mean_field(plasma, wave)
    species = {
        name: _turned(each, plasma, wave, bool(field.any())) if each.model == "kinetic" else each
        for name, each in plasma.species.items()
    }
    changes = {
        "dims": 1,
        "k": float(np.linalg.norm(wave.k)),
        "length": None,
        "species": Roster(species),
        "magnetic_field": _snapped(frame @ field) if field.any() else None,
        "magnetic_alpha": seed * (plasma.field == "maxwell"),
    }
    return plasma.model_copy(update=changes | dict.fromkeys(_FIRST_WAVES))


class _Wave:
    """Whether each kind of perturbation has this mode."""

    def __init__(self, plasma: Plasma, periods: tuple[int, ...]) -> None:
        self.periods, self.k = periods, np.multiply(periods, plasma.wavenumbers)
        self.is_longest, self.x = sum(map(abs, periods)) == 1, survey(plasma.lengths)

    def is_in_noise(self, noise: Noise | None) -> bool:
        return bool(noise and (np.abs(self.periods) <= noise.along(len(self.k))).all())

    def is_in(self, rows: np.ndarray) -> bool:
        """Values at the points `x`, or uniform ones."""
        if not (size := _amplitude(rows)):
            return False
        return bool(
            np.abs(rows @ np.exp(1j * self.k @ self.x)).max() > _SEEDED * size * rows.shape[1]
        )


def _mean_field(plasma: Plasma, wave: _Wave) -> tuple[np.ndarray, float]:
    """B, and the size of the transverse fields that seed the wave."""
    mean, noise = np.array(plasma.uniform_field), plasma.noise
    sizes = [
        (abs(plasma.magnetic_alpha), wave.is_longest and wave.periods[0]),
        (noise.amplitude if noise else 0.0, wave.is_in_noise(noise)),
    ]
    for key in ("magnetic_field", *_FIRST_WAVES[:2]):
        if not (given := plasma.given(key)):
            continue
        if getattr(plasma, key).is_code:
            raise NoTheoryError(f"its {key} is a function, and not numbers or formulas")
        values = given(wave.x)
        factor = max(math.hypot(*wave.k), *plasma.wavenumbers) if key == "vector_potential" else 1
        sizes.append((float(factor * _amplitude(values)), wave.is_in(values)))
        if key == "magnetic_field":
            mean = values.mean(axis=1)
            mean *= np.abs(mean) > _ROUND_OFF * np.abs(values).max()
    size = max(size for size, _ in sizes)
    if size > LARGEST_VARIATION * (np.linalg.norm(mean) or float(plasma.field == "maxwell")):
        raise NoTheoryError("its fields are far from uniform")
    return mean, size * any(own and has_wave for own, has_wave in sizes)


def _turned(species: Species, plasma: Plasma, wave: _Wave, has_field: bool) -> Species:
    axes, populations, noise = plasma.velocity_dims, [], species.noise
    sizes = [
        (abs(species.alpha), wave.is_longest),
        (noise.amplitude if noise else 0.0, wave.is_in_noise(noise)),
    ]
    turn = frame_of(plasma, wave.periods)[:axes, :axes]
    for profiles in species.profiles:
        density, drift, variances, relative = _means(profiles, axes)
        spread = turn @ np.diag(variances) @ turn.T
        is_skew = np.abs(spread - np.diag(spread.diagonal())).max() > _ROUND_OFF * spread.max()
        if is_skew and (has_field or plasma.field == "maxwell" or species.collision_rate):
            raise NoTheoryError("the wave runs obliquely to the axes of an anisotropic temperature")
        temperature = [float(f"{species.mass * each:.14g}") for each in spread.diagonal()]
        own: Any = {"drift": _snapped(turn @ drift), "temperature": tuple(temperature)}
        populations.append(Population.model_construct(density=density, **own))
        sizes.append((_amplitude(relative), wave.is_in(relative)))
    if (size := max(size for size, _ in sizes)) > LARGEST_VARIATION * (1 + 1e-9):
        raise NoTheoryError("it is far from uniform")
    alpha = size * any(own and has_wave for own, has_wave in sizes)
    emptied = dict.fromkeys(("density", "drift", "temperature", "noise"))
    return species.model_copy(update=emptied | {"populations": tuple(populations), "alpha": alpha})


def _means(profiles: Profiles, axes: int) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The density, the drift and the variances; and all these at each point, in their own units."""
    if any(function.is_code for function in profiles.functions):
        raise NoTheoryError("its profiles are functions, and not numbers or formulas")
    rows = rows_of(profiles.surveyed(axes))
    rows[1 + axes :] **= 2
    if not (means := rows.mean(axis=1))[0] > 0:
        raise NoTheoryError("it is far from uniform")
    units = np.r_[means[0], np.sqrt(means[1 + axes :]), means[1 + axes :]]
    drift = means[1 : 1 + axes] * (np.abs(means / units)[1 : 1 + axes] > _ROUND_OFF)
    return float(means[0]), drift, means[1 + axes :], (rows - means[:, None]) / units[:, None]


def _amplitude(rows: np.ndarray) -> float:
    """Of a wave with the variance of the row that varies most."""
    return math.sqrt(2 * rows.var(axis=1).max())


def _snapped(vector: np.ndarray) -> tuple[float, ...]:
    return tuple((vector * (np.abs(vector) > _ROUND_OFF * np.abs(vector).max()) + 0.0).tolist())
