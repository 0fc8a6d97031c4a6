"""A script, not a shell command, because a large study's plan is too long for a command line."""

from slar.study.plan import Plan

Plan.model_validate_json(snakemake.params.plan).write()  # noqa: F821
