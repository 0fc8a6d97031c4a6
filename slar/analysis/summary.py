"""One run in a few numbers: status, cost, ranks, drifts, and its fit beside theory."""

import math
from typing import Any

import numpy as np
import xarray as xr

from slar.analysis.fits import fit_run, usual_mode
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
        row |= fit_run(run, mode=usual_mode(run.settings))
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

    Mass is relative, for the species that has moved most, and so is energy. Momentum is per unit
    mass, and NaN along axes on which a magnetic force acts.

    `*_drift` is what the solution shows. `*_drift_uncorrected` takes the conservation corrections
    back out, and so is the error that the scheme itself made.
    """
    history, turned = run.history, run.settings.case.plasma.turned_axes
    mass, energy = history.mass, history.total_energy
    momentum = history.momentum - history.external_impulse
    # A reversal negates the momentum, which is no error.
    sense = xr.where(history.time > (run.settings.reverse_at or math.inf), -1.0, 1.0)
    shown = {
        "mass": mass / mass[0].item() - 1,
        "momentum": (momentum * sense - momentum[0].drop_vars("time")) / mass[0].item(),
        "energy": (energy - history.external_work) / energy[0].item() - 1,
    }
    # A magnetic force changes the momentum, which is no error either.
    kept = np.isin(range(history.sizes["component"]), turned, invert=True)
    shown["momentum"] = shown["momentum"].where(xr.DataArray(kept, dims="component"))
    corrections = {
        "mass": history.mass_correction,
        "momentum": history.momentum_correction * sense,
        "energy": history.energy_correction,
    }
    result = {f"{name}_drift": shown[name] for name in INVARIANTS}
    for name in INVARIANTS:
        result[f"{name}_drift_uncorrected"] = shown[name] - corrections[name].cumsum("time")
    if "species_mass" in history:  # heavy ions must not hide the drift of the electrons
        own = history.species_mass / history.species_mass[0].drop_vars("time") - 1
        before = own - history.species_mass_correction.cumsum("time")
        result |= {"mass_drift": _largest(own, "species")}
        result |= {"mass_drift_uncorrected": _largest(before, "species")}
    return xr.Dataset(result)


def _largest(values: xr.DataArray, dimension: str) -> xr.DataArray:
    largest = values.isel({dimension: abs(values).fillna(-1).argmax(dimension)})
    return largest.drop_vars(dimension)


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
