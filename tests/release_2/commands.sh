#!/usr/bin/env bash
# A user's script against release 2: every command, flag and exit status that release 1 lacked.
# Run it in an empty folder.
set -euo pipefail

# expect STATUS TEXT ARGUMENTS...: slar exits with STATUS, and prints TEXT.
expect() {
    local wanted=$1 text=$2 status=0
    shift 2
    slar "$@" < /dev/null > printed.txt 2>&1 || status=$?
    if [ "$status" != "$wanted" ] || ! grep -qF -- "$text" printed.txt; then
        echo "slar $*: status $status, expected $wanted and '$text'"
        cat printed.txt
        exit 1
    fi
}

# Once it is armed, the drive sends a signal as soon as a companion has a store.
cat > mine.py << 'PYTHON'
import os, signal

def drive(x, t):
    if os.path.exists("armed") and os.path.exists("a.zarr/.helpers"):
        os.remove("armed")
        os.kill(os.getpid(), signal.SIGTERM)
    return 0 * x
PYTHON
cat > plasma.yaml << 'YAML'
case:
  name: plasma
  velocity_dims: 2
  external_field: mine.py:drive
  species: {electrons: {alpha: 0.1}, ions: {charge: 1, mass: 4}}
nx: 12
nv: 32
t_end: 0.4
snapshots: {every: 0.1}
YAML

expect 0 "complete at t = 0.4" run plasma.yaml -o a.zarr --set case.species.ions.mass=9 \
    --set snapshots.every=0.2
touch armed
expect 75 "verifying" verify a.zarr -q
expect 0 "estimated energy error" verify a.zarr --threads 1 --checkpoint-every 60 --quiet
test "$(grep -c companion printed.txt)" = 0
expect 0 "estimated energy error" info a.zarr
expect 2 "does not exist" verify b.zarr

# Of two spellings of one option, the last counts.
looks=(--species ions --at vy=0.5 --size 3x2 --style grayscale --dpi 40 --footer --no-footer)
expect 0 "a_phase.png" plot a.zarr --kind phase "${looks[@]}"
expect 0 "b.gif" movie a.zarr -o c.gif --output b.gif --fps 4 --frames 2 "${looks[@]}"
expect 0 "a.nc" export a.zarr
expect 0 "b.nc" export a.zarr -o c.nc --output b.nc --at x=0
python - << 'PYTHON'
import netCDF4
from PIL import Image

film = Image.open("b.gif")
assert Image.open("a_phase.png").size == film.size == (120, 80)
assert (film.n_frames, film.info["duration"]) == (2, 250)
assert netCDF4.Dataset("a.nc")["density_ions"].shape == (3, 12)
assert abs(netCDF4.Dataset("b.nc")["density_electrons"][0] - 1.1) < 1e-3
PYTHON

expect 0 "snakemake" init studies
mkdir studies/results/runs
stray=studies/results/runs/plasma-0-0.zarr
cp -R a.zarr $stray
expect 0 "$stray" list studies
expect 0 "$stray" prune studies --dry-run -y
expect 0 "$stray" prune studies -n --yes
expect 0 "Remove them?" prune studies
test -d $stray
(cd studies && expect 0 "Removed 1 run" prune -y)
test ! -e $stray
expect 0 "a.zarr" list
echo "all held"
