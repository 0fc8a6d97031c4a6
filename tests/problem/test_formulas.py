"""Formulas and parameters: what they mean, what is refused, and that they reach nothing else."""

import ast
import inspect
import math
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from problems import solve

import slar
from slar.problem.expression import FUNCTIONS, Expression
from slar.problem.parameters import check_spelling
from slar.settings.model import changed, parse_settings
from slar.study.identity import settings_name

X = np.array([0.25, 1.0, 2.5])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * x^2 + 1", 2 * X**2 + 1),
        ("-x^2", -(X**2)),
        ("2^3^2 + 0*x", 512 + 0 * X),
        ("x² − 2×π·x", X**2 - 2 * np.pi * X),
        ("(x > 0.5) + (x > 2)", [0, 1, 2]),
        ("-(0.5 < x <= 1)", [0, -1, 0]),
        ("x < 0.5 or x > 2 and not x > 3", [1, 0, 1]),
        ("where(x < 1, sqrt(1 - x), 7)", [0.75**0.5, 7, 7]),
        ("max(x, 0.5, 2 - x) + min(x, 1)", [2, 2, 3.5]),
        ("gamma(x + 1) / gamma(x)", X),
        ("sech(x)^2 + tanh(x)^2", 1 + 0 * X),
        ("erf(x) + erfc(x) + x % 1 + x // 1", 1 + X),
        ("lambda * x + 1e-3 + .5E+1", 3 * X + 5.001),
        ("1 +\n  x", 1 + X),
    ],
)
def test_its_meaning(text, expected):
    np.testing.assert_allclose(Expression(text)({"x": X, "lambda": np.float64(3)}), expected)


def posed(**species):
    case = {"name": "plasma", "parameters": {"width": 2}, "species": {"e": species}}
    return parse_settings({"case": case, "t_end": 1})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"density": "1 + x / widht"},
            "e: density: unknown name 'widht', at character 9 .* 'width'",
        ),
        ({"density": "1 + 0 * y"}, "unknown name 'y'.*names are x, width, pi"),
        ({"density": "1 + 0 * vx"}, "unknown name 'vx'"),
        ({"f0": "exp(-vx^2) * t"}, "f0: unknown name 't', at character 14"),
        ({"density": "2 + sine(x)"}, "e.density: unknown function 'sine'.*'sin'.*tanh"),
        ({"density": "2 + 3x"}, r"a \* is missing"),
        ({"density": "2 + x[0]"}, "coordinates are x, y, z"),
        ({"density": "2 + x.real"}, "no arithmetic"),
        ({"density": "2 + sin(x, 1)"}, "takes 1 argument, and has 2"),
        ({"density": "1 if x > 1 else 2"}, r"write where\("),
        ({"density": "1 + x # or 2"}, "'#' has no place"),
        ({"drift": ["max(x", "1)"]}, "drift.0: the brackets don't match.*in quotes"),
        ({"drift": ["x", "x"]}, "drift has 2 components"),
        ({"density": "cos(x / 2)"}, r"is -1 at x = \(6.28.*may not be negative"),
        ({"temperature": "sqrt(x - 1)"}, "NaN"),
        ({"temperature": "0 * x"}, "must be positive"),
        ({"mass": "1 / (width - 2)"}, "e.mass: .* no finite number"),
        ({"mass": "-width"}, "a mass must be positive"),
        ({"mass": "9^9^9^9"}, "no finite number"),
        ({"density": "1+" * 3000 + "x"}, "longer than the limit"),
        ({"density": "(" * 40 + "x" + ")" * 40}, "nested deeper"),
        ({"density": "-" * 3900 + "x"}, "too deeply|too costly"),
        ({"density": "x" + "+x" * 500}, "too costly"),
        ({"density": "x" + "+erf(x)" * 50}, "too costly"),
        ({"density": "max(x" + ",x" * 500 + ")"}, "too costly"),
        ({"density": "9" * 400 + "*x"}, "too large"),
        ({"drift": "7 * sin(x / 2)", "v_max": 5}, "outside its velocity box"),
        ({"v_min": 7}, "v_min = 7 is not below"),
        ({"noise": {"amplitude": 1e-3, "modes": 0}}, "0 waves"),
    ],
)
def test_a_fault_is_refused_with_its_place(keys, message):
    with pytest.raises(slar.SettingsError, match=message) as caught:
        posed(**keys)
    assert str(caught.value).startswith("case.species") and len(str(caught.value)) < 700


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": "b + 1", "b": "2 * a"}, "follow from each other"),
        ({"x": 1}, "has a meaning"),
        ({"a.b": 1}, "can't be a name"),
        ({"a": [1]}, "expected a number"),
        ({"a": "2 * x"}, "unknown name 'x'"),
        ([1], "names with their numbers"),
    ],
)
def test_wrong_parameters(parameters, message):
    with pytest.raises(slar.SettingsError, match=message):
        slar.Plasma(parameters=parameters, species={"e": {}})


