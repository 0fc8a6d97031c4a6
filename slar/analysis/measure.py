"""Whether a run has a field that its error can be judged by."""

import math
from typing import TYPE_CHECKING

import numpy as np

from slar.analysis.energy_distance import field_energy
from slar.settings.model import Settings

if TYPE_CHECKING:
    import xarray as xr

# A wave of this relative density is round-off. With a lower floor, two runs' noise would count as
# error; with a higher one, the errors of weak waves would be missed.
NOISE_FLOOR = 1e-12
LEAST_PERTURBATION = 1e-11  # of ‖f‖; less is round-off
# Of the tolerance: what truncations leave of a charge whose waves cancel
CANCELLED_SHARE = 0.3


def by_species(history: "xr.Dataset", name: str) -> np.ndarray:
    """A variable as (time, species, ...). A preset stores no species axis."""
    if f"species_{name}" in history:
        return history[f"species_{name}"].values
    return history[name].values[:, None]


def perturbations(history: "xr.Dataset") -> np.ndarray:
    """‖f − ⟨f⟩ₓ‖ / ‖f‖ as (time, species); 0 while there are no particles."""
    whole, varying = (by_species(history, f"{name}_norm") for name in ("l2", "perturbation"))
    return varying / np.where(whole, whole, np.inf)


def fullest_rows(history: "xr.Dataset") -> tuple[np.ndarray, np.ndarray]:
    """An index of `by_species` for the time that typifies each species. That is the start, unless
    walls or sources bring more."""
    masses = by_species(history, "mass")
    is_open = "wall_loss" in history or "source_gain" in history
    return masses.argmax(axis=0) * is_open, np.arange(masses.shape[1])


def round_off_energy(settings: Settings, history: "xr.Dataset") -> float:
    return _energy_of_waves(settings, history, NOISE_FLOOR)


def has_field(settings: Settings, history: "xr.Dataset", faintness: float) -> bool:
    """False if it never rises above noise, as in a uniform plasma, a shear flow or a sound wave of
    pairs. `faintness` is the least factor that a seed has put on the tolerance."""
    noise = CANCELLED_SHARE * settings.tolerance * faintness * perturbations(history).max(axis=0)
    # Neither may it hold back the particles, as a weak field does in a quasi-neutral plasma.
    heat = noise**2 @ by_species(history, "kinetic_energy")[fullest_rows(history)]
    least = min(_energy_of_waves(settings, history, noise / 2 / math.pi), heat)
    return bool(field_energy(history).max() > max(least, round_off_energy(settings, history)))


def _energy_of_waves(settings: Settings, history: "xr.Dataset", sizes: float | np.ndarray) -> float:
    """About that of the field which these relative changes of the densities make across the box."""
    ratios = np.abs([each.charge_over_mass for each in settings.species])
    lengths = settings.case.lengths
    charge = (ratios * by_species(history, "mass")[fullest_rows(history)] * sizes).sum()
    return float(charge * max(lengths)) ** 2 / math.prod(lengths)
