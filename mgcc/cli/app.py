"""The `mgcc` command: its subcommands, and how an error becomes a sentence and an exit status."""

import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from mgcc.cli.common import err, out
from mgcc.errors import MgccError
from mgcc.version import VERSION

# Each is a function of that name, in the module of that name.
_COMMANDS = (
    "run",
    "schedule",
    "flow",
    "check",
    "init",
    "scenarios",
    "series",
    "replay",
    "report",
    "compare",
    "campaign",
    "test",
    "study",
    "controller",
    "device",
    "broker",
)
_INTERRUPTED = 130


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        err.print(f"Warning: {record.getMessage()}", style="yellow")


def _print_version(asked: bool) -> None:
    if asked:
        out.print(f"mgcc {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Show an error's traceback. Works after a command too.")
    ] = False,
) -> None:
    """A test bench for islanded microgrids and their controllers."""


def _app(arguments: Sequence[str]) -> typer.Typer:
    """Only the command that is asked for is imported."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_options)
    asked = [name for name in arguments[:1] if name in _COMMANDS]
    for name in asked or _COMMANDS:
        app.command(name)(getattr(import_module(f"mgcc.cli.{name}"), name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Always ends in `SystemExit`."""
    # The matrices are small, and a pool of spinning threads would only slow the other processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    given = list(sys.argv[1:] if arguments is None else arguments)
    arguments = [argument for argument in given if argument != "--debug"]
    debug = len(arguments) < len(given)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a name may hold what the terminal's encoding lacks
            stream.reconfigure(errors="backslashreplace")
    logger, handler = logging.getLogger("mgcc"), _Warnings(logging.WARNING)
    logger.addHandler(handler)
    try:
        _app(arguments)(arguments, prog_name="mgcc")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        if debug:
            err.print_exception(show_locals=False)
        err.print(f"Error: {_sentence(error)}", style="red")
        sys.exit(error.exit_status if isinstance(error, MgccError) else MgccError.exit_status)
    finally:
        logger.removeHandler(handler)


def _sentence(error: Exception) -> str:
    if isinstance(error, MgccError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return (
        f"mgcc failed unexpectedly ({type(error).__name__}: {error}). "
        "Run it again with --debug, and report what that prints."
    )
