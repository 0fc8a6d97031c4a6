"""An electron hole with the potential DEPTH sech⁴(x/4), displaced by a long wave along y.

The equilibrium is that of Hutchinson (2018), Journal of Plasma Physics 84.
"""

import numpy as np
from scipy.special import erfcx

DEPTH, CENTRE = 0.49, 24
DISPLACEMENT, WAVENUMBER = 0.1, 0.0875


def f0(x, v):
    distance = x[0] - CENTRE - DISPLACEMENT * np.cos(WAVENUMBER * x[1])
    energy = v[0] ** 2 / 2 - DEPTH / np.cosh(distance / 4) ** 4
    binding = np.maximum(-energy, 0)
    trapped = (
        erfcx(np.sqrt(binding))
        + 2 * np.sqrt(binding / np.pi)
        - 15 / 16 * np.sqrt(np.pi / DEPTH) * binding
    )
    along_x = np.where(energy < 0, trapped, np.exp(-energy))
    return along_x * np.exp(-(v[1] ** 2) / 2) / (2 * np.pi)
