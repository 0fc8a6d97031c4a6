# What each simulation needs: its kernels, its command, and its share of the machine.

# A store proves that its solver was compiled. Were the mark missing, say after the stores were
# copied here, Snakemake would follow the compilation with all finished runs again.
for code in {store.stem.rpartition("-")[2] for store in RUNS.glob("*-*-*.zarr")}:
    if not (RESULTS / f".compiled-{code}").exists():
        (RESULTS / f".compiled-{code}").touch()


def kernels(wildcards):
    return ancient(f"results/.compiled-{wildcards.run.rpartition('-')[2]}")


def job_arguments(wildcards, threads):
    settings = SETTINGS[wildcards.run].to_json()
    used = min(threads, solver_threads(wildcards))
    words = [wildcards.run, settings, used, OPTIONS.checkpoint_every]
    return [python(wildcards, threads), "-m", "slar.study.job", *map(str, words)]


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
