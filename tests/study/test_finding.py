"""`open_study`, `slar list` and `slar prune`: nobody has to read a hash."""

import io
import shutil
from pathlib import Path

import pytest
from workflows import configure, make

import slar
from slar.cli.main import execute
from slar.store.writing import writing
from slar.study.execution.locks import clear_stale_locks, wait_for_lock
from slar.study.messages.closing import closing

pytestmark = pytest.mark.filterwarnings("ignore::slar.AccuracyWarning")

STUDY = """
studies:
  scan:
    base: {case: landau, t_end: 0.5, cfl: 1, tolerance: 1e-6}
    sweep: {n: [24, 32], case.alpha: [1/3], max_rank: [3, none]}
    reference: {n: 96}
"""
SMALLER = STUDY.replace("24, 32", "32")


@pytest.fixture
def plan(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    configure(tmp_path, STUDY)
    return make("scan")


def meshes():
    return sorted(
        slar.open_run(store).settings.nx[0] for store in Path().glob("results/runs/*.zarr")
    )


@pytest.mark.slow
def test_a_run_is_found_by_its_settings_wherever_the_results_are_moved(plan, tmp_path):
    shutil.move("results", "elsewhere")
    study = slar.open_study("elsewhere/scan")
    assert list(study.summary.max_rank) == [3, "none", 3, "none"]
    assert "\n32,0.3333333333333333,none,complete" in Path("elsewhere/scan/summary.csv").read_text()
    assert [run.settings.nx for run in study.runs[1:3]] == [(24,), (32,)]
    for keys in (
        {"max_rank": None},
        {"max_rank": "none", "alpha": "1/3", "tolerance": 1e-6, "case": "Landau"},
    ):
        run = study.run(n=32.0, **keys)
        assert (run.settings.nx, run.settings.max_rank) == ((32,), None)
    capped = study.run({"case.alpha": 1 / 3}, n=24, max_rank=3)
    assert study.dataset.steps.sel(n=24, max_rank=3) == capped.history.sizes["time"] - 1
    assert len(study.orders) == 2 and "4 runs over n" in study._repr_html_()
    for keys, reason in [
        ({"n": 24}, "2 runs have these values; add max_rank"),
        ({"n": 25}, "there are 24, 32"),
        ({"n": 24, "max_rank": 3, "tolerance": 1e-3}, "there are 1e-06"),
        ({"maxrank": 3}, "did you mean 'max_rank'"),
    ]:
        with pytest.raises(slar.SettingsError, match=reason):
            study.run(**keys)
    with pytest.raises(slar.StoreError, match="did you mean 'scan'"):
        slar.open_study("elsewhere/scam")


@pytest.mark.slow
def test_the_closing_lines_are_those_of_the_tables(plan):
    study, lines = slar.open_study("results/scan"), list(closing(plan))
    warned = study.summary.warnings.notna().sum()
    assert lines[0].startswith(
        f"scan: 4 of 4 runs done, 0 failed, {warned} with warnings: max_rank (2)"
    )
    assert lines[2] == f"  order in n (max_rank=none): {study.orders.order[1]:.2f}"
    assert study.orders.order[1] == pytest.approx(5, abs=1)


@pytest.mark.slow
def test_the_list(plan, capsys):
    slar.solve("two_stream", n=16, t_end=1, output="mine.zarr", callback=lambda run: next(iter(())))
    slar.solve("two_stream", n=16, t_end=0.1, output="cut.zarr")
    for name in ("zarr.json", ".slar-commit"):
        Path("cut.zarr", name).write_text("{")
    capsys.readouterr()
    assert execute(["list"]) == 0
    _, mine, cut, *runs = capsys.readouterr().out.splitlines()
    assert "two_stream 1D1V" in mine and "interrupted" in mine and "unreadable" in cut
    assert len(runs) == 5 and all(run.startswith("scan ") and " complete " in run for run in runs)
    assert "n=24, t_end=0.5, cfl=1, tolerance=1e-06, max_rank=3" in runs[1]
    size = sum(file.stat().st_size for file in Path("mine.zarr").rglob("*") if file.is_file())
    assert f"{size / 1000:.1f} kB" in mine


@pytest.mark.slow
def test_pruning_asks_and_removes_only_what_no_study_uses(plan, tmp_path, monkeypatch):
    shutil.move("results", "disk")
    Path("results").symlink_to("disk")
    Path("disk/loop").symlink_to(tmp_path)
    slar.solve("landau", n=8, t_end=0.1, output="results/mine.zarr")
    configure(tmp_path, SMALLER)
    assert execute(["prune", "--yes"]) == 0 and meshes() == [24, 24, 32, 32, 96]  # still tabulated
    make("scan")
    for answer, options in (("n\n", []), ("", []), ("y\n", ["--dry-run"])):
        monkeypatch.setattr("sys.stdin", io.StringIO(answer))
        assert execute(["prune", *options]) == 0 and len(meshes()) == 5
    shutil.rmtree("results/scan")  # the configuration still asks for its runs
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert execute(["prune", "results"]) == 0 and meshes() == [32, 32, 96]
    assert Path("results/mine.zarr").exists()


@pytest.mark.slow
def test_pruning_never_touches_a_run_in_use(plan, tmp_path, capsys):
    first, second, *_ = slar.open_study("results/scan").runs
    configure(tmp_path, SMALLER)
    make("scan")
    with clear_stale_locks().file:
        assert execute(["prune", "--yes"]) == 2
    assert "Snakemake is at work" in capsys.readouterr().err
    with writing(first.path), wait_for_lock(Path(f"results/partial/{second.path.stem}.lock")):
        assert execute(["prune", "--yes"]) == 0 and len(meshes()) == 5
    configure(tmp_path, SMALLER + "  bad: {base: {case: landau}}\n")
    assert execute(["prune", "--yes"]) == 2 and len(meshes()) == 5
    configure(
        tmp_path,
        SMALLER + f"  later: {{base: {{case: landau, t_end: 1, start_from: {first.path}}}}}\n",
    )
    assert execute(["prune", "--yes"]) == 0
    assert first.path.exists() and not second.path.exists()
