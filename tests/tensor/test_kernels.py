import ast
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import slar
from slar.tensor import jit, threads
from slar.tensor.kernels import INVERSE_REGULARISATION, maxvol_rows

PACKAGE = Path(slar.__file__).parent


@pytest.mark.parametrize("unit", [0, 1j])
def test_row_choice_equals_its_plain_twin(unit):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((60, 7)) + unit * rng.standard_normal((60, 7))
    scaled, chosen = matrix / np.linalg.norm(matrix, axis=0), []
    for _ in range(12):
        gram = np.eye(7) / INVERSE_REGULARISATION + scaled[chosen].conj().T @ scaled[chosen]
        leverage = np.einsum("ik,ki->i", scaled, np.linalg.solve(gram, scaled.conj().T)).real
        leverage[chosen] = -1
        chosen.append(leverage.argmax())
    assert maxvol_rows(matrix, 12).tolist() == chosen


def imported(name):
    """The pairs (module, name) that a file of the package imports."""
    nodes = list(ast.walk(ast.parse((PACKAGE / name).read_text("utf-8"))))
    whole = [(a.name, "") for n in nodes if isinstance(n, ast.Import) for a in n.names]
    parts = [(n.module, a.name) for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names]
    return whole + parts


@pytest.mark.slow
def test_every_file_with_compiled_code_or_its_constants_keys_the_cache():
    def compiles(module, name):
        is_ours = module in ("slar.tensor", "slar.tensor.jit") and name in ("jit", "jit_if_real")
        return is_ours or module.partition(".")[0] == "numba"

    files = [path.relative_to(PACKAGE).as_posix() for path in PACKAGE.rglob("*.py")]
    compiled = {file for file in files if any(compiles(*pair) for pair in imported(file))}
    compiled -= {"tensor/kernel_cache.py", "tensor/compiling.py"}
    constants = {
        module.removeprefix("slar.").replace(".", "/") + ".py"
        for file in compiled
        for module, name in imported(file)
        if module.startswith("slar.") and name.isupper()
    }
    assert compiled | constants == set(jit.SOURCES)


@pytest.mark.slow
def test_an_edited_or_a_new_file_moves_the_cache_and_an_unwritable_one_is_passed_over(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "slar", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "slar/__pycache__").touch()  # not even root can make a folder under a file
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}

    def folder(home):
        code = "import slar.tensor.kernels, slar.tensor.jit as j; print(j.cache_folder())"
        env = environment | {"XDG_CACHE_HOME": str(home)}
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, env=env, text=True
        )

    before = folder(tmp_path / "cache")
    assert before.startswith(str(tmp_path / "cache"))
    with (tmp_path / "slar/transport/simd.py").open("a") as file:
        file.write("# edited\n")
    edited = folder(tmp_path / "cache")
    (tmp_path / "slar/new/layer").mkdir(parents=True)
    (tmp_path / "slar/new/layer/kernels.py").write_text("# added\n")
    assert len({before, edited, folder(tmp_path / "cache")}) == 3
    assert folder(tmp_path / "slar/__pycache__").strip() == "None"


def test_one_setting_bounds_all_threads(monkeypatch):
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    meeting = threading.Barrier(3, timeout=60)  # passes only if three tasks run at once

    def task(number):
        meeting.wait()
        return threading.get_ident(), number

    with threadpool_limits(2), threads.use_threads(32) as count:
        assert {pool["num_threads"] for pool in threadpool_info()} == {1}
        results = threads.parallel_map(task, range(3))
        nested = threads.parallel_map(lambda n: sum(threads.parallel_map(abs, range(n))), range(9))
        with pytest.raises(ZeroDivisionError):
            threads.parallel_map(lambda x: 1 / x, [1, 0, 2])
    assert count == len({ident for ident, _ in results}) == 3
    assert [value for _, value in results] == [0, 1, 2]
    assert nested == [n * (n - 1) // 2 for n in range(9)]


KERNELS = """
from slar.tensor.jit import jit

@jit
def callee(a):
    return a.sum()

@jit
def caller(a):
    return 2 * callee(a)
"""


def call_kernels(folder, *names, **variables):
    """Each kernel's result and its count of loads from the cache; whether damage was reported."""
    if not (folder / "mine.py").exists():
        (folder / "mine.py").write_text(KERNELS)
    code = "import sys, numpy, mine\nfor name in sys.argv[1:]:\n f = getattr(mine, name)\n"
    code += " print(f(numpy.ones(3)), len(f.stats.cache_hits))"
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    env |= {"NUMBA_CACHE_DIR": str(folder / "cache"), **variables}
    command = [sys.executable, "-c", code, *names]
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout.split(), "damaged" in done.stderr


@pytest.mark.slow
def test_each_target_keeps_a_cache_of_its_own(tmp_path):
    targets = [{}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_CPU_FEATURES": ""}]
    for loads in "01":
        for target in targets:
            assert call_kernels(tmp_path, "callee", **target) == (["3.0", loads], False)
    assert len(list(tmp_path.glob("cache/kernels-*"))) == len(targets)


@pytest.mark.slow
def test_cached_kernels_link_into_new_ones_and_damaged_ones_are_compiled_again(tmp_path):
    call = partial(call_kernels, tmp_path)
    assert call("callee") == (["3.0", "0"], False)
    assert call("callee", "caller") == (["3.0", "1", "6.0", "0"], False)
    assert call("caller") == (["6.0", "1"], False)
    for ending, size in ((".nbc", 100), (".nbi", 0)):
        os.truncate(next(tmp_path.rglob(f"*caller*{ending}")), size)
        assert call("caller") == (["6.0", "0"], True)
    assert call("caller") == (["6.0", "1"], False)


FIRST_USE = """import numpy as np
from slar.tensor import compiling, kernels
compiling.QUIET_SECONDS = 0
before = compiling.time.perf_counter(), compiling.working_clock()
kernels.draw(np.ones((1, 1, 4)), np.array([4]), np.full((1, 2), 0.5), 0.0)
print(compiling.working_clock() - before[1] < compiling.time.perf_counter() - before[0] - 1e-3)
"""


@pytest.mark.slow
def test_a_process_says_once_that_it_compiles_and_does_not_count_that_time(tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run([sys.executable, "-c", FIRST_USE], env=env, capture_output=True, text=True)
        for _ in range(2)
    )
    assert (first.stdout, first.stderr.count("is compiling")) == ("True\n", 1)
    assert (second.stdout, second.stderr) == ("False\n", "")


def test_the_users_own_kernels_compile_as_without_slar(capsys):
    names = {}
    exec("def double(x): return 2 * x", names)  # it has no module, as from sympy's lambdify
    assert numba.njit(names["double"])(1.5) == 3 and not capsys.readouterr().err


SUMMING = """import resource, sys, numpy as np
from slar.tensor.jit import jit
@jit
def total(values):
    return values.sum()
resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[1]),) * 2)
print(*(total(np.ones(3, kind)) for kind in sys.argv[2:]))
"""


@pytest.mark.slow
def test_a_failed_write_does_not_spoil_the_cache(tmp_path):
    (script := tmp_path / "kernel.py").write_text(SUMMING)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}

    def sums(room, *kinds):
        command = [sys.executable, script, str(room), *kinds]
        return subprocess.run(command, env=env, check=True, capture_output=True).stdout.split()

    sums(1 << 30, "float32", "float64")
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    sums(4000, "float64")  # there is room for the index, and not for the code
    assert sums(1 << 30, "float64", "float32") == [b"3.0", b"3.0"]
