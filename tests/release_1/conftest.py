import tarfile
from pathlib import Path

import pytest


@pytest.fixture
def written(tmp_path):
    """A fresh copy of all that release 1 wrote."""
    with tarfile.open(Path(__file__).with_name("written.tar.gz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path / "written")
    return tmp_path / "written"
