"""Votes as decision diagrams that ask a repeated input once."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ... import limits
from ...diagnostics import error
from ..structure.circuit import Node
from ..structure.flat import FALSE_ROW, TRUE_ROW, FlatDiagram


def with_weighted_votes(gates: Mapping[int, Node]) -> dict[int, Node]:
    """`gates` come inputs first, over variables that are numbered in the order of the diagram."""
    last: dict[int, int] = {}
    found = {}
    for gate, node in gates.items():
        settled = {item: last.get(abs(item), abs(item)) for item in node.inputs}
        last[gate] = max(settled.values())
        if node.kind == "count":
            weights = sorted(Counter(node.inputs).items(), key=lambda pair: settled[pair[0]])
            diagram = _vote([weight for _, weight in weights], *node.detail)
            node = Node("decision", tuple(item for item, _ in weights), diagram)
        found[gate] = node
    return found


def _vote(weights: list[int], low: int, high: int) -> FlatDiagram:
    """A node for each running total that leaves open whether the sum lies from `low` to `high`."""
    levels, remaining, states = [[0]], sum(weights), 0
    for weight in weights:
        remaining -= weight
        reached = {total + step for total in levels[-1] for step in (0, weight)}
        possible = (total for total in reached if low - remaining <= total <= high)
        levels.append(sorted(t for t in possible if t < low or t + remaining > high))
        if (states := states + len(levels[-1])) > limits.VOTE_STATES:
            raise error("limit", f"a vote needs more than {limits.VOTE_STATES:,} decision nodes")
    table = [(0, 0, 0)]
    rows: dict[int, int] = {}
    for variable in reversed(range(len(weights))):
        below, rows = rows, {}
        for total in levels[variable]:
            rows[total] = 2 * len(table)
            holds, fails = (
                below.get(t, TRUE_ROW if low <= t <= high else FALSE_ROW)
                for t in (total + weights[variable], total)
            )
            table.append((variable, holds, fails))
    variables, highs, lows = np.array(table).T
    return FlatDiagram(variables, highs, lows, rows[0])
