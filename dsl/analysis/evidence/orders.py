"""Orders in which to eliminate events. The order decides how large the fragments grow."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from .events import Network

_WIDEST = 24
_NARROW = 8  # Past this many neighbours, keeping the costs around them fresh takes too long.


def least_fill(network: Network) -> list[int] | None:
    """Takes the event that ties the fewest others together; None if all tie too many."""
    near: dict[int, set[int]] = {node: set() for node in network.nodes}
    for gate, tally in network.gates.items():
        for node in map(abs, tally.inputs):
            near[gate].add(node)
            near[node].add(gate)
    bits = {gate: math.log2(tally.top + 1) for gate, tally in network.gates.items()}

    def cost(node: int) -> tuple[float, float, int]:
        others = near[node]
        if len(others) > _WIDEST:
            return math.inf, 0, node
        fill = sum(len(others - near[other]) - 1 for other in others)
        return fill, sum(bits.get(other, 1) for other in sorted(others)), node

    costs = {node: cost(node) for node in near}
    heap = sorted(costs.values())
    order = []
    while heap:
        entry = heapq.heappop(heap)
        if costs.get(node := entry[2]) != entry:
            continue
        if entry[0] == math.inf:
            return None
        order.append(node)
        del costs[node]
        others = near.pop(node)
        stale = set(others)
        for other in others:
            near[other] |= others
            near[other] -= {node, other}
            if len(near[other]) <= _NARROW:
                stale |= near[other]
        for other in stale:
            if (new := cost(other)) != costs[other]:
                costs[other] = new
                heapq.heappush(heap, new)
    return order


def fewest_open(supports: Sequence[Sequence[int]]) -> Iterator[int]:
    """Parts, each chosen to finish the formulas that are begun and to begin few others."""
    uses = defaultdict(list)
    for number, support in enumerate(supports):
        for part in support if len(support) > 1 else ():
            uses[part].append(number)
    left = [len(support) for support in supports]
    waiting = sorted({part for support in supports for part in support})

    def gain(part: int) -> float:
        return sum(1 / left[n] if left[n] < len(supports[n]) else -1 for n in uses[part])

    while waiting:
        waiting.remove(part := max(waiting, key=gain))
        for number in uses[part]:
            left[number] -= 1
        yield part


def swept(network: Network, parts: Iterable[int]) -> Iterator[int]:
    """The parts in this order, with each gate straight after its last input."""
    users = defaultdict(list)
    for gate, tally in network.gates.items():
        for literal in tally.inputs:
            users[abs(literal)].append(gate)
    seen: Counter[int] = Counter()
    for part in parts:
        ready = [part]
        for node in ready:
            yield node
            for gate in users[node]:
                seen[gate] += 1
                if seen[gate] == len(network.gates[gate].inputs):
                    ready.append(gate)
