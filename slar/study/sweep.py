"""Expand a study's definition into its plan: every run validated, named and labelled."""

import itertools
import json
import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from slar.errors import SettingsError
from slar.settings.model import Settings, parse_settings, with_overrides
from slar.settings.releases import as_in_release_1
from slar.study.definition import Design, Options, Study, Sweep
from slar.study.figure_kinds import FIGURES
from slar.study.identity import RELEASE_1_FINGERPRINT, settings_name, solver_fingerprint
from slar.study.labels import caption, label
from slar.study.paths import RESULTS, RUNS, store_path
from slar.study.plans import Entry, Part, Plan

MAX_RUNS = 100_000
NO_RUNS = "`only`, `method` or `skip` leaves none of its runs"
# Settings whose refinement has an order of convergence.
REFINABLE = ("n", "nx", "nv", "cfl", "dt", "tolerance")


class Catalogue:
    """The settings of every run that some study needs, by name."""

    def __init__(self, any_solver: bool) -> None:
        self.settings: dict[str, Settings] = {}
        self._any_solver = any_solver

    def add(self, run: "_Run") -> str:
        settings = run.settings
        stem = settings_name(settings)
        name = self._newest.get(stem) if self._any_solver else None
        if self._any_solver and not name:  # release 1 gave the same study other defaults
            former = parse_settings(as_in_release_1(run.typed), run.home)
            older = f"{settings_name(former)}-{RELEASE_1_FINGERPRINT}"
            if store_path(older).exists():
                name, settings = older, former
        name = name or f"{stem}-{solver_fingerprint()}"
        self.settings[name] = settings
        return name

    @cached_property
    def _newest(self) -> dict[str, str]:
        stores = sorted(RUNS.glob("*.zarr"), key=lambda store: store.stat().st_mtime)
        return {store.stem.rpartition("-")[0]: store.stem for store in stores}


class _Run(NamedTuple):
    part: str
    typed: dict[str, Any]
    settings: Settings
    home: Path  # the folder that the paths of a custom case start from


def designs(study: Study, options: Options) -> dict[str, Design]:
    """Each part, with what it inherits from the study, at the chosen scale and method."""
    merged = {}
    for name, part in (study.parts or {"": Sweep()}).items():
        sweeps = [study, part]
        methods = [options.set.get("method"), options.method]
        methods += [sweep.base.get("method") for sweep in reversed(sweeps)]
        method = str(next(filter(None, methods), "fast")).lower()
        values: dict[str, Any] = {"base": {}}
        for layer in (layer for sweep in sweeps for layer in sweep.layers(options.scale, method)):
            given = layer.model_fields_set & Design.model_fields.keys()
            base = _overlaid(values["base"], layer.base)
            values |= {key: getattr(layer, key) for key in given} | {"base": base}
        if not values.get("skip"):
            merged[name] = Design(**values)
    return merged


def count_runs(study: Study, options: Options) -> int:
    return sum(
        max(len(design.runs), 1) * math.prod(len(values) for values in design.sweep.values())
        for design in designs(study, options).values()
    )


def expand(name: str, study: Study, options: Options, home: Path, catalogue: Catalogue) -> Plan:
    parts = designs(study, options)
    runs = [run for part in parts for run in _runs(part, parts[part], options, home)]
    if not runs:
        raise SettingsError(NO_RUNS)
    parts = {run.part: parts[run.part] for run in runs}
    keys = list(dict.fromkeys(key for design in parts.values() for key in _varied(design)))
    keys += _case_keys(runs, keys) if "case" in keys else []

    entries: dict[tuple[str, str], Entry] = {}  # two spellings of one value give one row
    plain_names = {(run.part, run.settings): run for run in runs}
    for run in runs:
        design = parts[run.part]
        resolved = json.loads(run.settings.to_json())
        reference = _reference(run, design)
        if reference and (run.part, reference.settings) in plain_names:
            reference = _as_run(reference, design)
        entry = Entry(
            part=run.part,
            labels={key: label(key, run.typed, resolved) for key in keys},
            run=catalogue.add(_as_run(run, design)),
            time=run.settings.t_end,
            reversal="reversal" in design.reference,
            reference=catalogue.add(reference) if reference else None,
        )
        entries.setdefault((entry.part, entry.run), entry)

    needed = (run for entry in entries.values() for run in (entry.run, entry.reference) if run)
    described = {part: _part(design) for part, design in parts.items()}
    usual = ["histories", "cost"] + ["convergence"] * any(p.refine for p in described.values())
    plan = Plan(
        name=name,
        folder=RESULTS / (options.folder or "") / name,
        description=" ".join(study.description.split()),
        figures=list(dict.fromkeys(study.figures or usual)),
        timing=study.timing,
        parts=described,
        entries=list(entries.values()),
        runs={run: catalogue.settings[run].to_json() for run in needed},
    )
    _check(plan, catalogue)
    return plan


def _varied(design: Design) -> list[str]:
    return list(dict.fromkeys([*(key for row in design.runs for key in row), *design.sweep]))


