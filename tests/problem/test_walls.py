"""Reading walls, inflows, sources and sinks, and refusing those that make no sense."""

import json
import pickle

import numpy as np
import pytest
from problems import solve

import slar
from slar.errors import SettingsError, SolutionError, StoreError, UserFunctionError
from slar.settings.model import parse_settings

GROUNDED = {"x": {"potential": 0}}
LIGHT = {"length": [8, 8], "field": "maxwell", "light_speed": 9}
IONS = {"charge": 1, "mass": 4}


def settings(walls=GROUNDED, e=None, case=None, **keys):
    species = {"e": e or {}, "i": IONS}
    given = {"name": "plasma", "length": 8, "walls": walls, "species": species} | (case or {})
    return parse_settings({"case": given, "n": 16, "t_end": 1} | keys)


def test_all_spellings_of_a_wall_are_one_run():
    whole = settings({"x": [{"particles": "reflect"}, {"particles": "absorb", "potential": 0}]})
    assert settings({"x": ["Reflect", {"potential": "0"}], "y": None}) == whole
    assert parse_settings(json.loads(whole.to_json())) == pickle.loads(pickle.dumps(whole)) == whole


def test_parameters_and_dotted_keys_reach_them():
    source = {"rate": "bias^2 * x", "replaces": "i"}
    walls = {"x": ["reflect", {"particles": "absorb", "potential": "bias / 2"}]}
    electrons = {
        "walls": {"x": ["inflow", "open"]},
        "source": source,
        "sink": {"rate": "1 / 4", "towards": "initial"},
    }
    first = settings(walls, electrons, {"parameters": {"bias": 2}})
    for changes, potential in (
        ({"case.parameters.bias": -6}, -3),
        ({"case.walls.x.1.potential": 5}, 5),
    ):
        case = parse_settings(dict(first) | changes).case
        assert case.walls["x"][1].potential == potential
        assert case.ends_of(case.species["e"]) == ((0, ("inflow", "open")),)


@pytest.mark.parametrize("both", ["reflect", {"particles": "reflect"}])
def test_a_dotted_key_parts_a_wall_that_stands_for_both(both):
    found = settings({"x": both}, **{"case.walls.x.1.potential": 2})
    assert found == settings({"x": ["reflect", {"particles": "reflect", "potential": 2}]})


def test_a_run_without_them_keeps_its_json_and_a_background_of_zero_is_kept():
    assert not {"walls", "background"} & json.loads(settings(None).to_json())["case"].keys()
    assert json.loads(settings(None, case={"background": 0}).to_json())["case"]["background"] == 0


