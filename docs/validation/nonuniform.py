"""Plasmas that are not uniform, on which estimates.py holds the error estimates to true errors."""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

import slar


def maxwellian(v, variance=1.0):
    return np.exp(-(v**2).sum(axis=0) / 2 / variance) / (2 * np.pi * variance) ** (len(v) / 2)


def bump(x, v):
    return (1 + 0.8 * np.exp(-((x[0] - 15) ** 2) / 8)) * maxwellian(v)


def slab(mass, temperature, drift=0.0):
    def f0(x, v):
        density = 0.05 + 4 * np.exp(-(((x[0] - 20) / 3) ** 2))
        return density * maxwellian(v - drift, temperature / mass)

    return f0


def holes(x, v):
    """Two electron holes, of which one is a little nearer to the other than half the box."""
    place = x[0] + 1e-5 * np.cos(np.pi * x[0] / 20)
    energy = v[0] ** 2 / 2 - 0.3 * np.sin(np.pi * place / 20) ** 12
    binding = np.maximum(-energy, 0)
    trapped = erfcx(np.sqrt(binding)) + 2 * np.sqrt(binding / np.pi) - 2.5 * binding
    return np.where(energy < 0, trapped, np.exp(-energy)) / np.sqrt(2 * np.pi)


def ridge(x, v):
    return (1 + 0.3 * np.exp(2 * np.cos(x[0] / 3) - 2)) * maxwellian(v)


def mirror(x):
    return np.array([0 * x[0], 0 * x[0], 0.8 + 0.3 * np.sin(x[0] / 3)])


def balanced(x, v):
    """Its pressure, with the current that this takes, holds up `pinch`."""
    density, strength = 1 - 0.2 * np.cos(x[0] / 4), pinch(x)[2]
    drift = np.array([0.02 * np.sin(x[0] / 2), -0.05 * np.sin(x[0] / 4) / density / strength])
    return density * maxwellian(v - drift)


def pinch(x):
    return np.array([0 * x[0], 0 * x[0], np.sqrt(0.25 + 0.4 * np.cos(x[0] / 4) / 100)])


def sheared(x, v):
    """An E × B flow along x, with a seed of 1e-6."""
    density = 1 + 0.3 * (np.sin(0.3 * x[1]) + 1e-6 * np.cos(0.15 * x[0]))
    flow = np.array([0.3 * np.cos(0.3 * x[1]) * (1 / 0.3 + 0.3 / density), 0 * density])
    return density * maxwellian(v - flow)


def blob(x, v):
    return (1 + 0.5 * np.exp(-((x - 10) ** 2).sum(axis=0) / 8)) * maxwellian(v)


class Problem(NamedTuple):
    case: slar.Plasma
    t_end: float  # of the longest run
    nx: tuple[int, int]  # the range to draw from
    nv: tuple[int, int]
    reference: dict[str, object]  # of a run on a full grid


def _one(f0, v_max=6.5, **keys):
    return slar.Plasma(species={"electrons": {"f0": f0, "v_max": v_max}}, **keys)


def _two(mass, temperature, drift, v_max):
    ions = {"charge": 1, "mass": mass, "f0": slab(mass, 0.1), "v_max": 12 / np.sqrt(10 * mass)}
    electrons = {"f0": slab(1, temperature, drift), "v_max": v_max}
    return slar.Plasma(length=40, species={"electrons": electrons, "ions": ions})


_ACROSS = {"length": ["2pi/0.15", "2pi/0.3"], "magnetic_field": [0, 0, 1]}
_MAXWELL = {"length": "8pi", "field": "maxwell", "light_speed": 10, "magnetic_field": pinch}
PROBLEMS = {
    "a bump, 1D1V": Problem(
        _one(bump, 11, length=30), 20, (16, 96), (48, 256), {"nx": 128, "nv": 768}
    ),
    "an expanding slab, mass 100": Problem(
        _two(100, 1, 0, 7), 12, (24, 128), (32, 128), {"nx": 256, "nv": 384}
    ),
    "a cold slab, mass 1836": Problem(
        _two(1836, 0.04, 0.02, 1.4), 8, (32, 192), (24, 96), {"nx": 512, "nv": 192}
    ),
    "holes with a seed, 1D1V": Problem(
        _one(holes, 5.5, length=40), 20, (32, 128), (48, 256), {"nx": 256, "nv": 1024}
    ),
    "a varying B, 1D2V": Problem(
        _one(ridge, length="6pi", velocity_dims=2, magnetic_field=mirror),
        12,
        (10, 40),
        (18, 48),
        {"nx": 64, "nv": 96},
    ),
    "a pinch, Maxwell 1D2V": Problem(
        _one(balanced, velocity_dims=2, **_MAXWELL), 8, (8, 24), (18, 48), {"nx": 32, "nv": 80}
    ),
    "a shear with a seed, 2D2V": Problem(
        _one(sheared, 7, **_ACROSS), 8, (8, 14), (16, 28), {"nx": [8, 24], "nv": 56}
    ),
    "a blob, 2D2V": Problem(
        _one(blob, 6, length=[20, 20]), 10, (8, 20), (16, 40), {"nx": 24, "nv": 64}
    ),
}
