"""One run in a few numbers: status, cost, ranks, drifts, and its fit beside theory."""

import math
from typing import Any

import numpy as np
import xarray as xr

from slar.analysis.books import due_energy, due_masses, due_momentum, wall_columns
from slar.analysis.fits import fit_run, usual_mode
from slar.analysis.history import FLAGS
from slar.analysis.ranks import largest_ranks
from slar.analysis.record import RunRecord

INVARIANTS = ("mass", "momentum", "energy")


def describe(run: RunRecord) -> dict[str, Any]:
    """The columns of a study's summary that need no other run; see config/README.md."""
    row: dict[str, Any] = {
        "status": run.status,
        "reason": run.error or "",
        "wall_seconds": run.wall_seconds,
        "peak_memory_mb": (run.peak_memory or math.nan) / 2**20,
        "threads": run.threads,
    }
    if run.history.sizes.get("time"):
        history, drift = run.history, drifts(run)
        row |= {"time_reached": float(history.time[-1]), **cost(history)}
        row |= {name: int(rank.max()) for name, rank in largest_ranks(history).items()}
        row["compression_ratio"] = float(history.compression_ratio.max())
        row["sampling_error"] = float(history.sampling_error.max())
        row |= {str(name): float(abs(values).max()) for name, values in drift.items()}
        row |= fit_run(run, mode=usual_mode(run.settings)) | wall_columns(run)
    if run.error_estimate:
        row["estimated_error"] = run.error_estimate["total"]
        row |= {"trusted_until": run.trusted_until, "verdict": run.verdict}
    return row | {"warnings": " | ".join(run.warnings)}


def cost(history: xr.Dataset) -> dict[str, float]:
    """The first step also loads the kernels, so the typical step is taken from the others."""
    seconds = history.step_seconds.values[1:]
    later = seconds[1:] if seconds.size > 1 else seconds
    return {
        "steps": seconds.size,
        "solver_seconds": float(seconds.sum()),
        "seconds_per_step": float(np.median(later)) if later.size else math.nan,
        "entries_sampled": int(history.entries_sampled.values[1:].sum()),
    }


def drifts(run: RunRecord) -> xr.Dataset:
    """How far mass, momentum and energy have moved from their balance, at each time.

    That balance is the first total, plus what an external field, walls, sources and sinks have
    given. Mass is relative, for the species that has moved most, and so is energy. Momentum is per
    unit mass, and NaN along axes on which a magnetic force acts, or if walls or a varying
    background take it up. With walls, sources or sinks, each is relative to the most that has been
    due so far.

    `*_drift` is what the solution shows. `*_drift_uncorrected` takes the conservation corrections
    back out, and so is the error that the scheme itself made.
    """
    history, plasma = run.history, run.settings.case.plasma
    masses, energy = due_masses(run), due_energy(run)
    # A reversal negates the momentum, which is no error.
    sense = xr.where(history.time > (run.settings.reverse_at or math.inf), -1.0, 1.0)
    moved = (history.momentum - due_momentum(run)) * sense - history.momentum[0].drop_vars("time")
    # A magnetic force changes the momentum, which is no error either.
    is_kept = np.isin(range(history.sizes["component"]), plasma.turned_axes, invert=True)
    moved = moved.where(xr.DataArray(is_kept & (not plasma.has_electrodes), dims="component"))
    own = "species_" * ("species" in masses.dims)  # heavy ions must not hide the electrons' drift
    mass = masses.sum("species") if own else masses
    whole_mass = mass.clip(mass[0].item())
    whole_energy = energy.clip(energy[0].item(), None if plasma.has_accounts else energy[0].item())
    # The deviation, each step's correction, and the total that the solver takes that relative to
    books = {
        "mass": (history[f"{own}mass"] - masses, history[f"{own}mass_correction"], masses),
        "momentum": (moved, history.momentum_correction * sense, whole_mass),
        "energy": (history.total_energy - energy, history.energy_correction, whole_energy),
    }
    shown, uncorrected = {}, {}
    for name, (deviation, corrections, total) in books.items():
        most = total.copy(data=np.maximum.accumulate(total.values))
        most = most.where(most > 0, np.inf)
        shown[f"{name}_drift"] = deviation / most
        made = deviation - (corrections * total).cumsum("time")
        uncorrected[f"{name}_drift_uncorrected"] = made / most
    return xr.Dataset(
        {
            name: (_largest(each, "species") if "species" in each.dims else each).drop_attrs()
            for name, each in (shown | uncorrected).items()
        }
    ).assign_coords(time=history.time.variable)


def _largest(values: xr.DataArray, dimension: str) -> xr.DataArray:
    largest = values.isel({dimension: abs(values).fillna(-1).argmax(dimension)})
    return largest.drop_vars([dimension, *FLAGS], errors="ignore")  # they differ by species


def curves(run: RunRecord) -> xr.Dataset:
    """The history in a form that runs of any dimension and tree share: one number per time."""
    history = run.history
    plain = history[[name for name, values in history.items() if values.dims == ("time",)]]
    drift = {
        name: _largest(values, "component")
        for name, values in drifts(run).items()
        if "component" in values.dims
    }
    plain["magnetic_energy"] = plain.get("magnetic_energy", 0 * plain.time)  # release 1 has none
    merged = plain.assign(largest_ranks(history)).assign(drifts(run)).assign(drift)
    return merged.drop_vars([name for name in merged.coords if name != "time"])
