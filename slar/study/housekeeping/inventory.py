"""The stores under a folder: their settings, status and size, and the studies that use them."""

import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from slar.errors import SettingsError, StoreError
from slar.settings.model import Settings
from slar.store.locking import has_writer
from slar.store.root import is_store, last_commit
from slar.study.definition.configuration import Configuration
from slar.study.execution.outcome import NOTE
from slar.study.paths import OUTDATED, RESULTS, RUNS
from slar.study.tables.summaries import read_rows

_SOURCE, _PLANS = "start_from", ".plan-*.json"


class Stored(NamedTuple):
    path: Path
    status: str
    size: int  # in bytes
    settings: dict[str, Any]  # as JSON has them; empty if they can't be read
    studies: list[str]


def stores_under(folder: Path) -> list[Stored]:
    """Hidden folders are passed over, but for that of outdated runs."""
    if not folder.is_dir():
        raise SettingsError(f"{folder} is not a folder")
    found, users, seen = [], {}, set()
    for top, names, _ in os.walk(folder, followlinks=True):  # results/ may lie on a scratch disk
        path = Path(top)
        if (place := path.resolve()) in seen:
            names.clear()
            continue
        seen.add(place)
        if is_store(path):
            names.clear()
            if (results := _results_of(path)) and results not in users:
                users[results] = tabulated(results)
            found.append(_stored(path, users[results].get(path.stem, []) if results else []))
        names[:] = sorted(n for n in names if not n.startswith(".") or n == OUTDATED.name)
        names.sort(key=lambda name: (path / name).is_symlink())  # so a store has its own name
    return found


def tabulated(results: Path) -> dict[str, list[str]]:
    """For each run, the studies whose folders in `results` refer to it."""
    users: dict[str, list[str]] = {}
    patterns = (f"{depth}/{name}" for depth in ("*", "*/*") for name in ("summary.csv", _PLANS))
    for folder in sorted({file.parent for pattern in patterns for file in results.glob(pattern)}):
        for run in dict.fromkeys(_runs_of(folder)):
            users.setdefault(run, []).append(folder.relative_to(results).as_posix())
    return users


def configured(home: Path) -> dict[str, Settings]:
    """The runs that the configuration of this workflow folder asks for, made or not."""
    with contextlib.chdir(home):
        files = filter(
            Path.exists, (Path("config", name) for name in ("paper.yaml", "config.yaml"))
        )
        return Configuration(list(files), {}, is_shared=True).catalogue.settings


def source_of(settings: dict[str, Any]) -> str | None:
    """The name of the run that this one starts from."""
    return (
        Path(str(settings[_SOURCE]).partition(".zarr")[0]).name if settings.get(_SOURCE) else None
    )


def _results_of(store: Path) -> Path | None:
    """The workflow's results/, if the store is one of its runs."""
    folder = store.absolute().parent
    return folder.parent if folder.name in (RUNS.name, "partial") else None


def _stored(path: Path, studies: list[str]) -> Stored:
    size = 0
    for top, _, files in os.walk(path):
        with contextlib.suppress(FileNotFoundError):  # a writer replaces them
            size += sum(Path(top, file).lstat().st_size for file in files)
    try:
        attributes = last_commit(path).attributes
        status, settings = attributes["status"], json.loads(attributes["settings"])
    except (StoreError, OSError, LookupError, ValueError):
        status, settings = "unreadable", {}
    if has_writer(path) and status != "complete":
        status = "running"
    elif (path / NOTE).exists():
        status = "failed"
    elif status == "running":
        status = "interrupted"
    return Stored(
        path, "outdated" if path.parent.name == OUTDATED.name else status, size, settings, studies
    )


def _runs_of(folder: Path) -> Iterator[str]:
    """The runs in a study's plan, which exists before they do, and in its summary."""
    for plan in folder.glob(_PLANS):
        with contextlib.suppress(ValueError, LookupError):
            yield from json.loads(plan.read_bytes())["runs"]
    for row in read_rows(folder / "summary.csv"):
        yield from (Path(row[key]).stem for key in ("store", "reference") if row.get(key))


def workflow_home(folder: Path) -> Path:
    """The folder that holds results/, from itself, or from results/ or its runs/."""
    place = Path(os.path.abspath(folder))  # noqa: PTH100 (links must stay as they are)
    for home in (place, *place.parents[:2]):
        if (home / RUNS).is_dir() and place in (home, home / RESULTS, home / RUNS):
            return home
    raise SettingsError(f"{folder} has no {RUNS}; only the runs of a workflow can be pruned")
