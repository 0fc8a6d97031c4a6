"""`python -m slar.study.trace` of release 1."""

import sys

from slar.workflow.jobs import main

if __name__ == "__main__":
    main("trace", *sys.argv[1:])
