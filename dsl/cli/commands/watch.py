import sys
import threading
from collections.abc import Sequence
from pathlib import Path

import click

from ... import limits
from ...formats.files import Files
from .. import options
from ..console import say


@click.command()
@options.file
@click.option("--port", type=click.IntRange(0, 65535), default=0, help="Default: any free one.")
@click.option("--no-open", is_flag=True, help="Do not open a browser.")
@options.settings
@options.budgeted
def command(file: Path, port: int, no_open: bool, settings: Sequence[str]) -> None:
    """Show the report in a browser, and refresh it whenever a file of the model is saved."""
    import asyncio
    import webbrowser

    from ...views.watch import Build, watch
    from ..site import Site

    overrides = options.assignments(settings)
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
