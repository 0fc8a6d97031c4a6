"""`slar.analysis.snapshot` of release 2."""

from typing import Any

from slar.analysis.snapshots import snapshot


class Snapshot(snapshot.Snapshot):
    """Becomes a `slar.Snapshot` as it is loaded."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = (state[name] for name in ("time", "tensor", "grid", "species", "_around"))
        vars(self).update(vars(snapshot.Snapshot(*fields)))
        object.__setattr__(self, "__class__", snapshot.Snapshot)
