# Every study in config/ is a target: `snakemake --cores 2 convergence`. See config/README.md.

from snakemake.utils import min_version

min_version("9.0")


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/studies.smk"


rule all:
    """Your own studies, or `convergence` if there are none."""
    default_target: True
    input:
        lambda _: results_of(*STUDIES.own or ["convergence"]),
