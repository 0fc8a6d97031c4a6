"""`python -m slar.figures.draw` of release 1."""

import sys

from slar.workflow.jobs import main

if __name__ == "__main__":
    main("draw", *sys.argv[1:])
