"""A changed function is noticed however its values reach it, and an unchanged one is accepted."""

import os
import signal
import sys
import types

import numpy as np
import pytest
from stores import SMALL, assert_identical, contents

import slar

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

F0 = "def f0(x, v):\n    return np.exp(-v[0] ** 2 / 2) * (1 + alpha() * np.cos(x[0]))\n"
# The start of the user's file, and the file that holds the value
ROUTES = {
    "package": ("from lib.shape import ALPHA\nalpha = lambda: ALPHA", "lib/shape.py", "ALPHA = {}"),
    "namespace": ("import bare.deep\nalpha = lambda: bare.deep.A", "bare/deep.py", "A = {}"),
    "data": ("A = float((HERE / 'a.txt').read_text())\nalpha = lambda: A", "a.txt", "{}"),
    "data at each call": ("alpha = lambda: float((HERE / 'a.txt').read_text())", "a.txt", "{}"),
}


def wave(alpha):
    return lambda x, v: np.exp(-(v[0] ** 2) / 2) * (1 + alpha() * np.cos(x[0]))


def custom(f0=None, **keys):
    return SMALL | {"case": slar.Custom(length="2pi", f0=f0 or wave(lambda: 0.1), **keys)}


def project(folder, route, alpha):
    start, name, text = ROUTES[route]
    for part in ("lib", "bare"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "lib/__init__.py").touch()
    (folder / name).write_text(text.format(alpha))
    head = "import pathlib\nimport numpy as np\nHERE = pathlib.Path(__file__).parent"
    (folder / "mine.py").write_text(f"{head}\n{start}\n{F0}")
    return f"{folder}/mine.py:f0"


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
def test_a_change_in_any_file_is_noticed(route, tmp_path):
    settings, store = custom(project(tmp_path, route, 0.1)), tmp_path / "run.zarr"
    first = slar.solve(**settings, output=store)
    before = contents(store)
    project(tmp_path, route, 0.2)
    for attempt in (lambda: slar.solve(**settings, output=store), lambda: slar.verify(store)):
        with pytest.raises(slar.StoreError, match=r"case\.f0 has changed"):
            attempt()
    assert contents(store) == before
    energy = slar.solve(**settings).history.electric_energy[0]
    assert energy == pytest.approx(4 * first.history.electric_energy[0])
    project(tmp_path, route, 0.1)
    assert_identical(slar.solve(**settings, output=store), first)


@pytest.mark.parametrize("route", ["package", "namespace"])
def test_a_package_of_one_folder_does_not_stand_in_for_anothers(route, tmp_path):
    path, modules = sys.path.copy(), set(sys.modules)
    runs = [slar.solve(**custom(project(tmp_path / f"{a}", route, a))) for a in (0.1, 0.3)]
    weak, strong = (run.history.electric_energy[0] for run in runs)
    assert strong == pytest.approx(9 * weak)
    assert sys.path == path and not {"lib", "bare"} & (set(sys.modules) - modules)


class Holder:
    alpha = 0.1


@pytest.mark.parametrize("route", ["class", "module", "environment", "list"])
def test_a_change_behind_a_callable_is_noticed(route, tmp_path, monkeypatch):
    module, values = types.ModuleType("values"), [0.1]
    module.alpha = 0.1
    monkeypatch.setenv("SLAR_TEST_ALPHA", "0.1")
    read, change = {
        "class": (lambda: Holder.alpha, lambda: monkeypatch.setattr(Holder, "alpha", 0.1 + 1e-11)),
        "module": (lambda: module.alpha, lambda: setattr(module, "alpha", 0.2)),
        "environment": (
            lambda: float(os.environ["SLAR_TEST_ALPHA"]),
            lambda: monkeypatch.setenv("SLAR_TEST_ALPHA", "0.2"),
        ),
        "list": (lambda: values[0], lambda: values.insert(0, 0.2)),
    }[route]
    settings = custom(wave(read)) | {"output": tmp_path / "run.zarr"}
    slar.solve(**settings)
    change()
    with pytest.raises(slar.StoreError, match=r"case\.f0 has changed"):
        slar.solve(**settings)


@pytest.mark.slow
def test_a_function_that_returns_the_same_is_accepted(tmp_path):
    calls, store = [], tmp_path / "run.zarr"
    first = slar.solve(**custom(wave(lambda: calls.append(1) or 0.1)), output=store)
    file = project(tmp_path, "data", 0.1)
    rounded = wave(lambda: np.nextafter(0.1, 1))
    for same in (wave(lambda: calls.append(1) or 0.1), file, rounded):
        assert_identical(slar.solve(**custom(same), output=store), first)
    slar.solve(**custom(file) | {"t_end": 1.5}, output=store)
    with (tmp_path / "mine.py").open("a") as source:
        source.write("# a remark\n")
    assert slar.solve(**custom(file) | {"t_end": 2}, output=store).time == 2
    assert slar.verify(store).error_estimate


