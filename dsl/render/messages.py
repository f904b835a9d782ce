"""Diagnostics as text, with the source line and the span marked."""

from collections.abc import Sequence

from .. import limits
from ..diagnostics import Diagnostic, Label
from .results import Paint, Style, plain
from .text import printable, width

_BEFORE, _AFTER = 80, 120


def diagnostic_text(diagnostic: Diagnostic, paint: Paint = plain) -> str:
    style: Style = "bad" if diagnostic.severity == "error" else "warning"
    head = paint(f"{diagnostic.severity}[{diagnostic.code}]", style)
    lines = [f"{head}: {paint(printable(diagnostic.title), 'strong')}"]
    numbers = [label.span.source.position(label.span.start)[0] for label in diagnostic.labels]
    gutter = " " * len(str(max(numbers, default=0)))
    if diagnostic.cell:
        lines.append(f"{gutter}{paint('-->', 'frame')} {printable(str(diagnostic.cell))}")
    bar = paint(f"{gutter} |", "frame")
    for position, (label, number) in enumerate(zip(diagnostic.labels, numbers, strict=True)):
        line, marks = _excerpt(label, "-" if position else "^")
        lines += [
            f"{gutter}{paint('-->', 'frame')} {printable(str(label.span))}",
            f"{paint(f'{number:>{len(gutter)}} |', 'frame')} {line}".rstrip(),
            f"{bar} {paint(marks, 'frame' if position else style)}",
        ]
    if diagnostic.hint:
        lines.append(f"{gutter} {paint('= hint:', 'frame')} {printable(diagnostic.hint)}")
    return "\n".join(lines)


def _excerpt(label: Label, mark: str) -> tuple[str, str]:
    span = label.span
    number, column = span.source.position(span.start)
    line = span.source.line(number)
    before, rest = line[: column - 1], line[column - 1 :]
    marked = rest[: min(span.end - span.start, _AFTER)]
    before = printable(before if len(before) <= _BEFORE else "…" + before[-_BEFORE:])
    rest = rest if len(rest) <= _AFTER else rest[:_AFTER] + "…"
    marks = " " * width(before) + mark * max(width(printable(marked)), 1)
    return before + printable(rest), f"{marks} {printable(label.text)}".rstrip()


def diagnostics_text(diagnostics: Sequence[Diagnostic], paint: Paint = plain) -> str:
    most = limits.REPORTED_ERRORS
    if len(diagnostics) > most:
        diagnostics = sorted(diagnostics, key=lambda diagnostic: diagnostic.severity)
    texts = [diagnostic_text(diagnostic, paint) for diagnostic in diagnostics[:most]]
    if len(diagnostics) > most:
        texts.append(f"… and {len(diagnostics) - most} more")
    return "\n\n".join(texts)
