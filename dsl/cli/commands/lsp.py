from typing import Annotated

import typer


def command(
    # Many clients add this flag on their own.
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,
) -> None:
    """Run the language server on the standard streams."""
    from ...lsp.server import server

    server.start_io()
