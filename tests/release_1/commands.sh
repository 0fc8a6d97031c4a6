#!/usr/bin/env bash
# A user's script against release 1: every command, flag and exit status. Run it in an empty folder.
set -euo pipefail

# expect STATUS TEXT ARGUMENTS...: slar exits with STATUS, and prints TEXT.
expect() {
    local wanted=$1 text=$2 status=0
    shift 2
    slar "$@" > printed.txt 2>&1 || status=$?
    if [ "$status" != "$wanted" ] || ! { [ -z "$text" ] || grep -qF -- "$text" printed.txt; }; then
        echo "slar $*: status $status, expected $wanted and '$text'"
        cat printed.txt
        exit 1
    fi
}

echo '{case: landau, nx: 16, nv: 32, t_end: 0.5}' > landau.yaml
cat > mine.py << 'PYTHON'
import os, signal
import numpy as np

def f0(x, v):
    return np.exp(-v[0] ** 2 / 2)

def broken(x, t):
    raise ValueError("no such field")

def stopping(x, t):
    if t > 0.3 and not os.path.exists("stopped"):
        open("stopped", "w").close()
        os.kill(os.getpid(), signal.SIGTERM)
    return 0 * x
PYTHON
echo '{case: {name: custom, length: 2pi, f0: "mine.py:f0"}, n: 16, dt: 0.25, t_end: 1}' > mine.yaml

expect 0 "slar " --version
expect 0 "compile" --help
expect 0 "--overwrite" run -h
expect 0 "compiled" compile

expect 0 "complete at t = 0.5" run landau.yaml -o a.zarr --threads 1 --checkpoint-every 0
expect 0 "" run landau.yaml --output a.zarr --set t_end=1 --quiet
test ! -s printed.txt
expect 2 "different settings" run landau.yaml -o a.zarr --set case.alpha=0.1
expect 0 "" run landau.yaml -o a.zarr --set case.alpha=0.1 --set "snapshots=[0.2]" --overwrite -q
expect 0 "complete at t = 0.5 of 0.5" info a.zarr
expect 0 "a.png" plot a.zarr
expect 0 "b.pdf" plot a.zarr -o b.pdf
expect 0 "b.svg" plot a.zarr --output b.svg
test -s a.png -a -s b.pdf -a -s b.svg

expect 1 "no such field" run mine.yaml -o b.zarr --set case.external_field=mine.py:broken
expect 75 "resumes" run mine.yaml -o c.zarr --set case.external_field=mine.py:stopping
expect 0 "complete" run mine.yaml -o c.zarr --set case.external_field=mine.py:stopping
expect 2 "tolerance" run landau.yaml -o d.zarr --set tolerence=1e-3
expect 2 "does not exist" info d.zarr
expect 2 "error" run landau.yaml

expect 0 "snakemake" init studies
test -f studies/Snakefile -a -f studies/config/config.yaml
echo "all held"
