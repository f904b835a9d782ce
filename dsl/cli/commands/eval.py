from typing import Annotated

import typer

from ...render.data import json_text, value_data
from ...render.text import printable, value_text
from .. import options
from ..console import complain, say, showing_progress


def command(
    file: options.File,
    expression: Annotated[str, typer.Argument(metavar="EXPR", help='Such as "mttf(cooling)".')],
    json: options.Json = False,
    set: options.Set = None,
) -> None:
    """Evaluate one expression over a model's names."""
    with showing_progress():
        program = options.load(file, set)
        result = program.ask(expression)
    complain([d for d in program.diagnostics if d.code != "unused"])
    say(json_text(value_data(result.value)) if json else value_text(result.value))
    for note in result.notes:
        say(f"note: {printable(note)}", err=True)