def test_the_default_box_follows_the_voltage_and_not_the_length_of_the_run():
    def boxes(potential, t_end=1):
        found = settings({"x": [{"potential": 0}, {"potential": potential}]}, t_end=t_end)
        return [each.phase_space.v_max[0] for each in found.species]

    assert boxes(0)[0] == pytest.approx(2 * np.pi) and boxes(0)[1] > np.pi
    assert boxes(50)[0] == pytest.approx(np.hypot(2 * np.pi, 150**0.5), rel=0.01)
    assert boxes("25 * sin(t)") == pytest.approx(boxes(50), rel=0.01)
    assert boxes("min(t, 50)") == boxes("min(t, 50)", t_end=300) == boxes(50)
    for growing in ("t / 2", "0.01 * exp(t / 10)", "log(t - 1)"):
        assert boxes(growing) == pytest.approx(boxes(0), rel=0.01)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"walls": {"y": "absorb"}}, "case.walls: there is no axis y in a run with dims = 1"),
        ({"walls": {"r": "absorb"}}, "unknown axis 'r'"),
        ({"walls": ["absorb", "absorb"]}, "expected axes with their two walls"),
        ({"walls": {"x": ["absorb"] * 3}}, "a lower and an upper wall, but 3 are given"),
        ({"walls": {"x": "reflekt"}}, "did you mean 'reflect'"),
        ({"walls": {"x": {"potental": 1}}}, "did you mean 'potential'"),
        ({"walls": {"x": {"potential": "vx * t"}}}, "x.0.potential.*vx"),
        (
            {"walls": {"x": "absorb"}},
            "absorbing e leaves a net charge, and no wall has a potential",
        ),
        ({"case": {"field": "none"}}, "potential has no effect with field: none"),
        (
            {"walls": None, "e": {"walls": {"x": "absorb"}}},
            "e.walls: the case has no walls along x",
        ),
        ({"e": {"walls": {"x": {"potential": 1}}}}, "a potential belongs in case.walls"),
        ({"e": {"inflow": {"density": 2}}}, "none of its walls has particles: inflow"),
        ({"e": {"density": 0}}, "it has no particles"),
        ({"e": {"walls": {"x": "reflect"}, "v_min": -4}}, "reflecting wall needs a symmetric box"),
        ({"e": {"source": {"rate": 1, "replaces": "ions"}}}, "no kinetic species 'ions'"),
        ({"walls": None, "e": {"source": {"rate": 1, "replaces": "i"}}}, "no wall takes any i"),
        ({"e": {"source": {"rate": -1}}}, "source.rate: should be greater than or equal to 0"),
        ({"e": {"sink": {"rate": -1}}}, "sink.rate: should be greater than or equal to 0"),
        ({"e": {"sink": {"rate": "x * t"}}}, "sink.rate.*'t'"),
        ({"e": {"source": {"temperature": 2}}}, "source.rate is required"),
        ({"e": {"source": {"rate": 1, "drift": [9]}, "v_max": 6}}, "outside its velocity box"),
        ({"e": {"model": "boltzmann", "sink": {"rate": 1}}}, "has no distribution, and so no sink"),
        (
            {"walls": {"x": [{"potential": 0}, {"potential": "sin(t) * cos(y)"}]}, "case": LIGHT},
            "must be a formula of t alone",
        ),
        (
            {"walls": {"x": {"potential": "sin(t)"}, "y": {"potential": 0}}, "case": LIGHT},
            "may not meet that of another axis",
        ),
        ({"case.parameters.bias": 1}, "unknown parameter 'bias'"),
        ({"method": "paper"}, "method: the published method is for a periodic box"),
        ({"reverse_at": 0.5}, "no reversal undoes"),
        ({"modes": [[1]]}, "x has walls, and so no Fourier modes"),
        ({"case": {"length": [8, 8]}, "tree": "separated"}, "keep each such pair side by side"),
    ],
)
def test_bad_input_names_its_cause(keys, message):
    with pytest.raises(SettingsError, match=message):
        settings(**keys)


@pytest.mark.parametrize(
    ("keys", "error", "message"),
    [
        (
            {"walls": {"x": "reflect"}, "e": {"density": 2}},
            SettingsError,
            "net charge of -1 per volume",
        ),
        ({"walls": None, "case": {"background": 0.5}}, SettingsError, "leave out case.background"),
        ({"walls": {"x": {"potential": "log(t - 1)"}}}, UserFunctionError, "potential.*NaN"),
        (
            {"walls": {"x": "reflect"}, "e": {"source": {"rate": 1}}},
            SolutionError,
            "at t=.*net charge",
        ),
        (
            {"e": {"source": {"rate": "sin(x)"}}},
            UserFunctionError,
            "source.rate of e.*may not be negative",
        ),
        (
            {"e": {"source": {"rate": "0.5 - t"}}},
            UserFunctionError,
            r"and t = 0\.\d+, and may not be",
        ),
    ],
)
def test_what_only_a_run_can_tell_names_its_cause_too(keys, error, message):
    with pytest.raises(error, match=message):
        solve(settings(**keys))


@pytest.mark.slow
def test_python_functions_serve_as_formulas_do_and_a_changed_one_is_noticed(tmp_path):
    def run(potential, rate, **keys):
        walls = {"x": [{"potential": 0}, {"potential": potential}]}
        electrons = {"source": {"rate": rate}}
        return solve(settings(walls, electrons, v_max=8, dt=0.25), **keys).history.electric_energy

    def rate(x, t):
        return 0.1 * x[0] * t

    found = run(lambda x, t: np.sin(t) + 0 * x[0], rate, output=tmp_path / "run.zarr")
    assert found.values == pytest.approx(run("sin(t)", "0.1 * x * t").values, rel=1e-4, abs=1e-9)
    with pytest.raises(StoreError, match=r"case\.walls\.x\.1\.potential has changed"):
        run(lambda x, t: np.cos(t) + 0 * x[0], rate, output=tmp_path / "run.zarr", t_end=2)


def test_the_case_can_be_built_in_python():
    case = slar.Plasma(walls=GROUNDED, species={"e": slar.Species(sink={"rate": 1})})
    assert case.species["e"].sink.rate == 1 and case.wall_names == ["x_lower", "x_upper"]
