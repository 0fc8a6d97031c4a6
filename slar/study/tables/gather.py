"""Gather a study's runs into summary.csv, orders.csv and study.zarr."""

import math
from functools import lru_cache
from typing import Any

import pandas as pd
import xarray as xr

from slar.analysis.books import fluxes, is_vacant
from slar.analysis.energy_distance import field_energy
from slar.analysis.energy_error import energy_error
from slar.analysis.measure import perturbations
from slar.analysis.record import RunRecord
from slar.analysis.snapshots.compare import distance, reversed_velocities
from slar.analysis.snapshots.snapshot import values_of_f
from slar.analysis.summary import cost, curves, describe
from slar.run.runner import Runner
from slar.settings.times import TIME_ROUND_OFF
from slar.study.definition.columns import COLUMNS
from slar.study.definition.plans import Entry, Plan
from slar.study.definition.references import boxes
from slar.study.execution.estimates import store_estimate
from slar.study.execution.outcome import absence, failure, load
from slar.study.paths import store_path
from slar.study.tables.damage import note_sizes
from slar.study.tables.dataset import study_dataset
from slar.study.tables.quantities import Quantities
from slar.study.tables.reference_checks import reference_warnings
from slar.study.tables.series import label_table, orders, write_csv, written_labels

_UNIFORM = 1e-11  # of ‖f‖: a smaller perturbation is round-off
_load_reference = lru_cache(maxsize=8)(load)


def collect(plan: Plan, is_partial: bool = False, run_type: type[RunRecord] = RunRecord) -> None:
    """`is_partial` if some jobs have not finished. The `quantities` get runs of `run_type`."""
    # The rules of release 1 have no jobs for the estimates. Under later rules this does nothing.
    for name in () if is_partial else plan.verified:
        store_estimate(name, Runner(1, None, progress=True))
    rows, histories, quantities = [], [], Quantities(plan.quantities, run_type)
    at_walls: list[xr.Dataset | None] = []
    for entry in plan.entries:
        run = load(entry.run)
        rows.append(_row(entry, run))
        if run and rows[-1]["status"] == "complete":
            rows[-1] |= quantities.of(run)
        histories.append(curves(run) if run else None)
        at_walls.append(fluxes(run) if run and run.settings.case.plasma.walls else None)
    of_walls = (name for row in rows for name in row if name not in (*COLUMNS, *quantities.columns))
    own = [*quantities.columns[:-1], *dict.fromkeys(of_walls)]
    columns = [*COLUMNS[:2], *own, *COLUMNS[2:], *quantities.columns[-1:]]
    table = pd.concat([label_table(plan), pd.DataFrame(rows, columns=columns)], axis=1)
    write_csv(table.assign(**written_labels(plan)), plan.folder / "summary.csv")
    write_csv(orders(plan, table), plan.folder / "orders.csv")
    # Format 2, because consolidating format 3 warns, and so does opening it unconsolidated.
    study_dataset(plan, table, histories, at_walls).to_zarr(
        plan.folder / "study.zarr", mode="w", zarr_format=2, consolidated=True
    )
    note_sizes(plan.folder / "study.zarr")


def _row(entry: Entry, run: RunRecord | None) -> dict[str, Any]:
    row: dict[str, Any] = describe(run) if run else {"warnings": ""}
    row["store"] = store_path(entry.run).as_posix()
    row["reference"] = store_path(entry.reference).as_posix() if entry.reference else ""
    if reason := failure(entry.run):
        return row | {"status": "failed", "reason": reason}
    if run is None:
        return row | {"status": "missing", "reason": absence(entry.run)}
    if entry.verify and run.error_estimate is None:
        row["reason"] = "a job of its verification crashed or was stopped"
    if entry.reversal:
        row |= _reversal_errors(run)
        # `error` is measured at the turn, so the cost is counted up to there.
        row |= cost(run.history.sel(time=slice(None, entry.time)))
    if entry.reference and entry.reference != entry.run:
        if reason := failure(entry.reference) or absence(entry.reference):
            return row | {"reason": f"its reference failed: {reason}"}
        reference = _load_reference(entry.reference)
        assert reference is not None
        row |= _errors(run, reference, entry.time)
        row["warnings"] = " | ".join([*run.warnings, *reference_warnings(run, reference)])
    return row


def _reversal_errors(run: RunRecord) -> dict[str, float]:
    errors = []
    for name in run.settings.case.plasma.kinetic:
        start, end = run.snapshot(0.0, name), run.snapshot(run.settings.t_end, name)
        back = reversed_velocities(values_of_f(end), end.dims)
        errors.append(distance(back, end.grid, values_of_f(start), start.grid))
    return _largest("reversal_error", errors, run.history)


def _largest(name: str, errors: list[float], history: xr.Dataset) -> dict[str, float]:
    """Of the species' errors; and of those over the largest perturbation that each has had, since
    relative to all of f an error flatters a small wave."""
    sizes = perturbations(history).max(axis=0)
    pairs = [pair for pair in zip(errors, sizes, strict=False) if not math.isnan(pair[0])]
    relative = [error / size for error, size in pairs if size > _UNIFORM]
    return {
        name: max((error for error, _ in pairs), default=math.nan),
        f"{name}_of_perturbation": max(relative, default=math.nan),
    }


def _errors(run: RunRecord, reference: RunRecord, time: float) -> dict[str, float]:
    until = slice(None, time * (1 + TIME_ROUND_OFF))
    history, expected = (each.history.sel(time=until) for each in (run, reference))
    in_energy = energy_error(
        history.time, field_energy(history), expected.time, field_energy(expected)
    )
    has_field = run.settings.case.plasma.field != "none"
    in_f = []
    if boxes(run.settings) == boxes(reference.settings):  # under `accuracy`, each chooses its own
        for name in run.settings.case.plasma.kinetic:
            ours, theirs = run.snapshot(time, name), reference.snapshot(time, name)
            apart = distance(values_of_f(ours), ours.grid, values_of_f(theirs), theirs.grid)
            in_f.append(math.nan if is_vacant(reference, name, time) else apart)
    return _largest("error", in_f, expected) | {
        "energy_error": in_energy if math.isfinite(in_energy) and has_field else math.nan,
    }
