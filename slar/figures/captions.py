"""The words that go with a figure. Light enough for the Snakefile to import."""

import json
import re
from collections.abc import Iterable
from typing import Any

from slar.settings.flat import case_parts, without_folders
from slar.settings.model import Settings
from slar.study.definition.figure_kinds import FIGURES
from slar.study.definition.labels import label, short, text
from slar.study.definition.plans import Entry, Plan

_ALWAYS = ("n", "v_max", "t_end", "cfl", "dt", "tolerance", "method", "tree")
_PRESET = ("reconstruction", "cross", "tolerance_scale", "conserve", "integrator")
_IF_GIVEN = ("v_max_factor", "min_rank", "max_rank", "gamma", "seed", "reverse_at", "accuracy")
_USUAL = {"model": "kinetic", "charge": -1, "mass": 1, "density": 1, "drift": [], "alpha": 0}
_MOST_VALUES = 6


def caption(plan: Plan, stem: str) -> str:
    """For the report, as reStructuredText in which a description cannot act as markup."""
    kind, part = plan.drawings[stem]
    words = " ".join([FIGURES[kind].caption, plan.description, *settings_lines(plan, part)])
    return re.sub(r"([\\`*_|:<>\[\]@])", r"\\\1", words)


def settings_lines(plan: Plan, part: str | None) -> list[str]:
    """The settings of one part, or of each, and what its errors are measured against."""
    lines = []
    for name in plan.parts if part is None else [part]:
        entries = [entry for entry in plan.entries if entry.part == name]
        line = describe_settings(_as_asked(plan, entry) for entry in entries)
        references = dict.fromkeys(entry.reference for entry in entries if entry.reference)
        if references:
            keys = ("n", "cfl", "dt", "tolerance", "max_rank", "method", "reconstruction")
            planned = [_planned(plan, run) for run in references]
            values = _values(planned, [*_representation(planned), *keys])
            line += f" Reference: {values}."
        lines.append(f"{name}: {line}" if name else line)
    return lines


def describe_settings(runs: Iterable[dict[str, Any]]) -> str:
    """One sentence on complete settings. Where runs differ, it lists the values."""
    runs = list(runs)
    of_case = dict.fromkeys(
        key for run in runs for key, value in case_parts(run["case"]) if not _is_usual(key, value)
    )
    usual = {key: Settings.model_fields[key].default for key in _IF_GIVEN}
    given = [key for key in usual if any(run[key] != usual[key] for run in runs)]
    return _values(runs, [*of_case, *_representation(runs), *_ALWAYS, *_PRESET, *given]) + "."


def _representation(runs: list[dict[str, Any]]) -> list[str]:
    return ["representation"] * any(run["representation"] != "low_rank" for run in runs)


def _planned(plan: Plan, run: str) -> dict[str, Any]:
    """What `accuracy` will choose isn't known yet."""
    settings = json.loads(plan.runs[run])
    chosen = {*(settings["adjustable"] or ())}
    chosen |= {"cfl"} if "dt" in chosen and settings["cfl"] else set()
    return settings | {
        key: ["auto"] if key in ("nx", "nv") else "auto" for key in chosen if settings[key]
    }


def _as_asked(plan: Plan, entry: Entry) -> dict[str, Any]:
    settings = _planned(plan, entry.run)
    return settings | {"t_end": entry.time, "reverse_at": None} if entry.reversal else settings


def _values(runs: list[dict[str, Any]], keys: Iterable[str]) -> str:
    phrases = []
    is_cube = all(len({*run["nx"], *run["nv"]}) == 1 for run in runs)
    mesh = ["n"] if is_cube else ["nx", "nv"]
    for key in (each for asked in keys for each in (mesh if asked == "n" else [asked])):
        values = list(dict.fromkeys(text(without_folders(label(key, run, run))) for run in runs))
        if len(values) > _MOST_VALUES:
            values = [*values[:2], "…", values[-1]]
        if values != ["none"]:
            name = "case" if key == "case.name" else short(key)
            phrases.append(f"{name}={'/'.join(values)}")
    return ", ".join(phrases)


def _is_usual(key: str, value: Any) -> bool:
    """Whether this is a default that goes without saying."""
    if key == "case.magnetic_alpha":
        return not value
    return key.startswith("case.species.") and _USUAL.get(key.rpartition(".")[2]) == value
