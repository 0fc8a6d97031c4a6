"""Remove the workflow's runs that no study uses."""

import glob
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

from slar.errors import StoreError
from slar.store.locking import has_writer, write_lock
from slar.study import paths
from slar.study.execution.locks import is_taken, without_workflow
from slar.study.housekeeping.inventory import Stored, configured, source_of, stores_under

_TRASH = ".pruned"  # a store moves here first, so that a kill leaves no half of it under its name


def unused(home: Path) -> list[Stored]:
    """The stores that no configured study, folder of results/ or kept run's `start_from` needs."""
    folders = [home / paths.RUNS, home / paths.partial_path("").parent]
    wanted, places = configured(home), (*folders, home / paths.OUTDATED)
    every = [each for folder in filter(Path.is_dir, folders) for each in stores_under(folder)]
    # The user's own stores may start from a run.
    every += [each for each in stores_under(home) if each.path.parent not in places]
    free = {
        each.path: each
        for each in every
        if each.path.parent in places
        and not each.path.is_symlink()
        and not (each.studies or each.path.stem in wanted or _is_at_work(home, each.path))
    }
    needs = [json.loads(each.to_json()) for each in wanted.values() if each.start_from]
    for _ in range(len(free) + 1):  # a source may have a source of its own
        kept = [each.settings for each in every if each.path not in free]
        sources = set(map(source_of, needs + kept))
        if not (needed := [path for path in free if path.stem in sources]):
            break
        for path in needed:
            del free[path]
    return list(free.values())


def remove(home: Path, stores: Iterable[Stored]) -> Iterator[Stored]:
    """Yields those that it has removed. Any that has come into use since it was listed stays."""
    with without_workflow(home / ".snakemake"):
        still = {each.path for each in unused(home)}
        for each in (each for each in stores if each.path in still):
            shutil.rmtree(trash := each.path.with_name(_TRASH), ignore_errors=True)
            with ExitStack() as stack:
                try:
                    stack.enter_context(write_lock(each.path))
                except StoreError:
                    continue
                for file in _side_files(home, each.path):
                    file.unlink(missing_ok=True)
                each.path.rename(trash)
            shutil.rmtree(trash)
            shutil.rmtree(home / paths.companions_path(each.path.stem), ignore_errors=True)
            yield each


def _is_at_work(home: Path, store: Path) -> bool:
    """A job that has outlived its workflow may be making the run, or verifying it."""
    lock = home / paths.lock_path(store.stem)
    companions = (home / paths.companions_path(store.stem)).glob("*.zarr")
    return any(map(has_writer, [store, *companions])) or is_taken(lock)


def _side_files(home: Path, store: Path) -> list[Path]:
    """Its marks, trace, logs and benchmarks."""
    folders = [paths.estimate_mark("").parent, paths.trace_path("").parent]
    for kind in (paths.LOGS, paths.RESULTS / "benchmarks"):
        folders += [kind / "runs", kind / "traces"]
    pattern = f"{glob.escape(store.stem)}.*"
    return [file for folder in folders for file in (home / folder).glob(pattern)]
