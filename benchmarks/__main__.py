"""Print the table of docs/performance.md. The exit status is 1 if a target is missed."""

import argparse
import sys

from benchmarks import against_teneva, estimates, steps, whole_runs
from benchmarks.measure import unit_seconds
from slar.solver.simulation import compile_kernels

BENCHMARKS = {
    "weak": whole_runs.weak,
    "strong": whole_runs.strong,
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
    parser.add_argument("--long", action="store_true", help="include the 256⁶ run")
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, help="run just these")
    options = parser.parse_args()
    names = options.only or [name for name in BENCHMARKS if options.long or name != "strong"]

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
