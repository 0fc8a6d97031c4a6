# Simulations. A run's name holds a hash of its settings and of the solver's code.


rule compile:
    """Compile the kernels that most runs need, so that the jobs don't each do so."""
    output:
        touch("results/.compiled-{code}"),
    log:
        "results/logs/compile-{code}.log",
    benchmark:
        "results/benchmarks/compile-{code}.tsv"
    conda:
        environment
    threads: 1
    resources:
        processors=processors,
        mem_mb=2000,
        runtime=15,
    params:
        python=python,
    message:
        "compile the inner loops, which takes about a minute once"
    shell:
        "{params.python:q} -m slar compile --common > {log:q} 2>&1"


rule simulate:
    """One run. It works in results/partial/, so a retry continues from the last checkpoint."""
    input:
        kernels,
    output:
        directory("results/runs/{run}.zarr"),
    log:
        "results/logs/runs/{run}.log",
    benchmark:
        "results/benchmarks/runs/{run}.tsv"
    # An earlier solver's run can't be made again, so nothing may make Snakemake delete it.
    wildcard_constraints:
        run=f"[a-z_]+-[0-9a-f]+-{STUDIES.fingerprint}",
    # Inside a cluster job Snakemake would retry as well, but with the same resources.
    retries: STUDIES.retries if workflow.is_main_process else 0
    conda:
        environment
    threads: reserved_threads
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=minutes,
    params:
        command=lambda wildcards, threads: STUDIES.command(wildcards.run, threads),
        settings=lambda wildcards, threads: STUDIES.settings_text(wildcards.run),
        title=title,
    message:
        "run {params.title} (threads: {threads}, mem_mb={resources.mem_mb}, runtime={resources.runtime})"
    shell:
        # As standard input, because a long list of snapshots is too long for an argument.
        "exec {params.command:q} <<< {params.settings:q} > {log:q} 2>&1"


# These two names have a dot, so that no study's name can clash with them.
rule:
    name:
        "verify.companion"
    input:
        "results/runs/{run}.zarr",
    output:
        touch("results/runs/.verified/{run}.{setting,nx|nv|v_max|dt|tolerance|max_rank}"),
    log:
        "results/logs/runs/{run}.{setting}.log",
    benchmark:
        "results/benchmarks/runs/{run}.{setting}.tsv"
    retries: STUDIES.retries if workflow.is_main_process else 0
    conda:
        environment
    threads: lambda wildcards: STUDIES.threads(wildcards.run)
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=minutes,
    params:
        command=lambda wildcards, threads: STUDIES.companion_command(
            wildcards.run, wildcards.setting, threads
        ),
        title=title,
    message:
        "verify {wildcards.setting} of {params.title}"
    shell:
        "exec {params.command:q} > {log:q} 2>&1"


rule:
    name:
        "verify.estimate"
    input:
        lambda wildcards: STUDIES.companions(wildcards.run),
    output:
        touch("results/runs/.verified/{run}.all"),
    log:
        "results/logs/runs/{run}.estimate.log",
    benchmark:
        "results/benchmarks/runs/{run}.estimate.tsv"
    retries: STUDIES.retries if workflow.is_main_process else 0
    conda:
        environment
    threads: 1
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=minutes,
    params:
        python=python,
        title=title,
    message:
        "estimate the error of {params.title}"
    shell:
        "exec {params.python:q} -m slar.workflow estimate {wildcards.run:q} > {log:q} 2>&1"


rule trace:
    """One more step with HTACA, which records its pivots."""
    input:
        lambda wildcards: STUDIES.trace_inputs(wildcards.run),
    output:
        "results/traces/{run}.npz",
    log:
        "results/logs/traces/{run}.log",
    benchmark:
        "results/benchmarks/traces/{run}.tsv"
    conda:
        environment
    threads: 1
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=30,
    params:
        python=python,
        title=title,
    message:
        "trace the pivots of {params.title}"
    shell:
        "{params.python:q} -m slar.workflow trace {wildcards.run:q} > {log:q} 2>&1"
