"""A film of phase space or of a map, beside the field's energy."""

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
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from slar.analysis.record import RunRecord
from slar.analysis.units import Scales
from slar.errors import SettingsError, WriteError
from slar.figures.energy import energy_panel
from slar.figures.overview import add_footer, pictures, pop_appearance
from slar.figures.page import Page, panels
from slar.figures.style import GUIDE, scales_of, styled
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
    kind = options.pop("kind", "map" if "of" in options else "phase")
    if kind not in ("phase", "map"):
        raise SettingsError(f"there is no film {kind!r:.50}; choose from phase, map")
    with styled(wanted), replacing(path, _ENDINGS) as (draft, target):
        shown, scales = pictures(run, kind, options), scales_of(run)
        page, (*phases, energy) = panels(1, len(shown) + 1)
        drawn = [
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
                for frame in _frames(page, drawn, energy, times, scales):
                    screen.clear()
                    screen.figimage(frame, origin="upper")
                    writer.grab_frame()
        except (subprocess.CalledProcessError, BrokenPipeError) as error:
            reason = str(getattr(error, "stderr", None) or error).strip().rpartition("\n")[2]
            raise WriteError(f"ffmpeg could not write {target}: {reason}") from error
    return target


def _frames(
    page: Page,
    drawn: list[tuple[Any, np.ndarray]],
    energy: Axes,
    times: tuple[float, ...],
    scales: Scales,
) -> Iterator[np.ndarray]:
    """Only what changes is drawn again: all of it would take twenty times as long."""
    canvas, digits = FigureCanvasAgg(page), _decimals(times)
    second = scales.factor("time")
    cursor = energy.axvline(times[0] * second, color=GUIDE)
    letter = energy.get_title(rcParams["axes.titlelocation"])
    clock = energy.set_title(f"{letter} $t$ = 0")
    canvas.draw()
    page.set_layout_engine("none")
    clock.set_text("")
    meshes = [mesh for mesh, _ in drawn]
    for artist in (cursor, *meshes):
        artist.set_visible(False)
    canvas.draw()
    frames = [spine for mesh in meshes if mesh.axes for spine in mesh.axes.spines.values()]
    still = canvas.copy_from_bbox(page.bbox)
    for number, time in enumerate(times):
        canvas.restore_region(still)
        shown = f"{time * second:.3e} s" if scales.is_si else f"{time:.{digits}f}"
        clock.set_text(f"{letter} $t$ = {shown}")
        cursor.set(xdata=[time * second] * 2, visible=True)
        for mesh, values in drawn:
            mesh.set(
                **{"ydata" if isinstance(mesh, Line2D) else "array": values[number]}, visible=True
            )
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
