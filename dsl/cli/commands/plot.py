from collections.abc import Sequence
from pathlib import Path

import click

from ...render.text import as_table, printable
from .. import options
from ..console import complain, say, showing_progress


@click.command()
@options.file
@click.argument("expressions", metavar="EXPR...", nargs=-1, required=True)
@options.output("An .svg, .png, .pdf or .csv file.", required=True)
@click.option("--log/--linear", default=None, help="Default: log for small probabilities.")
@click.option("--title", help="The chart's title.")
@options.settings
@options.sweep
@options.budgeted
def command(
    file: Path,
    expressions: Sequence[str],
    output: Path,
    log: bool | None,
    title: str | None,
    settings: Sequence[str],
    sweep: Sequence[str],
) -> None:
    """Draw curves, distributions and forecasts in one chart, or write them as CSV."""
    from ...render.charts.figure import FORMATS, chart_image
    from ...render.spreadsheet import chart_csv, value_csv
    from ...views import plot

    format = options.format_of(output, (*FORMATS, "csv"))
    with showing_progress():
        program = options.load(file, settings)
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
