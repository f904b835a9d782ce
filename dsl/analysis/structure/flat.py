"""A decision diagram as arrays, evaluated a level at a time for all time points at once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...model.formula import Formula
from ..arrays import Chances, Floats, Integers

TRUE_ROW = 0
FALSE_ROW = 1


@dataclass(frozen=True, eq=False)
class FlatDiagram:
    """Node 0 is the terminal. A *row* is 2n for node n's function and 2n + 1 for its complement.

    Node n tests input `variable[n]` and goes to row `high[n]` if it holds, else to `low[n]`.
    Nodes of one variable are adjacent, and come after the nodes that they lead to.
    Entry 0 of the three arrays is not read.
    """

    variable: Integers
    high: Integers
    low: Integers
    root: int

    def __len__(self) -> int:
        return len(self.variable)

    @cached_property
    def _starts(self) -> list[int]:
        changes = np.flatnonzero(np.diff(self.variable[1:])) + 2
        return [1, *changes.tolist(), len(self)] if len(self) > 1 else []

    def levels(self) -> Iterator[tuple[int, slice]]:
        """Each variable with its nodes, from the bottom up."""
        for start, end in zip(self._starts, self._starts[1:], strict=False):
            yield int(self.variable[start]), slice(start, end)

    def values(self, inputs: Chances) -> Floats:
        """The probability of every row; `inputs` has a row per variable, a column per time."""
        rows = np.empty((2 * len(self), inputs.up.shape[1]))
        rows[TRUE_ROW], rows[FALSE_ROW] = 1, 0
        for variable, nodes in self.levels():
            high, low = self.high[nodes], self.low[nodes]
            up, down = inputs.up[variable], inputs.down[variable]
            for side in (0, 1):
                rows[2 * nodes.start + side : 2 * nodes.stop : 2] = (
                    rows.take(high ^ side, axis=0) * up + rows.take(low ^ side, axis=0) * down
                )
        return rows

    def chances(self, inputs: Chances) -> Chances:
        rows = self.values(inputs)
        return Chances(rows[self.root], rows[self.root ^ 1])

    def partials(self, inputs: Chances) -> Floats:
        """The root's derivative by each input's probability, from one pass up and one down."""
        rows = self.values(inputs)
        weight = np.zeros((len(self), rows.shape[1]))
        weight[self.root >> 1] = -1 if self.root & 1 else 1
        partials = np.zeros_like(inputs.up)
        for variable, nodes in reversed(list(self.levels())):
            high, low, here = self.high[nodes], self.low[nodes], weight[nodes]
            small = rows[high] + rows[low] < 1
            gain = np.where(small, rows[high] - rows[low], rows[low ^ 1] - rows[high ^ 1])
            partials[variable] = (here * gain).sum(axis=0)
            for child, chance in ((high, inputs.up), (low, inputs.down)):
                sign = 1 - 2 * (child & 1)
                np.add.at(weight, child >> 1, here * sign[:, None] * chance[variable])
        return partials


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Decision(Formula):
    """A gate given by a diagram, whose variable i is `operands[i]`."""

    operands: tuple[Formula, ...]
    diagram: FlatDiagram

    @property
    def inputs(self) -> tuple[Formula, ...]:
        return self.operands

    def with_inputs(self, inputs: tuple[Formula, ...]) -> Formula:
        return replace(self, operands=inputs)

    def describe(self, depth: int = 3) -> str:
        return f"a decision over {len(self.operands)} inputs"
