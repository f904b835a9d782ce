"""Questions of logic alone, answered on one decision diagram over all the parts."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ... import limits
from ...diagnostics import error
from ...model.formula import Formula, Part, walk
from .circuit import TRUE, Circuit
from .diagrams import gate_function, with_deep_stack

_T = TypeVar("_T")


def with_functions(
    roots: Sequence[Formula], work: Callable[[Any, list[Any], list[Part]], _T]
) -> _T:
    """Calls `work(manager, functions, parts)`: an oxidd function for each lowered root.

    Variable i is true while `parts[i]` works. `work` may be called again with more room.
    """
    from oxidd.bcdd import BCDDManager
    from oxidd.util import DDMemoryError

    circuit = Circuit()
    circuit.add_formulas(walk(*roots))
    literals = [circuit.literals[root] for root in roots]

    def attempt() -> _T:
        capacity = 1 << 16
        while True:
            manager = BCDDManager(capacity, capacity >> 2, 1)
            manager.add_vars(len(circuit.parts))
            try:
                made = {n: manager.var(i) for i, n in enumerate(circuit.parts)}
                made[TRUE] = manager.true()
                for gate in circuit.gates_under(*literals):
                    node = circuit.gates[gate]
                    inputs = [made[i] if i > 0 else ~made[-i] for i in node.inputs]
                    made[gate] = gate_function(manager, node, inputs)
                functions = [made[i] if i > 0 else ~made[-i] for i in literals]
                return work(manager, functions, list(circuit.parts.values()))
            except DDMemoryError:
                capacity *= 8
                if capacity > limits.DECISION_NODES:
                    raise error("limit", "too many nodes") from None

    return with_deep_stack(attempt, len(circuit.parts))


def helps_by_failing(root: Formula, suspects: Sequence[Part]) -> Part | None:
    """A part among `suspects` whose failure can make the lowered formula hold again."""

    def search(manager: Any, functions: list[Any], parts: list[Part]) -> Part | None:
        (function,) = functions
        index = {part: i for i, part in enumerate(parts)}
        for part in suspects:
            variable = manager.var(index[part])
            working, failed = (function & variable).exists(variable), function & ~variable
            if (failed & ~working).satisfiable():
                return part
        return None

    return with_functions([root], search)