HOSTILE = [
    *("__import__", "open", "eval", "exec", "print", "np", "os", "self", "__class__", "_ambda"),
    *("'a'", '"', ".", ".real", "[", "]", "{", "}", ":", ":=", "=", "lambda", "for", "in", "if"),
    *("else", "await", "yield", "is", "None", "True", "...", "1j", "@", "~", "<<", "*", "\\", "\0"),
]
HARMLESS = [*"xxxx12+-*/^%(),<", "pi", "0.5", "and", "not", "==", "1e300", *FUNCTIONS]
TREES = st.recursive(
    st.sampled_from(["x", "2", "0.5", "pi", "1e300"] * 8 + HOSTILE),
    lambda inner: (
        st.builds("({} {} {})".format, inner, st.sampled_from([*"+-*/^%<,.@", "or"]), inner)
        | st.builds("{}({})".format, st.sampled_from([*FUNCTIONS, *HOSTILE[:8]]), inner)
    ),
    max_leaves=6,
)
SOUPS = st.lists(st.sampled_from(HOSTILE + HARMLESS), max_size=8).map(" ".join)
EVENTS = []
sys.addaudithook(lambda event, _: EVENTS and EVENTS.append(event))


@pytest.mark.slow
@settings(max_examples=1500, deadline=None, derandomize=True)
@given(TREES | SOUPS | st.text(max_size=30))
def test_no_formula_reaches_anything_but_its_numbers(text):
    """It is refused, or else it asks for x alone, gives floats, and Python's audit sees nothing."""
    Expression("erf(1)")({})  # loads SciPy
    asked = []

    class Names(dict):
        def __getitem__(self, name):
            asked.append(name)
            return X.copy()

    try:
        (formula := Expression(text)).check_names(["x"])
    except ValueError as error:
        assert "at character" in str(error)
        return
    EVENTS.append("begun")
    try:
        result = formula(Names())
    finally:
        events, EVENTS[:] = EVENTS[1:], []
    assert not events and set(asked) <= {"x"}
    assert np.asarray(result).dtype == float and np.shape(result) in ((), X.shape)
    if text.isascii():
        nodes = list(ast.walk(ast.parse(" ".join(text.replace("^", "**").split()), mode="eval")))
        assert {n.id for n in nodes if isinstance(n, ast.Name)} <= {"x", "pi", *FUNCTIONS}
        assert not any(isinstance(n, ast.Attribute | ast.Subscript | ast.Lambda) for n in nodes)


BEAMS = {
    "name": "plasma",
    "dims": 2,
    "parameters": {"u": 0, "w": "2 * lambda", "lambda": 1.5},
    "length": ["4 * pi * w", 10],
    "magnetic_field": [0, 0, "u / 2"],
    "external_field": ["u", "sin(t) * w"],
    "species": {
        "e": {"populations": [{"drift": ["u", 0]}, {"drift": ["-u", "u * sin(x)"]}]},
        "i": {"charge": 1, "mass": "w^2", "temperature": ["w", "w"]},
    },
}


