# snakemake --profile profiles/slurm TARGET. Needs slar's `slurm` extra; see docs/clusters.md.
executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60  # seconds for a shared file system to show a job's output

# Threads, memory and time follow from each run's settings. Add what your cluster asks for:
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

# On a cluster without accounting (`sacct` fails), Snakemake waits for ever unless you set:
# slurm-status-command: squeue
