"""`python -m slar.study.collect` of release 1."""

import sys

from slar.workflow.jobs import main

if __name__ == "__main__":
    main("collect", *sys.argv[1:])
