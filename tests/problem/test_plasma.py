"""The general case: its spellings, its defaults, its dotted keys and its refusals."""

import copy
import pickle

import numpy as np
import pytest
from problems import maxwellian, solve

import slar
from slar.settings.model import parse_settings
from slar.settings.overrides import with_overrides
from slar.study.identity import settings_name

IONS = {"charge": 1, "mass": 100}


def given(species=None, overrides=(), **keys):
    case = {"name": "plasma", "species": species or {"electrons": {}, "ions": IONS}, **keys}
    return parse_settings(with_overrides({"case": case, "t_end": 1}, dict(overrides)))


def boxes(settings):
    return [[axis.upper for axis in s.grid.axes if not axis.periodic] for s in settings.species]


@pytest.mark.parametrize(
    ("species", "keys", "message"),
    [
        ({"e": {"density": 0}}, {}, "case.species.e: it has no particles"),
        ({"e": {"density": -1}}, {}, "no particles"),
        ({"e": {"populations": []}}, {}, "no particles"),
        ({"e": {"populations": [{"density": 0}]}}, {}, "no particles"),
        ({"e": {"mass": 0}}, {}, "case.species.e.mass: a mass must be positive"),
        ({"e": {"mass": -2}}, {}, "a mass must be positive"),
        ({"e": {"temperature": 0}}, {}, "case.species.e.temperature: should be greater"),
        ({"e": {"drift": [9], "v_max": 6}}, {}, "case.species.e: a beam at vx = 9 lies outside"),
        ({"e": {"drift": [1, 2]}}, {}, "e: drift has 2 components, but velocity_dims is 1"),
        ({"e": {"populations": [{"drift": [1, 0]}]}}, {}, "drift has 2 components"),
        ({"e": {"temperature": [1, 2]}}, {"velocity_dims": 3}, "temperature has 2 values"),
        ({"e": {"nv": [16, 32]}}, {}, "nv has 2 values"),
        (None, {"magnetic_field": [0, 0, 1]}, "Bz would turn vx into vy.*velocity_dims to 2"),
        (None, {"magnetic_field": [1, 0, 0], "dims": 2}, "Bx would turn vy into vz"),
        (None, {"magnetic_field": [0, 1]}, "magnetic_field: expected three numbers"),
        (None, {"magnetic_field": ["q", 0, 0]}, "magnetic_field: unknown name 'q'"),
        (None, {"magnetic_field": [0, "x", 0]}, "By would turn vx into vz"),
        ({"a/b": {}}, {}, "'a/b' can't be stored"),
        ({"a.b": {}}, {}, "can't be stored"),
        ({"=1+1": {}}, {}, "can't be stored"),
        ({"H": {}, "h": {}}, {}, "differs from another only in case"),
        ({"e": {"temprature": 1}}, {}, "case.species.e: unknown key 'temprature'; did you mean"),
        ({"e": {"collisions": {"model": "landau", "rate": 1}}}, {}, "choose from dougherty, bgk"),
        ({"e": {"collisions": {"model": "bgk"}}}, {}, "case.species.e.collisions.rate is required"),
        ({"e": {"collisions": {"model": "bgk", "rate": -1}}}, {}, "collisions.rate: should be"),
        ({"e": {"collisions": 0.1}}, {}, "collisions: expected keys such as model, rate"),
        ({"e": {"f0": maxwellian, "drift": [1]}}, {}, "f0 and drift are both given"),
        ({"e": {"f0": maxwellian, "alpha": 0.1}}, {}, "f0 and alpha are both given"),
        ({"e": {"populations": [{}], "density": 2}}, {}, "populations and density are both"),
        ({"e": {"model": "boltzmann"}}, {}, "at least one species must be kinetic"),
        ({"e": {"model": "boltzmann", "alpha": 0.1}, "i": IONS}, {}, "and so no alpha"),
        (["e"], {}, "case.species: expected names with their keys"),
        (None, {"dims": 3, "velocity_dims": 2}, "2 is less than dims = 3"),
        (None, {"k": 1, "length": 3}, "k and length are both given"),
        (None, {"field": "maxwell", "dims": 2}, "maxwell needs light_speed"),
        (None, {"field": "maxwell", "light_speed": 9}, "maxwell needs velocity_dims of 2 or 3"),
        (None, {"magnetic_alpha": 0.1}, "magnetic_alpha needs field: maxwell"),
        (None, {"field": "darwin"}, "case.field: unknown value 'darwin'"),
    ],
)
def test_bad_input_names_its_cause(species, keys, message):
    with pytest.raises(slar.SettingsError, match=message) as caught:
        given(species, **keys)
    assert "\n" not in str(caught.value)


def test_python_gets_the_same_errors():
    with pytest.raises(slar.SettingsError, match=r"Plasma: species\.ions\.mass: a mass must be"):
        slar.Plasma(species={"ions": {"mass": 0}})
    with pytest.raises(slar.SettingsError, match="Species: it has no particles"):
        slar.Species(density=0)


