from pathlib import Path
from typing import Annotated

import typer

from ... import limits
from ...diagnostics import Source, error
from ...formats.files import Files, display
from ...formats.markup import is_xml
from .. import options
from ..console import complain, showing_progress


def command(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="IN...",
            help="One .rel model, or the Open-PSA files of one model.",
            show_default=False,
        ),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="A .rel or an .xml file.")],
) -> None:
    """Convert Open-PSA to .rel, or a model to Open-PSA."""
    from ...compiler.loading import read_model
    from ...formats.openpsa.reading import translate
    from ...interpreter.export import as_open_psa
    from ...interpreter.program import Program
    from ...syntax.formatter import formatted

    to_rel = options.format_of(output, ("rel", "xml")) == "rel"
    files = Files()
    sources = [(files.read(path, limits.MODEL_BYTES), path) for path in dict.fromkeys(inputs)]
    other = next((path for data, path in sources if not is_xml(data)), None)
    if other and (to_rel or sources[1:]):
        hint = "convert one .rel model to an .xml file, or Open-PSA files to a .rel file"
        raise error("usage", f"`{display(other)}` is not an Open-PSA file", hint=hint)
    with showing_progress():
        read = None if other else translate(sources, files)
        program = Program(read.file() if read else read_model(inputs[0], files), files).checked()
        if read and to_rel:
            data = formatted(Source(display(output), read.text())).encode()
        else:
            data = as_open_psa(program, inputs[0].stem)
    files.write(output, data)
    complain(program.diagnostics)
