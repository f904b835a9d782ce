from collections.abc import Mapping
from pathlib import Path

import typer

from ...diagnostics import RelError
from ...formats.files import display
from ...model.results import Run
from ...render.data import json_text, run_data
from ...render.results import run_text
from .. import options
from ..console import complain, paint, say, showing_progress


def command(files: options.Paths, json: options.Json = False, set: options.Set = None) -> None:
    """Run every `show` and `assert`.

    A file with neither gets a summary of each top-level system or fault.
    """
    paths, overrides = options.model_files(files), options.assignments(set)
    runs = []
    for path in paths:
        runs.append(run := _run(path, overrides))
        if len(paths) > 1 and not json:
            say(("\n" if len(runs) > 1 else "") + paint()(f"== {run.file}", "strong"))
        complain(run.diagnostics)
        if not json:
            say(run_text(run, paint()))
        if not run.results and not run.has_errors:
            say(f"{run.file} has no question, system or fault", err=True)
    if json:
        passed = all(run.passed for run in runs)
        say(json_text({"passed": passed, "files": [run_data(run) for run in runs]}))
    if not all(run.passed for run in runs):
        raise typer.Exit(2 if any(run.has_errors for run in runs) else 1)


def _run(path: Path, overrides: Mapping[str, str]) -> Run:
    from ...interpreter.program import Program

    try:
        with showing_progress():
            return Program.load(path, overrides=overrides).run()
    except RelError as mistake:
        return Run(display(path), (), mistake.diagnostics)
