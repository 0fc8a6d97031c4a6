"""What a simulation job leaves behind: a store, or a note on why there is none."""

from pathlib import Path
from typing import TYPE_CHECKING

from slar.study.paths import store_path

if TYPE_CHECKING:
    from slar import Run

_NOTE = "failure.txt"


def record_failure(folder: Path, reason: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _NOTE).write_text(" ".join(reason.split()), encoding="utf-8")


def failure(run: str) -> str | None:
    """Why the run failed; None if it did not, or has not been made."""
    note = store_path(run) / _NOTE
    return note.read_text(encoding="utf-8") if note.exists() else None


def load(run: str) -> "Run | None":
    """The run, or None if it failed before its first state. A damaged store is an error."""
    import slar
    from slar.errors import StoreError

    if failure(run) is None:
        return slar.open_run(store_path(run))
    try:
        opened = slar.open_run(store_path(run), partial=True)
    except StoreError:
        return None
    return opened if opened.history.sizes.get("time") else None
