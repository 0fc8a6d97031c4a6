"""Two beams along y, with random waves in E and B, after Skoutnev et al. (2019)."""

import numpy as np

DRIFT, THERMAL_SPEED = 0.1, 0.01
NOISE, MODES = 1e-8, np.arange(-16, 17)
KX, KY = 2 * np.pi / 2.71984 * MODES, 2 * np.pi / 3.07201 * MODES

_heights, _phases = np.random.default_rng(1).random((3, 2, len(MODES), len(MODES))).swapaxes(0, 1)
EX, EY, BZ = NOISE * _heights * np.exp(2j * np.pi * _phases) * (np.hypot(KX[:, None], KY) > 0)


def _waves(amplitudes, x):
    along_x, along_y = np.exp(1j * x[0, ..., None] * KX), np.exp(1j * x[1, ..., None] * KY)
    return np.sum(along_x @ amplitudes * along_y, axis=-1).imag


def f0(x, v):
    density = 1 - _waves(1j * (KX[:, None] * EX + KY * EY), x)  # by Gauss's law
    vx, vy, drift = v[0] / THERMAL_SPEED, v[1] / THERMAL_SPEED, DRIFT / THERMAL_SPEED
    beams = np.exp(-((vy - drift) ** 2) / 2) + np.exp(-((vy + drift) ** 2) / 2)
    return density * beams * np.exp(-(vx**2) / 2) / (4 * np.pi * THERMAL_SPEED**2)


def magnetic_field(x):
    zero = np.zeros_like(x[0])
    return np.array([zero, zero, _waves(BZ, x)])
