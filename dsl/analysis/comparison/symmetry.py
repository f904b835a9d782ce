"""Keeps the diagram of a vote over a large array small, by counting its members in binary."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from ...diagnostics import error
from ..structure.circuit import Node
from ..structure.flat import FALSE_ROW, TRUE_ROW, FlatDiagram

MAX_VOTE_STATES = 1_000_000
_SMALL_GATE = 16


def bundles(gates: Mapping[int, Node], costs: Mapping[int, Hashable]) -> dict[int, list[int]]:
    """Variables that can be made to move together, under the first of each bundle.

    Among variables with one cost and the same places in the same gates, only the number that hold
    matters, and bundles of 1, 2, 4, … of them can still make up every number.
    """
    places: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for gate, node in gates.items():
        for position, item in enumerate(node.inputs):
            places[abs(item)].append((gate, position if node.kind == "decision" else item > 0))
    twins: dict[Hashable, list[int]] = defaultdict(list)
    for variable, cost in costs.items():
        (gate, sign), *elsewhere = places[variable]
        node = gates[gate]
        if not elsewhere and node.kind == "and" and len(node.inputs) <= _SMALL_GATE:
            # Such as racks on one feed: each has a gate of its own, and those gates are twins.
            others = frozenset(item for item in node.inputs if abs(item) != variable)
            twins[cost, sign, others, *places[gate]].append(variable)
        else:
            twins[cost, *places[variable]].append(variable)
    cut = [
        members[(1 << bit) - 1 : (2 << bit) - 1]
        for members in twins.values()
        for bit in range(len(members).bit_length())
    ]
    # Heavy bundles go first: with them decided, few running totals are still open.
    return {bundle[0]: bundle for bundle in sorted(cut, key=len, reverse=True)}


def weighted_vote(node: Node) -> Node:
    """A count as a decision, in which a repeated input is asked once."""
    low, high = node.detail
    weights = Counter(node.inputs).most_common()
    levels, remaining, states = [[0]], len(node.inputs), 0
    for _, weight in weights:
        remaining -= weight
        reached = {total + step for total in levels[-1] for step in (0, weight)}
        possible = (total for total in reached if low - remaining <= total <= high)
        levels.append(sorted(t for t in possible if t < low or t + remaining > high))
        if (states := states + len(levels[-1])) > MAX_VOTE_STATES:
            raise error("limit", f"a vote needs more than {MAX_VOTE_STATES:,} decision nodes")
    table = [(0, 0, 0)]
    rows: dict[int, int] = {}
    for variable in reversed(range(len(weights))):
        below, rows = rows, {}
        for total in levels[variable]:
            rows[total] = 2 * len(table)
            holds, fails = (
                below.get(t, TRUE_ROW if low <= t <= high else FALSE_ROW)
                for t in (total + weights[variable][1], total)
            )
            table.append((variable, holds, fails))
    variables, highs, lows = np.array(table).T
    diagram = FlatDiagram(variables, highs, lows, rows[0])
    return Node("decision", tuple(item for item, _ in weights), diagram)
