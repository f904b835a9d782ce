from typing import Annotated

import typer

from ...diagnostics import error
from ...render.data import json_text, value_data
from ...render.text import printable, value_text
from .. import options
from ..console import complain, say, showing_progress


def command(
    file: options.File,
    expression: Annotated[str, typer.Argument(metavar="EXPR", help='Such as "mttf(cooling)".')],
    json: options.Json = False,
    csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    set: options.Set = None,
) -> None:
    """Evaluate one expression over a model's names."""
    from ...render.spreadsheet import value_csv
    from ...views.plot import with_places

    if json and csv:
        raise error("usage", "`--json` and `--csv` do not go together", hint="give one of them")
    with showing_progress():
        program = options.load(file, set)
        result = with_places(program, expression) if csv else program.ask(expression)
    complain([d for d in program.diagnostics if d.code != "unused"])
    if csv:
        say(value_csv(result.value))
    else:
        say(json_text(value_data(result.value)) if json else value_text(result.value))
    for note in result.notes:
        say(f"note: {printable(note)}", err=True)
