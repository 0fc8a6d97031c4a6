"""What a simulation job leaves behind: a store, a note on why there is none, or only its log."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from slar.errors import DamageError, StoreError, passing_cause
from slar.study.paths import log_path, store_path

if TYPE_CHECKING:
    from slar.analysis.record import RunRecord

NOTE = "failure.txt"


def record_failure(folder: Path, reason: str) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / NOTE).write_text(" ".join(reason.split()), encoding="utf-8")


def forget_failure(folder: Path) -> None:
    (folder / NOTE).unlink(missing_ok=True)


def failure(run: str) -> str | None:
    """Why the run failed; None if it did not, or has not been made."""
    note = store_path(run) / NOTE
    if not note.exists():
        return None
    return note.read_text(encoding="utf-8", errors="replace") or "the reason has been lost"


def absence(run: str) -> str | None:
    """Why there is no result at all; None if there is one."""
    if store_path(run).exists():
        return None
    last = ""
    with suppress(OSError):
        lines = log_path(run).read_text(encoding="utf-8", errors="replace").strip().splitlines()
        last = f", and its log ends with: {lines[-1][:300]}" if lines else ""
    return f"its job crashed or was stopped{last}"


def load(run: str) -> "RunRecord | None":
    """The run, or None if it has not even a first state. A damaged store is an error."""
    from slar.store.opening import read_run

    if absence(run):
        return None
    if failure(run) is None:
        try:
            return read_run(store_path(run))
        except DamageError as error:
            raise DamageError(f"{error}; delete it, and the workflow makes it again") from None
    try:
        opened = read_run(store_path(run), partial=True)
    except StoreError as error:
        if passing_cause(error):
            raise
        return None
    return opened if opened.history.sizes.get("time") else None
