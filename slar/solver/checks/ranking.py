"""The order of a run's warnings, and which of them are only symptoms of another.

A warning is a text "kind: message". Its symptoms are listed at its end.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

# These spoil a run whenever they hold. Of the others, the earlier has had more time to do harm.
_GRAVE = (
    *("accuracy", "guide_field", "initial_field", "periodic"),
    *("perturbation", "seed", "velocity_mesh"),
)
_SETTINGS = {
    "nx": ("space_mesh", "smearing", "sheath"),
    "nv": ("velocity_mesh", "filaments", "recurrence", "smearing", "sheath"),
    "v_max": ("velocity_edge",),
    "dt": ("long_step", "collision_step", "drive", "light_waves"),
    "tolerance": ("tolerance", "short_step", "faint_field", "flat_spectrum"),
    "max_rank": ("max_rank", "max_corrections"),
}
_LOSSES = (
    *("velocity_mesh", "filaments", "space_mesh", "sheath"),
    *("max_rank", "max_corrections", "tolerance"),
)
_CAUSES = {
    "smearing": _LOSSES,
    "negative": (*_LOSSES, "smearing"),
    "correction": (*_LOSSES, "smearing", "velocity_edge", *_SETTINGS["dt"]),
}
_EXPLAINS = ". This also explains "
_SYMPTOM = re.compile(r"`(\w+)` from t = ")


def kinds_in(warnings: Sequence[str]) -> set[str]:
    """With those that have been folded into others."""
    symptoms = (kind for text in warnings for kind in _SYMPTOM.findall(text))
    return {*map(_kind, warnings), *symptoms}


def with_new(
    warnings: Sequence[str], found: Mapping[str, str], time: float, is_start: bool
) -> tuple[list[str], list[str]]:
    """All warnings in order, and those of them that are new. `found` has messages by kind."""
    texts = {_kind(text): text for text in warnings}
    new = []
    for kind in [*(k for k in found if k not in _CAUSES), *(k for k in _CAUSES if k in found)]:
        cause = next((each for each in texts if each in _CAUSES.get(kind, ())), None)
        if cause and not is_start:
            texts[cause] += " and " if _EXPLAINS in texts[cause] else _EXPLAINS
            texts[cause] += f"`{kind}` from t = {time:.4g}"
        else:
            texts[kind] = f"{kind}: {found[kind]}"
            new.append(kind)
    return ranked(list(texts.values())), ranked([texts[kind] for kind in new])


def ranked(warnings: Sequence[str], shares: Mapping[str, float] | None = None) -> list[str]:
    """By the `shares` of an error estimate, where there is one. Equals keep their order."""

    def harm(text: str) -> tuple[bool, float]:
        kind = _kind(text)
        own = (share for key, share in (shares or {}).items() if kind in _SETTINGS.get(key, ()))
        return kind in _GRAVE, max(own, default=0.0)

    return sorted(warnings, key=harm, reverse=True)


def _kind(text: str) -> str:
    return text.partition(":")[0]
