"""A plasma echo: two waves, each long since damped, bring a third back out of nothing.

A pulse of wavenumber k1 at t1 leaves filaments exp(i k1 v (t - t1)) in f, and one of k2 at t2
does the like. Their product unwinds at t = (k2 t2 - k1 t1) / (k2 - k1), with wavenumber k2 - k1.
"""

import matplotlib.pyplot as plt
import numpy as np

import slar

K1, T1 = 1.0, 2.0
K2, T2 = 2.0, 9.0
ECHO_TIME = (K2 * T2 - K1 * T1) / (K2 - K1)


def maxwellian(x, v):
    return np.exp(-(v[0] ** 2) / 2) / np.sqrt(2 * np.pi)


def two_pulses(x, t):
    first = np.cos(K1 * x) * np.exp(-(((t - T1) / 0.5) ** 2))
    second = np.cos(K2 * x) * np.exp(-(((t - T2) / 0.5) ** 2))
    return 0.05 * (first + second)


case = slar.Custom(length=2 * np.pi, f0=maxwellian, external_field=two_pulses)
run = slar.solve(case, nx=32, nv=256, t_end=19)

energy = run.history.electric_energy
echo = energy.sel(time=slice(T2 + 4, None))
centre = echo.time.weighted(echo).mean().item()
print(f"the echo is centred on t = {centre:.1f}; free streaming predicts {ECHO_TIME:g}")

figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
energy.plot(ax=axes, yscale="log", ylim=(1e-10, 1e-2))
axes.axvline(ECHO_TIME, color="grey", linestyle=":")
figure.savefig("plasma_echo.png")
