"""Builds the decision diagram of a module with no closed form, racing variable orders."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from ... import progress
from . import budget
from .circuit import TRUE, Node
from .flat import FlatDiagram
from .manager import (
    BYTES_PER_NODE,
    flatten,
    gate_function,
    new_manager,
    off_the_main_thread,
    signed,
)
from .orders import Orders

# Each round: the nodes that an order may make, and how many of the best so far take part.
_FIRST_ROUND = 20_000
_ROUNDS = ((150_000, 3), (600_000, 7), (3_000_000, 2))
_BYTES_PER_FLAT_NODE = 150


def build(
    gates: dict[int, Node], variables: Sequence[int], most_nodes: int | None = None
) -> FlatDiagram:
    """The diagram of the last of `gates`, which come inputs first; input i is `variables[i]`."""
    most = budget.current().nodes(BYTES_PER_NODE)
    most = min(most, most_nodes or most)

    def race() -> FlatDiagram:
        floor = 8 * sum(len(node.inputs) for node in gates.values())
        first = _attempt(gates, variables, variables, min(max(_FIRST_ROUND, floor), most), most)
        if isinstance(first, FlatDiagram):
            return first
        orders: list[Callable[[], Sequence[int]]] = [
            *map(cache, Orders(gates, variables).candidates()),
            lambda: variables,
        ]
        reached = dict.fromkeys(orders, 0)
        for nodes, entrants in _rounds(floor, most):
            for order in orders[:entrants]:
                outcome = _attempt(gates, variables, order(), nodes, most)
                if isinstance(outcome, FlatDiagram):
                    return outcome
                reached[order] = outcome
            if entrants >= len(orders):
                orders.sort(key=lambda order: -reached[order])
        raise budget.exceeded(most)

    return off_the_main_thread(race, len(variables))


def _rounds(floor: int, most: int) -> Iterator[tuple[int, int]]:
    for nodes, entrants in _ROUNDS:
        if (nodes := max(nodes, floor)) >= most:
            yield most, entrants
            return
        yield nodes, entrants
    yield most, 1


def _attempt(
    gates: dict[int, Node], variables: Sequence[int], order: Sequence[int], nodes: int, most: int
) -> FlatDiagram | int:
    """The diagram, or the number of gates that were built before it grew past `nodes`.

    oxidd collects garbage in the background once it is nearly full. A trial ends before that, so
    that timing cannot decide which order wins, and with it the last digit of a result.
    """
    from oxidd.util import DDMemoryError

    trial = nodes < most
    uses = Counter(abs(item) for node in gates.values() for item in node.inputs)
    with progress.task(f"Building a decision diagram of up to {nodes:,} nodes", len(gates)) as task:
        try:
            manager = new_manager(nodes + (nodes >> 3) * trial + 2, len(order))
            made = {v: manager.var(level) for level, v in enumerate(order)} | {TRUE: manager.true()}
            for gate, node in gates.items():
                made[gate] = gate_function(manager, node, [signed(made, i) for i in node.inputs])
                if trial and (manager.gc_count() or manager.approx_num_inner_nodes() > nodes):
                    return task.done
                for item in map(abs, node.inputs):
                    uses[item] -= 1
                    if not uses[item]:
                        del made[item]
                task.advance()
        except DDMemoryError:
            return task.done
        if trial and manager.num_inner_nodes() > nodes:
            return task.done
        storable = budget.current().nodes(_BYTES_PER_FLAT_NODE)
        if manager.num_inner_nodes() > storable and made[gate].node_count() > storable:
            raise budget.exceeded(storable)
        position = {variable: i for i, variable in enumerate(variables)}
        return flatten(manager, made[gate], [position[variable] for variable in order])
