"""`representation: auto` beside the two that it chooses between, at the default tolerance."""

import math
import time
from typing import Any

import slar
from benchmarks.against_full_grid import problem
from benchmarks.measure import Row, energies
from benchmarks.releases import ROOT
from slar.settings.model import parse_settings
from slar.settings.reading import read_yaml

RATIO, SLACK_SECONDS = 1.5, 0.5
REPEATED_SECONDS = 3  # a shorter run is timed twice, since the machine's noise would decide
MESHES = {
    "strong_1d": (64, 256),
    "sum_2d": (16, 64),
    "product_2d": (16, 64),
    "blob_2d": (16, 48),
    "beams_2d": (32, 64),
    "product_3d": (8, 32),
    "blob_3d": (10, 20),
}
EXAMPLES = ("buneman_saturation", "bernstein", "filamentation", "two_species_3d")  # the README's


def _problems() -> dict[str, dict[str, Any]]:
    found = {name: problem(name) | {"nx": nx, "nv": nv} for name, (nx, nv) in MESHES.items()}
    for name in EXAMPLES:
        settings = parse_settings(read_yaml(ROOT / f"examples/{name}.yaml"))
        found[name] = {"case": settings, "accuracy": None, "verify": False}
    return found | {
        f"weak Landau, {2 * dims}D": {"case": slar.Landau(dims=dims), "n": n, "t_end": 20}
        for dims, n in ((1, 64), (2, 32), (3, 256))
    }


def _seconds(settings: dict[str, Any], representation: str, limit: float = math.inf) -> float:
    """Infinite for a run that passes the limit, or that doesn't fit into memory."""
    began = time.process_time()

    def stop(run: slar.Run) -> None:
        if time.process_time() - began > limit:
            raise TimeoutError

    try:
        energies(**settings, representation=representation, callback=stop)
    except (TimeoutError, MemoryError):
        return math.inf
    return time.process_time() - began


def auto(unit: float) -> Row:
    times = {}
    for name, settings in _problems().items():
        _seconds(settings | {"t_end": 0.1, "snapshots": []}, "full")  # loads the kernels
        own = _seconds(settings, "auto")
        if own < REPEATED_SECONDS:
            own = min(own, _seconds(settings, "auto"))
        better = min(_seconds(settings, fixed, 1.2 * own) for fixed in ("low_rank", "full"))
        times[name] = own, min(better, 1.2 * own)
    shares = {name: own / (RATIO * best + SLACK_SECONDS) for name, (own, best) in times.items()}
    worst = max(shares, key=lambda name: shares[name])
    return Row(
        f"`auto` against the better representation, on {len(times)} problems",
        f"≤ {RATIO} times its time, plus {SLACK_SECONDS} s",
        "nearest to that is {}: {:.2f} s against {:.2f} s".format(worst, *times[worst]),
        shares[worst] <= 1,
    )
