"""Parses again only the statements that an edit has changed."""

from functools import lru_cache
from typing import Any

from ..diagnostics import RelError, Source, Span
from ..syntax import tree
from ..syntax.parser import parse, parse_stretch


@lru_cache(maxsize=20_000)
def _alone(statement: str) -> tuple[tree.Node, ...]:
    return parse_stretch(Source("", statement), statement, 0, len(statement))


def _moved(node: Any, source: Source, shift: int) -> tree.Node:
    _, start, end = node.span
    span = Span(source, start + shift, end + shift)
    if type(node) is tree.Name:  # Half of all nodes.
        return tree.Name(span, node.text)
    fields: list[Any] = [span]
    for name in node.__match_args__[1:]:
        value = getattr(node, name)
        if isinstance(value, tree.Node):
            value = _moved(value, source, shift)
        elif type(value) is tuple and value and isinstance(value[0], tree.Node):
            value = tuple([_moved(item, source, shift) for item in value])
        fields.append(value)
    moved: tree.Node = type(node)(*fields)
    return moved


def _stretch(source: Source, text: str, start: int, end: int) -> tuple[tree.Node, ...]:
    try:
        return tuple(_moved(node, source, start) for node in _alone(text[start:end]))
    except RelError:
        return parse_stretch(source, text, start, end)  # For the mistake at its true place.


def reparse(source: Source) -> tree.File:
    """What `parse` gives."""
    return parse(source, _stretch)