def test_a_random_function_goes_by_its_file(tmp_path):
    file = tmp_path / "mine.py"
    file.write_text(f"import numpy as np\nalpha = lambda: 0.1 + 1e-9 * np.random.rand()\n{F0}")
    settings = custom(f"{file}:f0") | {"output": tmp_path / "run.zarr", "t_end": 0.25}
    assert_identical(slar.solve(**settings), slar.solve(**settings))
    file.write_text(file.read_text().replace("0.1", "0.2"))
    with pytest.raises(slar.StoreError, match=r"mine\.py has changed"):
        slar.solve(**settings)


@pytest.mark.slow
def test_a_drive_is_judged_over_all_of_an_extended_run(tmp_path):
    def pulse(height):
        return lambda x, t: np.sin(x) * (0.01 + height * (1.5 < t < 1.51))

    options = {"output": tmp_path / "run.zarr"}
    slar.solve(**custom(external_field=pulse(1.0)), **options)
    slar.solve(**custom(external_field=pulse(0.1)) | {"t_end": 2}, **options)
    with pytest.raises(slar.StoreError, match=r"case\.external_field has changed"):
        slar.solve(**custom(external_field=pulse(0.2)) | {"t_end": 2}, **options)


@pytest.mark.slow
def test_a_drive_is_judged_by_its_past_alone_however_short_that_is(tmp_path):
    asked = []

    def drive(height, later):
        def field(x, t):
            asked.append(t)
            if len(asked) == 30:
                signal.raise_signal(signal.SIGTERM)
            return np.sin(x) * (height * t + later * (t > 500))

        return custom(external_field=field) | {"t_end": 1000, "output": tmp_path / "run.zarr"}

    with pytest.raises(slar.Interrupted) as stop:
        slar.solve(**drive(0.01, 0))
    assert stop.value.run.time > 0 and max(asked) < 2
    with pytest.raises(slar.StoreError, match=r"case\.external_field has changed"):
        slar.solve(**drive(0.02, 0))
    assert slar.solve(**drive(0.01, 1) | {"t_end": 2}).time == 2


@pytest.mark.slow
def test_the_run_that_an_accuracy_chose_is_judged_too(tmp_path):
    def settings(height):
        case = custom(external_field=lambda x, t: height * t * np.sin(x))["case"]
        return {"case": case, "t_end": 1, "accuracy": 0.05, "output": tmp_path / "run.zarr"}

    slar.solve(**settings(0.01))
    with pytest.raises(slar.StoreError, match=r"case\.external_field has changed"):
        slar.solve(**settings(0.02))


def test_a_drive_that_changes_during_the_run_fails_it(monkeypatch):
    from slar.solver.simulation import Simulation

    height, step = [0.01], Simulation.step

    def stepping(simulation, state):
        height[0] = 0.02 if state.step > 3 else 0.01
        return step(simulation, state)

    monkeypatch.setattr(Simulation, "step", stepping)
    with pytest.raises(slar.UserFunctionError, match="no longer returns") as error:
        slar.solve(**custom(external_field=lambda x, t: height[0] * np.sin(x)))
    assert error.value.run.status == "failed"


def test_each_function_of_a_plasma_is_judged(tmp_path):
    values = {"ions": 0.1, "field": 1.0}
    case = slar.Plasma(
        length="2pi",
        velocity_dims=2,
        magnetic_field=lambda x: np.array([0 * x[0], 0 * x[0], values["field"] + 0 * x[0]]),
        species={
            "electrons": {},
            "ions": {
                "charge": 1,
                "f0": lambda x, v: wave(lambda: values["ions"])(x, np.hypot(*v)[None]),
            },
        },
    )
    settings = {"case": case, "n": 16, "t_end": 0.2, "output": tmp_path / "run.zarr"}
    run = slar.solve(**settings)
    for key, named in (("ions", r"species\.ions\.f0"), ("field", "magnetic_field")):
        values[key] *= 2
        with pytest.raises(slar.StoreError, match=f"{named} has changed"):
            slar.solve(**settings)
        with pytest.raises(slar.UserFunctionError, match=named):
            run.snapshot().magnetic_field()
        values[key] /= 2
