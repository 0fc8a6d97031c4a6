"""Draw one figure of a study."""

from collections.abc import Iterator
from importlib import import_module

from slar.figures.captions import settings_lines
from slar.figures.page import Page
from slar.figures.style import styled
from slar.study.definition.columns import FAULTS
from slar.study.definition.figure_kinds import FIGURES
from slar.study.definition.labels import caption
from slar.study.definition.plans import Plan
from slar.study.tables.results import Results
from slar.study.tables.series import write_csv
from slar.study.tables.summaries import counted_kinds

_MOST_FAILURES_NAMED = 20


def draw(plan: Plan, stem: str) -> Page:
    """Write the figure in each of the plan's formats, and its numbers as CSV."""
    kind, part = plan.drawings[stem]
    results = Results.read(plan, part)
    module, function = FIGURES[kind].drawer.split(".")
    with styled(plan.appearance):
        page, numbers = getattr(import_module(f"slar.figures.{module}"), function)(results)
        settings, caveats = settings_lines(plan, part), list(_caveats(results))
        page.finish(" ".join(caveats + settings), [*settings, *caveats, *_reasons(results)])
        for ending in plan.formats:
            page.savefig(plan.folder / f"{stem}.{ending}")
            page.set_layout_engine("none")  # laid out once, all files look alike
    write_csv(numbers, plan.folder / f"{stem}.csv")
    return page


def _caveats(results: Results) -> Iterator[str]:
    """No figure may look sound while runs behind it failed or warned. So these begin the footer."""
    table = results.table
    if failed := len(table) - len(results.complete):
        yield f"{failed} of {len(table)} runs FAILED."
    if unmeasured := results.complete.reason.notna().sum():
        yield f"No error for {unmeasured} of {len(table)} runs."
    if FAULTS in table and (spoilt := table[FAULTS].notna().sum()):
        yield f"A quantity failed for {spoilt} of {len(table)} runs."
    if cells := list(table.warnings.dropna()):
        yield f"Warnings in {len(cells)} of {len(table)} runs: {counted_kinds(cells)}."


def _reasons(results: Results) -> Iterator[str]:
    troubled = results.table[results.table.reason.notna()]
    for at, row in troubled.head(_MOST_FAILURES_NAMED).iterrows():
        verdict = "No error for" if row.status == "complete" else "FAILED"
        yield f"{verdict} {caption(results.labels(at)) or 'the run'}: {row.reason[:300]}"
    if len(troubled) > _MOST_FAILURES_NAMED:
        yield f"And {len(troubled) - _MOST_FAILURES_NAMED} more: see summary.csv."
