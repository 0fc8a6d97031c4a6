"""Fill the cache with every kernel that runs use, by taking small steps."""

from itertools import product
from typing import Any

import numpy as np

from slar.settings.model import parse_settings
from slar.solver.checks.inspection import inspect
from slar.solver.simulation import Simulation


def _sampled(x: np.ndarray, v: np.ndarray) -> np.ndarray:
    return np.exp(-((v[0] - np.sin(x[0])) ** 2))


_COLLIDING = {"alpha": 0.1, "collisions": {"model": "dougherty", "rate": 0.1}}
_RELAXING = {"alpha": 0.1, "collisions": {"model": "bgk", "rate": 1}}
_EXCHANGING = {"e": {"collisions": {"model": "dougherty", "with": {"i": 1}}}, "i": {"charge": 1}}
_MAGNETISED = {"velocity_dims": 2, "magnetic_field": [0, 0, 1], "species": {"e": _COLLIDING}}
_RELATIVISTIC = {"name": "plasma", "relativistic": True, "light_speed": 9, **_MAGNETISED}
_WIDE = {"case": {"name": "landau", "dims": 3, "alpha": 0.1}, "n": 8, "min_rank": 24}
_WALLED = {"name": "plasma", "walls": {"x": {"potential": 0}}, "species": {"e": {"alpha": 0.5}}}
_FULL = [
    {"name": "landau", "alpha": 0.5},
    {"name": "landau", "alpha": 1e-6},
    {"name": "plasma", **_MAGNETISED},
]
_RUNS: list[dict[str, Any]] = [
    {"case": {"name": "landau", "dims": 2}},
    {"case": {"name": "landau", "dims": 2}, "method": "paper"},
    {"case": {"name": "landau", "alpha": 1e-6}},  # f in double precision, and the field in single
    {"case": {"name": "plasma", **_MAGNETISED}},
    _WIDE,
    *({"case": case, "representation": "full"} for case in _FULL),
    _WIDE | {"tolerance": 1e-6},
    *(_WIDE | {"dt": 0.5, "t_end": 0.5, "tolerance": each} for each in (1e-3, 1e-9)),
    {"case": {"name": "custom", "length": 6, "f0": _sampled}, "n": 64},
    {"case": {"name": "custom", "length": [6, 6], "f0": _sampled}, "n": 24},  # too large to survey
    *({"case": {"name": "plasma", "species": each}} for each in ({"e": _RELAXING}, _EXCHANGING)),
    *({"case": _WALLED, "representation": each, "t_end": 1} for each in ("full", "low_rank")),
    {"case": _WALLED | _MAGNETISED, "representation": "low_rank"},
    {"case": {"name": "plasma", "field": "maxwell", "light_speed": 9, **_MAGNETISED}},
    *(
        {"case": _RELATIVISTIC | {"species": {"e": {"alpha": alpha}}}, "representation": each}
        for alpha, each in product((0.5, 1e-6), ("full", "low_rank"))
    ),
]


def compile_kernels(only_common: bool = False) -> None:
    """The first run has the kernels of most."""
    for keys in _RUNS[:1] if only_common else _RUNS:
        simulation = Simulation(parse_settings({"n": 16, "t_end": 0.1} | keys))
        inspect(simulation, simulation.start(), ())
        inspect(simulation, simulation.step(simulation.start()), ())
