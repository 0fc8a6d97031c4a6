"""A store's last commit: its attributes, and the metadata of its groups and arrays.

The root's zarr.json has them. xarray rewrites that file when it adds a variable, so a hidden copy
stands in for it once it is no longer as slar wrote it.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from slar.errors import DamageError, StoreError, passing_cause
from slar.store.locking import LOCK
from slar.store.zarr_files import COPY, METADATA, SEAL, UNFINISHED, Metadata, seal

FORMAT = "slar run"
FORMAT_VERSION = 3
_NO_CONTENT = {LOCK, UNFINISHED, ".snakemake_timestamp", ".DS_Store"}


class Commit(NamedTuple):
    attributes: Metadata
    nodes: dict[str, Metadata]


def last_commit(store: Path) -> Commit:
    root = stored_commit(store, METADATA)
    is_ours = root is not None and root.attributes.get("format") == FORMAT
    if root and is_ours and (version := root.attributes["format_version"]) > FORMAT_VERSION:
        raise StoreError(
            f"{store} has a newer format (version {version}) than this slar reads "
            f"(version {FORMAT_VERSION}); upgrade slar"
        )
    if (
        root
        and is_ours
        and (SEAL not in root.attributes or root.attributes[SEAL] == seal(root.nodes))
    ):
        return root
    if copy := stored_commit(store, COPY):
        return copy
    if root and is_ours:
        return root
    raise DamageError(f"{store} is damaged: {METADATA} is missing, cut short or replaced")


def stored_commit(store: Path, name: str) -> Commit | None:
    """None if that file is missing or damaged."""
    try:
        with suppress(ValueError, LookupError, TypeError):
            root = json.loads((store / name).read_bytes())
            nodes = (root.get("consolidated_metadata") or {}).get("metadata", {})
            return Commit(dict(root["attributes"]), nodes)
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError, AttributeError):
        pass
    return None


def is_store(path: Path) -> bool:
    """Whether slar made this folder, even if it is damaged."""
    try:
        if (path / LOCK).is_file() or (path / COPY).is_file():
            return True
        root = stored_commit(path, METADATA)
    except OSError as error:
        if passing_cause(error):
            raise
        return False
    return root is not None and root.attributes.get("format") == FORMAT


def is_vacant(path: Path) -> bool:
    """Whether this is a folder with nothing in it to lose."""
    return path.is_dir() and all(entry.name in _NO_CONTENT for entry in path.iterdir())
