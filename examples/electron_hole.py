"""An electron hole with the potential depth sech⁴(x/4), displaced by a long wave along y.

The equilibrium is that of Hutchinson (2018), Journal of Plasma Physics 84.
"""

import numpy as np
from scipy.special import erfcx

CENTRE = 24


def f0(x, v, depth, displacement, k):
    distance = x[0] - CENTRE - displacement * np.cos(k * x[1])
    energy = v[0] ** 2 / 2 - depth / np.cosh(distance / 4) ** 4
    binding = np.maximum(-energy, 0)
    trapped = (
        erfcx(np.sqrt(binding))
        + 2 * np.sqrt(binding / np.pi)
        - 15 / 16 * np.sqrt(np.pi / depth) * binding
    )
    along_x = np.where(energy < 0, trapped, np.exp(-energy))
    return along_x * np.exp(-(v[1] ** 2) / 2) / (2 * np.pi)
