"""The distribution of dory_guest_harris.yaml."""

from math import factorial

import numpy as np

WAVENUMBER, POWER, WIDTH_SQUARED = 0.111369, 6, 1 / 3


def ring(x, v):
    square = (v**2).sum(axis=0) / WIDTH_SQUARED
    uniform = square**POWER * np.exp(-square) / (np.pi * WIDTH_SQUARED * factorial(POWER))
    # A ripple around the ring excites the growing wave, and hardly any plasma oscillation.
    return uniform * (1 + 1e-4 * np.sin(4 * np.arctan2(v[1], v[0]) - WAVENUMBER * x[0]))
