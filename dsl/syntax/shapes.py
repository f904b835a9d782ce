"""A piece of the tree without its layout, to tell whether two texts say the same."""

from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

from . import tree


def shape(node: tree.Node, renamed: Mapping[str, str] | None = None) -> Hashable:
    """Brackets, the spelling of numbers, and the order of a block's entries are left out."""

    def of(value: Any) -> Hashable:
        match value:
            case tree.Group():
                return of(value.inner)
            case tree.Name():
                return "name", (renamed or {}).get(value.text, value.text)
            case tree.Number():
                return _digits(value.digits), value.unit, value.per and _digits(value.per)
            case tree.Block():
                return of(value.parameters), frozenset(Counter(map(of, value.body)).items())
            case tree.Node():
                fields = (getattr(value, name) for name in value.__match_args__[1:])
                return type(value).__name__, *map(of, fields)
        return tuple(map(of, value)) if isinstance(value, tuple) else value

    return of(node)


def _digits(text: str) -> tuple[str, str]:
    """The significant digits and the size; a float alone would lose the last of many nines."""
    return text.lower().partition("e")[0].replace("_", "").replace(".", "").strip("0"), repr(
        float(text)
    )
