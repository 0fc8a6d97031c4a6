# The validated configuration, and the functions that the rules look things up with.

import atexit
import os
import sys
from contextlib import contextmanager
from pathlib import Path

from slar.errors import SettingsError
from slar.figures.captions import caption
from slar.study import resources as estimate
from slar.study.configuration import Configuration
from slar.study.identity import analysis_files, package_files
from slar.study.locks import clear_stale_locks
from slar.study.plan import RESULTS, RUNS, store_path, trace_path
from slar.study.trouble import trouble
from slar.tensor.threads import usable_cores


@contextmanager
def faults_in_one_line():
    try:
        yield
    except SettingsError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(2)  # Snakemake would bury any exception in a traceback


def config_file(name):
    """The working folder's file if it has one, else the one beside the Snakefile."""
    local = Path("config", name)
    return local if local.exists() else Path(workflow.basedir, local)


# The files are read here, not by `configfile:`, which takes 010 for 8 and drops repeated keys.
with faults_in_one_line():
    CONFIGURATION = Configuration(
        [
            config_file("paper.yaml"),
            *filter(Path.exists, [config_file("config.yaml")]),
            *workflow.config_settings.configfiles,
        ],
        workflow.config_settings.config,
    )
OPTIONS = CONFIGURATION.options
SETTINGS = CONFIGURATION.catalogue.settings
STUDIES = (RESULTS / (OPTIONS.folder or "")).as_posix()
LOGS = (RESULTS / "logs" / (OPTIONS.folder or "")).as_posix()
BENCHMARKS = (RESULTS / "benchmarks" / (OPTIONS.folder or "")).as_posix()
REQUESTED = {}  # the plans that this call's targets need, by name

if workflow.is_main_process:
    ALIVE = clear_stale_locks()

# `--cores 32` on two processors must not start 32 jobs: timings would mean nothing.
if "processors" not in workflow.global_resources:
    workflow.register_resource("processors", usable_cores())


def python(wildcards, threads):
    """Snakemake doesn't track a parameter that takes `threads`, so a new path reruns nothing."""
    return sys.executable


def processors(wildcards, threads):
    return threads if workflow.local_exec else 0


def plan_of(study):
    with faults_in_one_line():
        REQUESTED[study] = CONFIGURATION.plan(study)
    return REQUESTED[study]


def stores_of(study):
    return [str(store_path(run)) for run in plan_of(study).runs]


def results_of(*studies):
    """Plans and stores are listed too: Snakemake remakes a missing file only if it is asked for."""
    files = []
    for plan in map(plan_of, studies):
        names = ["summary.csv", "study.zarr", "orders.csv", plan.path.name]
        names += expand("{stem}.{kind}", stem=plan.drawings, kind=["png", "pdf", "csv"])
        files += [str(plan.folder / name) for name in names] + stores_of(plan.name)
    return files


@atexit.register
def report_trouble():
    """At exit, because `onsuccess` stays silent when there was nothing to be done."""
    is_real = workflow.is_main_process and not workflow.dryrun
    for plan in REQUESTED.values() if is_real else []:
        for line in trouble(plan):
            print(line, file=sys.stderr)


def drawing_inputs(wildcards):
    plan = plan_of(wildcards.study)
    kind, part = plan.drawings[wildcards.figure]
    files = [plan.folder / "summary.csv", *package_files("figures/*.py")]
    if kind == "sampling":
        files.append(trace_path(plan.last_run(part)))
    return list(map(str, files))


def plan_file(wildcards):
    return str(plan_of(wildcards.study).path)


def table_memory_mb(wildcards, attempt):
    return (2000 + 2 * len(plan_of(wildcards.study).runs)) * attempt


def table_minutes(wildcards, attempt):
    return (15 + len(plan_of(wildcards.study).runs) // 30) * attempt


wildcard_constraints:
    study="|".join(CONFIGURATION.targets),
    run=r"[a-z_]+-[0-9a-f]+-[0-9a-f]+",
    code="[0-9a-f]+",
    digest="[0-9a-f]+",
    # Any stem that is not one of the tables
    figure=r"(?!summary\.|orders\.)[\w-]+",
