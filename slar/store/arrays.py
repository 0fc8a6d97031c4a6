"""Read a store's arrays, and check them: Zarr would read a missing chunk as NaN or zero."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from slar.errors import DamageError, SettingsError, StoreError, passing_cause
from slar.store.zarr_files import METADATA, Metadata, checksum


def numbers(store: Path, name: str, node: Metadata) -> np.ndarray:
    values = array(store, name, node)
    if checksum(values) != node["attributes"]["crc32"]:
        raise ValueError(f"{name} has a missing or altered chunk")
    return values


def array(store: Path, name: str, node: Metadata) -> Any:
    import zarr
    from zarr.storage import LocalStore, StorePath

    try:  # from the commit's metadata: the array's own file may be one write ahead of it
        return zarr.Array.from_dict(StorePath(LocalStore(store, read_only=True), name), node)[...]
    except Exception as error:  # each codec has errors of its own
        if passing_cause(error) or isinstance(error, PermissionError):
            raise
        raise ValueError(f"{name} cannot be read ({error})") from None


@contextmanager
def reporting_damage(store: Path) -> Iterator[None]:
    """Turn bad content into a DamageError. An I/O error is none, or a sound store might be lost."""
    try:
        yield
    except StoreError:
        raise
    except OSError as error:
        raise StoreError(f"cannot read {store}: {error.strerror}") from error
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        plain = type(error) in (ValueError, SettingsError)
        problem = str(error) if plain else f"{METADATA} is cut short or altered"
        raise DamageError(f"{store} is damaged: {problem}") from None
