#!/bin/sh
# Snakemake's cancel command can't have arguments of its own.
exec "$(dirname "$0")/scheduler.py" cancel "$@"
