"""Estimate a run's error from its companions."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.record import RunRecord, full_steps
from slar.errors import SolutionError, UserFunctionError
from slar.run.numerics.companions import Companion, companion
from slar.run.numerics.distances import distance
from slar.run.runner import Runner
from slar.run.stopping import Interrupted
from slar.solver.checks.ranking import ranked
from slar.store.writing import Store
from slar.tensor.tensor import Array

# On every share. With less, the estimate falls under the true error more often; with more,
# `accuracy` refines further than it must.
SAFETY_FACTOR = 1.7
# The distance from which errors no longer follow their order, and a weight under 1 becomes 1. A
# higher one underestimates large errors, and a lower one overestimates moderate ones.
SATURATED_DISTANCE = 0.3
# A coarser companion that lies further off than this may have left the range of its order, or the
# run may not have reached it. A finer one then decides. Lower, verifying costs more.
DOUBTFUL_DISTANCE = 0.03
LEAST_GROWTH = 1.5  # is assumed of a run that hardly converges, whose error has no true bound
# Every companion has other truncations, and so differs by about this multiple of their error. That
# much of a mesh's distance goes to the tolerance instead, with this weight.
TRUNCATION_NOISE, NOISE_WEIGHT = 1.2, 0.5
CLEAR_OF_NOISE = 2  # distances that are less far above it can't show an order


class Evidence(NamedTuple):
    """On one setting: a companion's distance up to each time, and its error over the run's. If it
    is the second and finer one, `first` has the distances of the coarser."""

    distances: Array
    growth: float
    first: Array | None = None

    def share(self, noise: Array | float = 0.0) -> tuple[Array, Array]:
        """Of the setting itself, and of the truncations that have this error."""
        own = np.sqrt(np.maximum(self.distances**2 - noise**2, 0))
        growth = np.full(len(own), float(self.growth))
        if self.first is not None:  # the two show the true order
            is_known = (self.first > 0) & np.isfinite(own) & (own > CLEAR_OF_NOISE * noise)
            ratios = np.divide(self.distances, self.first, np.zeros(len(own)), where=is_known)
            growth = np.maximum(growth, np.minimum(ratios, 1 / LEAST_GROWTH))
        weights = SAFETY_FACTOR / np.abs(growth - 1)
        weights = weights + np.maximum(1 - weights, 0) * np.minimum(own / SATURATED_DISTANCE, 1)
        rest = np.subtract(self.distances, own, np.zeros(len(own)), where=np.isfinite(own))
        return np.maximum.accumulate(own * weights), NOISE_WEIGHT * np.maximum.accumulate(rest)


def add_estimate(
    run: RunRecord, store: Store | None, runner: Runner, folder: Path | None = None, label: str = ""
) -> None:
    """The companions' stores are in `folder`; by default inside the run's own."""
    folder = folder or (store.helpers if store else None)
    try:
        tasks = [partial(evidence, run, key, runner, folder, label) for key in SETTINGS]
        found = dict(
            zip(SETTINGS, runner.in_stages(f"{label}estimating the error", tasks), strict=True)
        )
    except Interrupted as stop:
        raise Interrupted(run, stop.cause, "verifying the run") from None
    run.estimate = Estimate(run.history.time.values, _shares(run, found))
    run.warnings = ranked(run.warnings, run.estimate.at_end())
    if store:
        store.commit(run)
        store.remove_helpers()


def _shares(run: RunRecord, found: dict[str, Evidence]) -> Array:
    shares = {key: each.share()[0] for key, each in found.items()}
    cause = max(("tolerance", "max_rank"), key=lambda key: shares[key][-1])
    if not full_steps(run).all() and np.isfinite(shares[cause][-1]):
        noise = TRUNCATION_NOISE / SAFETY_FACTOR * shares[cause]
        for key in ("nx", "nv", "v_max", "dt"):
            shares[key], rest = found[key].share(noise)
            shares[cause] = shares[cause] + rest
    if run.settings.dt == "auto":  # then the tolerance is what shortens the steps
        shares["tolerance"] = shares["tolerance"] + shares["dt"]
        shares["dt"] = np.zeros(len(shares["dt"]))
    return np.stack(list(shares.values()), axis=1)


def evidence(
    run: RunRecord, key: str, runner: Runner, folder: Path | None, label: str = ""
) -> Evidence:
    """The companions for one setting are run, unless the folder has them."""

    def measured(other: Companion, name: str) -> Array:
        with (
            runner.helper(other.settings, folder and folder / f"{name}.zarr") as (record, store),
            suppress(SolutionError, UserFunctionError),  # its history then ends early
        ):
            runner.finish(record, store, f"{label}companion for {key}")
        return distance(run, record)

    runner.check_repeatable(run)
    if (first := companion(run, key)) is None:
        return Evidence(np.zeros(run.history.sizes["time"]), 0.0)
    distances = measured(first, key)
    if first.growth > 1 and distances[-1] > DOUBTFUL_DISTANCE:
        with suppress(MemoryError):  # then the coarser one is all that can be had
            if second := companion(run, key, is_finer=True):
                return Evidence(measured(second, f"finer_{key}"), second.growth, distances)
    return Evidence(distances, first.growth)
