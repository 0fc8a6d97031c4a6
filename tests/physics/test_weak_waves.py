"""Sources, sinks and inflows change f by far more than a weak wave, and must not drown it."""

import numpy as np
import pytest
from problems import solve
from scipy.integrate import solve_ivp

import slar
from slar.analysis.energy_error import energy_error

LAYER = "0.5 * cos(x / 4)^4"
# A species' keys, the sink's rate at x, and the rate at which the plasma grows denser
FED = {
    "sink": ({"sink": {"rate": 0.2, "towards": "initial"}}, lambda x: 0.2 + 0 * x, 0),
    "layer": ({"sink": {"rate": LAYER, "towards": "initial"}}, lambda x: np.cos(x / 4) ** 4 / 2, 0),
    "balance": ({"sink": {"rate": 0.2}, "source": {"rate": 0.2}}, lambda x: 0.2 + 0 * x, 0),
    "source": ({"source": {"rate": 0.05}}, lambda x: 0 * x, 0.05),
}


def linear_energies(name, times, alpha, drive):
    """Of the linearised equation for electrons, by Fourier series in x."""
    keys, rate, growth = FED[name]
    x, v = np.arange(24)[:, None] * np.pi / 6, np.linspace(-8, 8, 161)
    k, maxwellian = np.arange(13)[:, None] / 2, np.exp(-(v**2) / 2) / np.sqrt(2 * np.pi)
    first = alpha * np.cos(x / 2) * maxwellian
    target = first * ("towards" in keys.get("sink", {}))

    def field(g):
        waves = np.fft.rfft(g.reshape(first.shape).sum(axis=1, keepdims=True) / 10, axis=0)
        return np.fft.irfft(1j * waves * (k > 0) / np.maximum(k, 0.1), axis=0)

    def change(t, g):
        g = g.reshape(first.shape)
        slope = np.fft.irfft(1j * k * np.fft.rfft(g, axis=0), axis=0)
        push = (field(g) + drive * np.cos(x / 2 - 1.4 * t)) * (1 + growth * t) * v * maxwellian
        return (-v * slope - push - rate(x) * (g - target)).ravel()

    found = solve_ivp(change, (0, times[-1]), first.ravel(), t_eval=times, rtol=1e-7, atol=1e-9)
    return np.array([2 * np.pi * np.mean(field(g) ** 2) for g in found.y.T])


def error_of(name, size, alpha=1, drive=0, **settings):
    fields = {"external_field": [f"{size} * cos(x / 2 - 1.4 * t)"]} if drive else {}
    case = slar.Plasma(k=0.5, species={"e": FED[name][0] | {"alpha": alpha * size}}, **fields)
    history = solve(case, nx=24, nv=64, v_max=8, t_end=3, **settings).history
    times = history.time.values
    expected = linear_energies(name, times, alpha, drive)
    return energy_error(times, history.electric_energy / size**2, times, expected)


@pytest.mark.parametrize("name", FED)
def test_a_weak_wave_follows_linear_theory(name):
    assert error_of(name, 1e-7, representation="low_rank") < 0.005


@pytest.mark.slow
@pytest.mark.parametrize("name", FED)
@pytest.mark.parametrize(("size", "alpha", "drive"), [(1e-4, 1, 0), (1e-7, 0, 1)])
@pytest.mark.parametrize(
    "settings",
    [
        {"representation": "full"},
        {"representation": "low_rank"},
        {"integrator": "exponential"},
        {"tolerance_scale": "perturbation", "tolerance": 1e-4},
    ],
)
def test_so_does_a_driven_one_and_by_any_method(name, size, alpha, drive, settings):
    assert error_of(name, size, alpha, drive, **settings) < 0.005


@pytest.mark.slow
def test_a_weak_wave_leaves_through_walls_that_feed_the_plasma():
    def history(size, representation):
        walls = {"x": {"particles": "inflow", "potential": 0}}
        electrons = {"density": f"1 + {size} * x / 12"}
        case = slar.Plasma(length=12, background=1, walls=walls, species={"e": electrons})
        own = solve(case, nx=24, nv=96, v_max=8, t_end=4, representation=representation).history
        return own.time, own.electric_energy / size**2

    assert energy_error(*history(1e-9, "low_rank"), *history(1e-5, "full")) < 0.002
