"""Simulations. A run's name holds a hash of its settings and of the solver's code."""

# A store proves that its solver was compiled. Were the mark missing, say after the stores were
# copied here, Snakemake would follow the compilation with all finished runs again.
for code in {store.stem.rpartition("-")[2] for store in RUNS.glob("*-*-*.zarr")}:
    if not (RESULTS / f".compiled-{code}").exists():
        (RESULTS / f".compiled-{code}").touch()


def kernels(wildcards):
    return ancient(f"results/.compiled-{wildcards.run.rpartition('-')[2]}")


def job_arguments(wildcards, threads):
    """Snakemake doesn't track parameters that depend on `threads`: the name alone decides reruns."""
    settings = SETTINGS[wildcards.run].to_json()
    used = min(threads, solver_threads(wildcards))
    words = [wildcards.run, settings, used, OPTIONS.checkpoint_every]
    return [PYTHON, "-m", "slar.study.job", *map(str, words)]


def solver_threads(wildcards):
    if wildcards.run in CONFIGURATION.timed_runs:
        return OPTIONS.threads or 1
    return OPTIONS.threads or estimate.threads(SETTINGS[wildcards.run])


def reserved_threads(wildcards):
    """A timed run takes the whole machine. On a cluster, its cores are its own anyway."""
    if wildcards.run in CONFIGURATION.timed_runs and workflow.local_exec:
        return workflow.global_resources["_cores"].value or 1
    return solver_threads(wildcards)


def memory_mb(wildcards, attempt):
    wanted = estimate.memory_mb(SETTINGS[wildcards.run], attempt)
    return min(wanted, OPTIONS.max_memory_mb)


def minutes(wildcards, attempt):
    return min(estimate.minutes(SETTINGS[wildcards.run], attempt), OPTIONS.max_minutes)


rule compile:
    """Fill the kernel cache once, lest every job that starts cold compile for itself."""
    output:
        touch("results/.compiled-{code}"),
    log:
        "results/logs/compile-{code}.log",
    benchmark:
        "results/benchmarks/compile-{code}.tsv"
    threads: 1
    resources:
        processors=processors,
        mem_mb=2000,
        runtime=15,
    shell:
        "{PYTHON:q} -m slar compile > {log:q} 2>&1"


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
    retries: OPTIONS.retries
    threads: reserved_threads
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=minutes,
    params:
        command=job_arguments,
    shell:
        "exec {params.command:q} > {log:q} 2>&1"


rule trace:
    """One more step with HTACA, which records its pivots."""
    input:
        "results/runs/{run}.zarr",
        package_files("study/trace.py"),
    output:
        "results/traces/{run}.npz",
    log:
        "results/logs/traces/{run}.log",
    benchmark:
        "results/benchmarks/traces/{run}.tsv"
    threads: 1
    resources:
        processors=processors,
        mem_mb=memory_mb,
        runtime=30,
    shell:
        "{PYTHON:q} -m slar.study.trace {wildcards.run:q} > {log:q} 2>&1"
