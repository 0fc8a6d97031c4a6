# conda env create --file environment.yml && conda activate slar
# A test keeps these in step with pyproject.toml.
name: slar
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - matplotlib>=3.9
  - netcdf4>=1.7.2
  - numba>=0.61
  - numcodecs>=0.14
  - numpy>=2.1
  - pandas>=2.2.2
  - pydantic>=2.9
  - pyyaml>=6.0
  - rich>=13.8
  - scipy>=1.15
  - snakemake>=9.0
  - threadpoolctl>=3.5
  - typer>=0.29
  - xarray>=2026.9
  - zarr>=3.1
  # for tests and linters
  - hypothesis
  - mypy
  - pytest
  - pytest-xdist
  - ruff
  - snakefmt
  - types-pyyaml
  - uv
  - pip
  - pip:
      - --editable .
