import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slar
from slar.errors import SettingsError
from slar.settings.model import KEYS, parse_settings
from slar.settings.overrides import with_overrides

BASE = {"case": {"name": "landau", "dims": 2}, "t_end": 1}


def parsed(**changes):
    return parse_settings(BASE | changes)


def test_defaults_are_complete():
    assert json.loads(parse_settings({"case": "landau", "t_end": 35}).to_json()) == {
        "case": {"name": "landau", "dims": 1, "alpha": 0.01, "k": 0.5},
        "nx": [64],
        "nv": [64],
        "v_max": 2 * math.pi,
        "t_end": 35,
        "cfl": None,
        "dt": "auto",
        "method": "fast",
        "representation": "auto",
        "reconstruction": "lagrange5",
        "cross": "nested",
        "tolerance_scale": "change",
        "conserve": True,
        "integrator": "multistep",
        "tolerance": 5e-4,
        "tree": "(x,vx)",
        "min_rank": None,
        "max_rank": None,
        "gamma": 0.1,
        "min_corrections": 1,
        "max_corrections": 256,
        "snapshots": [],
        "seed": 0,
        "reverse_at": None,
        "start_from": None,
        "verify": False,
        "accuracy": None,
        "v_max_factor": 1,
        "adjustable": None,
        "time_limit": None,
        "truncation_norm": "l2",
    }


def test_a_method_presets_keys_and_each_can_be_overridden():
    paper = parsed(method="paper", cross="nested")
    found = paper.reconstruction, paper.cross, paper.tolerance_scale, paper.conserve
    assert found == ("p2", "nested", "total", False)
    assert (paper.integrator, paper.cfl, paper.dt) == ("exponential", 5, None)
    assert (parsed(method="paper", dt="auto").cfl, parsed(cfl=2).dt) == (None, None)


