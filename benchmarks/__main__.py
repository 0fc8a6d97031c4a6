"""Print the table of docs/performance.md. The exit status is 1 if a target is missed."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

from benchmarks import (
    against_full_grid,
    against_peer,
    against_teneva,
    choice,
    coupled_low_rank,
    estimates,
    steps,
    whole_runs,
)
from benchmarks.contests import CONTESTS
from benchmarks.measure import Row, unit_seconds
from slar.solver.warming import compile_kernels

LONG = ("strong", "saturation", "separable")
BENCHMARKS: dict[str, Callable[[float], Row]] = {
    **{name: partial(against_full_grid.at_equal_error, name) for name in against_full_grid.FASTEST},
    "mesh_2d": partial(against_full_grid.on_equal_mesh, "product_2d"),
    "mesh_3d": partial(against_full_grid.on_equal_mesh, "product_3d"),
    "threads_2d": partial(against_full_grid.threads, "product_2d"),
    "threads_3d": partial(against_full_grid.threads, "product_3d"),
    "auto": choice.auto,
    **{f"low_{n}": partial(coupled_low_rank.at_equal_error, n) for n in coupled_low_rank.FASTEST},
    "low_accuracy": coupled_low_rank.with_accuracy,
    "low_threads": coupled_low_rank.threads,
    **{name: partial(against_peer.row, name) for name in CONTESTS},
    "weak": whole_runs.weak,
    **{name: getattr(whole_runs, name) for name in LONG},
    "methods": steps.methods,
    "entries": steps.entries,
    "threads": steps.threads,
    "conservation": steps.conservation,
    "species": steps.species,
    "scaling": steps.scaling,
    "verify": estimates.verify,
    "accuracy": estimates.accuracy,
    "rational": against_teneva.rational,
    "rippled": against_teneva.rippled,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--long", action="store_true", help="include the long 3D3V runs")
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, help="run just these")
    options = parser.parse_args()
    names = options.only or [name for name in BENCHMARKS if options.long or name not in LONG]

    compile_kernels()
    unit = unit_seconds()
    print(
        f"One unit is {unit:.3f} s.\n\n| Benchmark | Target | Measured | Met |\n|---|---|---|---|"
    )
    missed = False
    for name in names:
        row = BENCHMARKS[name](unit)
        missed |= not row.met
        cells = row.benchmark, row.target, row.measured, "yes" if row.met else "**no**"
        print(f"| {' | '.join(cells)} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
