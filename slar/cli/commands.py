"""The commands that compute. Each imports what it needs when called, and so pays for no other."""

from pathlib import Path
from typing import Annotated, Any

import typer

from slar import __version__
from slar.cli import results
from slar.cli.options import Store, assigned

app = typer.Typer(add_completion=False, rich_markup_mode=None)

Threads = Annotated[
    int | None, typer.Option(metavar="N", help="Threads in all.  [default: every core]")
]
Period = Annotated[
    str | None, typer.Option(metavar="SECONDS", help="Time between checkpoints.  [default: 30]")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress, but any verdict.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"slar {__version__}")
        raise typer.Exit


@app.callback(context_settings={"help_option_names": ["-h", "--help"]})
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Solve the kinetic equations of a plasma in up to six dimensions, at adaptive rank.

    Exit status: 0 done, 1 the run failed, 2 bad settings or usage, 75 stopped by a signal with a
    checkpoint written.
    """


@app.command()
def run(
    settings: Annotated[Path, typer.Argument(metavar="SETTINGS.yaml", help="The run's settings.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="RUN.zarr", help="The store to write.")
    ],
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Override a setting, as case.alpha=0.1."),
    ] = None,
    threads: Threads = None,
    checkpoint_every: Period = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Start afresh, and replace the stored run.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Do one run, or resume or extend it.

    The same command resumes an interrupted run. With a later t_end it extends a finished one.
    """
    from slar.api.solving import solve
    from slar.settings.model import parse_settings
    from slar.settings.overrides import with_overrides
    from slar.settings.reading import read_yaml

    source = f"{settings} with --set" if assignments else settings
    mapping = with_overrides(read_yaml(settings), assigned("--set", assignments))
    wanted = parse_settings(mapping, settings.parent, source)
    options: dict[str, Any] = {"threads": threads, "checkpoint_every": checkpoint_every}
    result = solve(wanted, output=output, overwrite=overwrite, progress=not quiet, **options)
    if not quiet:
        print(f"{output}: complete at t = {result.time:g}, computed in {result.wall_seconds:.1f} s")
    if result.verdict:
        print(result.verdict)


@app.command()
def verify(
    store: Store, threads: Threads = None, checkpoint_every: Period = None, quiet: Quiet = False
) -> None:
    """Estimate a finished run's error from companion runs, and store the estimate.

    The same command resumes it if it is interrupted.
    """
    from slar.analysis.report import shares
    from slar.api.solving import verify as verified

    options: dict[str, Any] = {"threads": threads, "checkpoint_every": checkpoint_every}
    result = verified(store, progress=not quiet, **options)
    print(f"{result.verdict}\nShares: {shares(result)}")


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is missing.")],
) -> None:
    """Make a workflow folder for your studies."""
    import shlex

    from slar.cli.template import copy_workflow

    copy_workflow(folder)
    print("Studies go in config/config.yaml. To try the workflow:")
    going_there = "" if folder.samefile(".") else f"cd {shlex.quote(str(folder))} && "
    print(f"  {going_there}snakemake --cores 2 convergence")


@app.command("compile")
def compile_(
    common: Annotated[
        bool, typer.Option("--common", help="Only those that most runs need.")
    ] = False,
) -> None:
    """Compile the inner loops now, and not in the first run."""
    from slar.solver.warming import compile_kernels
    from slar.tensor.jit import cache_folder

    if (folder := cache_folder()) is None:
        print("No cache folder is writable, so every run compiles; set NUMBA_CACHE_DIR.")
        return
    compile_kernels(common)
    print(f"The kernels are compiled, in {folder}")


app.add_typer(results.app)
