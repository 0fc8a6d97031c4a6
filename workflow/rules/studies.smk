# From runs to tables and figures, and a target for every study.


rule plan:
    """Write down a study's runs and comparisons for the jobs that follow."""
    output:
        f"{STUDIES}/{{study}}/.plan-{{digest}}.json",
    log:
        f"{LOGS}/{{study}}/plan-{{digest}}.log",
    benchmark:
        f"{BENCHMARKS}/{{study}}/plan-{{digest}}.tsv"
    localrule: True
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        processors=processors,
        mem_mb=1000,
        runtime=5,
    params:
        python=python,
        plan=lambda wildcards, output: plan_of(wildcards.study).model_dump_json(),
    shell:
        # Through a pipe, because a large study's plan is too long for an argument.
        "printf %s {params.plan:q} | {params.python:q} -m slar.study.plan > {log:q} 2>&1"


rule collect:
    input:
        stores=lambda wildcards: stores_of(wildcards.study),
        plan=plan_file,
        code=analysis_files(),
    output:
        report(
            f"{STUDIES}/{{study}}/summary.csv",
            caption="../report/summary.rst",
            category="{study}",
            labels={"result": "summary"},
        ),
        report(
            f"{STUDIES}/{{study}}/orders.csv",
            caption="../report/orders.rst",
            category="{study}",
            labels={"result": "orders"},
        ),
        directory(f"{STUDIES}/{{study}}/study.zarr"),
    log:
        f"{LOGS}/{{study}}/collect.log",
    benchmark:
        f"{BENCHMARKS}/{{study}}/collect.tsv"
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        processors=processors,
        mem_mb=table_memory_mb,
        runtime=table_minutes,
    params:
        python=python,
    shell:
        "{params.python:q} -m slar.study.collect {input.plan:q} > {log:q} 2>&1"


rule draw:
    """One figure as PNG and PDF, with the numbers that it shows as CSV."""
    input:
        drawing_inputs,
        plan=plan_file,
    output:
        report(
            f"{STUDIES}/{{study}}/{{figure}}.png",
            caption="../report/figure.rst",
            category="{study}",
            labels={"result": "{figure}"},
        ),
        f"{STUDIES}/{{study}}/{{figure}}.pdf",
        f"{STUDIES}/{{study}}/{{figure}}.csv",
    log:
        f"{LOGS}/{{study}}/{{figure}}.draw.log",
    benchmark:
        f"{BENCHMARKS}/{{study}}/{{figure}}.draw.tsv"
    conda:
        "../envs/jobs.yaml"
    threads: 1
    resources:
        processors=processors,
        mem_mb=table_memory_mb,
        runtime=table_minutes,
    params:
        python=python,
        caption=lambda wildcards: caption(plan_of(wildcards.study), wildcards.figure),
    shell:
        "{params.python:q} -m slar.figures.draw {input.plan:q} {wildcards.figure:q} > {log:q} 2>&1"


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
