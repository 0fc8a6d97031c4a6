"""What the terminal must say about a study when the workflow ends."""

import csv
from collections import Counter
from collections.abc import Iterator

from slar.study.labels import caption
from slar.study.outcome import failure
from slar.study.plans import Plan

_MOST_LISTED = 10


def trouble(plan: Plan) -> Iterator[str]:
    """A line for each failed run, and one for all the warnings."""
    names = {entry.run: caption(entry.labels) for entry in plan.entries}
    failed = {run: reason for run in plan.runs if (reason := failure(run))}
    if failed:
        yield f"{plan.name}: {len(failed)} of {len(plan.runs)} runs FAILED"
    for run, reason in list(failed.items())[:_MOST_LISTED]:
        yield f"  {names.get(run, 'reference') or run}: {reason} (results/logs/runs/{run}.log)"

    summary = plan.folder / "summary.csv"
    if summary.exists():
        with summary.open(encoding="utf-8", newline="") as file:
            rows = [row["warnings"].split(" | ") for row in csv.DictReader(file) if row["warnings"]]
        kinds = Counter(warning.partition(":")[0] for row in rows for warning in row)
        if kinds:
            counts = ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
            yield f"{plan.name}: {len(rows)} runs have warnings: {counts}; see {summary}"
