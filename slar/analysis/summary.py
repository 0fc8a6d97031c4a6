"""One run in a few numbers: status, cost, ranks, drifts, and its fit beside theory."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from slar.analysis.fits import fit_run

if TYPE_CHECKING:
    from slar import Run

INVARIANTS = ("mass", "momentum", "energy")


def describe(run: "Run") -> dict[str, Any]:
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
        row |= fit_run(run)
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


def largest_ranks(history: xr.Dataset) -> dict[str, xr.DataArray]:
    """The largest rank of a leaf, and of an inner node, at each time."""
    ranks = history["rank"]
    inner = np.array(["," in str(node) for node in ranks.node.values])
    return {
        "leaf_rank": ranks.isel(node=~inner).max("node"),
        "inner_rank": ranks.isel(node=inner).max("node"),
    }


def drifts(run: "Run") -> xr.Dataset:
    """How far mass, momentum and energy have moved from their balance, at each time.

    Mass and energy are relative; momentum is per unit mass. `*_drift` is what the solution
    shows. `*_drift_uncorrected` takes the conservation corrections back out, and so is the error
    that the scheme itself made.
    """
    history = run.history
    mass, energy = history.mass, history.total_energy
    momentum = history.momentum - history.external_impulse
    # A reversal turns the momentum round, which is no error.
    sense = xr.where(history.time > (run.settings.reverse_at or math.inf), -1.0, 1.0)
    shown = {
        "mass": mass / mass[0].item() - 1,
        "momentum": (momentum * sense - momentum[0].drop_vars("time")) / mass[0].item(),
        "energy": (energy - history.external_work) / energy[0].item() - 1,
    }
    corrections = {
        "mass": history.mass_correction,
        "momentum": history.momentum_correction * sense,
        "energy": history.energy_correction,
    }
    result = {f"{name}_drift": shown[name] for name in INVARIANTS}
    for name in INVARIANTS:
        result[f"{name}_drift_uncorrected"] = shown[name] - corrections[name].cumsum("time")
    return xr.Dataset(result)


def curves(run: "Run") -> xr.Dataset:
    """The history in a form that runs of any dimension and tree share: one number per time."""
    history = run.history
    plain = history[[name for name, values in history.items() if values.dims == ("time",)]]
    drift = {
        name: values.isel(component=abs(values).fillna(0).argmax("component"), drop=True)
        for name, values in drifts(run).items()
        if "component" in values.dims
    }
    merged = plain.assign(largest_ranks(history)).assign(drifts(run)).assign(drift)
    return merged.drop_vars([name for name in merged.coords if name != "time"])
