import sys
import threading
from typing import Annotated

import typer

from ... import limits
from ...formats.files import Files
from .. import options
from ..console import say


def command(
    file: options.File,
    port: Annotated[
        int,
        typer.Option(
            min=0, max=65535, metavar="N", help="Default: any free one.", show_default=False
        ),
    ] = 0,
    no_open: Annotated[bool, typer.Option("--no-open", help="Do not open a browser.")] = False,
    set: options.Set = None,
) -> None:
    """Show the report in a browser, and refresh it whenever a file of the model is saved."""
    import asyncio
    import webbrowser

    from ...views.watch import Build, watch
    from ..site import Site

    overrides = options.assignments(set)
    Files().read(file, limits.MODEL_BYTES)

    def built(build: Build) -> None:
        site.show(build.body, build.problem)
        say(build.problem or build.summary, err=True)

    with Site(file.name, port) as site:
        threading.Thread(target=site.serve_forever, daemon=True).start()
        say(site.url)
        say("Watching for changes; Ctrl+C stops.", err=True)
        if not no_open and sys.stdout.isatty():
            threading.Thread(target=webbrowser.open, args=(site.url,), daemon=True).start()
        asyncio.run(watch(file, overrides, built, lambda: site.set_state("busy")))
