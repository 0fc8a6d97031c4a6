import tarfile
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def archive():
    with tarfile.open(Path(__file__).with_name("written.tar.gz")) as opened:
        opened.extraction_filter = getattr(tarfile, "data_filter", None)
        yield opened


@pytest.fixture
def unpack(archive, tmp_path, monkeypatch):
    """Puts into the working folder a fresh copy of what release 2 wrote under these names."""
    monkeypatch.chdir(tmp_path)

    def extract(*beginnings):
        chosen = (each for each in archive if each.name.removeprefix("./").startswith(beginnings))
        archive.extractall(tmp_path, chosen)

    return extract