def test_every_number_that_follows_from_a_parameter_follows_its_change():
    first = parse_settings({"case": BEAMS, "t_end": 1})
    assert first.case.magnetic_field is None and first.case.lengths[0] == 12 * math.pi
    stored = slar.Settings.model_validate_json(first.to_json())
    for old in (first, stored, pickle.loads(pickle.dumps(first))):
        assert old == first and old.to_json() == first.to_json()
        case = changed(old, **{"case.parameters.u": 2, "case.parameters.lambda": 1}).case
        assert case.lengths == (8 * math.pi, 10) and case.magnetic_field == (0, 0, 1)
        assert case.species["i"].mass == 4 and case.species["e"].populations[0].drift == (2,)
        np.testing.assert_allclose(case.drive(np.ones((2, 1)), 1.0), [[2], [2 * np.sin(1)]])
    fixed = changed(changed(first, **{"case.species.i.mass": 7}), **{"case.parameters.w": 5})
    assert fixed.case.species["i"].mass == 7 and fixed.case.species["i"].temperature == (5,)
    with pytest.raises(slar.SettingsError, match="did you mean 'lambda'"):
        changed(first, **{"case.parameters.lamda": 2})
    with pytest.raises(slar.SettingsError, match="unknown parameter 'mass'"):
        changed(first, **{"case.parameters.mass": 2})
    new = changed(first, **{"case.parameters.M": 9, "case.species.i.mass": "M"})
    assert new.case.species["i"].mass == 9


def test_formulas_of_parameters_alone_keep_linear_theory():
    beams = [{"density": 0.5, "drift": sign + "u"} for sign in "+-"]
    case = slar.Plasma(k=0.2, parameters={"u": 2.4}, species={"e": slar.Species(populations=beams)})
    assert slar.dominant_root(case) == pytest.approx(slar.dominant_root(slar.TwoStream()))


def test_a_function_gets_the_parameters_that_it_names(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "def f0(x, v, a, unknown=2):\n"
        "    return (1 + a * np.cos(x[0] / unknown)) * np.exp(-v[0]**2 / 2)\n"
        "def drive(x, t, **all):\n"
        "    return 0 * x + all['b'] * all['v']\n"
    )
    case = {"name": "custom", "length": "4pi", "parameters": {"a": 0.1, "b": 2, "v": 3}}
    case |= {"f0": "mine.py:f0", "external_field": "mine.py:drive"}
    first = parse_settings({"case": case, "t_end": 1}, tmp_path)
    second, zero = changed(first, **{"case.parameters.a": 0.3}), np.zeros((1, 1))
    assert [each.case.distribution(zero, zero) for each in (first, second)] == [1.1, 1.3]
    assert first.case.drive(zero, 0.0) == 6 and settings_name(first) != settings_name(second)


def shallow(x, v, depth=0.01, *, width=1, depth2=0):
    return (1 + depth * np.cos(x[0] / 2)) * np.exp(-(v[0] ** 2) / 2)


@pytest.mark.parametrize("f0", [shallow, "mine.py:shallow"])
def test_a_misspelt_parameter_does_not_leave_a_function_its_default(f0, tmp_path):
    (tmp_path / "mine.py").write_text(f"raise SystemExit\n{inspect.getsource(shallow)}")

    def check(parameters, **keys):
        given = {"name": "custom", "length": "4pi", "f0": f0, "parameters": parameters} | keys
        case = parse_settings({"case": given, "t_end": 1}, tmp_path).case
        check_spelling(case.parameters, case.functions, case._formulas)

    for wrong, right in [("dpeth", "depth"), ("Width", "width")]:
        with pytest.raises(slar.SettingsError, match=f"uses '{wrong}'.* default for '{right}'"):
            check({wrong: 2})
    check({"depth": 0.1, "spare": 1})  # as for a study's quantities
    check({"width2": 2}, length="width2 * pi")
    check({"width2": 2}, external_field="width2 * sin(t)")
    check({"width2": 2}, external_field=lambda x, t, width2: 0 * x)
    check({"width2": 2}, external_field=lambda x, t, **all: 0 * x)
    check({"width2": 2, "width": 1})


