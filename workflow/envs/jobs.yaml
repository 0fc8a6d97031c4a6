# Jobs run with the Python that runs Snakemake, because that is where slar is installed.
# Besides it they need only a shell.
channels:
  - conda-forge
dependencies:
  - bash
