"""Minimal sets of one decision diagram, found by oxidd's own operations.

Each input has a state at rest; a set is the inputs that are changed, and counts if the diagram's
value then differs from its value at rest. With x and y two such sets, the minimal ones are
f(x) and not (some y strictly inside x has f(y)), and those that contain one of a family S are
(some y inside x has S(y)). Variable 2i is input i's x, and 2i + 1 its y.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cached_property
from typing import Any

from ... import progress
from ..structure import budget
from ..structure.circuit import Node
from ..structure.flat import FlatDiagram
from ..structure.manager import (
    BYTES_PER_NODE,
    flatten,
    gate_function,
    new_manager,
    off_the_main_thread,
)


class _Space:
    def __init__(self, diagram: FlatDiagram, rest: Sequence[bool], flips: bool, room: int) -> None:
        self.order = [variable for variable, _ in diagram.levels()][::-1]
        self.manager = manager = new_manager(room, 2 * len(self.order))
        self.x = [manager.var(2 * i) for i in range(len(self.order))]
        y = [manager.var(2 * i + 1) for i in range(len(self.order))]
        self.within, strictly, self.all_y = manager.true(), manager.false(), manager.true()
        for a, b in zip(reversed(self.x), reversed(y), strict=True):
            strictly = a.ite(b.ite(strictly, self.within), ~b & strictly)
            self.within, self.all_y = b.imp(a) & self.within, b & self.all_y
        inputs = [manager.false()] * len(rest)
        for variable, changed in zip(self.order, self.x, strict=True):
            inputs[variable] = ~changed if rest[variable] else changed
        function = gate_function(manager, Node("decision", (), diagram), inputs)
        function = ~function if flips else function
        self.rename = function.make_substitution((2 * i, b) for i, b in enumerate(y))
        self.minimal = function & ~self.holding(function, strictly)

    def holding(self, family: Any, relation: Any) -> Any:
        from oxidd.util import BooleanOperator

        return family.substitute(self.rename).apply_exists(
            BooleanOperator.AND, relation, self.all_y
        )

    def flat(self, function: Any) -> FlatDiagram:
        return flatten(self.manager, function, [v for v in self.order for _ in "xy"])


class MinimalSets:
    """`rest` is each input's state at rest, and `holds_at_rest` the diagram's."""

    def __init__(self, diagram: FlatDiagram, rest: Sequence[bool], holds_at_rest: bool) -> None:
        self._given = diagram, rest, holds_at_rest
        self._room = 100_000 + 40 * len(diagram)
        self._space: _Space | None = None

    def close(self) -> None:
        """Frees the working space, which is far larger than the results."""
        self._space = None

    def _in_space(self, work: Callable[[_Space], Any]) -> FlatDiagram:
        from oxidd.util import DDMemoryError

        most = budget.current().nodes(BYTES_PER_NODE)

        def attempt() -> FlatDiagram:
            while True:
                try:
                    self._space = self._space or _Space(*self._given, min(self._room, most))
                    return self._space.flat(work(self._space))
                except DDMemoryError:
                    if self._room >= most:
                        raise budget.exceeded(most) from None
                    self._room, self._space = self._room * 6, None

        return off_the_main_thread(attempt, 2 * len(self._given[1]))

    @cached_property
    def sets(self) -> FlatDiagram:
        """Each path to true is one set: no input is skipped, since no set holds another."""
        with progress.task("Finding the minimal sets"), closing(self):
            return self._in_space(lambda space: space.minimal)

    def containing(self, variable: int | None = None) -> FlatDiagram:
        """Holds when all of some minimal set has changed; of one with `variable`, if given."""

        def work(space: _Space) -> Any:
            family = space.minimal
            if variable is not None:
                tested = variable in space.order
                family &= space.x[space.order.index(variable)] if tested else space.manager.false()
            return space.holding(family, space.within)

        return self._in_space(work)
