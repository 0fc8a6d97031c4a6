"""The problems on which slar meets `treetensor`: the error of each, and both codes' settings."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import curve_fit

import slar
from benchmarks.measure import table_error

# Roots of the linear dispersion relations
WEIBEL_RATE = 0.027837
DOUGHERTY_FREQUENCY, DOUGHERTY_RATE = 1.36502, -0.136637


def _weibel_error(time: np.ndarray, energy: np.ndarray) -> float:
    linear = (time >= 100) & (time <= 170)
    return abs(np.polyfit(time[linear], np.log(energy[linear]), 1)[0] / 2 / WEIBEL_RATE - 1)


def _dougherty_error(time: np.ndarray, energy: np.ndarray) -> float:
    def wave(t: np.ndarray, height: float, rate: float, frequency: float, phase: float) -> Any:
        return height * np.exp(2 * (rate - DOUGHERTY_RATE) * t) * np.cos(frequency * t + phase) ** 2

    t, level = time[time >= 5], (energy / energy[0] * np.exp(-2 * DOUGHERTY_RATE * time))[time >= 5]
    fit = curve_fit(wave, t, level, (0.5, DOUGHERTY_RATE, DOUGHERTY_FREQUENCY, -0.5))[0]
    return abs(fit[1] / DOUGHERTY_RATE - 1)


class Contest(NamedTuple):
    """The first settings of each code are the fastest found within the bound. The others are
    coarser and finer ones, for the figure."""

    title: str
    case: Any
    t_end: float
    measure: str
    error: Callable[[np.ndarray, np.ndarray], float]
    bound: float
    ratio: float  # that slar's time may be of the peer's
    ours: list[dict[str, Any]]
    theirs: list[dict[str, Any]]


def _settings(keys: str, *rows: tuple[Any, ...], **shared: Any) -> list[dict[str, Any]]:
    return [dict(zip(keys.split(), row, strict=True)) | shared for row in rows]


_ours = partial(_settings, "nx nv dt tolerance", reconstruction="fourier", conserve=False)
_full = partial(
    _settings, "nx nv dt", representation="full", reconstruction="fourier", conserve=False
)
_SPREADS = math.sqrt(2e-4), math.sqrt(2.4e-3)
_ANISOTROPIC = {"temperature": [s**2 for s in _SPREADS], "v_max": [6 * s for s in _SPREADS]}
_COLLIDING = {"alpha": 0.01, "collisions": {"model": "dougherty", "rate": 0.1}}

CONTESTS = {
    "weak_3d": Contest(
        "3D3V weak Landau to t=20",
        slar.Landau(dims=3),
        20,
        "energy error",
        partial(table_error, "landau_weak_1d", scale=3 * (4 * math.pi) ** 2),
        0.005,
        1,
        _ours((8, 48, 20 / 45, 1e-3), tolerance_scale="perturbation")
        + _ours((8, 36, 0.44, 2e-2), (8, 64, 0.25, 5e-4), (8, 96, 0.15, 1e-4)),
        _settings(
            "nx nv dt rank leaf",
            (8, 48, 0.09, 4, 8),
            (8, 48, 0.2, 4, 8),
            (8, 64, 0.04, 4, 8),
            (8, 96, 0.02, 6, 12),
        ),
    ),
    "strong_2d": Contest(
        "2D2V strong Landau to t=15",
        slar.Landau(dims=2, alpha=0.5),
        15,
        "energy error",
        partial(table_error, "landau_strong_2d"),
        0.01,
        1 / 4,
        _full(
            (12, 56, 0.6),
            (10, 48, 0.75),
            (16, 80, 0.5),
            (24, 128, 0.25),
            reconstruction="lagrange7",
        ),
        _settings(
            "nx nv dt rank leaf",
            (16, 96, 0.075, 40, 56),
            (16, 64, 0.1, 16, 32),
            (16, 96, 0.1, 24, 40),
        ),
    ),
    "strong_1d": Contest(
        "1D1V strong Landau to t=35",
        slar.Landau(alpha=0.5),
        35,
        "energy error",
        partial(table_error, "landau_strong_1d"),
        0.01,
        1,
        _full((14, 128, 0.625), (12, 96, 0.7), (20, 160, 0.625), (48, 512, 0.25)),
        _settings("nx nv dt", (16, 160, 0.06), (12, 160, 0.07), (24, 256, 0.03), (32, 512, 0.015)),
    ),
    "weibel": Contest(
        "Weibel, 1D2V, to t=300",
        slar.Plasma(
            k=1.25,
            velocity_dims=2,
            field="maxwell",
            light_speed=1,
            magnetic_alpha=-1e-4,
            species={"electrons": _ANISOTROPIC},
        ),
        300,
        "error of the rate",
        _weibel_error,
        0.01,
        1,
        _full((8, 20, 3), (8, 20, 2.5), (8, 24, 0.45), (16, 32, 0.3)),
        _settings(
            "nx nv dt rank", (4, 16, 0.7, 3), (4, 16, 1, 4), (8, 24, 0.3, 6), (16, 32, 0.1, 10)
        ),
    ),
    "dougherty": Contest(
        "Landau with Dougherty collisions, 1D3V, to t=20",
        slar.Plasma(velocity_dims=3, species={"electrons": _COLLIDING}),
        20,
        "error of the rate",
        _dougherty_error,
        0.01,
        1,
        _full((8, 20, 1.25), (8, 16, 1.25), (8, 24, 1.25), (8, 32, 0.2)),
        _settings("nx nv dt rank", (8, 24, 0.08, 3), (8, 24, 0.2, 4), (16, 32, 0.04, 6)),
    ),
}
