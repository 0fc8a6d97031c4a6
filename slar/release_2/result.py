"""`slar.analysis.result` of release 2."""

from typing import Any

from slar.analysis.record import SavedState
from slar.analysis.record import Timeline as Progress
from slar.api import run

__all__ = ["Progress", "Run", "SavedState"]

_RENAMED = {f"_{name}": name for name in ("source_digests", "probes", "estimate", "defaults")}
_RENAMED["_progress"] = "timeline"


class Run(run.Run):
    """Becomes a `slar.Run` as it is loaded."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({_RENAMED.get(name, name): value for name, value in state.items()})
        object.__setattr__(self, "__class__", run.Run)
