"""A collected study, as its figures read it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from slar.settings.model import Settings
from slar.study.outcome import load
from slar.study.plans import Plan
from slar.study.tables import label_table, rows_of, varying

if TYPE_CHECKING:
    from slar import Run


@dataclass(frozen=True)
class Results:
    """The summary of a study or of one part. Its index counts the entries of the plan."""

    plan: Plan
    part: str | None
    table: pd.DataFrame

    @classmethod
    def read(cls, plan: Plan, part: str | None) -> "Results":
        table = pd.read_csv(plan.folder / "summary.csv")
        labels = label_table(plan)  # these have kept their types
        table[list(labels)] = labels
        return cls(plan, part, rows_of(table, part))

    @property
    def keys(self) -> list[str]:
        """The columns that tell these runs apart."""
        return varying(self.table, ["part"] * any(self.plan.parts) + self.plan.varied)

    @property
    def complete(self) -> pd.DataFrame:
        return self.table[self.table.status == "complete"]

    def settings(self, row: int) -> Settings:
        return Settings.model_validate_json(self.plan.runs[self.plan.entries[row].run])

    def runs(self) -> Iterator[tuple[int, "Run"]]:
        """Every run that has a history, failed ones included, with its row."""
        for row in self.table.index:
            if run := load(self.plan.entries[row].run):
                yield row, run
