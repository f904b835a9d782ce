"""The entry point: finds the commands, and turns errors into an exit status."""

import gc
import inspect
import io
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated, Any

import typer

from .. import __version__, limits
from ..analysis.structure import budget
from ..diagnostics import RelError, error
from . import commands
from .console import complain, say

BAD_INPUT = 2
INTERRUPTED = 130
_ORDER = ("run", "eval", "check", "draw", "plot", "report", "fmt", "diff", "convert", "watch")
_COMPUTING = ("run", "eval", "draw", "plot", "report", "diff", "watch")
_HELP = """Exact reliability figures, diagrams and requirement checks from .rel models.

Exit status: 0 fine; 1 an assertion failed or a difference was found; 2 bad input or a limit."""


def _version(asked: bool) -> None:
    if asked:
        say(f"rel {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Holds the options that come before a command."""


def _budget(
    *,
    max_nodes: Annotated[
        int, typer.Option(min=1, metavar="N", help="Refuse larger decision diagrams.")
    ] = limits.DECISION_NODES,
    max_memory: Annotated[
        int, typer.Option(min=1, metavar="MB", help="Refuse decision diagrams that need more.")
    ] = limits.DECISION_MEGABYTES,
) -> budget.Budget:
    return budget.Budget(max_nodes, max_memory)


def _with_budget(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with the options of `_budget` added to its own."""
    extra = inspect.signature(_budget).parameters

    def limited(**arguments: Any) -> None:
        with budget.limited(_budget(**{name: arguments.pop(name) for name in extra})):
            command(**arguments)

    parameters = [*inspect.signature(command).parameters.values(), *extra.values()]
    limited.__doc__ = command.__doc__
    limited.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return limited


def application(arguments: Sequence[str] = ()) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        help=_HELP,
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    names.sort(key=lambda name: _ORDER.index(name) if name in _ORDER else len(_ORDER))
    # Only the command that is asked for is imported, to start quickly.
    for name in [name for name in arguments[:1] if name in names] or names:
        command = import_module(f"{commands.__name__}.{name}").command
        app.command(name)(_with_budget(command) if name in _COMPUTING else command)
    return app


def execute(arguments: Sequence[str]) -> int:
    try:
        application(arguments)(list(arguments), prog_name="rel")
    except SystemExit as stop:
        return int(stop.code or 0)
    except RelError as mistake:
        complain(mistake.diagnostics)
        return BAD_INPUT
    except MemoryError:
        complain(error("limit", "out of memory", hint="make the model smaller").diagnostics)
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED
    return 0


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A large model is millions of long-lived objects, which the default would scan over and over.
    gc.set_threshold(200_000, 30, 100)
    try:
        status = execute(sys.argv[1:])
    except Exception as fault:
        if sys.flags.dev_mode:
            raise
        # Python's own status would be 1, which a CI job reads as a failed assertion.
        hint = "please report it; with PYTHONDEVMODE=1 the command prints where it arose"
        complain(error("internal", f"a fault in relspec itself: {fault!r}", hint=hint).diagnostics)
        status = BAD_INPUT
    if status == INTERRUPTED:
        os._exit(status)  # A solver may still be running in native code.
    gc.freeze()
    sys.exit(status)
