"""From runs to tables and figures, and a target for every study."""


def drawing_inputs(wildcards):
    plan = plan_of(wildcards.study)
    kind, part = plan.drawings[wildcards.figure]
    files = [plan.folder / "summary.csv", *package_files("figures/*.py")]
    if kind == "sampling":
        files.append(trace_path(plan.last_run(part)))
    return [*map(str, files), *stores_of(plan.name)]


def plan_file(wildcards):
    return str(plan_of(wildcards.study).path)


def table_memory_mb(wildcards, attempt):
    return (2000 + 2 * len(plan_of(wildcards.study).runs)) * attempt


def table_minutes(wildcards, attempt):
    return (15 + len(plan_of(wildcards.study).runs) // 30) * attempt


rule plan:
    """Write down a study's runs and comparisons for the jobs that follow."""
    output:
        STUDIES + "/{study}/.plan-{digest}.json",
    log:
        LOGS + "/{study}/plan-{digest}.log",
    benchmark:
        BENCHMARKS + "/{study}/plan-{digest}.tsv"
    localrule: True
    threads: 1
    resources:
        processors=processors,
        mem_mb=1000,
        runtime=5,
    params:
        plan=lambda wildcards, output: plan_of(wildcards.study).model_dump_json(),
    script:
        "../scripts/plan.py"


rule collect:
    input:
        stores=lambda wildcards: stores_of(wildcards.study),
        plan=plan_file,
        code=analysis_files(),
    output:
        report(
            STUDIES + "/{study}/summary.csv",
            caption="../report/summary.rst",
            category="{study}",
            labels={"result": "summary"},
        ),
        report(
            STUDIES + "/{study}/orders.csv",
            caption="../report/orders.rst",
            category="{study}",
            labels={"result": "orders"},
        ),
        directory(STUDIES + "/{study}/study.zarr"),
    log:
        LOGS + "/{study}/collect.log",
    benchmark:
        BENCHMARKS + "/{study}/collect.tsv"
    threads: 1
    resources:
        processors=processors,
        mem_mb=table_memory_mb,
        runtime=table_minutes,
    shell:
        "{PYTHON:q} -m slar.study.collect {input.plan:q} > {log:q} 2>&1"


rule draw:
    """One figure as PNG and PDF, with the numbers that it shows as CSV."""
    input:
        drawing_inputs,
        plan=plan_file,
    output:
        report(
            STUDIES + "/{study}/{figure}.png",
            caption="../report/figure.rst",
            category="{study}",
            labels={"result": "{figure}"},
        ),
        STUDIES + "/{study}/{figure}.pdf",
        STUDIES + "/{study}/{figure}.csv",
    log:
        LOGS + "/{study}/{figure}.draw.log",
    benchmark:
        BENCHMARKS + "/{study}/{figure}.draw.tsv"
    threads: 1
    resources:
        processors=processors,
        mem_mb=table_memory_mb,
        runtime=table_minutes,
    params:
        caption=lambda wildcards: caption(plan_of(wildcards.study), wildcards.figure),
    shell:
        "{PYTHON:q} -m slar.figures.draw {input.plan:q} {wildcards.figure:q} > {log:q} 2>&1"


rule figures:
    """All the built-in studies."""
    input:
        lambda _: results_of(*CONFIGURATION.built_in),


for target in CONFIGURATION.targets:

    rule:
        name:
            target
        input:
            lambda _, study=target: results_of(study),
