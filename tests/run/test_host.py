"""slar leaves the process that calls it as it was, whichever threads call it."""

import subprocess
import sys

import pytest

# Libraries add warning filters of their own when they are imported, so they are imported first.
HOST = """
import os, signal, sys, threading, time, warnings
from concurrent.futures import ThreadPoolExecutor
import matplotlib, numba, numpy, scipy.linalg, threadpoolctl, zarr, slar
import slar.figures.overview

def state():
    return {
        "threads": {d["filepath"]: d["num_threads"] for d in threadpoolctl.threadpool_info()},
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "warnings": (list(warnings.filters), warnings.showwarning, warnings.formatwarning),
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "numpy": (numpy.geterr(), numpy.random.get_state()[2]),
        "numba": numba.config.CACHE_DIR,
        "python": (list(sys.path), sys.dont_write_bytecode, dict(os.environ), os.getcwd()),
    }

def work(number):
    case = slar.Custom(length="2pi", f0="mine.py:f0")
    options = {"output": f"{number}.zarr", "threads": 1 + number % 2}
    run = slar.solve(case, n=16, t_end=0.5 + number / 8, **options)
    run = slar.verify(slar.open_run(run.path))
    slar.fit_run(run), run.snapshot().field(), slar.approximate(lambda i: i[:, 0], (9, 9))
    run.plot("overview" if number % 3 == 0 else "ranks", style="ggplot").savefig(f"{number}.png")

warnings.simplefilter("ignore", slar.AccuracyWarning)
threadpoolctl.threadpool_limits(2)
signal.signal(signal.SIGTERM, print)
matplotlib.rcParams["font.size"] = 21
before = state()

def compare(now):
    for key, value in now.items():
        if value != before[key]:
            print(key, before[key], value)

with ThreadPoolExecutor(3) as pool:
    work(9), pool.submit(work, 12).result()
    compare(state())
    calls = [pool.submit(work, number) for number in range(1, 7)]
    work(0)
    [call.result() for call in calls]
# xarray, pandas and matplotlib use `catch_warnings`, whose filters any overlap may leave behind.
compare(state() | {"warnings": (before["warnings"][0], *state()["warnings"][1:])})
"""


@pytest.mark.slow
def test_nothing_has_changed_after_calls_that_overlap(tmp_path, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    (tmp_path / "mine.py").write_text(
        "import numpy as np\nf0 = lambda x, v: (1 + np.cos(x[0]) / 9) * np.exp(-v[0] ** 2)"
    )
    assert subprocess.check_output([sys.executable, "-c", HOST], cwd=tmp_path, text=True) == ""
