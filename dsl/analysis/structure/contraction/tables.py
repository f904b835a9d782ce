"""A circuit as small tables over its signals."""

from collections.abc import Iterator, Sequence
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..circuit import TRUE, Node
from .schedule import Pair, Schedule

_DENSE_INPUTS = 8


class Relation(NamedTuple):
    """The literal `output` is the gate `node`; with no node, it is a variable."""

    output: int
    node: Node | None = None

    @property
    def scope(self) -> tuple[int, ...]:
        inputs = self.node.inputs if self.node else ()
        return tuple(dict.fromkeys(abs(literal) for literal in (self.output, *inputs)))

    def table(self) -> Floats:
        assert self.node
        table = np.zeros((2,) * len(self.scope))
        for values in product((0, 1), repeat=len(self.scope)):
            value = dict(zip(self.scope, values, strict=True))
            output, *inputs = (value[abs(i)] ^ (i < 0) for i in (self.output, *self.node.inputs))
            held = sum(inputs)
            low, high = self.node.detail or (len(inputs), len(inputs))
            table[values] = output == (held % 2 if self.node.kind == "xor" else low <= held <= high)
        return table


class Spoke(NamedTuple):
    """One input, or the output, of a wide `and`, before it is known how best to pair them."""

    gate: int
    literal: int
    is_output: bool
    stands_for: int = 1

    @property
    def scope(self) -> tuple[int, ...]:
        return (abs(self.literal), -self.gate)


def suits(gates: dict[int, Node]) -> bool:
    return all(
        node.kind != "decision"
        and TRUE not in map(abs, node.inputs)
        and (node.kind == "and" or len(node.inputs) <= _DENSE_INPUTS)
        for node in gates.values()
    )


def outline(gates: dict[int, Node], variables: Sequence[int]) -> list[Relation | Spoke]:
    pieces: list[Relation | Spoke] = [Relation(variable) for variable in variables]
    for gate, node in gates.items():
        if node.kind == "and" and len(node.inputs) > 2:
            pieces += (Spoke(gate, gate, True), *(Spoke(gate, i, False) for i in node.inputs))
        else:
            pieces.append(Relation(gate, node))
    return pieces


def paired(
    gates: dict[int, Node], pieces: Sequence[Relation | Spoke], schedule: Schedule
) -> tuple[list[Relation], list[Pair]]:
    """Joins each wide gate's spokes two at a time, where the schedule brings them together."""
    fresh = count(max(signal for piece in pieces for signal in piece.scope) + 1)
    relations: list[Relation] = []
    pairs: list[Pair] = []  # Products are numbered -1, -2, … until all relations are known.
    waiting: dict[int, tuple[list[int], dict[int, Spoke]]] = {}
    for node in schedule.order():
        factors: list[int] = []
        spokes: dict[int, Spoke] = {}
        new: list[Relation] = []
        if node not in schedule.pairs:
            piece = pieces[node]
            if isinstance(piece, Spoke):
                spokes[piece.gate] = piece
            else:
                new.append(piece)
        else:
            (factors, spokes), (more, others) = (waiting.pop(n) for n in schedule.pairs[node])
            factors += more
            for gate, spoke in others.items():
                if gate in spokes:
                    relation, rest = _joined(spokes.pop(gate), spoke, gates[gate], fresh)
                    new.append(relation)
                    spokes |= {gate: rest} if rest else {}
                else:
                    spokes[gate] = spoke
        factors += range(len(relations), len(relations) + len(new))
        relations += new
        while len(factors) > 1:
            pairs.append((factors[0], factors[1]))
            factors[:2] = [-len(pairs)]
        waiting[node] = factors, spokes
    last = len(relations) - 1
    return relations, [(a if a >= 0 else last - a, b if b >= 0 else last - b) for a, b in pairs]


def _joined(a: Spoke, b: Spoke, gate: Node, fresh: Iterator[int]) -> tuple[Relation, Spoke | None]:
    """Two inputs give their `and`; the output and an input leave what the others must give."""
    if b.is_output:
        a, b = b, a
    if a.stands_for + b.stands_for > len(gate.inputs):
        return Relation(a.literal, Node("and", (b.literal,))), None
    new = next(fresh)
    output, other = (a.literal, new) if a.is_output else (new, a.literal)
    spoke = Spoke(a.gate, new, a.is_output, a.stands_for + b.stands_for)
    return Relation(output, Node("and", (b.literal, other))), spoke
