"""A piece of the tree without its layout, to tell whether two texts say the same."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from . import tree


def shape(node: tree.Node, renamed: Mapping[str, str] | None = None) -> Hashable:
    """Left out: brackets, the spelling of numbers, and order in a block or a formula."""

    def of(value: Any) -> Hashable:
        match value:
            case tree.Group():
                return of(value.inner)
            case tree.Name():
                return "name", (renamed or {}).get(value.text, value.text)
            case tree.Number():
                return _digits(value.digits), value.unit, value.per and _digits(value.per)
            case tree.Block():
                return of(value.parameters), unordered(value.body)
            case tree.Logic():
                return value.operator, unordered(value.operands)
            case tree.Node():
                names: tuple[str, ...] = value.__match_args__
                fields = (getattr(value, name) for name in names[1:])
                return type(value).__name__, *map(of, fields)
        return tuple(map(of, value)) if isinstance(value, tuple) else value

    def unordered(nodes: tuple[tree.Node, ...]) -> Hashable:
        return frozenset(Counter(map(of, nodes)).items())

    return of(node)


def _digits(text: str) -> tuple[str, str]:
    """The significant digits and the size; a float alone would lose the last of many nines."""
    return text.lower().partition("e")[0].replace("_", "").replace(".", "").strip("0"), repr(
        float(text)
    )
