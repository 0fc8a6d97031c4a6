# snakemake --profile profiles/cluster-generic TARGET, for PBS, SGE and LSF.
# Needs slar's `cluster-generic` extra; see docs/clusters.md.
executor: cluster-generic
jobs: 100
local-cores: 2
latency-wait: 60  # seconds for a shared file system to show a job's output
max-status-checks-per-second: 1

cluster-generic-submit-cmd: >-
  profiles/cluster-generic/scheduler.py submit {rule} {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: profiles/cluster-generic/scheduler.py status
cluster-generic-cancel-cmd: profiles/cluster-generic/cancel.sh

default-resources:  # for rules of your own that declare none
  mem_mb: 2000
  runtime: 30
