"""Settings as earlier releases understood them, for the runs that those have stored."""

from collections.abc import Mapping
from typing import Any

from slar.settings.overrides import with_preset
from slar.settings.values import from_text, is_auto, is_method

DEFAULTS = 3  # counts the sets of defaults that releases have had

_FAST_IN_RELEASE_1 = {"integrator": "exponential", "tolerance_scale": "perturbation", "cfl": 5}


def as_in_release(release: int, mapping: Mapping[str, Any]) -> dict[str, Any]:
    """Keys that were left out, and whose defaults have changed, get those of release 1 or 2."""
    given = {key: value for key, value in mapping.items() if from_text(value) is not None}
    if is_auto(given.get("representation", "auto")):
        given["representation"] = "low_rank"
    given.setdefault("truncation_norm", "l2")
    is_fast = release == 1 and not is_method(given.get("method"), "paper")
    return with_preset(_FAST_IN_RELEASE_1 if is_fast else {}, given)
