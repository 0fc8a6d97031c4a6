"""`python -m slar.study.job` of release 1."""

import sys

from slar.workflow.jobs import main

if __name__ == "__main__":
    main("simulate", *sys.argv[1:])
