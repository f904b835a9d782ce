"""Takes a network apart into plain gates and the blocks that have no series or parallel links."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import networkx as nx

from ...model.formula import FALSE, Formula, Gate
from ...model.network import Link


class Block(NamedTuple):
    """The first terminal must reach the others. Terminals are taken to work."""

    links: Sequence[Link]
    terminals: tuple[int, ...]


def reduced(
    links: Sequence[Link], nodes: Mapping[int, Formula], terminals: Sequence[int], mutual: bool
) -> Iterator[Formula | Block]:
    """Conditions that all hold just when the first terminal reaches the others.

    If `mutual`, every node is a terminal, and must reach every other.
    """
    if not can_connect(links, terminals, mutual):
        yield FALSE
        return

    def simplified(links: Sequence[Link], terminals: Sequence[int]) -> list[Link]:
        return _merged(links if mutual else _useful(links, terminals), nodes, terminals)

    needed = dict.fromkeys(terminals)
    loopless = [link for link in links if link.start != link.end]
    for block in _blocks(simplified(loopless, terminals), terminals):
        needed.update(dict.fromkeys(block.terminals))
        inner = simplified(*block)
        yield inner[0].works if len(inner) == 1 else Block(inner, block.terminals)
    yield from (nodes[node] for node in needed if node in nodes)


def can_connect(links: Sequence[Link], terminals: Sequence[int], mutual: bool) -> bool:
    """Whether they are connected when everything works."""
    ways = _neighbours(links)[: 1 + mutual]
    return all(_reached(way, terminals[:1]).issuperset(terminals) for way in ways)


def _neighbours(links: Sequence[Link]) -> tuple[dict[int, list[int]], ...]:
    forward: dict[int, list[int]] = defaultdict(list)
    backward: dict[int, list[int]] = defaultdict(list)
    for link in links:
        for a, b in ((link.start, link.end), (link.end, link.start))[: 2 - link.one_way]:
            forward[a].append(b)
            backward[b].append(a)
    return forward, backward


def _useful(links: Sequence[Link], terminals: Sequence[int]) -> list[Link]:
    """The links between nodes on a way from the first terminal to another."""
    forward, backward = _neighbours(links)
    kept = _reached(forward, terminals[:1]) & _reached(backward, terminals)
    return [
        link
        for link in links
        if link.start in kept and link.end in kept
        if not (link.one_way and link.end == terminals[0])
    ]


def _reached(successors: Mapping[int, list[int]], starts: Iterable[int]) -> set[int]:
    queue = list(starts)
    seen = set(queue)
    for node in queue:
        for other in successors.get(node, ()):
            if other not in seen:
                seen.add(other)
                queue.append(other)
    return seen


def _merged(
    links: Iterable[Link], nodes: Mapping[int, Formula], terminals: Sequence[int]
) -> list[Link]:
    """Joins parallel links and links in series, and drops dead ends, until none is left."""
    # The links between two neighbours, by the node they start from; None for a two-way link.
    between: dict[int, dict[int, dict[int | None, Formula]]] = defaultdict(dict)

    def add(a: int, b: int, origin: int | None, works: Formula) -> None:
        bundle = between[b][a] = between[a].setdefault(b, {})
        bundle[origin] = Gate("or", (bundle[origin], works)) if origin in bundle else works

    def passing(bundle: Mapping[int | None, Formula], origin: int) -> tuple[Formula, ...]:
        ways = tuple(bundle[key] for key in (None, origin) if key in bundle)
        return ways if len(ways) < 2 else (Gate("or", ways),)

    for link in links:
        add(link.start, link.end, link.start if link.one_way else None, link.works)
    fixed, waiting = set(terminals), list(between)
    for node in waiting:
        if node in fixed or node not in between or len(between[node]) > 2:
            continue
        bundles = between.pop(node)
        for other in bundles:
            del between[other][node]
        waiting += bundles
        if len(bundles) < 2:
            continue
        (a, b), own = bundles, (nodes[node],) if node in nodes else ()
        if all(list(bundle) == [None] for bundle in bundles.values()):
            add(a, b, None, Gate("and", (bundles[a][None], *own, bundles[b][None])))
            continue
        for start, end in ((a, b), (b, a)):
            if (into := passing(bundles[start], start)) and (out := passing(bundles[end], node)):
                add(start, end, start, Gate("and", (*into, *own, *out)))
    return [
        Link(a, b, origin is not None, works)
        for a, neighbours in between.items()
        for b, bundle in neighbours.items()
        for origin, works in bundle.items()
        if origin == a or (origin is None and a < b)
    ]


def _blocks(links: Sequence[Link], terminals: Sequence[int]) -> Iterator[Block]:
    """The biconnected parts between the terminals. A node that joins two is a terminal of both."""
    if not links:
        return
    graph: nx.Graph[int] = nx.Graph()
    graph.add_node(terminals[0])
    graph.add_edges_from(link[:2] for link in links)
    depth = nx.single_source_shortest_path_length(graph, terminals[0])
    found: Iterable[Any] = nx.biconnected_components(graph)
    blocks: list[list[int]] = [sorted(nodes, key=depth.__getitem__) for nodes in found]
    home = {node: number for number, block in enumerate(blocks) for node in block[1:]}
    inside: dict[int, list[Link]] = defaultdict(list)
    for link in links:
        inside[home[max(link.start, link.end, key=depth.__getitem__)]].append(link)
    needed = set(terminals)
    for number in sorted(inside, key=lambda number: -depth[blocks[number][0]]):
        entrance, *others = blocks[number]
        if targets := [node for node in others if node in needed]:
            needed.add(entrance)
            yield Block(inside[number], (entrance, *targets))
