"""Call the real workflow in a folder of the test's own."""

import re
import subprocess
import sys
from pathlib import Path

from slar import Run
from slar.study.definition.configuration import Configuration
from slar.study.execution.simulate import simulate
from slar.study.tables.gather import collect

ROOT = Path(__file__).parents[1]


def configure(folder, text):
    (folder / "config").mkdir(parents=True, exist_ok=True)
    (folder / "config" / "config.yaml").write_text(text)


def make(study):
    """A study's runs and tables, in this process and its working folder. Returns the plan."""
    configuration = Configuration([Path("config/config.yaml")], {})
    plan = configuration.plan(study)
    plan.folder.mkdir(parents=True, exist_ok=True)
    plan.write()
    for run in plan.runs:
        simulate(run, configuration.catalogue.settings[run], 1, 60)
    collect(plan, run_type=Run)
    return plan


def command(*arguments):
    return [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "--cores", "2", *arguments]


def snakemake(folder, *arguments, status=0, env=None):
    """All that the call printed."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    done = subprocess.run(command(*arguments), cwd=folder, env=env, timeout=900, **pipes)
    assert done.returncode == status, done.stdout
    return done.stdout


def jobs(output):
    """The number of jobs of each rule, from Snakemake's first table."""
    table = output.partition("Job stats:")[2].partition("\ntotal")[0]
    return {
        rule: int(count) for rule, count in re.findall(r"^([\w.]+) +(\d+)$", table, re.MULTILINE)
    }
