"""Remove tables, figures and traces that are cut short or empty, so that they are made again."""

import csv
import io
import json
import shutil
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from slar.study.definition.figure_kinds import FIGURES
from slar.study.definition.plans import Plan
from slar.study.paths import trace_path

SIZES = ".sizes"  # of the files of a study.zarr
_SETTLED = 600  # seconds, after which no job is still writing a file
_ENDS = {".png": b"IEND", ".pdf": b"%%EOF", ".svg": b"</svg>"}


def note_sizes(dataset: Path) -> None:
    files = sorted(file for file in dataset.rglob("*") if file.is_file())
    sizes = {file.relative_to(dataset).as_posix(): file.stat().st_size for file in files}
    (dataset / SIZES).write_text(json.dumps(sizes), encoding="utf-8")


def damaged(plan: Plan, is_alone: bool) -> Iterator[Path]:
    """Unless this workflow `is_alone`, another may be writing a recent file."""
    files = [plan.path, *(plan.folder / n for n in ("summary.csv", "orders.csv", "study.zarr"))]
    for stem, (kind, part) in plan.drawings.items():
        files += plan.files_of(stem)
        files += [trace_path(plan.last_run(part))] if FIGURES[kind].traced else []
    for file in filter(Path.exists, files):
        if (is_alone or time.time() - file.stat().st_mtime > _SETTLED) and not _is_whole(
            file, plan
        ):
            yield file


def remove(file: Path) -> None:
    if file.is_dir():
        shutil.rmtree(file)
    else:
        file.unlink(missing_ok=True)


def _is_whole(file: Path, plan: Plan) -> bool:
    if file.is_dir():
        return _is_whole_dataset(file)
    if file.suffix == ".npz":
        return zipfile.is_zipfile(file)
    content = file.read_bytes()
    if file == plan.path:
        return content == plan.model_dump_json().encode()
    if file.suffix in _ENDS:
        return _ENDS[file.suffix] in content[-1024:]
    if file.name == "summary.csv" and plan.path.exists():  # or else it is of an earlier plan
        rows = csv.reader(
            io.StringIO(content.decode(errors="replace").replace("\0", ""), newline="")
        )
        if sum(1 for _ in rows) <= len(plan.entries):
            return False
    return content.endswith(b"\n")


def _is_whole_dataset(folder: Path) -> bool:
    try:
        json.loads((folder / ".zmetadata").read_bytes())
        if (folder / SIZES).exists():
            sizes = json.loads((folder / SIZES).read_bytes())
            # xarray rewrites the metadata when a user adds a variable.
            chunks = (name for name in sizes if not Path(name).name.startswith("."))
            return all((folder / name).stat().st_size >= sizes[name] for name in chunks)
    except (FileNotFoundError, ValueError):
        return False
    return all(file.stat().st_size for file in folder.glob("*/*") if file.is_file())