@pytest.mark.slow
@pytest.mark.parametrize("representation", ["low_rank", "full"])
def test_profiles_as_formulas_as_functions_and_as_f0_are_one_problem(representation):
    def profiles(x):
        return 1 + 0.3 * np.cos(x[0] / 2 + x[1]), 0.4 * np.sin(x[1]), 2 + np.sin(x[0] / 2)

    def f0(x, v):
        n, u, t = profiles(x)
        return n * np.exp(-((v[0] - u) ** 2) * 4 / 2 / t - 2 * v[1] ** 2) * 4 / (2 * np.pi * t**0.5)

    ways = [
        {"f0": f0},
        {
            "density": "1 + 0.3 * cos(x/2 + y)",
            "drift": ["0.4 * sin(y)"],
            "temperature": ["2 + sin(x/2)", 1],
        },
        {
            "density": lambda x: profiles(x)[0],
            "drift": lambda x: np.array([profiles(x)[1], 0 * x[0]]),
            "temperature": [lambda x: profiles(x)[2], 1],
        },
    ]
    keys = {"nx": 12, "nv": 24, "v_max": 5, "t_end": 0.4, "representation": representation}
    cases = (slar.Plasma(length=["4pi", "2pi"], species={"e": way | {"mass": 4}}) for way in ways)
    first, *others = (solve(case, **keys).snapshot().slice() for case in cases)
    for other in others:
        np.testing.assert_allclose(other, first, atol=1e-4 * float(first.max()))


def test_the_default_box_holds_the_hottest_and_fastest_place():
    (species,) = posed(drift="3 * sin(x / 2)", temperature="2.5 + 1.5 * sin(x / 2)").species
    assert species.phase_space.v_max == pytest.approx((3 + 4 * np.pi,), rel=1e-5)


def test_small_spots_in_three_dimensions():
    squares = "((x - 50)^2 + (y - 50)^2 + (z - 50)^2)"
    species = {
        "hot": {"temperature": f"1 + 24 * exp(-{squares} / 9)"},
        "few": {"density": f"{squares} < 0.1"},
    }
    case = slar.Plasma(dims=3, length=100, species=species)
    boxes = [
        each.phase_space.v_max[0] for each in parse_settings({"case": case, "t_end": 1}).species
    ]
    assert boxes == pytest.approx([10 * np.pi, 2 * np.pi], rel=0.01)


@pytest.mark.slow
def test_a_store_of_formulas_resumes_alone_and_notices_any_change(tmp_path):
    pulse = "a * (0.2 < t < 0.20001) + 0.01 * sin(x / 2 - t)"
    case = slar.Custom(
        length="4pi", parameters={"a": 1}, f0="exp(-vx^2 / 2) / sqrt(2 * pi)", external_field=pulse
    )
    store, keys = tmp_path / "run.zarr", {"n": 16, "dt": 0.25}
    solve(case, **keys, t_end=0.5, output=store)
    stored = slar.open_run(store).settings
    longer, whole = solve(stored, t_end=1, output=store), solve(case, **keys, t_end=1)
    np.testing.assert_array_equal(longer.history.electric_energy, whole.history.electric_energy)
    assert slar.verify(store).error_estimate
    for key, value in (
        ("case.parameters.a", 2),
        ("case.external_field", pulse.replace("1)", "2)")),
    ):
        with pytest.raises(slar.StoreError, match=key):
            solve(stored, t_end=1, output=store, **{key: value})


def test_a_changed_function_of_a_profile_is_noticed(tmp_path):
    depth = [0.1]
    case = slar.Plasma(
        species={"e": {"populations": [{"density": lambda x: 1 + depth[0] * np.cos(x[0] / 2)}]}}
    )
    solve(case, n=16, t_end=0.3, output=tmp_path / "run.zarr")
    depth[0] = 0.2
    with pytest.raises(slar.StoreError, match=r"populations\.0\.density has changed"):
        solve(case, n=16, t_end=0.6, output=tmp_path / "run.zarr")
