"""Single points of failure, found by trying every single failure at once."""

from collections import Counter, defaultdict
from collections.abc import Set

from ..structure.circuit import TRUE, Circuit, Node
from ..structure.flat import TRUE_ROW, FlatDiagram
from .witness import holds_with


class SinglePoints:
    """Knows for each gate whether it holds with all parts working, and which failures turn it."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._known: dict[int, tuple[bool, Set[int]]] = {TRUE: (True, frozenset())}

    def of(self, root: int) -> Set[int]:
        """The parts whose failure alone stops `root` from holding."""
        for gate in self._circuit.gates_under(root, stop=self._known):
            if gate not in self._known:
                self._known[gate] = self._evaluate(self._circuit.gates[gate])
        holds, turning = self._state(root)
        return turning if holds else frozenset()

    def _state(self, literal: int) -> tuple[bool, Set[int]]:
        holds, turning = self._known.get(abs(literal)) or (True, {abs(literal)})
        return holds == (literal > 0), turning

    def _evaluate(self, node: Node) -> tuple[bool, Set[int]]:
        states = [self._state(item) for item in node.inputs]
        values = [holds for holds, _ in states]
        if node.kind == "decision":
            turned: dict[int, set[int]] = defaultdict(set)
            for position, (_, turning) in enumerate(states):
                for part in turning:
                    turned[part].add(position)
            usual = _decide(node.detail, values, set())
            return usual, {p for p in turned if _decide(node.detail, values, turned[p]) != usual}
        count = sum(values)
        if node.kind == "and" and count == len(values):
            return True, set().union(*(turning for _, turning in states))
        shift: Counter[int] = Counter()
        for holds, turning in states:
            (shift.subtract if holds else shift.update)(turning)
        usual = holds_with(node, count)
        return usual, {part for part, by in shift.items() if holds_with(node, count + by) != usual}


def _decide(diagram: FlatDiagram, values: list[bool], turned: Set[int]) -> bool:
    row = diagram.root
    while node := row >> 1:
        variable = diagram.variable[node]
        branch = diagram.high if values[variable] != (variable in turned) else diagram.low
        row = branch[node] ^ (row & 1)
    return bool(row == TRUE_ROW)
