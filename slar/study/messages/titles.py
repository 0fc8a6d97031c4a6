"""Runs by their settings, so that nobody has to read a hash."""

import json
from collections.abc import Sequence
from typing import Any

from slar.settings.flat import case_parts, without_folders
from slar.settings.model import PRESETS, Settings
from slar.study.definition.labels import caption, label
from slar.study.definition.plans import Plan

_ALWAYS = ("n", "nx", "nv", "t_end", "tolerance")
_OF_CASES = ("case.name", "case.dims", "case.velocity_dims", "case.alpha", "case.f0")
_NEVER = ("v_max", "snapshots", "adjustable", "verify")


def titles(plan: Plan) -> dict[str, str]:
    """Each run's title: the settings that its part varies, or for a reference all notable ones."""
    found = {}
    for entry in plan.entries:
        design, name = plan.parts[entry.part], plan.name
        if entry.part and not name.endswith(f"_{entry.part}"):
            name += f" {entry.part}"
        own = [key for key in entry.labels if key in design.swept + design.tied or "." in key]
        labels = {
            key: entry.labels[key]
            for key in own
            if entry.labels[key] is not None or key in design.swept
        }
        found[entry.run] = f"{name}: {caption(labels)}" if labels else name
    references = [run for run in plan.runs if run not in found]
    texts = settings_texts([json.loads(plan.runs[run]) for run in references])
    return found | {
        run: f"{plan.name}, reference: {text}" for run, text in zip(references, texts, strict=True)
    }


def settings_texts(runs: Sequence[dict[str, Any]]) -> list[str]:
    """Each run's case and mesh, and whatever else is unusual or tells it from one like it."""
    flat = [_flat(settings) if settings else {} for settings in runs]
    shown = [{key: own[key] for key in own if _is_notable(key, own)} for own in flat]
    alike: dict[str, list[int]] = {}
    for at, own in enumerate(shown):
        alike.setdefault(caption(own), []).append(at)
    for group in alike.values():
        keys = {key for at in group for key in flat[at]}
        differing = {key for key in keys if len({str(flat[at].get(key)) for at in group}) > 1}
        for at in group:
            shown[at] |= {key: value for key, value in flat[at].items() if key in differing}
    return [_text(own) if own else "unknown" for own in shown]


def _text(values: dict[str, Any]) -> str:
    name, dims = values.pop("case.name"), values.pop("case.dims")
    return f"{name} {dims}D{values.pop('case.velocity_dims', dims)}V, {caption(values)}"


def _flat(settings: dict[str, Any]) -> dict[str, Any]:
    mesh = ["n"] if len({*settings["nx"], *settings["nv"]}) == 1 else ["nx", "nv"]
    others = [key for key in settings if key not in ("case", "nx", "nv")]
    keys = [*dict(case_parts(settings["case"])), *mesh, *others]
    return {key: without_folders(label(key, {}, settings)) for key in keys}


def _is_notable(key: str, values: dict[str, Any]) -> bool:
    if key.startswith("case."):
        return key in _OF_CASES
    if key == "representation":
        return values[key] == "full"
    if key in _ALWAYS:
        return True
    usual = {"method": "fast", "tree": "paired", "dt": None, "cfl": None} | PRESETS[
        values["method"]
    ]
    field = Settings.model_fields.get(key)
    return key not in _NEVER and values[key] not in (None, usual.get(key, field and field.default))
