"""Makes docs/functions.md from the table of built-in functions. Run it to write the page."""

import sys
from collections import defaultdict
from pathlib import Path

from relspec.compiler.functions import REQUIRED
from relspec.interpreter.builtins import table
from relspec.render.text import inline

PAGE = Path(__file__).parent.parent / "docs" / "functions.md"
FIRST = ["arithmetic", "formulas", "laws", "measures", "availability", "importance"]
INTRODUCTION = """# Functions

An argument written with a colon is optional or must be named. `…` takes any number of values.
This page is made from the interpreter's own table by `python tests/function_reference.py`.
"""


def argument(parameter):
    default = parameter.default
    stated = default is not REQUIRED and default is not None
    text = f'"{default}"' if isinstance(default, str) else inline(default) if stated else ""
    return f"`{parameter.name}`: {parameter.kind.noun}" + (f" (default {text})" if stated else "")


def page():
    topics = defaultdict(list)
    for function in table().values():
        topics[function.topic].append(function)
    lines = [INTRODUCTION]
    for topic in [*FIRST, *sorted(topics.keys() - set(FIRST))]:
        title = sys.modules[topics[topic][0].function.__module__].__doc__.split("\n")[0]
        lines += [
            f"## {title.rstrip('.')}\n",
            "| function | gives | arguments |",
            "| --- | --- | --- |",
        ]
        for function in topics[topic]:
            cells = (
                f"`{function.signature}`",
                function.help,
                "; ".join(map(argument, function.parameters)),
            )
            lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
