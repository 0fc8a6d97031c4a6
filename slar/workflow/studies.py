"""All that the rules ask about the configured studies. The answers are text and numbers."""

import json
import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from slar.analysis.estimate import SETTINGS
from slar.figures.captions import caption
from slar.problem.doubts import negative_f0
from slar.study.definition.configuration import Configuration
from slar.study.definition.figure_kinds import FIGURES
from slar.study.definition.plans import Plan
from slar.study.execution import resources
from slar.study.execution.locks import WorkflowLock, clear_stale_locks
from slar.study.identity import analysis_files, package_files, solver_fingerprint
from slar.study.messages.closing import closing, failures
from slar.study.messages.titles import settings_texts, titles
from slar.study.paths import RESULTS, RUNS, estimate_mark, store_path, trace_path
from slar.tensor.threads import usable_cores
from slar.workflow import upkeep


class Studies:
    """The studies of these files, the built-in ones first, with the keys of `--config` on top.

    A *target* is a study or a part of one, and a *run* is the name of a store in results/runs.
    The constructor, and any method that takes a target, raises SettingsError for a fault.
    """

    _of_modules: ClassVar[dict[str, "Studies"]] = {}

    def __init__(
        self, files: Sequence[Path], command_line: Mapping[str, Any], is_shared: bool = False
    ) -> None:
        self._read = partial(Configuration, files, command_line, is_shared)
        self._configuration = configuration = self._read()
        self._options = configuration.options
        self._requested: dict[str, Plan] = {}
        self._lock: WorkflowLock | None = None  # only the main process holds it
        self._logs: dict[str, int] | None = None  # their modification times before the first job
        self._clipped: dict[str, set[str]] = {}
        self.targets = configuration.targets
        self.built_in, self.own = configuration.built_in, configuration.own
        self.fingerprint = solver_fingerprint()
        self.formats = self._options.formats
        self._titles: dict[str, str] = {}
        self.retries = self._options.retries
        self.processors = usable_cores()
        # The folders of the studies' results, logs and benchmarks
        self.folder, self.logs, self.benchmarks = (
            (RESULTS / kind / (self._options.folder or "")).as_posix()
            for kind in ("", "logs", "benchmarks")
        )

    @classmethod
    def of_module(cls, files: Sequence[Path], config: Mapping[str, Any]) -> "Studies":
        """Inside another workflow, whose keys `config` may hold too. Snakemake reads a module anew
        for each `use rule`, and all those get one object."""
        key = repr((files, config))
        if key not in cls._of_modules:
            cls._of_modules[key] = cls(files, config, is_shared=True)
        return cls._of_modules[key]

    def prepare(self, is_main_process: bool, is_dry_run: bool = False) -> None:
        """Put the folder in order before Snakemake plans its jobs. A dry run changes nothing."""
        if is_main_process and not self._lock:
            self._lock = WorkflowLock(None, False) if is_dry_run else clear_stale_locks()
            runs = self._configuration.catalogue.settings
            if upkeep.set_aside_outdated(runs, is_dry_run) and not is_dry_run:
                self._configuration = self._read()  # under `solver: any`, names follow the stores
            upkeep.remove_damaged(self._configuration.plans, self._lock.is_alone, is_dry_run)
        # A store proves that its solver was compiled. Were the mark missing, say after the stores
        # were copied here, Snakemake would follow the compilation with all finished runs again.
        for mark in {self.kernels(store.stem) for store in RUNS.glob("*-*-*.zarr")}:
            if not (is_dry_run or Path(mark).exists()):
                Path(mark).touch()

    def amended(self, summary: str) -> str:
        """Snakemake's `--summary`, which can't know that a run's functions give other values."""
        runs = upkeep.set_aside_outdated(self._configuration.catalogue.settings, is_dry=True)
        stores = {str(store_path(run)) for run in runs}
        rows = (line.split("\t") for line in summary.splitlines())
        amended = ([*r[:-2], "outdated", "update pending"] if r[0] in stores else r for r in rows)
        return "\n".join(map("\t".join, amended))

    def begin(self, forced: Iterable[str]) -> None:
        """Call this just before the first job. The `forced` runs start afresh."""
        self._logs = upkeep.log_times()
        for run in forced:
            upkeep.start_afresh(run)

    def conclude(self) -> bool:
        """Report on the targets that were asked about. False asks for a non-zero exit status."""
        plans, now = list(self._requested.values()), upkeep.log_times()
        self._requested.clear()
        before = now if self._logs is None else self._logs
        attempted = {log.partition(".")[0] for log in now if now[log] != before.get(log)}
        for plan in plans:
            upkeep.summarise_the_rest(plan, attempted)
        lines = [
            f"{len(runs)} runs were held to {key}"
            for key, runs in self._clipped.items()
            if len(runs) > 1 and plans
        ]
        lines += [line for plan in plans for line in closing(plan)]
        failed = [line for plan in plans for line in failures(plan, attempted)]
        for line in lines + failed:
            upkeep.say(line)
        return not (failed and self._options.strict)

    def results(self, target: str) -> list[str]:
        """Plans and stores are listed too: Snakemake remakes a missing file only if asked to."""
        plan = self._plan(target)
        names = ["summary.csv", "study.zarr", "orders.csv", plan.path.name]
        names += [file.name for stem in plan.drawings for file in plan.files_of(stem)]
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
        files += plan.appearance.files
        if FIGURES[kind].traced:
            files.append(trace_path(plan.last_run(part)))
        return list(map(str, files))

    def caption(self, target: str, figure: str) -> str:
        return caption(self._plan(target), figure)

    def title(self, run: str) -> str:
        """A run by its study and the settings that this varies, for the terminal."""
        return self._titles.get(run) or self._in_full(run)

    def _in_full(self, run: str) -> str:
        return settings_texts([json.loads(self.settings_text(run))])[0]

    def table_memory_mb(self, target: str, attempt: int) -> int:
        return (2000 + 2 * len(self._plan(target).runs)) * attempt

    def table_minutes(self, target: str, attempt: int) -> int:
        return (15 + len(self._plan(target).runs) // 30) * attempt

    def kernels(self, run: str) -> str:
        """The file that marks the kernels of this run's solver as compiled."""
        return str(RESULTS / f".compiled-{run.rpartition('-')[2]}")

    def compilation(self, run: str) -> list[str]:
        """That file, unless the run is finished and `prepare` has not been allowed to make it."""
        mark = self.kernels(run)
        return [] if store_path(run).exists() and not Path(mark).exists() else [mark]

    def trace_inputs(self, run: str) -> list[str]:
        return list(map(str, [store_path(run), *package_files("study/execution/pivots.py")]))

    def command(self, run: str, threads: int) -> list[str]:
        """The words that start a run's job, on at most this many threads."""
        return self._job(["simulate", run, "-"], min(threads, self.threads(run)))

    def settings_text(self, run: str) -> str:
        """The standard input of that job."""
        return self._configuration.catalogue.settings[run].to_json()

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
        return self._within("max_memory_mb", run, wanted, "it may run out of memory")

    def minutes(self, run: str, attempt: int) -> int:
        wanted = resources.minutes(self._configuration.catalogue.settings[run], attempt)
        return self._within("max_minutes", run, wanted, "it may need more `retries`")

    def _within(self, key: str, run: str, wanted: int, consequence: str) -> int:
        """Clip to the option `key`. The first run that is clipped is named, and others counted."""
        ceiling = getattr(self._options, key)
        if wanted > ceiling and self._lock:
            if key not in self._clipped:
                problem = f"{run} would ask for {wanted:,}, but {key} is {ceiling:,}"
                upkeep.say(f"warning: {problem}, so {consequence}")
            self._clipped.setdefault(key, set()).add(run)
        return min(wanted, ceiling)

    def _job(self, words: list[str], threads: int) -> list[str]:
        options = map(str, (threads, self._options.checkpoint_every))
        return [sys.executable, "-m", "slar.workflow", *words, *options]

    def _made_by_runs(self, target: str) -> list[str]:
        marks = (str(estimate_mark(run)) for run in self._plan(target).verified)
        return [*self.stores(target), *marks]

    def _plan(self, target: str) -> Plan:
        if target not in self._requested:
            self._requested[target] = plan = self._configuration.plan(target)
            self._titles = titles(plan) | self._titles
            self._warn_of_doubts(plan)
        return self._requested[target]

    def _warn_of_doubts(self, plan: Plan) -> None:
        settings = (self._configuration.catalogue.settings[run] for run in plan.runs)
        cases = {each.case for each in settings if self._lock and not each.start_from}
        for doubt in sorted(filter(None, set(map(negative_f0, cases))))[:3]:
            upkeep.say(f"warning: {plan.name}: {doubt}")
