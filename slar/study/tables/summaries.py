"""Read a study's written tables without pandas, which the workflow's main process doesn't load."""

import csv
from collections import Counter
from collections.abc import Iterable
from pathlib import Path


def read_rows(table: Path) -> list[dict[str, str]]:
    """A table that is missing has none."""
    if not table.is_file():
        return []
    with table.open(encoding="utf-8", errors="replace", newline="") as file:
        return list(csv.DictReader(file))


def warnings_in(summary: Path) -> list[str]:
    """The cell of each run that has any."""
    return [cell for row in read_rows(summary) if (cell := row.get("warnings"))]


def counted_kinds(cells: Iterable[str]) -> str:
    """Such as "filaments (3), negative (1)"."""
    kinds = Counter(text.partition(":")[0] for cell in cells for text in cell.split(" | "))
    return ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
