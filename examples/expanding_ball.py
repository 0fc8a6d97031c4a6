"""A round cloud of plasma in vacuum, whose hot electrons drag the ions outwards.

While it is quasi-neutral it stays Gaussian (Dorozhkina and Semenov 1998), with the `width` below.
"""

import numpy as np

CENTRE, RADIUS = 140, 20  # in Debye lengths
ION_MASS, ION_TEMPERATURE = 25, 0.1


def cloud(x, v, thermal_speed):
    exponent = ((x - CENTRE) / RADIUS) ** 2 + (v / thermal_speed) ** 2
    return np.exp(-exponent.sum(axis=0) / 2) / (np.sqrt(2 * np.pi) * thermal_speed) ** len(v)


def electrons(x, v):
    return cloud(x, v, 1)


def ions(x, v):
    return cloud(x, v, np.sqrt(ION_TEMPERATURE / ION_MASS))


def width(t):
    return np.hypot(RADIUS, t * np.sqrt((1 + ION_TEMPERATURE) / ION_MASS))
