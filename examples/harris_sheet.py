"""Two Harris sheets with opposite currents along z, so that the box can be periodic in y."""

import numpy as np

LIGHT_SPEED, SEED = 5, 0.01
B0 = 2 / LIGHT_SPEED  # its pressure c² B0² / 2 is that of both species in a sheet's middle
HALF_WIDTH = np.sqrt(2) / B0  # a gyroradius
DRIFT = 2 / (B0 * HALF_WIDTH)
KX, KY = 1 / (2 * HALF_WIDTH), np.pi / (10 * HALF_WIDTH)


def _distances(x):
    """From each sheet, in half-widths."""
    return x[1] / HALF_WIDTH - 5, x[1] / HALF_WIDTH - 15


def magnetic_field(x):
    lower, upper = _distances(x)
    along = np.tanh(lower) - np.tanh(upper) - 1
    along += SEED * KY / KX * np.cos(KX * x[0]) * np.cos(KY * x[1])
    across = SEED * np.sin(KX * x[0]) * np.sin(KY * x[1])
    return B0 * np.array([along, across, np.zeros_like(along)])


def _sheets(x, v, drift):
    """`drift` is that in the upper one."""
    lower, upper = _distances(x)
    along_z = np.exp(-((v[2] + drift) ** 2) / 2) / np.cosh(lower) ** 2
    along_z = along_z + np.exp(-((v[2] - drift) ** 2) / 2) / np.cosh(upper) ** 2
    return along_z * np.exp(-(v[0] ** 2 + v[1] ** 2) / 2) / (2 * np.pi) ** 1.5


def electrons(x, v):
    return _sheets(x, v, -DRIFT)


def positrons(x, v):
    return _sheets(x, v, DRIFT)
