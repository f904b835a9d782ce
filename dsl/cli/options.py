"""Arguments and options that several commands take."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..diagnostics import error, listing
from ..syntax.spelling import name_of

if TYPE_CHECKING:
    from ..interpreter.program import Program

File = Annotated[Path, typer.Argument(metavar="FILE", help="A model.", show_default=False)]
Paths = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Models, or folders of them.", show_default=False),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=EXPR", help='Override a `let`: --set "mission=2 yr".'),
]
Sweep = Annotated[
    list[str] | None,
    typer.Option("--sweep", metavar="NAME=A,B,...", help="Try each of these values for a `let`."),
]


def assignments(given: Iterable[str] | None, flag: str = "--set") -> dict[str, str]:
    values = {}
    for text in given or ():
        name, _, value = (piece.strip() for piece in text.partition("="))
        if not name or not value:
            raise error("usage", f"`{flag} {text}` has no value", hint=f"write `{flag} name=value`")
        values[name_of(name)] = value
    return values


def load(path: Path, settings: Iterable[str] | None = None) -> "Program":
    """The checked model. Raises its errors, if it has any."""
    from ..interpreter.program import Program

    return Program.load(path, overrides=assignments(settings)).checked()


def model_files(paths: Iterable[Path]) -> list[Path]:
    """The files named, with each folder replaced by the .rel files under it, hidden ones aside."""
    found: list[Path] = []
    for path in paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        inside = [
            file
            for file in sorted(path.rglob("*.rel"))
            if not file.is_dir()
            and not any(p.startswith(".") for p in file.relative_to(path).parts)
        ]
        if not inside:
            raise error(
                "missing-file", f"the folder `{path}` has no .rel file", hint="name a model"
            )
        found += inside
    return list(dict.fromkeys(found))


def format_of(output: Path, formats: Iterable[str]) -> str:
    """The format that an output file's ending asks for."""
    ending = output.suffix.lower().removeprefix(".")
    if ending not in formats:
        raise error(
            "usage",
            f"cannot tell the format of `{output}` from its ending",
            hint=f"end it with one of {listing(f'.{each}' for each in formats)}",
        )
    return ending
