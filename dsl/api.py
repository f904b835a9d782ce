"""The Python API."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .diagnostics import RelError, Source, error

if TYPE_CHECKING:
    import networkx as nx

    from .interpreter.program import Program
    from .model.results import Run


class Model:
    """A checked model. Make one with `load` or `loads`."""

    def __init__(self, program: "Program") -> None:
        self._program = program.checked()

    def run(self) -> "Run":
        """Answers every `show` and `assert`. A failed assertion is a result, not an error."""
        run = self._program.run()
        if run.has_errors:
            raise RelError(run.diagnostics)
        return run

    def evaluate(self, expr: str) -> Any:
        """The value of one expression. A time or a rate has `.value` and `.unit`."""
        return self._program.ask(expr).value

    def graph(self, name: str | None = None) -> "nx.DiGraph[str]":
        """The structure of a system or fault; edges lead from each node to its inputs."""
        from .model.formula import Formula
        from .model.graph import named_graph
        from .views.diagram import default_name

        item = self._program.value(name or default_name(self._program))
        if not isinstance(item, Formula):
            raise error("type", f"`{name}` has no structure", hint="name a system or a fault")
        return named_graph(item)

    def diagram(
        self,
        name: str | None = None,
        *,
        view: str | None = None,
        depth: int | None = None,
        at: str | None = None,
        using: str | None = None,
    ) -> Any:
        """A `graphviz.Digraph`. The options are those of `rel draw`."""
        from .views.diagram import Options, diagram

        return diagram(self._program, name, Options(view, depth, at, using))


def load(path: str | PathLike[str]) -> Model:
    """Reads and checks a model file."""
    from .interpreter.program import Program

    return Model(Program.load(Path(path)))


def loads(text: str) -> Model:
    """Checks a model given as text. Its paths are relative to the current folder."""
    from .formats.text import plain_lines
    from .interpreter.program import Program
    from .syntax.parser import parse

    return Model(Program(parse(Source("<text>", plain_lines(text)))))
