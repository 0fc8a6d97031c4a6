"""What release 2 pickled still loads.

release_2.pickle is that release's `(run, run.snapshot(), run.settings)` for
`solve("landau", n=8, t_end=0.2, verify=True)`, without the run's cached xarray dataset.
"""

import pickle
from pathlib import Path

import slar


def test_a_run_its_snapshot_and_its_settings(tmp_path):
    run, snapshot, settings = pickle.loads(
        Path(__file__).with_name("release_2.pickle").read_bytes()
    )
    assert list(map(type, (run, snapshot, settings))) == [slar.Run, slar.Snapshot, slar.Settings]
    assert run.settings == settings and run.time == snapshot.time == 0.2
    assert run.snapshot().field().equals(snapshot.field())
    saved = slar.open_run(run.save(tmp_path / "run.zarr"))
    assert saved.history.equals(run.history) and saved.error_estimate == run.error_estimate
    assert run.error_estimate["total"] > 0


def test_a_study():
    """Its pickle names no other class of slar, and its fields have stayed the same."""
    assert pickle.loads(b"cslar.study.opening\nStudy\n.") is slar.Study
