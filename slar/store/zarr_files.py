"""Write Zarr format 3 so that a change to many arrays takes effect in one step, or not at all.

The zarr library, which reads these files, can't do that: it neither syncs nor orders its writes.
Here every file is replaced whole, and the root's consolidated metadata goes last.
"""

import contextlib
import gzip
import json
import os
import shutil
import struct
import threading
import zlib
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

METADATA = "zarr.json"
COPY = ".slar-commit"  # of the root's metadata
SEAL = "metadata_crc32"
UNFINISHED = ".unfinished"
_PARALLEL_SYNCS = 16
_LARGE_BYTES = 1 << 22
_ENCODING = threading.Semaphore(2)  # chunks at once, each of which takes a few copies in memory

Metadata = dict[str, Any]
Content = bytes | Callable[[], bytes]


def checksum(values: np.ndarray) -> int:
    """The CRC-32 of an array's little-endian bytes."""
    crc = 0
    for part in np.array_split(values, min(values.nbytes // _LARGE_BYTES + 1, len(values) or 1)):
        crc = zlib.crc32(_little_endian(part), crc)
    return crc


def seal(nodes: dict[str, Metadata]) -> int:
    """A checksum of the metadata, which changes when another program adds or rewrites an array."""
    facts = [
        (name, node["attributes"].get("crc32"), node.get("shape")) for name, node in nodes.items()
    ]
    return zlib.crc32(json.dumps(facts).encode())


class Transaction:
    """Writes that are held back until `commit`.

    Chunks that the last commit refers to may be rewritten only with more rows at their end.
    """

    def __init__(self, root: Path, nodes: dict[str, Metadata]) -> None:
        self.nodes = dict(nodes)
        self._root = root
        self._files: dict[str, Content] = {}

    def group(self, name: str, attributes: Metadata) -> None:
        self._describe(name, _group(attributes, {}))

    def drop(self, names: Collection[str]) -> None:
        """Forget these groups and arrays, and all within them. Their files stay."""
        within = tuple(f"{name}/" for name in names)
        for name in [n for n in self.nodes if n in names or n.startswith(within)]:
            del self.nodes[name]

    def numbers(
        self,
        name: str,
        dimensions: Sequence[str],
        values: np.ndarray,
        attributes: Metadata,
        chunk_rows: int,
        compression: int,
        often_zero: bool = False,
    ) -> None:
        """Write an array, or the rows that it has gained. Chunks split its first axis only.

        If it is `often_zero`, a chunk of zeros takes no file.
        """
        known = self.nodes[name]["shape"][0] if name in self.nodes else 0
        if known == len(values):
            return
        fill = "NaN" if values.dtype.kind == "f" and not often_zero else 0
        fill = self.nodes[name]["fill_value"] if known else fill
        shape = (chunk_rows, *values.shape[1:])
        for number in range(known // chunk_rows, (len(values) - 1) // chunk_rows + 1):
            rows = values[number * chunk_rows : (number + 1) * chunk_rows]
            key = f"c.{number}" + ".0" * (values.ndim - 1)
            if often_zero and fill == 0 and not (rows.any() or (self._root / name / key).exists()):
                continue
            self._files[f"{name}/{key}"] = partial(_chunk, rows, shape, fill, compression)
        layout = {
            "data_type": values.dtype.name,
            "fill_value": bool(fill) if values.dtype == bool else fill,
            "codecs": [_named("bytes", endian="little"), _named("gzip", level=compression)],
            "attributes": attributes | {"crc32": checksum(values)},
        }
        self._describe(name, _array(dimensions, values.shape, shape) | layout)

    def labels(self, name: str, texts: Sequence[str]) -> None:
        """Write a text coordinate, whose dimension has its name."""
        items = [struct.pack("<I", len(item)) + item for item in map(str.encode, texts)]
        self._files[f"{name}/c.0"] = struct.pack("<I", len(items)) + b"".join(items)
        layout = {"data_type": "string", "fill_value": "", "codecs": [_named("vlen-utf8")]}
        self._describe(name, _array([Path(name).name], [len(items)], [len(items)]) | layout)

    def commit(self, attributes: Metadata) -> None:
        # zarr reads the consolidated metadata only if siblings stand side by side.
        self.nodes = dict(sorted(self.nodes.items(), key=lambda item: item[0].rpartition("/")[0]))
        root = json.dumps(_group(attributes | {SEAL: seal(self.nodes)}, self.nodes)).encode()
        contents = {self._root / name: content for name, content in self._files.items()}
        folders = {self._root / folder for name in self._files for folder in Path(name).parents}
        scratch = self._root / UNFINISHED
        drafts = [scratch / str(number) for number in range(len(contents) + 2)]
        # Syncs that wait side by side share the disk's flushes, which is many times faster.
        with ThreadPoolExecutor(_PARALLEL_SYNCS) as pool:
            try:
                scratch.mkdir(exist_ok=True)
                list(pool.map(_write_and_sync, drafts, [*contents.values(), root, root]))
                for draft, path in zip(drafts[:-2], contents, strict=True):
                    path.parent.mkdir(exist_ok=True)
                    draft.replace(path)
                list(pool.map(_sync_folder, folders))
                drafts[-2].replace(self._root / METADATA)
                drafts[-1].replace(self._root / COPY)
                _sync_folder(self._root)
            finally:
                pool.shutdown()
                shutil.rmtree(scratch, ignore_errors=True)

    def _describe(self, name: str, metadata: Metadata) -> None:
        self.nodes[name] = metadata
        on_its_own = {key: item for key, item in metadata.items() if key != "consolidated_metadata"}
        self._files[f"{name}/{METADATA}"] = json.dumps(on_its_own).encode()


def _chunk(rows: np.ndarray, shape: tuple[int, ...], fill: str | int, compression: int) -> bytes:
    if rows.shape != shape:
        rest = np.full((shape[0] - len(rows), *shape[1:]), float(fill), rows.dtype)
        rows = np.concatenate([rows, rest])
    return gzip.compress(_little_endian(rows), compression, mtime=0)


def _little_endian(values: np.ndarray) -> bytes:
    return values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()


def _named(name: str, **configuration: Any) -> Metadata:
    return {"name": name, "configuration": configuration}


def _array(dimensions: Sequence[str], shape: Sequence[int], chunk: Sequence[int]) -> Metadata:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "dimension_names": list(dimensions),
        "chunk_grid": _named("regular", chunk_shape=list(chunk)),
        "chunk_key_encoding": _named("default", separator="."),  # no folder per chunk
        "attributes": {},
    }


def _group(attributes: Metadata, nodes: dict[str, Metadata]) -> Metadata:
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes},
    }


def _write_and_sync(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        with _ENCODING:
            file.write(content() if callable(content) else content)
        file.flush()
        os.fsync(file.fileno())  # a full disk may show only here


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # some network file systems can't, and don't need to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
