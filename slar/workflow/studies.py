"""All that the rules ask about the configured studies. The answers are text and numbers."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from slar.analysis.estimate import SETTINGS
from slar.figures.captions import caption
from slar.study import resources
from slar.study.configuration import Configuration
from slar.study.figure_kinds import FIGURES
from slar.study.identity import analysis_files, package_files
from slar.study.locks import clear_stale_locks
from slar.study.paths import RESULTS, RUNS, estimate_mark, store_path, trace_path
from slar.study.plans import Plan
from slar.study.trouble import trouble
from slar.tensor.threads import usable_cores


class Studies:
    """The studies of these files, the built-in ones first, with the keys of `--config` on top.

    A *target* is a study or a part of one, and a *run* is the name of a store in results/runs.
    The constructor, and any method that takes a target, raises SettingsError for a fault.
    """

    def __init__(self, files: Sequence[Path], command_line: Mapping[str, Any]) -> None:
        self._configuration = configuration = Configuration(files, command_line)
        self._options = configuration.options
        self._requested: dict[str, Plan] = {}
        self._alive: IO[str] | None = None
        self.targets = configuration.targets
        self.built_in, self.own = configuration.built_in, configuration.own
        self.retries = self._options.retries
        self.processors = usable_cores()
        # The folders of the studies' results, logs and benchmarks
        self.folder, self.logs, self.benchmarks = (
            (RESULTS / kind / (self._options.folder or "")).as_posix()
            for kind in ("", "logs", "benchmarks")
        )

    def prepare(self, is_main_process: bool) -> None:
        """Put the folder in order before Snakemake looks at it."""
        if is_main_process:
            self._alive = clear_stale_locks()
        # A store proves that its solver was compiled. Were the mark missing, say after the stores
        # were copied here, Snakemake would follow the compilation with all finished runs again.
        for mark in {self.kernels(store.stem) for store in RUNS.glob("*-*-*.zarr")}:
            if not Path(mark).exists():
                Path(mark).touch()

    def trouble(self) -> Iterator[str]:
        """Lines on the failures and warnings of the targets that were asked about."""
        for plan in self._requested.values():
            yield from trouble(plan)

    def results(self, target: str) -> list[str]:
        """Plans and stores are listed too: Snakemake remakes a missing file only if asked to."""
        plan = self._plan(target)
        names = ["summary.csv", "study.zarr", "orders.csv", plan.path.name]
        names += [f"{stem}.{kind}" for stem in plan.drawings for kind in ("png", "pdf", "csv")]
        return [str(plan.folder / name) for name in names] + self._made_by_runs(target)

    def stores(self, target: str) -> list[str]:
        return [str(store_path(run)) for run in self._plan(target).runs]

    def plan_file(self, target: str) -> str:
        return str(self._plan(target).path)

    def plan_text(self, target: str) -> str:
        """The standard input of the job `plan`."""
        return self._plan(target).model_dump_json()

    def table_inputs(self, target: str) -> list[str]:
        return [*self._made_by_runs(target), *map(str, analysis_files())]

    def figure_inputs(self, target: str, figure: str) -> list[str]:
        plan = self._plan(target)
        kind, part = plan.drawings[figure]
        files = [plan.folder / "summary.csv", *package_files("figures/*.py")]
        if FIGURES[kind].traced:
            files.append(trace_path(plan.last_run(part)))
        return list(map(str, files))

    def caption(self, target: str, figure: str) -> str:
        return caption(self._plan(target), figure)

    def table_memory_mb(self, target: str, attempt: int) -> int:
        return (2000 + 2 * len(self._plan(target).runs)) * attempt

    def table_minutes(self, target: str, attempt: int) -> int:
        return (15 + len(self._plan(target).runs) // 30) * attempt

    def kernels(self, run: str) -> str:
        """The file that marks the kernels of this run's solver as compiled."""
        return str(RESULTS / f".compiled-{run.rpartition('-')[2]}")

    def trace_inputs(self, run: str) -> list[str]:
        return list(map(str, [store_path(run), *package_files("study/pivots.py")]))

    def command(self, run: str, threads: int) -> list[str]:
        """The words that start a run's job, on at most this many threads."""
        settings = self._configuration.catalogue.settings[run].to_json()
        return self._job(["simulate", run, settings], min(threads, self.threads(run)))

    def companion_command(self, run: str, setting: str, threads: int) -> list[str]:
        return self._job(["companion", run, setting], min(threads, self.threads(run)))

    def companions(self, run: str) -> list[str]:
        """The marks that the jobs of a run's companions leave."""
        settings = self._configuration.catalogue.settings[run]
        needless = {"dt": settings.dt == "auto", "max_rank": not settings.max_rank}
        return [str(estimate_mark(run, key)) for key in SETTINGS if not needless.get(key)]

    def is_timed(self, run: str) -> bool:
        return run in self._configuration.timed_runs

    def threads(self, run: str) -> int:
        if self._options.threads or self.is_timed(run):
            return self._options.threads or 1
        return resources.threads(self._configuration.catalogue.settings[run])

    def memory_mb(self, run: str, attempt: int) -> int:
        wanted = resources.memory_mb(self._configuration.catalogue.settings[run], attempt)
        return min(wanted, self._options.max_memory_mb)

    def minutes(self, run: str, attempt: int) -> int:
        wanted = resources.minutes(self._configuration.catalogue.settings[run], attempt)
        return min(wanted, self._options.max_minutes)

    def _job(self, words: list[str], threads: int) -> list[str]:
        options = map(str, (threads, self._options.checkpoint_every))
        return [sys.executable, "-m", "slar.workflow", *words, *options]

    def _made_by_runs(self, target: str) -> list[str]:
        marks = (str(estimate_mark(run)) for run in self._plan(target).verified)
        return [*self.stores(target), *marks]

    def _plan(self, target: str) -> Plan:
        self._requested[target] = self._configuration.plan(target)
        return self._requested[target]
