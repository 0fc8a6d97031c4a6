"""The few lines with which a study ends on the terminal."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

from slar.study.definition.columns import FAULTS
from slar.study.definition.labels import caption
from slar.study.definition.plans import Plan
from slar.study.execution.outcome import absence, failure
from slar.study.paths import log_path, store_path
from slar.study.tables.summaries import counted_kinds, read_rows, warnings_in

_MOST_SERIES = _MOST_FAILURES = 10
_MEASURES = {"error": "{:.2f}", "reversal_error": "{:.2f} by reversal"}


def closing(plan: Plan) -> Iterator[str]:
    runs = dict.fromkeys(entry.run for entry in plan.entries)
    failed = sum(failure(run) is not None for run in runs)
    done = sum(store_path(run).exists() for run in runs) - failed
    summary = plan.folder / "summary.csv"
    warned = warnings_in(summary) if _is_current(summary, plan) else None
    counts = [f"{done} of {len(runs)} runs done", f"{failed} failed"]
    if warned is not None:
        listed = counted_kinds(warned)
        counts.append(f"{len(warned)} with warnings" + f": {listed}" * bool(listed))
    yield f"{plan.name}: {', '.join(counts)}"
    if warned is None:
        return
    faults = Counter(
        t for row in read_rows(summary) for t in (row.get(FAULTS) or "").split(" | ") if t
    )
    for text, count in faults.most_common(_MOST_FAILURES):
        yield f"  no number for {count} run{'s' * (count > 1)}: {text}"
    yield from _orders(plan.folder / "orders.csv")
    files = (plan.files_of(stem)[0] for stem in plan.drawings)
    made = [file.name for file in files if _is_current(file, plan)]
    yield f"  results in {plan.folder}/: {', '.join([*made, summary.name])}"


def _is_current(file: Path, plan: Plan) -> bool:
    """A study that was changed and then stopped still has its earlier files."""
    try:
        return file.stat().st_mtime >= plan.path.stat().st_mtime
    except OSError:
        return False


def _orders(table: Path) -> Iterator[str]:
    series: dict[str, list[str]] = {}
    for row in (row for row in read_rows(table) if row.get("order")):
        among = ", ".join(filter(None, (row["part"], row["series"])))
        name = f"order in {row['setting']}" + f" ({among})" * bool(among)
        series.setdefault(name, []).append(_MEASURES[row["measure"]].format(float(row["order"])))
    for name, orders in list(series.items())[:_MOST_SERIES]:
        yield f"  {name}: {', '.join(orders)}"
    if len(series) > _MOST_SERIES:
        yield f"  and {len(series) - _MOST_SERIES} more in {table.name}"


def failures(plan: Plan, attempted: Collection[str] = ()) -> Iterator[str]:
    """A line for each run that has failed, or was `attempted` in vain; and last their count."""
    names = {entry.run: caption(entry.labels) for entry in plan.entries}
    reasons = {run: failure(run) or (run in attempted and absence(run)) for run in plan.runs}
    runs = [run for run, reason in reasons.items() if reason]
    for run in runs[:_MOST_FAILURES]:
        yield f"  {names.get(run, 'reference') or run}: {reasons[run]} ({log_path(run)})"
    if runs:
        missing = sum(failure(run) is None for run in runs)
        again = f"; the same command tries {missing} of them again" if missing else ""
        yield f"{plan.name}: {len(runs)} of {len(plan.runs)} runs FAILED{again}"
