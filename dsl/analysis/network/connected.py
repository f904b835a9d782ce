"""The formula that holds while a network's terminals are connected."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import prod
from weakref import WeakValueDictionary

import numpy as np

from ...model.formula import Derived, Formula, Gate, rewrite
from ...model.network import Link, Network
from ..structure import budget
from ..structure.flat import Decision, FlatDiagram
from .frontier import Step, bounding_diagrams, exact_diagram
from .order import link_order
from .reduction import Block, reduced, useful

MAX_BOUNDING_NODES = 8_000_000
_built: WeakValueDictionary[object, FlatDiagram] = WeakValueDictionary()


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Connected(Derived):
    """The first terminal reaches all the others; with none, every node reaches every other.

    `operands` stand for the network's links, then for those of its nodes that can fail.
    """

    drawn_by = "network"
    network: Network
    terminals: tuple[int, ...]
    operands: tuple[Formula, ...]

    @classmethod
    def of(cls, network: Network, terminals: Sequence[int]) -> "Connected":
        every = [link.works for link in network.links] + [node.works for node in network.nodes]
        return cls(network, tuple(terminals), tuple(each for each in every if each is not None))

    @property
    def inputs(self) -> tuple[Formula, ...]:
        return self.operands

    def with_inputs(self, inputs: tuple[Formula, ...]) -> Formula:
        return replace(self, operands=inputs)

    def describe(self, depth: int = 3) -> str:
        names = [f'"{self.network.nodes[node].name}"' for node in self.terminals[:8]]
        more = ["…"] * (len(self.terminals) > 8)
        return f"connected({', '.join([self.network.origin.name, *names, *more])})"

    def _demands(self) -> Iterator[tuple[list[Link], Sequence[int]]]:
        """Links, with terminals of which the first must reach the others over them."""
        pairs = zip(self.network.links, self.operands, strict=False)
        links = [Link(a, b, one_way, works) for (a, b, one_way, _), works in pairs]
        terminals = self.terminals or range(len(self.network.nodes))
        yield links, terminals
        if not self.terminals and any(link.one_way for link in links):
            yield [link._replace(start=link.end, end=link.start) for link in links], terminals

    def is_possible(self) -> bool:
        return all(useful(*demand) is not None for demand in self._demands())

    def _pieces(self) -> Iterator[Formula | tuple[list[Step], Block, tuple[Formula, ...]]]:
        """Plain conditions, and blocks with their steps and each step's formula."""
        failing = (at for at, node in enumerate(self.network.nodes) if node.works is not None)
        nodes = dict(zip(failing, self.operands[len(self.network.links) :], strict=True))
        for links, terminals in self._demands():
            for piece in reduced(links, nodes, terminals):
                if isinstance(piece, Block):
                    steps, operands = zip(*_steps(piece, nodes), strict=True)
                    yield list(steps), piece, operands
                else:
                    yield piece

    def _exact(self) -> Formula:
        conditions = []
        for piece in self._pieces():
            if not isinstance(piece, Formula):
                steps, block, operands = piece
                key = (tuple(steps), block.terminals)
                diagram = _built[key] = _built.get(key) or exact_diagram(*key)
                piece = Decision(operands, diagram)
            conditions.append(piece)
        return Gate("and", tuple(conditions))

    @classmethod
    def lower(cls, root: Formula) -> Formula:
        return rewrite(root, lambda node: node._exact() if isinstance(node, cls) else node)

    def bracket(self, chance: Callable[[Formula], float]) -> tuple[Formula, Formula]:
        """A formula that implies this one and one that it implies, from the likeliest states."""
        known = {operand: chance(operand) for operand in self.operands}
        pieces = list(self._pieces())
        levels = sum(len(piece[0]) for piece in pieces if not isinstance(piece, Formula))
        nodes = min(MAX_BOUNDING_NODES, budget.current().nodes(256) // 2)
        sides: list[Sequence[Formula]] = []
        for piece in pieces:
            if isinstance(piece, Formula):
                sides.append((piece, piece))
                continue
            steps, block, operands = piece
            chances = np.array([_rough_chance(operand, known) for operand in operands])
            pair = bounding_diagrams(steps, block.terminals, chances, nodes * len(steps) // levels)
            sides.append([Decision(operands, diagram) for diagram in pair])
        return Gate("and", tuple(s[0] for s in sides)), Gate("and", tuple(s[1] for s in sides))


def _steps(block: Block, nodes: Mapping[int, Formula]) -> Iterator[tuple[Step, Formula]]:
    seen = set(block.terminals)
    for position in link_order([(link.start, link.end) for link in block.links]):
        start, end, one_way, works = block.links[position]
        for node in (start, end):
            if node in nodes and node not in seen:
                seen.add(node)
                yield Step(node, None), nodes[node]
        yield Step(start, end, one_way), works


def _rough_chance(formula: Formula, known: dict[Formula, float]) -> float:
    """For merged links, as if all were independent: it only ranks states."""
    stack = [formula]
    while stack:
        if (top := stack.pop()) in known:
            continue
        if missing := [each for each in top.inputs if each not in known]:
            stack += (top, *missing)
        elif isinstance(top, Gate) and top.kind == "and":
            known[top] = prod(known[each] for each in top.inputs)
        else:
            known[top] = 1 - prod(1 - known[each] for each in top.inputs)
    return known[formula]
