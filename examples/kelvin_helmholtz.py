"""The Kelvin-Helmholtz test of guiding-centre codes, with electrons that gyrate.

The excess of electrons is AMPLITUDE (sin ky + SEED cos(kx/2)).
"""

import numpy as np

AMPLITUDE, SEED, K, B = 0.3, 0.015, 0.15, 2.0


def f0(x, v):
    across, along = K * x[1], K * x[0] / 2
    density = 1 + AMPLITUDE * (np.sin(across) + SEED * np.cos(along))
    electric_drift = AMPLITUDE * np.cos(across) / (K * B)
    diamagnetic_drift = AMPLITUDE * K * np.cos(across) / (density * B)
    drift_of_seed = 2 * AMPLITUDE * SEED * np.sin(along) / (K * B)
    squares = (v[0] - electric_drift - diamagnetic_drift) ** 2 + (v[1] - drift_of_seed) ** 2
    return density * np.exp(-squares / 2) / (2 * np.pi)
