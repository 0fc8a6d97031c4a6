"""The entry point: every outcome becomes an exit status, and every fault one line."""

import contextlib
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import typer

from slar.advice import speaking_in
from slar.cli.commands import app
from slar.cli.start import prepare_process
from slar.errors import SettingsError, SlarError, StoreError, passing_cause
from slar.run.stopping import Interrupted

DONE, FAILED, BAD_USAGE, STOPPED = 0, 1, 2, 75


def main() -> NoReturn:
    prepare_process(sys.argv[1:])
    status = execute(sys.argv[1:])
    gc.freeze()  # spares the last collection, which takes as long as a small run's steps
    sys.exit(status)


def execute(arguments: Sequence[str]) -> int:
    """Carry out a command, and return its exit status."""
    command = typer.main.get_command(app)
    try:
        with warnings.catch_warnings(), speaking_in("shell"):
            warnings.showwarning = _show_warning
            # Not `command.main`, which would turn an interrupt into status 130.
            with command.make_context("slar", list(arguments) or ["--help"]) as context:
                command.invoke(context)
    except typer.Exit as request:
        return request.exit_code
    except Interrupted as stop:
        return _say(str(stop), DONE if stop.is_done else STOPPED)
    except KeyboardInterrupt:
        return _say("interrupted", 130)
    except BrokenPipeError:  # as in `slar info RUN.zarr | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except SlarError as error:
        usage = isinstance(error, SettingsError) or (
            isinstance(error, StoreError) and not passing_cause(error)
        )
        return _say(f"error: {error}", BAD_USAGE if usage else FAILED)
    except MemoryError:
        remedy = "lower the mesh of a full grid; in low rank, set max_rank or raise tolerance"
        return _say(f"error: out of memory; {remedy}", FAILED)
    except OSError as error:
        if not passing_cause(error):
            raise
        return _say(f"error: {error}; the same command tries again", FAILED)
    except typer.TyperException as error:
        return _say(f"error: {error.format_message()} See 'slar --help'.", BAD_USAGE)
    return DONE


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    _say(f"warning: {message}", DONE)


def _say(text: str, status: int) -> int:
    with contextlib.suppress(OSError):  # the status must get out even if the terminal has gone
        print(" ".join(text.splitlines()), file=sys.stderr, flush=True)
    return status
