"""A film of phase space, beside the field's energy."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from slar.analysis.record import RunRecord
from slar.errors import SettingsError, WriteError
from slar.figures.overview import add_footer, energy_panel, planes, pop_appearance
from slar.figures.page import Page, panels
from slar.figures.style import GUIDE, styled
from slar.problem.numbers import to_count, to_real
from slar.store.whole_files import checked_path, replacing

_ENDINGS = (".gif", ".mp4")
_POINTS = 256  # along each axis of a frame
_DPI = {".gif": 100, ".mp4": 150}


def usual_ending() -> str:
    return ".mp4" if FFMpegWriter.isAvailable() else ".gif"


def movie(
    run: RunRecord, path: str | os.PathLike[str], fps: Any = 15, frames: Any = 400, **options: Any
) -> Path:
    """See `Run.movie`. Of more snapshots than `frames`, every second is taken, or every third."""
    wanted, ending = pop_appearance(run, options), checked_path(path, _ENDINGS).suffix.lower()
    rate, most = (
        _within("fps", fps, to_real, 0.1, 50),
        _within("frames", frames, to_count, 2, 20000),
    )
    times = run.snapshot_times[:: -(-len(run.snapshot_times) // most)]
    if len(times) < 2:
        raise SettingsError(
            "a film needs two or more snapshots, and this run has only its last state; "
            "make it with the setting snapshots: {every: 0.5}, or the like"
        )
    if ending == ".mp4" and usual_ending() != ending:
        raise SettingsError("an MP4 needs ffmpeg, which was not found; install it, or write a GIF")
    shown = planes(run, options)
    with styled(wanted), replacing(path, _ENDINGS) as (draft, target):
        page, (*phases, energy) = panels(1, len(shown) + 1)
        pictures = [
            plane.draw(axes, [plane.values(time, _POINTS) for time in times], magnify=True)
            for plane, axes in zip(shown, phases, strict=True)
        ]
        energy_panel(energy, run)
        add_footer(page, run)
        page.set_dpi(wanted.dpi or _DPI[ending])
        writer = _writer(ending, rate, page.description)
        screen = Figure((page.get_figwidth(), page.get_figheight()))
        try:
            with writer.saving(screen, str(draft), page.dpi):
                for frame in _frames(page, pictures, energy, times):
                    screen.clear()
                    screen.figimage(frame, origin="upper")
                    writer.grab_frame()
        except (subprocess.CalledProcessError, BrokenPipeError) as error:
            reason = str(getattr(error, "stderr", None) or error).strip().rpartition("\n")[2]
            raise WriteError(f"ffmpeg could not write {target}: {reason}") from error
    return target


def _frames(
    page: Page, pictures: list[tuple[QuadMesh, np.ndarray]], energy: Axes, times: tuple[float, ...]
) -> Iterator[np.ndarray]:
    """Only what changes is drawn again: all of it would take twenty times as long."""
    canvas, digits = FigureCanvasAgg(page), _decimals(times)
    cursor = energy.axvline(times[0], color=GUIDE)
    letter = energy.get_title(rcParams["axes.titlelocation"])
    clock = energy.set_title(f"{letter} $t$ = 0")
    canvas.draw()
    page.set_layout_engine("none")
    clock.set_text("")
    cursor.set_visible(False)
    canvas.draw()
    meshes = [mesh for mesh, _ in pictures]
    frames = [spine for mesh in meshes if mesh.axes for spine in mesh.axes.spines.values()]
    still = canvas.copy_from_bbox(page.bbox)
    for number, time in enumerate(times):
        canvas.restore_region(still)
        clock.set_text(f"{letter} $t$ = {time:.{digits}f}")
        cursor.set(xdata=[time, time], visible=True)
        for mesh, values in pictures:
            mesh.set_array(values[number])
        for artist in (*meshes, *frames, cursor, clock):
            page.draw_artist(artist)
        yield np.asarray(canvas.buffer_rgba())


def _writer(ending: str, rate: Any, description: str) -> AbstractMovieWriter:
    if ending == ".gif":
        return PillowWriter(rate)
    return FFMpegWriter(rate, metadata={"comment": description})


def _decimals(times: tuple[float, ...]) -> int:
    """Enough to tell the frames apart, and for a spacing such as 0.25 no more than it has."""
    least = max(0, -int(np.floor(np.log10(np.median(np.diff(times))) + 1e-9)))
    return least + (not np.allclose(np.round(times, least), times))


def _within(name: str, value: Any, convert: Any, least: float, most: float) -> Any:
    try:
        if not least <= (number := convert(value)) <= most:
            raise ValueError(f"should be from {least:g} to {most:g}, got {number:g}")
    except ValueError as error:
        raise SettingsError(f"{name}: {error}") from None
    return number
