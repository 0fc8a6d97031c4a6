"""The setting `start_from`: another run's snapshot, in place of the case's f0."""

import os
import re
import reprlib
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from slar.problem.numbers import to_real

_IN_MEMORY = re.compile(r"<snapshot .+>")


class Source:
    """A `Snapshot`, a store's path for its last one, or "PATH@TIME". Equal if their `text` is.

    Of a `Snapshot`, stored settings keep only that text.
    """

    def __init__(self, given: Any, base_dir: str | os.PathLike[str] | None = None) -> None:
        self.snapshot: Any = None
        self.path: Path | None = None
        self.time: float | None = None
        if hasattr(given, "__slar_digest__"):
            self.snapshot = given
            self.text = f"<snapshot at t={given.time:g} {given.__slar_digest__()[:12]}>"
        elif isinstance(given, str) and _IN_MEMORY.fullmatch(given):
            self.text = given
        elif isinstance(given, str | os.PathLike):
            file, self.time = _split(os.fspath(given).strip())
            self.path = (Path(base_dir or ".") / Path(file).expanduser()).resolve()
            self.text = str(self.path) if self.time is None else f"{self.path}@{self.time!r}"
        else:
            raise ValueError(
                f'expected a snapshot, "RUN.zarr" or "RUN.zarr@TIME", got {reprlib.repr(given)}'
            )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Source) and self.text == other.text

    def __hash__(self) -> int:
        return hash(self.text)

    def __repr__(self) -> str:
        return repr(self.text)


def _split(text: str) -> tuple[str, float | None]:
    file, _, time = text.rpartition("@")
    try:
        return (file, to_real(time)) if file else (text, None)
    except ValueError:  # the sign is part of a name
        return text, None


def _source(value: Any, info: ValidationInfo) -> Source:
    return (
        value if isinstance(value, Source) else Source(value, (info.context or {}).get("base_dir"))
    )


StartFrom = Annotated[
    Source, PlainValidator(_source), PlainSerializer(lambda source: source.text, return_type=str)
]
