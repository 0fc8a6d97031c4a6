"""The commands that read stores. Each imports what it needs when it is called."""

import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slar.cli.options import Store, assigned
from slar.errors import SettingsError

if TYPE_CHECKING:
    from slar.api.run import Run
    from slar.study.housekeeping.inventory import Stored

app = typer.Typer(rich_markup_mode=None)


Species = Annotated[str | None, typer.Option(metavar="NAME", help="The species that is shown.")]
At = Annotated[
    list[str] | None, typer.Option(metavar="NAME=VALUE", help="Fix a coordinate, as y=3.14.")
]
Size = Annotated[
    str | None,
    typer.Option(metavar="WIDTH[xHEIGHT]", help="column, page, inches, or a length as 8.6cm."),
]
Footer = Annotated[bool, typer.Option(help="A line with the warnings and the settings.")]
Style = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A matplotlib style, or its file.")
]
Dpi = Annotated[str | None, typer.Option(metavar="N", help="Pixels for each inch.")]
Of = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A map's field or moment, as density, flow or potential."),
]
Component = Annotated[
    str | None,
    typer.Option(metavar="AXIS", help="Of a vector, as x; or xy, parallel, perpendicular."),
]
Units = Annotated[str | None, typer.Option(metavar="si", help="In SI, if the case has units.")]
Folder = Annotated[Path, typer.Argument(metavar="[FOLDER]", show_default=False)]


@app.command()
def info(store: Store) -> None:
    """Show a run's settings, status and results.

    Also while it is running, or after it has failed.
    """
    from slar.analysis.report import report
    from slar.store.opening import read_run

    print(report(read_run(store.expanduser(), partial=True, thorough=False)))


@app.command()
def plot(
    store: Store,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="PNG, PDF or SVG.  [default: RUN.png]"),
    ] = None,
    kind: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="overview, energy, ranks, drifts, phase, map, modes, spectrum, walls.",
        ),
    ] = "overview",
    of: Of = None,
    component: Component = None,
    along: Annotated[
        str | None,
        typer.Option(metavar="AXIS", help="Of a spectrum.  [default: the first periodic one]"),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="A snapshot's time.  [default: the last]")
    ] = None,
    species: Species = None,
    at: At = None,
    size: Size = None,
    footer: Footer = True,
    style: Style = None,
    dpi: Dpi = None,
    units: Units = None,
) -> None:
    """Draw a run's overview, or one panel such as a map or its spectrum."""
    from slar.store.whole_files import checked_path, replacing

    endings = ".png", ".pdf", ".svg"
    target = output or _beside(store, _suffix(kind, "overview", of, component) + ".png")
    checked_path(target, endings)
    look = {"size": size, "footer": footer, "style": style, "dpi": dpi, "units": units}
    options = _given(at, species=species, of=of, component=component, **look)
    options |= {key: value for key, value in (("time", time), ("along", along)) if value}
    figure = _opened(store).plot(kind, **options)
    with replacing(target, endings) as (draft, target):
        figure.savefig(draft)
    print(target)


@app.command()
def movie(
    store: Store,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="GIF or MP4.  [default: RUN.mp4 with ffmpeg, else RUN.gif]",
        ),
    ] = None,
    fps: Annotated[str, typer.Option(metavar="N", help="Frames a second.")] = "15",
    frames: Annotated[str, typer.Option(metavar="N", help="The most frames.")] = "400",
    kind: Annotated[
        str | None, typer.Option(metavar="NAME", help="phase or map.  [default: map with --of]")
    ] = None,
    of: Of = None,
    component: Component = None,
    species: Species = None,
    at: At = None,
    size: Size = None,
    footer: Footer = True,
    style: Style = None,
    dpi: Dpi = None,
    units: Units = None,
) -> None:
    """Make a film of phase space or of a map, from a run's snapshots."""
    from slar.figures.movie import usual_ending

    look = {"size": size, "footer": footer, "style": style, "dpi": dpi, "units": units}
    options = _given(at, species=species, of=of, component=component, **look)
    kind = kind or ("map" if of else "phase")
    target = output or _beside(store, _suffix(kind, "phase", of, component) + usual_ending())
    print(_opened(store).movie(target, kind=kind, fps=fps, frames=frames, **options))


@app.command()
def export(
    store: Store,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.nc", help="[default: RUN.nc]"),
    ] = None,
    at: At = None,
    units: Units = None,
) -> None:
    """Write the fields and moments of a run's snapshots as NetCDF."""
    from slar.store.export import export as write

    print(write(_opened(store), output or _beside(store, ".nc"), assigned("--at", at), units))


@app.command("list")
def list_(folder: Folder = Path()) -> None:
    """List the stores under a folder, with their settings, status, size and studies."""
    from slar.study.housekeeping.inventory import stores_under

    stores = stores_under(folder.expanduser())
    print(_table(stores) if stores else f"There are no stores under {folder}.")


@app.command()
def prune(
    folder: Folder = Path(),
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Don't ask.")] = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", "-n", help="Only list them.")] = False,
) -> None:
    """Remove the runs of a workflow folder that no study uses, after asking."""
    from slar.study.execution.locks import without_workflow
    from slar.study.housekeeping.inventory import workflow_home
    from slar.study.housekeeping.pruning import remove, unused

    home = workflow_home(folder.expanduser())
    with without_workflow(home / ".snakemake"):
        stores = unused(home)
    if not stores:
        print("Every run is in use.")
        return
    print(_table(stores))
    if dry_run or not (
        yes or _is_confirmed(f"No study uses these {_amount(stores)}. Remove them?")
    ):
        print("Nothing was removed.")
        return
    print(f"Removed {_amount(list(remove(home, stores)))}.")


def _opened(store: Path) -> "Run":
    """A run that is not complete is used as far as it has come, and the user is told."""
    from slar.api.run import open_run

    run = open_run(store, partial=True)
    if run.status != "complete":
        reached = f"t = {run.time:g} of {run.settings.t_end:g}"
        warnings.warn(f"{store} is {run.status}, and has only reached {reached}", stacklevel=1)
    return run


def _suffix(kind: str, usual: str, *chosen: str | None) -> str:
    """For a default file name. Only plain words get into it."""
    words = (word for word in (kind * (kind != usual), *chosen) if word and word.isidentifier())
    return "".join(f"_{word}" for word in words)


def _beside(store: Path, ending: str) -> Path:
    place = store.expanduser().resolve()
    return place.with_name(place.stem + ending)


def _given(at: list[str] | None, **options: Any) -> dict[str, Any]:
    places = assigned("--at", at)
    for name in places.keys() & {"kind", "path", "fps", "frames", "self", "run", *options}:
        raise SettingsError(f"--at: {name} is no coordinate")
    return {key: value for key, value in options.items() if value is not None} | places


def _is_confirmed(question: str) -> bool:
    try:
        return typer.confirm(question)
    except typer.Abort:  # there is nobody to answer
        print()
        return False


def _amount(stores: list["Stored"]) -> str:
    from rich.filesize import decimal

    return f"{len(stores)} run{'s' * (len(stores) != 1)} ({decimal(sum(s.size for s in stores))})"


def _table(stores: list["Stored"]) -> str:
    """Plain lines that are never wrapped, so that they can be searched and their paths copied."""
    from rich.filesize import decimal

    from slar.study.messages.titles import settings_texts

    texts = settings_texts([each.settings for each in stores])
    rows = [
        (",".join(s.studies) or "-", text, s.status, decimal(s.size), os.path.relpath(s.path))
        for s, text in zip(stores, texts, strict=True)
    ]
    lines = [("studies", "settings", "status", "size", "store"), *sorted(rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
