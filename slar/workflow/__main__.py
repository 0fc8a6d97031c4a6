import sys

from slar.workflow.jobs import main

main(*sys.argv[1:])
