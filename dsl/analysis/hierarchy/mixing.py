"""`at_least` and `exactly` over hierarchies together with other operands."""

from collections.abc import Sequence
from functools import cache
from typing import Literal

from ... import limits
from ...diagnostics import error
from ...model.formula import Formula, Gate, negated
from ...model.hierarchy import Hierarchy
from .counts import Count


def count_of(
    kind: Literal["at_least", "exactly"],
    k: int,
    trees: Sequence[Hierarchy],
    others: Sequence[Formula],
    failed: bool,
) -> Formula:
    """Each tree stands for its outputs. If `failed`, failures are counted and `others` are such."""
    if len(trees) == 1 and not others:
        return Count(trees[0], kind, k, failed)
    trees = sorted(trees, key=lambda tree: tree.outputs)
    if len(others) + sum(tree.outputs for tree in trees[:-1]) > limits.MIXED_TERMS:
        raise error(
            "limit",
            f"beside the largest hierarchy, a count takes at most {limits.MIXED_TERMS} more items",
            hint="count each hierarchy on its own, or make like ones a level of one hierarchy",
        )
    before = [len(others)]
    for tree in trees:
        before.append(before[-1] + tree.outputs)

    @cache
    def own(position: int, least: int) -> Formula:
        return Count(trees[position], "at_least", least, failed)

    @cache
    def at_least(taken: int, least: int) -> Formula:
        """Among the other operands and the first `taken` trees."""
        if not taken:
            return Gate("at_least", tuple(others), least, failed)
        ways = []
        for earlier in range(max(0, least - trees[taken - 1].outputs), least + 1):
            if earlier > before[taken - 1]:
                break
            both = [at_least(taken - 1, earlier)] if earlier else []
            both += [own(taken - 1, least - earlier)] if least > earlier else []
            ways.append(Gate("and", tuple(both), fault=failed))
        return Gate("or", tuple(ways), fault=failed)

    reached = at_least(len(trees), k)
    if kind == "at_least" or k == before[-1]:
        return reached
    return Gate("and", (reached, negated(at_least(len(trees), k + 1))), fault=failed)
