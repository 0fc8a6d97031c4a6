# The validated configuration, and the functions that the rules look things up with.

import atexit
import io
import sys
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache, wraps
from pathlib import Path

from slar.workflow import SNAKEFILE, SettingsError, Studies


@contextmanager
def faults_in_one_line():
    try:
        yield
    except SettingsError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        sys.exit(2)  # Snakemake would bury any other exception in a traceback


IS_MODULE = workflow.modifier.base_snakefile is not None
TOP = Path(str(workflow.current_basedir)).parents[1]


def config_file(name):
    """The working folder's file if it has one, else the one beside the Snakefile."""
    local = Path("config", name)
    return local if local.exists() else TOP / local


def own_studies():
    """The files are read here, since `configfile:` takes 010 for 8 and drops repeated keys."""
    files = [config_file("paper.yaml"), *filter(Path.exists, [config_file("config.yaml")])]
    return Studies([*files, *workflow.config_settings.configfiles], workflow.config_settings.config)


def module_studies():
    """Those of the module's `config`. Without one, those of config/config.yaml."""
    if workflow.modifier.modify_path("results/runs") != "results/runs":
        raise SettingsError("slar's jobs write to results/, so its module can't have a prefix")
    shipped = (folder / "config/paper.yaml" for folder in (TOP, SNAKEFILE.parent))
    files = [next(filter(Path.exists, shipped))]
    if globals().get("config"):  # early releases of Snakemake 9 may leave it undefined
        return Studies.of_module(files, config)
    files += filter(Path.exists, [Path("config/config.yaml")])
    return Studies.of_module(files, workflow.config_settings.config)


with faults_in_one_line():
    STUDIES = module_studies() if IS_MODULE else own_studies()

# `--cores 32` on two processors must not start 32 jobs: timings would mean nothing.
if "processors" not in workflow.global_resources:
    workflow.register_resource("processors", STUDIES.processors)


def python(wildcards, threads):
    """Snakemake doesn't track a parameter that takes `threads`, so a new path reruns nothing."""
    return sys.executable


def environment(wildcards):
    """Jobs run where Snakemake does, because slar is installed there. That need not be conda."""
    return sys.prefix if Path(sys.prefix, "conda-meta").is_dir() else None


def processors(wildcards, threads):
    return threads if workflow.local_exec else 0


def reserved_threads(wildcards):
    """A timed run takes the whole machine. On a cluster, its cores are its own anyway."""
    if STUDIES.is_timed(wildcards.run) and workflow.local_exec:
        with suppress(WorkflowError):  # without --cores, as in a dry run
            return workflow.cores
    return STUDIES.threads(wildcards.run)


def memory_mb(wildcards, attempt):
    return STUDIES.memory_mb(wildcards.run, attempt)


def minutes(wildcards, attempt):
    return STUDIES.minutes(wildcards.run, attempt)


def table_memory_mb(wildcards, attempt):
    return STUDIES.table_memory_mb(wildcards.study, attempt)


def table_minutes(wildcards, attempt):
    return STUDIES.table_minutes(wildcards.study, attempt)


@faults_in_one_line()
def results_of(*targets):
    return [file for target in targets for file in STUDIES.results(target)]


@faults_in_one_line()
def stores_of(*targets):
    """For your own rules: the stores of these studies' runs, and of their references."""
    return list(dict.fromkeys(store for target in targets for store in STUDIES.stores(target)))


def plan_file(wildcards):
    with faults_in_one_line():
        return STUDIES.plan_file(wildcards.study)


def table_inputs(wildcards):
    with faults_in_one_line():
        return STUDIES.table_inputs(wildcards.study)


def figure_inputs(wildcards):
    with faults_in_one_line():
        return STUDIES.figure_inputs(wildcards.study, wildcards.figure)


def title(wildcards, threads):
    return STUDIES.title(wildcards.run)


def kernels(wildcards):
    watch_start()
    return [ancient(mark) for mark in STUDIES.compilation(wildcards.run)]


@cache
def watch_start():
    """`onstart:` does nothing in a module. So this wraps the user's handler, once it is known."""
    theirs = workflow._onstart

    def both(log):
        jobs = (job for job in workflow.dag.needrun_jobs() if workflow.dag.reason(job).forced)
        files = (Path(file) for job in jobs for file in job.output)
        STUDIES.begin(file.stem for file in files if file.match("results/runs/*.zarr"))
        theirs(log)

    workflow._onstart = both


def with_upkeep(execute):
    """Of all that Snakemake can be asked, only `execute` may change the folder. Its handlers come
    too late to put that in order, and stay silent when there was nothing to be done."""

    @wraps(execute)
    def wrapped(*arguments, **keywords):
        STUDIES.prepare(workflow.is_main_process, workflow.output_settings.dryrun)
        is_reporting = workflow.is_main_process and not workflow.dryrun
        try:
            execute(*arguments, **keywords)
        except BaseException:
            if is_reporting:  # after Snakemake's own words on the failure
                atexit.register(STUDIES.conclude)
            raise
        if is_reporting and not STUDIES.conclude():
            sys.exit(1)

    return wrapped


def with_outdated_runs(summary):
    @wraps(summary)
    def wrapped(*arguments, **keywords):
        with redirect_stdout(io.StringIO()) as table:
            summary(*arguments, **keywords)
        print(STUDIES.amended(table.getvalue()))

    return wrapped


workflow.execute = with_upkeep(workflow.execute)
workflow.summary = with_outdated_runs(workflow.summary)


wildcard_constraints:
    study="|".join(STUDIES.targets),
    run=r"[a-z_]+-[0-9a-f]+-[0-9a-f]+",
    code="[0-9a-f]+",
    digest="[0-9a-f]+",
    # Any stem that is not one of the tables
    figure=r"(?!summary\.|orders\.)[\w-]+",
