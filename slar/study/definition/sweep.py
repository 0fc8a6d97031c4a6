"""Expand a study's definition into its plan: every run validated, named and labelled."""

import hashlib
import json
from pathlib import Path

from slar.analysis.crossings import crossings
from slar.errors import SettingsError
from slar.problem.user_code import UserFunction
from slar.settings.flat import case_parts
from slar.settings.model import Settings
from slar.settings.times import same_time
from slar.study.definition.catalogue import Catalogue
from slar.study.definition.drafts import Draft, drafts, varied
from slar.study.definition.figure_kinds import FIGURES, TRACED_MODES
from slar.study.definition.labels import label
from slar.study.definition.language import REFINABLE, Design, Options, Quantity, Study
from slar.study.definition.plans import Entry, Part, Plan
from slar.study.definition.references import boxes, without_limits
from slar.study.paths import RESULTS
from slar.transport.grid import WalledAxis

MAX_RUNS = 100_000
NO_RUNS = "`only`, `method` or `skip` leaves none of its runs"


def expand(name: str, study: Study, options: Options, home: Path, catalogue: Catalogue) -> Plan:
    runs = list(drafts(study, options, home))
    if not runs:
        raise SettingsError(NO_RUNS)
    # The runs of a part may have several designs, which `when` has given them.
    parts: dict[str, dict[int, Design]] = {}
    for run in runs:
        parts.setdefault(run.part, {})[id(run.design)] = run.design
    described = {part: _joined(list(map(_part, each.values()))) for part, each in parts.items()}
    keys = list(dict.fromkeys(key for part in described.values() for key in part.tied + part.swept))
    keys += _case_keys(runs, keys) if "case" in keys else []

    entries: dict[tuple[str, str], Entry] = {}  # two spellings of one value give one row
    plain = {(run.part, run.settings.model_copy(update={"verify": False})): run for run in runs}
    for run in runs:
        resolved = json.loads(run.settings.to_json())
        reference = _reference(run)
        if reference and (run.part, reference.settings) in plain:
            reference = _as_run(plain[run.part, reference.settings])
        entry = Entry(
            part=run.part,
            labels={key: label(key, run.typed, resolved) for key in keys},
            run=catalogue.add(_as_run(run)),
            time=run.settings.t_end,
            reversal="reversal" in run.design.reference,
            reference=catalogue.add(reference) if reference else None,
            verify=run.settings.verify and not run.settings.accuracy,
        )
        entries.setdefault((entry.part, entry.run), entry)

    needed = (run for entry in entries.values() for run in (entry.run, entry.reference) if run)
    usual = ["histories", "cost"] + ["convergence"] * any(p.refine for p in described.values())
    quantities, digest = _quantities(study, home)
    has_fluxes = all(crossings(run.settings.case.plasma) for run in runs)
    usual = ["quantities"] * bool(quantities) + ["walls"] * has_fluxes + usual
    plan = Plan(
        name=name,
        folder=RESULTS / (options.folder or "") / name,
        description=" ".join(study.description.split()),
        figures=list(dict.fromkeys(usual if study.figures is None else study.figures)),
        timing=study.timing,
        parts=described,
        entries=list(entries.values()),
        runs={run: catalogue.settings[run].to_json() for run in needed},
        appearance=options.appearance.under(study.appearance),
        formats=options.formats,
        quantities=quantities,
        quantities_digest=digest,
    )
    _check(plan, catalogue)
    return plan


def _quantities(study: Study, home: Path) -> tuple[dict[str, Quantity], str]:
    """With the whole paths of their files, and a digest of those. None of their code is run."""
    found, digest = {}, hashlib.sha256()
    for name, given in study.quantities.items():
        try:
            function = UserFunction(given.function, home)
            for file in function.source_files or [Path(given.function)]:
                digest.update(file.read_bytes())
        except (SettingsError, OSError) as error:
            raise SettingsError(f"quantities: {name}: {error}") from None
        found[name] = given.model_copy(update={"function": function.text})
    return found, digest.hexdigest()[:16] if found else ""


def _as_run(run: Draft) -> Draft:
    """For a reversal, the run goes to `t_end` and back, with snapshots at the start and turn."""
    settings = run.settings
    if "reversal" not in run.design.reference:
        return run
    plasma = settings.case.plasma
    if (
        plasma.external_field
        or plasma.external_current
        or settings.reverse_at
        or settings.start_from
    ):
        raise SettingsError(
            "reference: reversal cannot go with external_field or reverse_at, nor with start_from"
        )
    if any(each.collides for each in settings.species):
        raise SettingsError("reference: reversal cannot go with collisions, which nothing undoes")
    turn = settings.t_end
    times = sorted({0.0, turn, *settings.snapshots})
    changes = {"t_end": 2 * turn, "reverse_at": turn, "snapshots": times}
    try:
        return run.changed(changes)
    except SettingsError as error:
        reason = str(error).removeprefix("reverse_at: ")
        raise SettingsError(f"reference: reversal: {reason}") from None