@pytest.mark.parametrize(
    ("key", "plain", "spellings"),
    [
        ("tolerance", 0.0001, ["1e-4", "1E-4", "1.0e-4", " .0001 ", np.float64(1e-4)]),
        ("n", 32, [32.0, "32", "32.0", "3.2e1", np.int64(32)]),
        ("nx", [16, 32], [("16", "32.0"), "[16, 32]", np.array([16, 32])]),
        ("nv", [16, 16], [16, "16", [16]]),
        ("v_max", 4 * math.pi, ["4pi", "4*pi", "4π"]),
        ("case", {"name": "two_stream"}, ["two-stream", "TwoStream", slar.TwoStream()]),
        ("case", {"name": "landau", "dims": 3}, [{"name": "Landau", "dims": "3"}]),
        ("reconstruction", "p2", ["P2", "P²"]),
        ("cross", "htaca", ["HTACA"]),
        ("conserve", False, ["False", "false", "no", "off"]),
        ("tree", "((x,vx),(y,vy))", ["Paired", "( (x, vx), (y, vy) )", [["x", "vx"], ["y", "vy"]]]),
        ("max_rank", {"leaf": 8, "inner": 8}, [8, "8", "{leaf: 8, inner: 8.0}"]),
        ("max_rank", None, ["None", "null", {}, {"leaf": "none"}]),
        ("snapshots", [0.5, 1], [["1", "0.5", 0.5], "[0.5, 1]", np.array([0.5, 1])]),
        ("snapshots", [0.5], [0.5, "0.5"]),
        ("cfl", 5, ["5"]),
        ("dt", "auto", [None, "none", "Auto", " AUTO "]),
        ("integrator", "multistep", [None, "Multi-step"]),
    ],
)
def test_spellings_give_the_same_run(key, plain, spellings):
    expected = parsed(**{key: plain})
    for spelling in spellings:
        assert parsed(**{key: spelling}).to_json() == expected.to_json()
    assert parse_settings(json.loads(expected.to_json())) == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tolerence": 1e-3}, "unknown key 'tolerence'; did you mean 'tolerance'?"),
        ({"T_end": 1}, "did you mean 't_end'?"),
        ({"alpha": 0.5}, "did you mean 'case.alpha'?"),
        ({"case.alpah": 0.5}, "unknown key 'case.alpah'; did you mean 'alpha'?"),
        ({"case.n": 8}, "belongs outside case"),
        ({"case": "landua"}, "did you mean landau?"),
        ({"case.dims": 4}, "case.dims: should be less than or equal to 3, got 4"),
        ({"case": None}, "case is required"),
        ({"t_end": None}, "t_end is required"),
        ({"t_end": "nan"}, "t_end: expected a number"),
        ({"t_end": math.inf}, "t_end: expected a finite number"),
        ({"t_end": True}, "t_end: expected a number"),
        ({"cfl": 1, "dt": 0.1}, "cfl and dt are both given"),
        ({"dt": "0,1"}, "dt: '0,1' has a decimal comma"),
        ({"accuracy": 1}, "accuracy: should be less than 1"),
        ({"accuracy": "1%"}, "accuracy: expected a number"),
        ({"accuracy": 0.1, "adjustable": ["seed"]}, "adjustable: unknown value 'seed'"),
        ({"verify": "maybe"}, "verify: should be a valid boolean"),
        ({"dt": "atuo"}, "dt: expected a number, got 'atuo'"),
        ({"cfl": 1, "dt": "auto"}, "cfl and dt are both given"),
        ({"integrator": "multstep"}, "did you mean 'multistep'?"),
        ({"dt": 0}, "dt: should be greater than 0"),
        ({"dt": 1e-8}, "dt: t_end = 1 takes 1e+08 steps, more than the limit of 10,000,000"),
        ({"cfl": 1e-7}, "more than the limit of 10,000,000"),
        ({"n": 7}, "n: should be greater than or equal to 8, got 7"),
        ({"n": 32.5}, "n: expected a whole number"),
        ({"nv": 10**6}, "nv: should be less than or equal to 65536"),
        ({"nx": [8, 8, 8]}, "nx: got 3 counts, but case.dims is 2"),
        ({"n": 8, "nx": 8, "nv": 8}, "n is given beside both nx and nv"),
        ({"tolerance": 0}, "tolerance: should be greater than or equal to 1e-16"),
        ({"method": "fats"}, "method: unknown value 'fats'; did you mean 'fast'?"),
        ({"tree": "((x,vx),(y,vy)"}, "tree: malformed tree"),
        ({"tree": "((x,vx),(y,vx))"}, "tree: malformed tree"),
        ({"max_rank": {"leafs": 3}}, "unknown key 'max_rank.leafs'; did you mean 'leaf'?"),
        ({"max_rank": 2, "min_rank": 3}, "min_rank: 3 is above max_rank = 2"),
        ({"min_rank": 5000}, "above the limit of 1024"),
        ({"min_corrections": 300}, "above max_corrections = 256"),
        ({"snapshots": [2]}, "snapshots: 2.0 is after t_end"),
        ({"snapshots": range(10**12)}, "more than the limit of 10,000"),
        ({"reverse_at": 1}, "reverse_at: 1.0 is not before t_end"),
        ({"n.x": 8}, "'n' has no parts"),
    ],
)
def test_a_fault_is_named_with_its_file(changes, message):
    with pytest.raises(SettingsError) as error:
        parse_settings(BASE | changes, source="run.yaml")
    assert str(error.value).startswith("run.yaml: ")
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("base", "overrides", "expected"),
    [
        ({"cfl": 2}, {"dt": 0.1}, {"dt": 0.1, "cfl": None}),
        ({"cfl": 2}, {"dt": "auto"}, {"dt": "auto", "cfl": None}),
        ({"dt": 0.1}, {"cfl": 2}, {"dt": None, "cfl": 2}),
        ({"cfl": 2}, {"dt": "null"}, {"dt": None, "cfl": 2}),
        ({"nx": 8, "nv": 16}, {"n": 32}, {"nx": (32, 32), "nv": (32, 32)}),
        ({"n": 32}, {"nv": 16}, {"nx": (32, 32), "nv": (16, 16)}),
        ({"n": 32, "nx": 8}, {"nv": 16}, {"nx": (8, 8), "nv": (16, 16)}),
        ({}, {"case.alpha": "0.5"}, {"case": slar.Landau(dims=2, alpha=0.5)}),
        ({"case.alpha": 0.1}, {"case.alpha": 0.5}, {"case": slar.Landau(dims=2, alpha=0.5)}),
        ({}, {"case.k": 1, "case": "two_stream"}, {"case": slar.TwoStream(k=1)}),
        (
            {"max_rank": 8},
            {"max_rank.inner": 2},
            {"max_rank": parsed(max_rank={"leaf": 8, "inner": 2}).max_rank},
        ),
    ],
)
def test_overrides_displace_what_they_contradict(base, overrides, expected):
    found = parse_settings(with_overrides(BASE | base, overrides))
    assert {key: getattr(found, key) for key in expected} == expected
    assert BASE["case"] == {"name": "landau", "dims": 2}


def test_accuracy_may_adjust_what_is_left_out():
    assert parsed(accuracy=0.01).adjustable == (
        "nx",
        "nv",
        "v_max",
        "dt",
        "tolerance",
        "truncation_norm",
    )
    assert parsed(accuracy=0.01, n=16, cfl=1, tolerance=None, truncation_norm="l2").adjustable == (
        "v_max",
        "tolerance",
    )
    assert parsed(accuracy=0.01, adjustable="NV").adjustable == ("nv",)
    fixed = parsed(accuracy=0.01, truncation_norm="l2", n=16, dt="auto", v_max=6, tolerance=1e-3)
    assert parse_settings(json.loads(fixed.to_json())).adjustable == fixed.adjustable == ()


JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text("0123e.,-[]{}(): xv\n", max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["name", "leaf", "dims", 1]), inner, max_size=2)
    ),
    max_leaves=4,
)
ANY_KEY = st.sampled_from([*KEYS, "case.name", "case.k", "case.dims", "min_rank.leaf", 5])


@settings(derandomize=True, max_examples=500, deadline=None, database=None)
@given(st.dictionaries(ANY_KEY, JUNK, min_size=1, max_size=2))
def test_anything_is_either_valid_or_refused_in_one_line(changes):
    try:
        found = parse_settings(BASE | changes)
    except SettingsError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert parse_settings(json.loads(found.to_json())) == found
