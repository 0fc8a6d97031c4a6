"""The rows of a study's summary: their labels, the series that they form, and fitted orders."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from slar.analysis.fits import fit_order, fittable
from slar.study.definition.labels import caption
from slar.study.definition.language import REFINABLE
from slar.study.definition.plans import Entry, Plan

ERRORS = ("error", "reversal_error")
_ORDER_COLUMNS = ["part", "series", "setting", "measure", "order", "points", "runs"]


def label_table(plan: Plan) -> pd.DataFrame:
    """A row for each entry of the plan: its part, if parts have names, and its labels."""
    table = pd.DataFrame([entry.labels for entry in plan.entries], index=range(len(plan.entries)))
    if any(plan.parts):
        table.insert(0, "part", [entry.part for entry in plan.entries])
    return table


def written_labels(plan: Plan) -> pd.DataFrame:
    """`label_table` for CSV: "none" where a sweep says so, and counts stay whole beside it.

    A cell stays empty where its setting doesn't apply, as `cfl` does not beside a `dt`.
    """
    table = label_table(plan)
    for key in plan.varied:
        values = [
            "none"
            if entry.labels[key] is None and _is_chosen(plan, entry, key)
            else entry.labels[key]
            for entry in plan.entries
        ]
        if "none" in values:
            table[key] = pd.Series(values, dtype=object)
    return table


def _is_chosen(plan: Plan, entry: Entry, key: str) -> bool:
    design = plan.parts[entry.part]
    return key in design.swept or (key in design.tied and key not in ("cfl", "dt"))


def rows_of(table: pd.DataFrame, part: str | None) -> pd.DataFrame:
    return table[table["part"] == part] if part else table


def varying(table: pd.DataFrame, keys: list[str]) -> list[str]:
    return [key for key in keys if table[key].nunique(dropna=False) > 1]


def groups(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """The rows that agree in `keys`, with those values, in the order of the table."""
    if not keys:
        yield {}, table
        return
    for values, rows in table.groupby(keys, sort=False, dropna=False):
        yield dict(zip(keys, values, strict=True)), rows


def other_keys(plan: Plan, part: str, setting: str) -> list[str]:
    """The keys that tell one series from another. A *series* is the runs of one part that differ in
    `setting` alone, or in what is refined along with it."""
    design, along = plan.parts[part], {setting}
    if setting in design.tied:
        along |= set(design.tied) & {*REFINABLE, "min_rank", "max_rank"}
        along |= {"t_end"} if setting.startswith("case.") else set()  # each has its time scale
    others = [key for key in plan.varied if key in design.swept + design.tied or "." in key]
    return [key for key in others if key not in along]


def orders(plan: Plan, table: pd.DataFrame) -> pd.DataFrame:
    """The fitted order of every series. No run that has an error and a size is left out."""
    found = []
    for part, design in plan.parts.items():
        for setting in design.refine:
            own = rows_of(table, part)
            for labels, rows in groups(own, varying(own, other_keys(plan, part, setting))):
                for measure in ERRORS:
                    if rows[measure].notna().any():
                        fitted = order(rows, setting, measure)
                        usable = fittable(_sizes(rows, setting), rows[measure])
                        points = int(usable.sum()) if math.isfinite(fitted) else 0
                        found.append(
                            (part, caption(labels), setting, measure, fitted, points, len(rows))
                        )
    return pd.DataFrame(found, columns=_ORDER_COLUMNS)


def order(rows: pd.DataFrame, setting: str, measure: str) -> float:
    """p in error ∝ N^-p for a mesh, and in error ∝ value^p for a step or a tolerance."""
    slope = fit_order(_sizes(rows, setting), rows[measure])
    return -slope if setting in ("n", "nx", "nv") else slope


def _sizes(rows: pd.DataFrame, setting: str) -> pd.Series:
    """NaN for a value that is no number, such as `none` or `auto`."""
    return pd.to_numeric(rows[setting], errors="coerce")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    words = table.select_dtypes(exclude=["number", "bool"])
    table.assign(**{str(name): words[name].map(inert) for name in words}).to_csv(
        path, index=False, lineterminator="\n"
    )
