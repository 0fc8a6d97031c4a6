import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from stores import SMALL, assert_identical

import slar
from slar.cli.main import execute
from slar.cli.template import PARTS
from slar.settings.model import parse_settings
from slar.settings.reading import parse_yaml

ROOT = Path(__file__).parents[2]
SETTINGS = "case: {name: landau, alpha: 0.1}\nn: 16\nt_end: 1\ndt: 0.125\n"
RUN = ["run", "run.yaml", "-o", "run.zarr", "--threads", "1"]
CUSTOM = """
case: {name: custom, length: 2pi, f0: "mine.py:f0", external_field: "mine.py:field"}
n: 16
t_end: 1
dt: 0.125
"""
MINE = """
import os
import numpy as np

def f0(x, v):
    return (1 + 0.1 * np.cos(x[0])) * np.exp(-v[0] ** 2 / 2)

def field(x, t):
    if t > 0.4 and "SIGNAL" in os.environ:
        os.kill(os.getpid(), int(os.environ.pop("SIGNAL")))
    return 0.1 * np.sin(x - t)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("run.yaml").write_text(SETTINGS)


def test_a_run_logs_plain_lines_and_its_warnings(capsys):
    assert execute([*RUN, "--set", "case.alpha=2E-1", "--set", "v_max = 2.5"]) == 0
    log = capsys.readouterr().err
    assert "t = 1 of 1, step 8" in log and "\x1b" not in log and "\r" not in log
    with pytest.warns(slar.AccuracyWarning):
        expected = slar.solve(**SMALL | {"case": slar.Landau(alpha=0.2), "v_max": 2.5})
    assert_identical(slar.open_run("run.zarr"), expected)
    first_given = (text.partition(". This also explains")[0] for text in expected.warnings)
    assert all(log.count(f"warning: {text}\n") == 1 for text in first_given)


def test_a_terminal_gets_a_bar(monkeypatch):
    master, terminal = pty.openpty()
    with os.fdopen(terminal, "w") as stream, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        patch.setenv("TERM", "xterm")
        assert execute([*RUN, "--set", "t_end=0.125"]) == 0
    shown = b""
    while b"100%" not in shown:  # past its last byte, the closed terminal raises an error
        shown += os.read(master, 1 << 16)
    os.close(master)
    assert "━" in shown.decode(errors="replace")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ([*RUN, "--set", "tolerence=1e-3"], "run.yaml with --set: unknown key 'tolerence'"),
        ([*RUN, "--set", "n=4"], "n: should be"),
        ([*RUN, "--set", "tree=((x,vx)"], "malformed tree"),
        ([*RUN, "--set", "case.alpha=0,5"], "decimal comma"),
        ([*RUN, "--set", "snapshots=[0.5"], "snapshots"),
        ([*RUN, "--set", "n"], "KEY=VALUE"),
        ([*RUN, "--set", "cfl=1", "--set", "dt=1"], "cfl and dt"),
        ([*RUN, "--threads", "0"], "threads"),
        ([*RUN, "--threads", "many"], "--threads"),
        ([*RUN, "--checkpoint-every", "nan"], "checkpoint_every"),
        ([*RUN, "--overwrit"], "--overwrite"),
        (["run", "run.yaml"], "--output"),
        (["run", "missing.yaml", "-o", "run.zarr"], "missing.yaml"),
        (["run", "run.yaml", "-o", "run.yaml", "--overwrite"], "not the store"),
        (["run", "run.yaml", "-o", "run.yaml/run.zarr"], "cannot write"),
        (["info", "run.zarr"], "does not exist"),
        (["plot", "."], "not the store"),
        (["init", "run.yaml"], "cannot write"),
        (["rnu"], "rnu"),
    ],
)
def test_bad_usage_exits_2_with_one_line_and_writes_nothing(arguments, named, capsys):
    assert execute(arguments) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert named in line
    assert [path.name for path in Path().iterdir()] == ["run.yaml"]


def test_other_settings_need_overwrite():
    assert execute(RUN) == 0
    assert execute([*RUN, "--set", "cfl=2"]) == 2
    assert execute([*RUN, "--set", "cfl=2", "--overwrite"]) == 0
    assert slar.open_run("run.zarr").settings.cfl == 2


def test_a_failed_run_exits_1_and_info_says_why(capsys):
    Path("case").mkdir()
    Path("case/run.yaml").write_text(CUSTOM)
    Path("case/mine.py").write_text(MINE.replace("0.1 * np.sin(x - t)", "x * (1 / (t < 0.4))"))
    assert execute(["run", "case/run.yaml", "-o", "run.zarr"]) == 1
    assert "mine.py:field) raised ZeroDivisionError" in capsys.readouterr().err.splitlines()[-1]
    assert execute(["info", "run.zarr"]) == 0
    text = capsys.readouterr().out
    assert "failed at t = 0.375 of 1" in text and "ZeroDivisionError" in text


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_exits_75_and_the_same_command_resumes(number):
    Path("run.yaml").write_text(CUSTOM)
    Path("mine.py").write_text(MINE)
    environment = os.environ | {"SIGNAL": str(int(number))}
    command = [sys.executable, "-m", "slar", *RUN]
    stopped = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert stopped.returncode == 75
    assert f"stopped by {number.name} at t = 0.5 of 1" in stopped.stderr
    assert execute(RUN) == execute([*RUN, "-o", "unbroken.zarr"]) == 0
    assert_identical(slar.open_run("run.zarr"), slar.open_run("unbroken.zarr"))


@pytest.mark.slow
def test_info_and_plot(capsys):
    more = ["--set", "case.alpha=0.01", "--set", "nv=64", "--set", "t_end=20", "--set", "dt=0.25"]
    assert execute([*RUN, *more, "--quiet"]) == 0
    assert capsys.readouterr().out == ""
    assert execute(["info", "run.zarr"]) == 0
    results, settings = capsys.readouterr().out.split("\nsettings\n")
    assert "complete at t = 20" in results and "80 steps" in results
    assert "rate        -0.15" in results and "linear theory -0.15336" in results
    assert parse_settings(parse_yaml(settings, "info")) == slar.open_run("run.zarr").settings
    assert execute(["plot", "run.zarr", "-o", "run.txt"]) == 2
    assert execute(["plot", "run.zarr/"]) == 0
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_init_copies_the_workflow_and_loses_no_edit(capsys):
    assert execute(["init", "my studies"]) == execute(["init", "my studies"]) == 0
    assert all(Path("my studies", part).exists() for part in PARTS)
    assert Path("my studies/Snakefile").read_bytes() == (ROOT / "Snakefile").read_bytes()
    assert os.access("my studies/profiles/cluster-generic/scheduler.py", os.X_OK)
    Path("my studies/config/config.yaml").write_text("mine")
    assert execute(["init", "my studies"]) == 2
    assert "config.yaml exists and differs" in capsys.readouterr().err
    assert Path("my studies/config/config.yaml").read_text() == "mine"


@pytest.mark.slow
def test_verifying_is_quiet_but_gives_its_verdict(capsys):
    assert execute([*RUN, "--quiet", "--set", "verify=true"]) == 0
    said = capsys.readouterr()
    assert said.out.startswith("The estimated energy error") and "t = 1 of 1" not in said.err
    assert execute([*RUN, "--quiet", "--overwrite"]) == 0 and not capsys.readouterr().out
    assert execute(["verify", "run.zarr"]) == 0
    assert capsys.readouterr().err == "estimating the error\n"
