from pathlib import Path
from typing import Annotated

import typer

from ...render.text import as_table, printable
from .. import options
from ..console import complain, say, showing_progress


def command(
    file: options.File,
    expressions: Annotated[
        list[str], typer.Argument(metavar="EXPR...", help="Curves, tables or forecasts.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="An .svg, .png, .pdf or .csv file.")
    ],
    log: Annotated[
        bool | None, typer.Option("--log/--linear", help="Default: log for small probabilities.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The chart's title.")] = None,
    set: options.Set = None,
    sweep: options.Sweep = None,
) -> None:
    """Draw curves, distributions and forecasts in one chart, or write them as CSV."""
    from ...render.charts.figure import FORMATS, chart_image
    from ...render.spreadsheet import chart_csv, value_csv
    from ...views import plot

    format = options.format_of(output, (*FORMATS, "csv"))
    with showing_progress():
        program = options.load(file, set)
        results = plot.answers(program, expressions, options.assignments(sweep, "--sweep"))
        only = results[0].value if len(results) == 1 and not sweep else None
        if format == "csv" and not isinstance(only, list) and as_table(only) is not None:
            data = value_csv(only)
        elif format == "csv":
            data = chart_csv(plot.charts(results))
        else:
            first, *rest = plot.charts(results)
            first = first if title is None else first._replace(title=title)
            data = chart_image([first, *rest], format, log)
    complain([d for d in program.diagnostics if d.code != "unused"])
    for note in dict.fromkeys(note for result in results for note in result.notes):
        say(f"note: {printable(note)}", err=True)
    program.session.files.write(output, data)
