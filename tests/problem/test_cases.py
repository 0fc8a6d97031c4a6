import functools
import pickle
import sys

import numpy as np
import pytest
import xarray as xr
from pydantic import TypeAdapter

from slar.errors import SettingsError, UserFunctionError
from slar.problem.cases import BumpOnTail, Case, Custom, Landau, TwoStream

CASE = TypeAdapter(Case)
POINTS = np.linspace(0.1, 1, 8).reshape(2, 4)


def custom(folder, source, **keys):
    (folder / "mine.py").write_text(source)
    keys = {"name": "custom", "length": [1, 2], "f0": "mine.py:f0", **keys}
    return CASE.validate_python(keys, context={"base_dir": folder})


def test_initial_conditions_are_the_published_ones():
    x, v = 7 * POINTS, 3 * POINTS[::-1] - 1
    landau = (1 + 0.01 * np.cos(0.5 * x).sum(0)) * np.exp(-(v**2).sum(0) / 2) / (2 * np.pi)
    beams = np.exp(-((v - 2.4) ** 2) / 2) + np.exp(-((v + 2.4) ** 2) / 2)
    two_stream = (1 + 0.001 * np.cos(0.2 * x).sum(0)) * beams.prod(0) / (8 * np.pi)
    along = 0.9 * np.exp(-(v[0] ** 2) / 2) + 0.2 * np.exp(-2 * (v[0] - 4.5) ** 2)
    bump = (1 + 0.04 * np.cos(0.3 * x).sum(0)) * along * np.exp(-(v[1] ** 2) / 2) / (2 * np.pi)
    for case, expected in ((Landau, landau), (TwoStream, two_stream), (BumpOnTail, bump)):
        np.testing.assert_allclose(case(dims=2).distribution(x, v), expected, rtol=1e-13)


@pytest.mark.parametrize("kind", [Landau, TwoStream, BumpOnTail])
@pytest.mark.parametrize("dims", [1, 2, 3])
def test_products_add_up_to_the_distribution(kind, dims):
    case = kind(dims=dims, alpha=0.3)
    x, v = np.random.default_rng(0).normal(size=(2, dims, 5)) * 3
    total = sum(
        np.prod(term, axis=0)
        for term in case.plasma.products(case.plasma.species["electrons"], list(x), list(v))
    )
    np.testing.assert_allclose(total, case.distribution(x, v), rtol=1e-13)


def test_names_as_typed():
    assert CASE.validate_python("Landau") == Landau()
    assert CASE.validate_python({"name": "two-stream", "dims": "2"}) == TwoStream(dims=2)
    assert CASE.validate_python({"name": "BumpOnTail"}) == BumpOnTail()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"name": "landua"}, "did you mean landau"),
        ({"alpha": 0.1}, "needs a name"),
        ({"name": "landau", "v0": 1}, "v0"),
        ({"name": "landau", "k": 0}, "k"),
        ({"name": "landau", "dims": 4}, "dims"),
        ({"name": "custom", "dims": 3, "length": [1, 2], "f0": len}, "each of 3"),
        ({"name": "custom", "length": 1, "f0": "mine.py"}, "file.py:function"),
        ({"name": "custom", "length": 1, "f0": "absent.py:f0"}, "no file"),
    ],
)
def test_bad_cases(keys, message):
    with pytest.raises(ValueError, match=message):
        CASE.validate_python(keys)


def test_bad_keywords_give_one_line():
    with pytest.raises(SettingsError, match=r"^Landau: alpha: .*decimal comma.*$"):
        Landau(alpha="0,5")
    with pytest.raises(SettingsError, match=r"^TwoStream: v: unknown key; .*v0$"):
        TwoStream(v=2)


def test_a_file_is_run_only_when_called_and_need_not_outlive_its_store(tmp_path):
    case = custom(tmp_path, "raise SystemExit(3)")
    assert case.source_files == (tmp_path / "mine.py",)
    with pytest.raises(UserFunctionError, match=r"mine.py:f0.*SystemExit at line 1"):
        case.distribution(POINTS, POINTS)
    (tmp_path / "mine.py").unlink()
    assert CASE.validate_json(CASE.dump_json(case)) == case
    with pytest.raises(SettingsError, match="no file"):
        case.check_files()


def test_quick_edits_of_a_file_or_its_neighbour_are_seen(tmp_path):
    for own, neighbour in ((1, 1), (2, 1), (2, 3)):
        (tmp_path / "neighbour.py").write_text(f"SCALE = {neighbour}")
        source = f"from neighbour import SCALE\ndef f0(x, v): return {own} * SCALE * x[0]"
        case = custom(tmp_path, source)
        assert case.distribution(POINTS, POINTS)[0] == own * neighbour * POINTS[0, 0]
    assert case.source_files == (tmp_path / "mine.py", tmp_path / "neighbour.py")
    assert "neighbour" not in sys.modules
    assert pickle.loads(pickle.dumps(case)) == case


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def f0(x, v):\n  return 1 / 0", "ZeroDivisionError at line 2"),
        ("def f0(x, v) return", "SyntaxError"),
        ("def other(x, v): pass", "no function f0"),
        ("def f0(x, v): pass", "returned None"),
        ("def f0(x, v): return x", r"shape \(2, 4\); expected \(points,\)"),
        ("def f0(x, v): return [x[0], 0]", "ragged"),
        ("def f0(x, v): return 1j * x[0]", "real numbers"),
        ("def f0(x, v): return (x[0] - 0.15) ** 0.5", r"NaN or infinity at x = \(0.1, "),
    ],
)
def test_faults_name_the_function(tmp_path, source, message):
    with pytest.raises(UserFunctionError, match=rf"^f0 \(.*mine.py:f0\).*{message}"):
        custom(tmp_path, source).distribution(POINTS, POINTS)


def test_a_function_may_work_in_place():
    def f0(x, v):
        v -= 1
        return v[0]

    v = POINTS.copy()
    Custom(length=[1, 1], f0=f0).distribution(POINTS, v)
    np.testing.assert_array_equal(v, POINTS)


def test_callables_are_told_apart_by_code_and_captured_values():
    def wave(size):
        return lambda x, v: size * x[0]

    functions = [wave(1), wave(2), wave(np.ones(3)), wave(np.zeros(3)), lambda x, v: v[0]]
    functions += [lambda x, v: v[1], functools.partial(wave, 1), functools.partial(wave, 2)]
    functions += [wave(xr.DataArray([size])) for size in (1, 2)]
    cases = [Custom(length=1, f0=function) for function in functions]
    assert len(set(cases)) == len(cases)
    assert Custom(length=1, f0=wave(1)) == cases[0]

    stored = CASE.validate_json(CASE.dump_json(cases[0]))
    assert stored == cases[0]
    with pytest.raises(UserFunctionError, match="stored name"):
        stored.distribution(POINTS, POINTS)
