"""`slar.study.plan` of release 1, which its rules both import and start."""

from slar.study.paths import RESULTS, RUNS, store_path, trace_path
from slar.workflow.jobs import main

__all__ = ["RESULTS", "RUNS", "store_path", "trace_path"]

if __name__ == "__main__":
    main("plan")
