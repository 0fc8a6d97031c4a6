"""Initial conditions, drives and a quiet `solve` that several test files share."""

import warnings
from pathlib import Path

import numpy as np

import slar
from slar.settings.model import parse_settings
from slar.settings.reading import read_yaml

EXAMPLES = Path(__file__).parents[1] / "examples"


def solve(case, **settings):
    """Tests read `run.warnings` rather than have them printed."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slar.AccuracyWarning)
        return slar.solve(case, threads=1, **settings)


def example(name, **changes):
    return solve(parse_settings(read_yaml(EXAMPLES / f"{name}.yaml"), EXAMPLES), **changes)


def kinds(run):
    return {text.partition(":")[0] for text in run.warnings}


def maxwellian(x, v):
    return np.exp(-(v**2).sum(axis=0) / 2) / (2 * np.pi) ** (len(v) / 2)


def lopsided(x, v):
    """Not separable, and with net momentum. It has the periods 4π, 3π and 5π."""
    phases = x * np.array([1 / 2, 2 / 3, 2 / 5])[: len(x), None]
    oblique = phases.sum(axis=0)
    peculiar = v - 0.3 - 0.2 * np.sin(phases[::-1] + 1)
    peculiar[0] += 0.2 * peculiar[-1]
    return (1 + 0.2 * np.cos(oblique)) * maxwellian(x, peculiar)


def lopsided_case(dims, **keys):
    return slar.Custom(length=np.pi * np.array([4, 3, 5])[:dims], f0=lopsided, **keys)


def travelling_drive(x, t):
    """A wave of period 4π in x that swells and fades, on top of a uniform push."""
    field = 0 * x + 0.05 * np.cos(t)
    field[0] += 0.2 * np.sin(t / 2 + 0.3) * np.cos(x[0] / 2 - 1.3 * t)
    return field
