"""Estimate a run's error from its companions."""

import math
from contextlib import suppress
from pathlib import Path

import numpy as np

from slar.analysis.energy_distance import distance_so_far, field_energy
from slar.analysis.estimate import SETTINGS, Estimate
from slar.analysis.record import RunRecord
from slar.analysis.snapshots.compare import differences
from slar.analysis.snapshots.resampling import on_grid
from slar.analysis.snapshots.snapshot import values_of_f
from slar.distribution.low_rank.moments import TensorMoments
from slar.errors import SolutionError, UserFunctionError
from slar.run.numerics.companions import companion, mean_charge
from slar.run.runner import Runner
from slar.run.stopping import Interrupted
from slar.space.phase_space import PhaseSpace
from slar.store.writing import Store
from slar.tensor.full_array import Values
from slar.tensor.tensor import Array, Tensor

# The distance from which errors no longer follow their order, and a weight under 1 becomes 1. A
# higher one underestimates large errors, and a lower one overestimates moderate ones.
SATURATED_DISTANCE = 0.3
# A wave of this relative density is round-off. With a lower floor, two runs' noise would count as
# error; with a higher one, the errors of weak waves would be missed.
NOISE_FLOOR = 1e-12


def add_estimate(
    run: RunRecord, store: Store | None, runner: Runner, folder: Path | None = None, label: str = ""
) -> None:
    """The companions' stores are in `folder`; by default inside the run's own."""
    folder = folder or (store.helpers if store else None)
    try:
        shares = {key: error_share(run, key, runner, folder, label) for key in SETTINGS}
    except Interrupted as stop:
        raise Interrupted(run, stop.cause, "verifying the run") from None
    if run.settings.dt == "auto":  # then the tolerance is what shortens the steps
        shares |= {
            "tolerance": shares["tolerance"] + shares["dt"],
            "dt": np.zeros(len(shares["dt"])),
        }
    run.estimate = Estimate(run.history.time.values, np.stack(list(shares.values()), axis=1))
    if store:
        store.commit(run)
        store.remove_helpers()


def error_share(
    run: RunRecord, key: str, runner: Runner, folder: Path | None, label: str = ""
) -> Array:
    """The error up to each time that one setting causes. Its companion is run if need be."""
    runner.check_repeatable(run)
    if (found := companion(run, key)) is None:
        return np.zeros(run.history.sizes["time"])
    settings, weight = found
    with (
        runner.helper(settings, folder and folder / f"{key}.zarr") as (other, store),
        suppress(SolutionError, UserFunctionError),  # its history then ends early
    ):
        runner.finish(other, store, f"{label}companion for {key}")
    if settings.case.plasma.field == "none":
        distances = np.where(run.history.time > 0, _distance_at_end(run, other), 0.0)
    else:
        lengths = settings.case.lengths
        floor = (NOISE_FLOOR * mean_charge(run) * max(lengths)) ** 2 * math.prod(lengths)
        distances = distance_so_far(_energies(run), _energies(other), floor)
    return distances * np.interp(distances, [0, SATURATED_DISTANCE], [weight, max(weight, 1)])


def _distance_at_end(run: RunRecord, other: RunRecord) -> float:
    """Without a field, the measure is f: relative to its perturbation, if it has had one."""
    if other.status != "complete":
        return math.inf
    distances = []
    for at, name in enumerate(run.settings.case.plasma.kinetic):
        ours, theirs = run.snapshot(species=name), other.snapshot(species=name)
        moved = on_grid(values_of_f(theirs), theirs.grid, ours.grid)
        whole, varying = _norms_of_difference(
            values_of_f(ours), moved, run.settings.species[at].phase_space
        )
        size, wave = (
            float(run.history[f"species_{key}"][:, at].max()) / run.settings.species[at].mass
            for key in ("l2_norm", "perturbation_norm")
        )
        distances += [whole / size, varying / wave if wave > 10 * NOISE_FLOOR * size else 0.0]
    return max(distances)


def _norms_of_difference(f: Values, other: Values, on: PhaseSpace) -> tuple[float, float]:
    """In L², of f − other and of its perturbation."""
    if isinstance(f, Tensor) and isinstance(other, Tensor):
        return TensorMoments((f - other).orthogonalised(), on).norms
    in_space, cells = tuple(range(on.dims)), math.prod(on.space.shape)
    mean = sum(slab.sum(in_space) for slab in differences(f, other)) / cells
    rest = sum(np.vdot(slab - mean, slab - mean) for slab in differences(f, other))
    squares = rest + cells * np.vdot(mean, mean), rest
    return math.sqrt(squares[0] * on.grid.cell_volume), math.sqrt(squares[1] * on.grid.cell_volume)


def _energies(run: RunRecord) -> tuple[Array, Array]:
    history = run.history
    if not history.sizes["time"]:
        return np.empty(0), np.empty(0)
    return history.time.values, field_energy(history)
