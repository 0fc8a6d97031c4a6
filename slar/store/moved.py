"""Find the user's files again, for a store that has been moved together with them."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from slar.analysis.record import RunRecord
from slar.settings.model import Settings, parse_settings
from slar.settings.probes import functions_of


def with_moved_files(run: RunRecord) -> Settings:
    """Its settings, in which a file that is gone gives way to one of the same name and content,
    in the store's folder or one above it."""
    text = old = run.settings.to_json()
    paths = {
        each.path for function in functions_of(run.settings).values() for each in function.leaves
    }
    for gone in (path for path in paths if path and not path.is_file()):
        if found := next(_copies(gone, run), None):
            before, after = (json.dumps(f"{p}:", ensure_ascii=False)[:-1] for p in (gone, found))
            text = json.dumps(json.loads(text), ensure_ascii=False).replace(before, after)
    return run.settings if text is old else parse_settings(json.loads(text))


def _copies(gone: Path, run: RunRecord) -> Iterator[Path]:
    for folder in run.path.resolve().parents if run.path else ():
        for count in range(1, len(gone.parts)):
            if (file := folder.joinpath(*gone.parts[-count:])).is_file():
                digest = hashlib.sha256(file.read_bytes()).hexdigest()
                if f"{file.name}:{digest}" in run.source_digests:
                    yield file
