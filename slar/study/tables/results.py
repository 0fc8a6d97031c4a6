"""A collected study, as its figures read it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from slar.settings.model import Settings
from slar.study.definition.plans import Plan
from slar.study.tables.series import rows_of, varying, written_labels


@dataclass(frozen=True)
class Results:
    """The summary of a study or of one part. Its index counts the entries of the plan."""

    plan: Plan
    part: str | None
    table: pd.DataFrame

    @classmethod
    def read(cls, plan: Plan, part: str | None) -> "Results":
        table = pd.read_csv(plan.folder / "summary.csv")
        labels = written_labels(plan)  # these have kept their types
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

    def labels(self, row: int) -> dict[str, Any]:
        return {key: self.table.at[row, key] for key in self.keys}