def _runs(part: str, design: Design, options: Options, home: Path) -> Iterator[_Run]:
    overrides, only = dict(options.set), dict(options.only)
    if options.method and "method" not in overrides:
        if "method" in _varied(design):
            only["method"] = [options.method]
        else:
            overrides["method"] = options.method
    for row, *values in itertools.product(design.runs or [{}], *design.sweep.values()):
        if both := row.keys() & design.sweep.keys():
            raise SettingsError(f"{min(both)} is given in both `sweep` and `runs`; keep one")
        changes = row | dict(zip(design.sweep, values, strict=True))
        try:
            typed = _overlaid(_overlaid(design.base, changes), overrides)
            run = _Run(part, typed, parse_settings(typed, home), home)
            run.settings.case.check_files()
            # A run has a value if setting it changes nothing, however the value is spelt.
            wanted = all(
                any(_changed(run, {key: value}).settings == run.settings for value in kept)
                for key, kept in only.items()
            )
        except SettingsError as error:
            place = f" (in the run with {caption(changes)[:200]})" if changes else ""
            raise SettingsError(f"{f'part {part}: ' if part else ''}{error}{place}") from None
        if wanted:
            yield run


def _overlaid(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A case's bare name changes the name alone, and keeps `dims` and the like."""
    if isinstance(changes.get("case"), str) and "{" not in changes["case"]:
        changes = {"case.name" if key == "case" else key: value for key, value in changes.items()}
    return with_overrides(settings, changes)


def _changed(run: _Run, changes: dict[str, Any]) -> _Run:
    typed = _overlaid(run.typed, changes)
    return run._replace(typed=typed, settings=parse_settings(typed, run.home))


def _as_run(run: _Run, design: Design) -> _Run:
    """For a reversal, the run goes there and back, and keeps both the start and the turn."""
    settings = run.settings
    if "reversal" not in design.reference:
        return run
    if settings.case.drive or settings.reverse_at:
        raise SettingsError("reference: reversal cannot go with external_field or reverse_at")
    turn = settings.t_end
    times = sorted({0.0, turn, *settings.snapshots})
    changes = {"t_end": 2 * turn, "reverse_at": turn, "snapshots": times}
    return _changed(run, changes)


def _reference(run: _Run, design: Design) -> _Run | None:
    changes = next((item for item in design.reference if isinstance(item, dict)), None)
    if changes is None:
        return None
    try:
        reference = _changed(run, changes)
        reference.settings.case.check_files()
    except SettingsError as error:
        raise SettingsError(f"reference: {error}") from None
    ours, theirs = run.settings, reference.settings
    if (ours.t_end, ours.case.lengths, ours.v_max) != (
        (theirs.t_end, theirs.case.lengths, theirs.v_max)
    ):
        raise SettingsError("reference: it must share t_end, the box and v_max with each run")
    return reference


def _case_keys(runs: list[_Run], keys: list[str]) -> list[str]:
    """Where whole cases are swept, the parameters that tell those of one name apart."""
    seen: dict[tuple[str, str], set[str]] = {}
    for run in runs:
        for key, value in json.loads(run.settings.to_json())["case"].items():
            seen.setdefault((run.settings.case.name, key), set()).add(json.dumps(value))
    differing = dict.fromkeys(f"case.{key}" for (_, key), values in seen.items() if len(values) > 1)
    return [key for key in differing if key not in keys]


def _part(design: Design) -> Part:
    varied = _varied(design)
    tied = [key for key in varied if key not in design.sweep]
    refine = design.refine
    if refine is None:
        # Settings that change together have one order between them.
        candidates = [key for key in REFINABLE if key in tied][:1]
        candidates += [key for key in REFINABLE if len(design.sweep.get(key, ())) > 1]
        refine = candidates if design.reference else []
    for key in refine:
        if key not in varied:
            raise SettingsError(f"refine: the study does not vary {key[:50]!r}")
    return Part(
        swept=list(design.sweep), tied=tied, refine=refine, slice=dict(design.slice.items())
    )


def _check(plan: Plan, catalogue: Catalogue) -> None:
    """Refuse now what would otherwise come to light only after the runs."""
    for entry in plan.entries:
        design, settings = plan.parts[entry.part], catalogue.settings[entry.run]
        for key in design.refine:
            if isinstance(entry.labels[key], str) and key not in REFINABLE:
                raise SettingsError(f"refine: {key} is not a number")
        if any(abs(at) > settings.v_max for name, at in design.slice.items() if name[0] == "v"):
            raise SettingsError(f"slice: a velocity lies beyond v_max = {settings.v_max:g}")
    for kind, part in plan.drawings.values():
        if FIGURES[kind].traced and catalogue.settings[plan.last_run(part)].case.dims != 2:
            raise SettingsError(f"figures: {kind} needs a case with dims: 2")
        needed = FIGURES[kind].varies
        if needed and needed not in plan.varied:
            raise SettingsError(f"figures: {kind} needs a study that varies {needed}")
