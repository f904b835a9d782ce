"""Rewrites a formula until only independent parts and plain gates are left."""

from collections.abc import Sequence

from ...model.formula import CommonCause, Derived, Formula, rewrite, walk


def lowered(nodes: Sequence[Formula], groups: Sequence[CommonCause] = ()) -> Sequence[Formula]:
    """Takes and returns nodes that come inputs first and end with the root."""
    kinds = dict.fromkeys(kind for kind in map(type, nodes) if issubclass(kind, Derived))
    if not kinds and not groups:
        return nodes
    root = nodes[-1]
    for kind in kinds:
        if kind.stage == 0:
            root = kind.lower(root)
    if groups:
        split = {member: parts for group in groups for member, parts in group.split().items()}
        root = rewrite(root, lambda node: split.get(node, node))
    for kind in kinds:
        if kind.stage > 0:
            root = kind.lower(root)
    return walk(root)