def _reference(run: Draft) -> Draft | None:
    changes = next((item for item in run.design.reference if isinstance(item, dict)), None)
    if changes is None:
        return None
    try:
        reference = run.changed(without_limits(run.settings)).changed(changes)
        reference.settings.case.check_files()
    except SettingsError as error:
        raise SettingsError(f"reference: {error}") from None
    ours, theirs = run.settings, reference.settings
    if not same_time(ours.t_end, theirs.t_end) or boxes(ours) != boxes(theirs):
        raise SettingsError(
            "reference: it must share t_end, the species, the box and v_max with each run"
        )
    return reference


def _case_keys(runs: list[Draft], keys: list[str]) -> list[str]:
    """Where whole cases are swept, the parameters that tell those of one name apart."""
    seen: dict[tuple[str, str], set[str]] = {}
    for run in runs:
        for key, value in case_parts(json.loads(run.settings.to_json())["case"]):
            seen.setdefault((run.settings.case.name, key), set()).add(json.dumps(value))
    differing = dict.fromkeys(key for (_, key), values in seen.items() if len(values) > 1)
    return [key for key in differing if key not in keys]


def _part(design: Design) -> Part:
    keys = varied(design)
    tied = [key for key in keys if key not in design.sweep]
    refine = design.refine
    if refine is None:
        # Settings that change together have one order between them.
        candidates = [key for key in REFINABLE if key in tied][:1]
        candidates += [key for key in REFINABLE if len(design.sweep.get(key, ())) > 1]
        refine = candidates if design.reference else []
    for key in refine:
        if key not in keys:
            raise SettingsError(f"refine: the study does not vary {key[:50]!r}")
    at: dict[str, float] = dict(design.slice.items())
    return Part(swept=list(design.sweep), tied=tied, refine=refine, slice=at, title=design.title)


def _joined(parts: list[Part]) -> Part:
    swept, tied, refine = (
        list(dict.fromkeys(key for part in parts for key in getattr(part, name)))
        for name in ("swept", "tied", "refine")
    )
    swept = [key for key in swept if key not in tied]
    return parts[0].model_copy(update={"swept": swept, "tied": tied, "refine": refine})


def _fault_with_walls(kind: str, runs: list[Settings]) -> str | None:
    """Why this kind of figure doesn't suit these runs' walls, if it doesn't."""
    last = runs[-1].case.plasma
    if kind == "walls" and not any(crossings(each.case.plasma) for each in runs):
        return "needs a case with walls that particles cross"
    if kind == "spectrum" and len(last.walls or ()) == last.dims:
        return "needs a periodic axis, since one with walls has no Fourier modes"
    if FIGURES[kind].traced and last.walls:
        return "shows the published method's sampling, which is for a periodic box"
    if kind == "dispersion" and any(s.case.plasma.walls and not s.wave_modes for s in runs):
        return "needs waves, and an axis with walls has none; list some along another in `modes`"
    return None


def _check(plan: Plan, catalogue: Catalogue) -> None:
    """Refuse now what would otherwise come to light only after the runs."""
    for name in sorted(plan.quantities.keys() & plan.varied):
        raise SettingsError(f"quantities: the study varies a setting {name}; choose another name")
    for entry in plan.entries:
        design, settings = plan.parts[entry.part], catalogue.settings[entry.run]
        if plan.appearance.units == "si" and not settings.case.units:
            raise SettingsError("appearance: units: SI needs case.units in every run")
        for key in design.refine:
            if isinstance(entry.labels[key], str) and key not in REFINABLE:
                raise SettingsError(f"refine: {key} is not a number")
        box = dict(zip(settings.modes, settings.species[0].grid.axes, strict=True))
        for name, at in design.slice.items():
            axis = box.get(name, box["vx"])
            if name[0] == "v" and not axis.lower <= at <= axis.upper:
                end = f"v_min = {axis.lower:g}" if axis.middle and at < axis.lower else ""
                raise SettingsError(
                    f"slice: a velocity lies beyond {end or f'v_max = {axis.upper:g}'}"
                )
            if isinstance(axis, WalledAxis) and not axis.lower <= at <= axis.upper:
                raise SettingsError(f"slice: {name} = {at:g} lies beyond a wall")
    for kind, part in plan.drawings.values():
        runs = [catalogue.settings[e.run] for e in plan.entries if part in (None, e.part)]
        if fault := _fault_with_walls(kind, runs):
            raise SettingsError(f"figures: {kind} {fault}")
        if FIGURES[kind].traced and catalogue.settings[plan.last_run(part)].modes != TRACED_MODES:
            raise SettingsError(f"figures: {kind} needs a case with dims: 2, and two velocities")
        if kind == "spectrum" and not catalogue.settings[plan.last_run(part)].snapshots:
            raise SettingsError("figures: spectrum needs the setting snapshots, as {every: 0.25}")
        if kind == "quantities" and not plan.quantities:
            raise SettingsError('figures: quantities needs some, as in {peak: "mine.py:peak"}')
        needed = FIGURES[kind].varies
        if needed == "case" and not plan.case_numbers:
            raise SettingsError(
                f"figures: {kind} needs a study that varies case.k, or another number of the case"
            )
        if needed not in (None, "case", *plan.varied):
            raise SettingsError(f"figures: {kind} needs a study that varies {needed}")
