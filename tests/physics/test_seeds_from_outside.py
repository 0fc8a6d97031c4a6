"""A seed may lie in a wall, a source, a sink or a rate alone, however weak that is as a whole."""

from functools import cache

import numpy as np
import pytest
from problems import kinds, solve
from scipy.interpolate import interp1d

import slar

LARGE, SMALL = 1e-3, 1e-7
RIPPLE, GENTLE, WAVE = "1 + 0.3 * cos(x)", "1 + 0.01 * cos(x)", "cos(x / 2 + 1)"
ALONG, INFLOW = "cos(y / 2 + 1)", {"density": 0.3}


def rippled(density=RIPPLE, others=None, **keys):
    return slar.Plasma(k=0.5, species={"e": {"density": density} | keys} | (others or {}))


def diode(inflow=INFLOW, potential=0, source=None, **keys):
    walls = {"x": [{"particles": "inflow", "potential": potential}, {"potential": 2}]}
    electrons = {"density": 0, "inflow": inflow, "source": source}
    return slar.Plasma(length=[6, 4 * np.pi], walls=walls, species={"e": electrons}, **keys)


def recycling(size):
    source = {"rate": f"1 + {size} * {ALONG}", "replaces": "e"}
    walls = {"x": {"potential": 0}}
    species = {"e": {"source": source}}
    return slar.Plasma(length=[30, 4 * np.pi], walls=walls, background=1, species=species)


def weak_source(size, factor=1):
    return {"rate": f"{size} * (1 + {WAVE}) * {factor}"}


SEEDS = {
    "a weak source": lambda a: rippled(source=weak_source(a)),
    "a source that rises": lambda a: rippled(source=weak_source(a, "t")),
    "a late source": lambda a: rippled(source=weak_source(a, "max(t - 0.5, 0)^2")),
    "a Python source": lambda a: rippled(
        source={"rate": lambda x, t: a * (1 + np.cos(x[0] / 2 + 1)) * np.sin(t) ** 2}
    ),
    "a slow source": lambda a: rippled(source={"rate": f"0.01 + {a} * {WAVE}"}),
    "a source's drift": lambda a: rippled(source={"rate": 0.2, "drift": [f"{a} * {WAVE}"]}),
    "the heat of a weak source": lambda a: rippled(
        source={"rate": a, "temperature": f"1 + 0.5 * {WAVE}"}
    ),
    "a source of another species": lambda a: rippled(
        others={"beam": {"density": 0, "source": weak_source(a)}}
    ),
    "a rising source in small units": lambda a: slar.Plasma(
        k=0.5,
        field="none",
        species={"e": {"density": 0, "source": {"rate": f"1e-6 * t * ({RIPPLE} + {a} * {WAVE})"}}},
    ),
    "f0, before a pulse": lambda a: rippled(
        f"{RIPPLE} + {a} * {WAVE}", source=weak_source(0.1, "exp(-(t - 15)^2)")
    ),
    "f0, before a drive and beside a Python source": lambda a: slar.Plasma(
        k=0.5,
        external_field=["0.3 * sin(x + 1) * max(t - 0.5, 0)"],
        species={
            "e": {"density": f"1 + {a} * {WAVE}", "source": {"rate": lambda x, t: 1 + 0 * x[0]}}
        },
    ),
    "a weak sink": lambda a: rippled(sink=weak_source(a)),
    "rare collisions": lambda a: rippled(collisions={"model": "bgk"} | weak_source(a)),
    "collisions in a gentle ripple": lambda a: rippled(
        GENTLE, collisions={"model": "dougherty", "rate": f"0.1 + {a} * {WAVE}"}
    ),
    "a layer on a gentle ripple": lambda a: rippled(
        GENTLE, sink={"towards": "initial", "rate": f"0.1 + {a} * {WAVE}"}
    ),
    "an inflow's drift": lambda a: diode(INFLOW | {"drift": [0, f"{a} * {ALONG}"]}),
    "a potential": lambda a: diode(potential=f"{a} * {ALONG}"),
    "a Python potential": lambda a: diode(potential=lambda x, t: a * t * np.cos(x[1] / 2)),
    "a bias": lambda a: slar.Plasma(
        length=12,
        background=1,
        walls={"x": [{"potential": 0}, {"potential": a}]},
        species={"e": {}},
    ),
    "a background": lambda a: diode(background=f"{a} * (1 + {ALONG})"),
    "a source beside an inflow": lambda a: diode(source={"rate": f"{a} * (1 + {ALONG})"}),
    "a source that replaces": recycling,
}


