"""Eight oblique waves along the diagonals of a cube, at a nonlinear amplitude."""

import numpy as np


def f0(x, v):
    density = 1 + np.cos(x / 2).prod(axis=0) / 2
    return density * np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi) ** 1.5
