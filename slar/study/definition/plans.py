"""A study after expansion: its runs, what each is compared with, and where the results go."""

import hashlib
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from slar.study.definition.appearance import Appearance
from slar.study.definition.figure_kinds import FIGURES
from slar.study.definition.language import Quantity

Label = bool | int | float | str | None


class Entry(BaseModel):
    """One row of a study's summary."""

    part: str
    labels: dict[str, Label]  # the run's value of every setting that the study varies
    run: str
    time: float  # of the state whose error is measured; a reversed run goes on to twice this
    reversal: bool
    reference: str | None
    verify: bool = False  # by jobs of its own; the run is the same without


class Part(BaseModel):
    """One sweep. A study without named parts has a single one, called ""."""

    swept: list[str]
    tied: list[str]  # the settings of its `runs` rows, which change together
    refine: list[str]
    slice: dict[str, float]
    title: str = ""


class Plan(BaseModel):
    """All that the jobs of a study need to know."""

    name: str
    folder: Path
    description: str
    figures: list[str]
    timing: bool
    parts: dict[str, Part]
    entries: list[Entry]
    runs: dict[str, str]  # complete settings as JSON by run name, references included
    appearance: Appearance = Appearance()
    formats: tuple[str, ...] = ("png", "pdf")
    quantities: dict[str, Quantity] = {}
    quantities_digest: str = ""  # of their files, so that an edit changes the plan

    @classmethod
    def read(cls, path: str | Path) -> "Plan":
        return cls.model_validate_json(Path(path).read_bytes())

    @cached_property
    def path(self) -> Path:
        """Named after the content, so that a change is noticed even if .snakemake/ is lost."""
        digest = hashlib.sha256(self.model_dump_json().encode()).hexdigest()
        return self.folder / f".plan-{digest[:12]}.json"

    def write(self) -> None:
        # An earlier plan left in place would pass for up to date when the study is changed back.
        for earlier in self.folder.glob(".plan-*.json"):
            earlier.unlink()
        self.path.write_text(self.model_dump_json(), encoding="utf-8")

    @property
    def varied(self) -> list[str]:
        return list(self.entries[0].labels)

    @property
    def case_numbers(self) -> list[str]:
        """The varied keys of the case that a theory can be drawn against, `case.k` first."""
        keys = [key for key in self.varied if key.startswith("case.") and not key.endswith("dims")]
        numbers = [k for k in keys if any(isinstance(e.labels[k], float) for e in self.entries)]
        return sorted(numbers, key=lambda key: key != "case.k")

    @property
    def drawings(self) -> dict[str, tuple[str, str | None]]:
        """The kind of each figure, and its part unless it shows all, by the stem of its files."""
        drawings: dict[str, tuple[str, str | None]] = {}
        for kind in self.figures:
            for part in self.parts if FIGURES[kind].by_part else [None]:
                drawings[f"{kind}_{part}" if part else kind] = (kind, part)
        return drawings

    def files_of(self, stem: str) -> list[Path]:
        """A figure in each format, and its numbers."""
        return [self.folder / f"{stem}.{ending}" for ending in (*self.formats, "csv")]

    @property
    def verified(self) -> list[str]:
        return list(dict.fromkeys(entry.run for entry in self.entries if entry.verify))

    def last_run(self, part: str | None) -> str:
        return [entry.run for entry in self.entries if entry.part == part][-1]

    def only_part(self, part: str) -> "Plan":
        """One part as a study of its own."""
        entries = [entry for entry in self.entries if entry.part == part]
        needed = {name for entry in entries for name in (entry.run, entry.reference)}
        name = f"{self.name}_{part}"
        changes: dict[str, Any] = {
            "name": name,
            "folder": self.folder.with_name(name),
            "parts": {part: self.parts[part]},
            "entries": entries,
            "runs": {run: settings for run, settings in self.runs.items() if run in needed},
        }
        return Plan(**{key: getattr(self, key) for key in Plan.model_fields} | changes)