def response(name, size, **settings):
    """The density's longest wave along the last axis, or its odd part, over the seed's size."""
    case = SEEDS[name](size)
    mesh = {"nx": 24, "nv": 48} if case.dims == 1 else {"nx": [16, 8], "nv": [96, 20]}
    run = solve(case, t_end=2, dt=0.1, **mesh, **settings)
    assert "seed" not in kinds(run)
    density = run.snapshot(species="e").density().values
    if case.walls and case.dims == 1:
        return (density - density[::-1]) / size
    return np.fft.fft(density)[..., 1] / size


@cache
def linear_response(name):
    return response(name, LARGE, representation="full", tolerance=1e-8)


def error_of(name, representation):
    expected = linear_response(name)
    found = response(name, SMALL, representation=representation)
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


@pytest.mark.parametrize("name", ["a weak source", "a source's drift"])
def test_a_small_seed_evolves_as_a_large_one(name):
    assert error_of(name, "low_rank") < 0.03


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
@pytest.mark.parametrize("name", SEEDS)
def test_wherever_it_lies(name, representation):
    assert error_of(name, representation) < 0.03


SHAPING = {  # each makes an equilibrium that is even in x
    "a ramp": {"species": {"source": {"rate": "0.1 * (1 + cos(x / 2)) * tanh(t)"}}},
    "a Python ramp": {"species": {"source": {"rate": lambda x, t: t * (1 + np.cos(x[0] / 2)) / 9}}},
    "a steep rise": {"species": {"source": {"rate": "1e-8 * exp(9 * t) * (1 + cos(x / 2))"}}},
    "a late drive": {"species": {}, "external_field": ["0.3 * sin(x / 2) * max(t - 0.5, 0)"]},
    "a drive": {"species": {}, "external_field": ["0.1 * sin(x / 2)"]},
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SHAPING)
def test_an_odd_seed_is_kept_on_an_equilibrium_that_is_yet_to_form(name):
    def odd_part(size, **settings):
        species = {"e": SHAPING[name]["species"] | {"density": f"1 + {size} * sin(x / 2)"}}
        case = slar.Plasma(k=0.5, **SHAPING[name] | {"species": species})
        density = solve(case, nx=24, nv=48, t_end=2, dt=0.1, **settings).snapshot().density().values
        return (density - density[::-1]) / size

    expected = odd_part(LARGE, representation="full", tolerance=1e-8)
    error = np.linalg.norm(odd_part(SMALL, representation="low_rank") - expected)
    assert error < 0.03 * np.linalg.norm(expected)


BUMP = "exp(-(x - 7)^2 / 4)"
LOPSIDED = {
    "a pulse": {"source": {"rate": f"0.1 * {BUMP} * exp(-4 * (t - 2)^2)"}},
    "a pulse to come": {"source": {"rate": f"0.1 * {BUMP} * exp(-(t - 30)^2)"}},
    "a Python pulse": {
        "source": {"rate": lambda x, t: 0.1 * np.exp(-((x[0] - 7) ** 2) / 4 - 4 * (t - 2) ** 2)}
    },
    "a table": {"source": {"rate": lambda x, t: TABLE(x[0])}},
    "a slow source": {"source": {"rate": f"0.003 * {BUMP}"}},
    "collisions": {"collisions": {"model": "bgk", "rate": "0.01 * (1 + x / 20)"}},
}
CENTRES = (np.arange(32) + 0.5) * 20 / 32
TABLE = interp1d(CENTRES, CENTRES / 200)  # it refuses points beyond these


@pytest.mark.slow
@pytest.mark.parametrize("name", LOPSIDED)
def test_a_lopsided_profile_is_no_seed(name):
    walls, species = {"x": {"potential": 0}}, {"e": LOPSIDED[name]}
    case = slar.Plasma(length=20, walls=walls, background=1, species=species)
    run = solve(case, nx=32, nv=64, t_end=3)
    last = run.history.isel(time=-1)
    assert last.fluctuation_energy == pytest.approx(float(last.electric_energy), rel=0.01)
    assert "seed" not in kinds(run)
