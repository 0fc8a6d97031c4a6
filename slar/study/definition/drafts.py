"""From a study's definition to the settings of its runs: parts, `when`, sweeps and overrides."""

import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from slar.errors import SettingsError
from slar.settings.model import PRESETS, Settings, aligned, parse_settings
from slar.settings.overrides import value_of, with_overrides
from slar.settings.values import is_method
from slar.study.definition.labels import caption
from slar.study.definition.language import Design, Options, Study, Sweep, Variant


def _settings(typed: dict[str, Any], home: Path) -> Settings:
    """A study compares its runs, so none changes its representation unless it is told to."""
    given = value_of("representation", typed.get("representation"))
    return parse_settings(typed | {"representation": given or "low_rank"}, home)


class Draft(NamedTuple):
    """A run of a study, before it is named."""

    part: str
    design: Design  # with all that `when` changes for this run
    typed: dict[str, Any]
    settings: Settings
    home: Path  # the folder that the paths of a custom case start from

    def changed(self, changes: dict[str, Any]) -> "Draft":
        typed = _overlaid(self.typed, changes)
        return self._replace(typed=typed, settings=_settings(typed, self.home))

    def has(self, wanted: Mapping[str, list[Any]]) -> bool:
        """A run has a value if setting it changes nothing, however the value is spelt."""
        return all(
            any(self._stays(self.changed({key: value}).settings) for value in values)
            for key, values in wanted.items()
        )

    def _stays(self, other: Settings) -> bool:
        return other == self.settings or aligned(other, self.settings) == self.settings


class _Branch(NamedTuple):
    """The layers of a part for its runs with one method, or for all if `method` is None."""

    method: str | None
    layers: list[Design]

    def design(self, run: Draft | None = None) -> Design:
        """The layers merged. Without a run, those that have conditions are left out."""
        values: dict[str, Any] = {"base": {"method": self.method} if self.method else {}}
        for layer in self.layers:
            if isinstance(layer, Variant) and layer.where and not (run and run.has(layer.where)):
                continue
            given = layer.model_fields_set & Design.model_fields.keys()
            base = _overlaid(values["base"], layer.base)
            values |= {key: getattr(layer, key) for key in given} | {"base": base}
        return Design(**values)

    @property
    def conditions(self) -> set[str]:
        return {key for layer in self.layers if isinstance(layer, Variant) for key in layer.where}


def count_runs(study: Study, options: Options) -> int:
    """An upper bound, found without expanding the sweep."""
    return sum(max(map(_count, branches)) for branches in _parts(study, options).values())


def drafts(study: Study, options: Options, home: Path) -> Iterator[Draft]:
    parts = _parts(study, options)
    every = [branch for branches in parts.values() for branch in branches]
    known = {key for branch in every for key in varied(branch.design())}
    for key in sorted({key for branch in every for key in branch.conditions} - known):
        raise SettingsError(
            f"when: the study does not vary {key[:50]}, so it is no condition; "
            "as a setting of a run, it belongs under `base`"
        )
    for part, branches in parts.items():
        numbered = (run for branch in branches for run in _runs(part, branch, options, home))
        yield from (run for _, run in sorted(numbered, key=lambda pair: pair[0]))


def varied(design: Design) -> list[str]:
    return list(dict.fromkeys([*(key for row in design.runs for key in row), *design.sweep]))


def _parts(study: Study, options: Options) -> dict[str, list[_Branch]]:
    parts = study.parts or {"": Sweep()}
    return {name: _branches([study, part], options) for name, part in parts.items()}


def _branches(sweeps: list[Sweep], options: Options) -> list[_Branch]:
    def layers(method: str) -> list[Design]:
        return [layer for sweep in sweeps for layer in sweep.layers(options.scale, method)]

    methods = [options.set.get("method"), options.method]
    methods += [sweep.base.get("method") for sweep in reversed(sweeps)]
    usual = _method(next(filter(None, methods), "fast"))
    whole = _Branch(None, layers(usual))
    design = whole.design()
    if "method" in options.set or "method" not in varied(design):
        return [whole]
    swept = design.sweep.get("method") or [row.get("method") or usual for row in design.runs]
    return [_Branch(method, layers(method)) for method in dict.fromkeys(map(_method, swept))]


def _method(value: Any) -> str:
    """An unknown name counts as the default here; parsing the run's settings refuses it."""
    return next((name for name in PRESETS if is_method(value, name)), "fast")


def _count(branch: _Branch) -> int:
    design = branch.design()
    rows = max(len(design.runs), 1) * math.prod(len(values) for values in design.sweep.values())
    return 0 if design.skip and not branch.conditions else rows


def _runs(part: str, branch: _Branch, options: Options, home: Path) -> Iterator[tuple[int, Draft]]:
    """Each run, with its index in the sweep."""
    design, overrides, only = branch.design(), dict(options.set), dict(options.only)
    if options.method and "method" not in overrides:
        if branch.method:
            only["method"] = [options.method]
        else:
            overrides["method"] = options.method
    # The method of a row that names none
    usual = next((c.base["method"] for c in branch.layers[::-1] if "method" in c.base), None)
    if "method" not in varied(design):
        usual = branch.method

    def draft(design: Design, changes: dict[str, Any]) -> Draft:
        typed = _overlaid(_overlaid(design.base, changes), overrides)
        return Draft(part, design, typed, _settings(typed, home), home)

    combinations = itertools.product(design.runs or [{}], *design.sweep.values())
    for place, (row, *values) in enumerate(combinations if _count(branch) else ()):
        if both := row.keys() & design.sweep.keys():
            raise SettingsError(f"{min(both)} is given in both `sweep` and `runs`; keep one")
        changes = row | dict(zip(design.sweep, values, strict=True))
        if branch.method and _method(changes.get("method") or usual) != branch.method:
            continue
        try:
            run = draft(design, changes)
            if branch.conditions:
                run = draft(branch.design(run), changes)
            run.settings.case.check_files()
            wanted = run.has(only) and not run.design.skip
        except SettingsError as error:
            where = f" (in the run with {caption(changes)[:200]})" if changes else ""
            raise SettingsError(f"{f'part {part}: ' if part else ''}{error}{where}") from None
        if wanted:
            yield place, run


def _overlaid(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A case's bare name changes the name alone, and keeps `dims` and the like."""
    if isinstance(changes.get("case"), str) and "{" not in changes["case"]:
        changes = {"case.name" if key == "case" else key: value for key, value in changes.items()}
    return with_overrides(settings, changes)
