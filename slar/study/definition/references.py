"""The settings of a reference: the run against which another's error is measured."""

from typing import Any

from slar.settings.model import Settings


def without_limits(settings: Settings) -> dict[str, Any]:
    """The changes that lift a run's rank limits for its reference. Under the same limits both
    would have the same error, which their difference would not show."""
    usual = {key: Settings.model_fields[key].default for key in ("max_corrections", "gamma")}
    return {
        "max_rank": None,
        "max_corrections": max(settings.max_corrections, usual["max_corrections"]),
        "gamma": min(settings.gamma, usual["gamma"]),
        "verify": False,
    }


def boxes(settings: Settings) -> dict[str, list[float]]:
    """Each species' phase space. Distributions are compared only where these are the same."""
    grids = {each.name: each.grid.axes for each in settings.species}
    return {name: [end for a in axes for end in (a.lower, a.upper)] for name, axes in grids.items()}
