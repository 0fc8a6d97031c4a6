"""`slar.study.trouble` of release 1."""

from collections.abc import Iterator

from slar.study.definition.plans import Plan
from slar.study.messages.closing import failures
from slar.study.tables.summaries import counted_kinds, warnings_in


def trouble(plan: Plan) -> Iterator[str]:
    """The lines on a study's warnings and failed runs."""
    if cells := warnings_in(summary := plan.folder / "summary.csv"):
        yield f"{plan.name}: {len(cells)} runs have warnings: {counted_kinds(cells)}; see {summary}"
    yield from failures(plan)
