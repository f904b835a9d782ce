"""An order of the links that keeps the frontier small, on which a diagram's size depends."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from ... import limits, progress
from ...diagnostics import RelError, error

Pair = tuple[int, int]
# Cost so far, nodes taken, frontier size, nodes next to the frontier, and the way here.
_Partial = tuple[float, int, int, int, Any]
_GROWTH = 2.7  # About how many times more states one more frontier node brings.
_MOST_WORK = 2_000_000  # Neighbours that one search may look at.
_STATES_PER_LOOK = 8  # Searching stops when it would cost more than it can save.


def link_order(links: Sequence[Pair]) -> list[int]:
    """The positions of a biconnected graph's links, in the order in which to decide them."""
    chains = list(_chains(links))
    nodes = list(dict.fromkeys(end for start, stop, _ in chains for end in (start, stop)))
    if len(nodes) > limits.FORKS:
        title = f"one meshed part of this network has more than {limits.FORKS:,} branching nodes"
        raise error("limit", title, hint="model its regions as systems of their own")
    index = {node: position for position, node in enumerate(nodes)}
    neighbours: list[set[int]] = [set() for _ in nodes]
    for start, stop, _ in chains:
        if start != stop:
            neighbours[index[start]].add(index[stop])
            neighbours[index[stop]].add(index[start])
    rank = {nodes[node]: place for place, node in enumerate(_node_order(neighbours))}
    done = {
        node: max((rank[nodes[n]] for n in neighbours[index[node]]), default=0) for node in nodes
    }
    keyed = []
    for start, stop, members in chains:
        early, late = sorted((start, stop), key=rank.__getitem__)
        # Of a node's links, first those that let an older node leave the frontier.
        keyed.append(
            (rank[late], done[early], rank[early], members[:: 1 if early == start else -1])
        )
    return [link for *_, members in sorted(keyed) for link in members]


def too_meshed() -> RelError:
    return error(
        "limit",
        f"this network is too meshed: its frontier holds more than {limits.FRONTIER} nodes",
        hint="leave out its least reliable links, which gives a safe figure",
    )


def _chains(links: Sequence[Pair]) -> Iterator[tuple[int, int, list[int]]]:
    """Runs of links through nodes that have no others: the two ends, and the links in turn."""
    touching: dict[int, list[int]] = defaultdict(list)
    for position, link in enumerate(links):
        for node in link:
            touching[node].append(position)
    forks = dict.fromkeys([n for n, own in touching.items() if len(own) != 2] or links[0][:1])
    seen: set[int] = set()
    for fork in forks:
        for position in touching[fork]:
            if position in seen:
                continue
            members, node = [position], sum(links[position]) - fork
            while node not in forks:
                members.append(sum(touching[node]) - members[-1])
                node = sum(links[members[-1]]) - node
            seen.update(members)
            yield fork, node, members


def _node_order(neighbours: Sequence[set[int]]) -> list[int]:
    """Beam searches of growing width, each starting where the best so far ends."""
    cost, order, work = _search(neighbours, 0, 1)
    beam = 1
    with progress.task("Ordering the network's links"):
        while beam == 1 or (
            beam <= _MOST_WORK and 4 * work <= min(_MOST_WORK, cost / _STATES_PER_LOOK)
        ):
            for _ in range(2):
                found, other, work = _search(neighbours, order[-1], beam)
                cost, order = min((cost, order), (found, other))
            beam *= 4
    return order


def _search(neighbours: Sequence[set[int]], start: int, beam: int) -> tuple[float, list[int], int]:
    """The estimated states, their order and the work done. Sets of nodes are bit masks."""
    around = [sum(1 << other for other in own) for own in neighbours]
    partial: list[_Partial] = [(0.0, 1 << start, 1, around[start], (start, None))]
    work = 0
    for _ in range(len(neighbours) - 1):
        following: dict[int, _Partial] = {}
        for cost, taken, width, border, way in partial:
            options = []
            left = border
            while left:
                node = left.bit_length() - 1
                left ^= 1 << node
                now = taken | 1 << node
                rest = ~now
                wider = width + bool(around[node] & rest)
                work += len(neighbours[node])
                for other in neighbours[node]:
                    if taken >> other & 1 and not around[other] & rest:
                        wider -= 1
                options.append((wider, node, now))
            least = min(options)
            # A node that does not widen the frontier can never make it wider later.
            for wider, node, now in [least] if least[0] <= width else options:
                total = cost + _GROWTH**wider
                if now not in following or total < following[now][0]:
                    following[now] = (
                        total,
                        now,
                        wider,
                        (border | around[node]) & ~now,
                        (node, way),
                    )
        partial = heapq.nsmallest(beam, following.values(), key=_promise)
        if partial[0][2] > 4 * limits.FRONTIER:  # No other search will mend that.
            raise too_meshed()
    cost, *_, way = partial[0]
    order = []
    while way:
        node, way = way
        order.append(node)
    return cost, order[::-1], work


def _promise(partial: _Partial) -> tuple[float, ...]:
    cost, _, width, border, _ = partial
    return width + border.bit_count(), cost