def test_a_function_b_is_checked_when_it_is_sampled():
    case = slar.Plasma(
        velocity_dims=2, magnetic_field=lambda x: np.ones((3, 1)) + 0 * x, species={"e": {}}
    )
    with pytest.raises(slar.UserFunctionError, match=r"magnetic_field.*Bx would turn vy into vz"):
        solve(case, n=8, t_end=1)


def test_spellings_of_one_plasma_are_one_run():
    plain = given({"e": {"drift": [2], "temperature": 3}}, velocity_dims=2)
    other = {"drift": ["2", 0], "temperature": [3, 3.0], "charge": -1, "collisions": "none"}
    spelt = given({"e": other}, velocity_dims="2", k=0.5, magnetic_field=[0, 0, 0], field="Poisson")
    built = given({"e": slar.Species(drift=2, temperature=3)}, velocity_dims=2)
    read = slar.Settings.model_validate_json(plain.to_json())
    assert (
        len({plain, spelt, built, read, copy.deepcopy(plain), pickle.loads(pickle.dumps(plain))})
        == 1
    )


def test_the_order_of_the_species_counts():
    first, second = given(), given({"ions": IONS, "electrons": {}})
    assert first != second and settings_name(first) != settings_name(second)
    with pytest.raises(TypeError, match="can't be changed"):
        first.case.species["ions"] = slar.Species()


def test_a_box_is_the_species_own_or_the_runs_or_follows_from_its_populations():
    assert boxes(given()) == [[2 * np.pi], [pytest.approx(0.2 * np.pi)]]
    assert boxes(given(overrides={"v_max_factor": 2}))[0] == [4 * np.pi]
    assert boxes(given(overrides={"v_max": 5, "case.species.ions.v_max": 1})) == [[5], [1]]
    assert boxes(given({"e": {"drift": [3, 4]}}, velocity_dims=2)) == [[5 + 2 * np.pi] * 2]
    beams = {
        "populations": [{"drift": [3]}, {"drift": [-3]}],
        "collisions": {"model": "bgk", "rate": 1},
    }
    assert boxes(given({"e": beams})) == [[pytest.approx(2 * np.pi * 10**0.5)]]


@pytest.mark.parametrize(
    ("dims", "axes", "field", "tree"),
    [
        (1, 2, None, "((x,vx),vy)"),
        (1, 2, [0, 0, 1], "(x,(vx,vy))"),
        (1, 3, None, "((x,vx),(vy,vz))"),
        (1, 3, [1, 0, 0], "((vy,vz),(x,vx))"),
        (1, 3, [0, 1, 0], "((x,(vx,vz)),vy)"),
        (2, 3, None, "(((x,vx),(y,vy)),vz)"),
        (2, 3, [0, 0, 1], "(((x,y),(vx,vy)),vz)"),
        (3, 3, [0, 0, 1], "(((x,y),(vx,vy)),(z,vz))"),
    ],
)
def test_velocities_that_turn_into_each_other_are_siblings(dims, axes, field, tree):
    assert given(dims=dims, velocity_dims=axes, magnetic_field=field).tree == tree


def test_dotted_keys_reach_every_part():
    changes = {
        "case.species.ions.mass": "25",
        "case.species.ions.collisions.model": "bgk",
        "case.species.ions.collisions.rate": "1e-2",
        "case.species.ions.drift.1": 0.5,
        "case.species.electrons.populations": "[{drift: [1]}, {drift: [-1]}]",
        "case.species.electrons.populations.1.density": 3,
        "case.species.dust": "{charge: -9, mass: 1e4}",
        "case.magnetic_field.2": 2,
        "case.length": "4pi",
        "case.field": "none",
    }
    before = given(velocity_dims=2)
    case = parse_settings(with_overrides(dict(before), changes)).case
    electrons, ions, dust = case.species.values()
    assert (ions.mass, ions.drift, ions.collision_rate, dust.charge) == (25, (0, 0.5), 0.01, -9)
    assert [(each.density, each.drift) for each in electrons.populations] == [(1, (1,)), (3, (-1,))]
    assert (case.magnetic_field, case.k, case.field) == ((0, 0, 2), None, "none")
    assert list(given(overrides={"case.species.ions": "none"}).case.species) == ["electrons"]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("case.species.ion.mass", "unknown species 'ion'.*did you mean 'ions'"),
        ("case.species.ions.mass.x", "there is no part 'x'"),
        ("case.species.ions.populations.3.density", "the list has 0 items"),
        ("case" + ".a" * 50, "no setting has parts this deep"),
    ],
)
def test_a_wrong_dotted_key_is_refused(key, message):
    with pytest.raises(slar.SettingsError, match=message):
        given(overrides={key: 1})
