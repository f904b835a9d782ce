from pathlib import Path
from typing import Annotated

import typer

from .. import options
from ..console import complain, say, showing_progress


def command(
    file: options.File,
    name: Annotated[
        str | None,
        typer.Argument(metavar="[NAME]", help="A name or a formula; the top system if left out."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="An .svg, .png, .pdf or .dot file; else DOT is printed."
        ),
    ] = None,
    view: Annotated[
        str | None,
        typer.Option(metavar="blocks|faults|parts", help="Default: blocks, or faults for a fault."),
    ] = None,
    depth: Annotated[
        int | None, typer.Option(metavar="N", help="Open only N levels of subsystems.")
    ] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help='Add each part\'s figure: --at "1 yr".')
    ] = None,
    using: Annotated[
        str | None,
        typer.Option(metavar="EVIDENCE", help="Add each part's interval under this evidence."),
    ] = None,
    importance: Annotated[
        bool, typer.Option("--importance", help="Colour each part by its criticality.")
    ] = False,
    set: options.Set = None,
) -> None:
    """Draw a block diagram, a fault tree or a tree of parts."""
    from ...render.diagrams.dot import FORMATS, image
    from ...views.diagram import Options, diagram

    format = options.format_of(output, FORMATS) if output else "dot"
    with showing_progress():
        program = options.load(file, set)
        graph = diagram(program, name, Options(view, depth, at, using, importance))
    complain([d for d in program.diagnostics if d.code != "unused"])
    if output:
        program.session.files.write(output, image(graph, format))
    else:
        say(image(graph, format))
