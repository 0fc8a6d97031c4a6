"""The initial condition of oblique_wave.yaml."""

import numpy as np

K = np.array([0.3, 0.4])  # |k| = 0.5, so the wave damps at the familiar rate -0.1534


def f0(x, v):
    """x and v have shape (2, points)."""
    maxwellian = np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi)
    return (1 + 0.001 * np.cos(K @ x)) * maxwellian
