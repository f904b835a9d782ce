"""The likeliest minimal sets, by a best-first search that never lists the rest."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ..structure.flat import FALSE_ROW, TRUE_ROW, FlatDiagram
from .families import Choice, Families
from .minimal import MinimalSets

# Costs are whole numbers, so that equally likely sets tie exactly and the search can go deep
# first. Each part costs at least 1, so that the smaller of two equally likely sets comes first.
_SCALE = 2**30
_IMPOSSIBLE_PART = 2**41
_NEVER = 2**61


class Found(NamedTuple):
    cost: int
    order: int
    members: Any  # A part's number, or a tuple of members: shared, so that joining is cheap.

    def parts(self) -> Iterator[int]:
        stack = [self.members]
        while stack:
            if isinstance(item := stack.pop(), tuple):
                stack += item
            else:
                yield item


def likeliest(
    families: Families, chances: Mapping[int, float], top: int, max_order: int | None
) -> list[Found]:
    """`chances` is each part's probability of being changed."""
    plan = families.plan
    best = {
        part: [Found(1 + round(-math.log(p) * _SCALE) if p > 0 else _IMPOSSIBLE_PART, 1, part)]
        for part, p in chances.items()
    }
    for gate, literals in plan.inputs.items():
        family = families.of(gate)
        if isinstance(family, MinimalSets):
            found = _search(family.sets, [best[abs(item)] for item in literals], top, max_order)
        else:
            found = [f for c in family for f in _choose(c, best, top, max_order)]
        best[gate] = _kept(found, top, max_order)
    return best.get(abs(plan.root), [])[:top]


def _kept(found: list[Found], top: int, max_order: int | None) -> list[Found]:
    """Those that `top` others do not beat; under a limit, only others of no greater order count."""
    found.sort(key=lambda each: each[:2])
    if max_order is None:
        return found[:top]
    kept: list[Found] = []
    seen: dict[int, int] = defaultdict(int)
    for each in found:
        if each.order <= max_order and sum(n for o, n in seen.items() if o <= each.order) < top:
            seen[each.order] += 1
            kept.append(each)
    return kept


def _choose(
    choice: Choice, best: Mapping[int, list[Found]], top: int, max_order: int | None
) -> list[Found]:
    size = choice.size
    options = sorted((best[n] for n in choice.nodes if best[n]), key=lambda found: found[0].cost)
    if size > len(options) or size > (max_order or size):
        return []
    if size == 1:
        return [each for found in options for each in found]
    if max_order and len(orders := {f.order for found in options for f in found}) == 1:
        # Every set has one order, so the search need not count.
        if size * orders.pop() > max_order:
            return []
        max_order = None
    sure: list[Found] = []
    if max_order is None:
        # Each of the best `top` sets takes nearly all of the best `size` inputs at their best.
        options = options[: size + top]
        regret = sorted(options[: max(size - top, 0)], key=_regret)
        sure = [found[0] for found in regret[top:]]
        options = regret[:top] + options[len(regret) :]
    else:
        heads = [
            Found(f.cost, f.order, i) for i, found in enumerate(options) for f in _heads(found)
        ]
        options = [
            options[i]
            for i in sorted({f.members for f in _kept(heads, (size + top) * max_order, max_order)})
        ]
    base = Found(
        sum(f.cost for f in sure), sum(f.order for f in sure), tuple(f.members for f in sure)
    )
    found = _search(_choice_diagram(size - len(sure), len(options)), options, top, max_order)
    return [
        Found(base.cost + f.cost, base.order + f.order, (base.members, f.members)) for f in found
    ]


def _regret(found: list[Found]) -> int:
    return found[1].cost - found[0].cost if len(found) > 1 else _NEVER


def _heads(found: list[Found]) -> list[Found]:
    """The best of each order."""
    return list({each.order: each for each in reversed(found)}.values())


def _choice_diagram(size: int, n: int) -> FlatDiagram:
    """Paths that take exactly `size` of n inputs; an input that a path skips is not taken."""
    nodes = [(0, 0, 0)]
    below = {0: TRUE_ROW}
    for variable in reversed(range(n)):
        here = {0: TRUE_ROW}
        for wanted in range(max(size - variable, 1), min(size, n - variable) + 1):
            here[wanted] = 2 * len(nodes)
            nodes.append((variable, below[wanted - 1], below.get(wanted, FALSE_ROW)))
        below = here
    variables, high, low = np.array(nodes).T
    return FlatDiagram(variables, high, low, below[size])


def _search(
    sets: FlatDiagram, options: Sequence[list[Found]], top: int, max_order: int | None
) -> list[Found]:
    """The best `top` paths; under a limit, the best `top` of each order."""
    most = (
        0
        if max_order is None
        else min(max_order, sum(max((f.order for f in o), default=0) for o in options))
    )
    counted = max_order is not None
    # remaining[row, k]: the least cost from that row to true, with exactly k more parts if counted.
    remaining = np.full((2 * len(sets), most + 1), _NEVER)
    remaining[TRUE_ROW, 0] = 0
    for variable, nodes in sets.levels():
        for side in (0, 1):
            least, taken = remaining[sets.low[nodes] ^ side], remaining[sets.high[nodes] ^ side]
            for each in _heads(options[variable]) if counted else options[variable][:1]:
                k = each.order * counted
                np.minimum(least[:, k:], taken[:, : most + 1 - k] + each.cost, out=least[:, k:])
            remaining[2 * nodes.start + side : 2 * nodes.stop : 2] = least
    return [
        found
        for order in range(most + 1)
        for found, _ in zip(
            _paths(sets, options, remaining, order, counted), range(top), strict=False
        )
    ]


def _paths(
    sets: FlatDiagram, options: Sequence[list[Found]], remaining: Any, order: int, counted: bool
) -> Iterator[Found]:
    later = count(-1, -1)
    queue = [(int(remaining[sets.root, order]), 0, sets.root, order, Found(0, 0, ()))]
    while queue and queue[0][0] < _NEVER:
        _, _, row, left, path = heapq.heappop(queue)
        if row == TRUE_ROW:
            yield path
            continue
        node, side = row >> 1, row & 1
        high, low = int(sets.high[node]) ^ side, int(sets.low[node]) ^ side
        heapq.heappush(queue, (path.cost + int(remaining[low, left]), next(later), low, left, path))
        for each in reversed(options[sets.variable[node]] if high != FALSE_ROW else []):
            if (rest := left - each.order * counted) >= 0:
                cost = path.cost + each.cost
                longer = Found(cost, path.order + each.order, (path.members, each.members))
                bound = cost + int(remaining[high, rest])
                heapq.heappush(queue, (bound, next(later), high, rest, longer))
