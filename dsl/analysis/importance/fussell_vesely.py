"""P(some minimal cut set that holds the part has failed), exactly, for every part.

Across modules that probability is a product: a cut set of the part's own module has failed, and
so has the rest of a cut set of the module above that holds this module, and so on to the root.
"""

from collections import Counter
from contextlib import closing

import numpy as np

from ... import progress
from ..arrays import Chances, Floats
from ..structure import budget
from ..structure.flat import FlatDiagram
from ..structure.steps import Between, Product
from .families import Choice, Families
from .minimal import MinimalSets

_BYTES_PER_KEPT_NODE = 600  # Far more than is kept: it bounds the work of building them too.


class CutSetUnions:
    def __init__(self, families: Families) -> None:
        self.plan = plan = families.plan
        self.families = {gate: families.of(gate) for gate in plan.inputs}
        self._unions: dict[MinimalSets, list[FlatDiagram]] = {}
        most, used = budget.current().nodes(_BYTES_PER_KEPT_NODE), 0
        for gate, family in self.families.items():
            if isinstance(family, MinimalSets) and family not in self._unions:
                wanted = [*range(len(plan.inputs[gate])), None]
                self._unions[family] = unions = []
                title = "Joining each part's cut sets"
                with progress.task(title, len(wanted)) as task, closing(family):
                    for variable in wanted:
                        unions.append(family.containing(variable))
                        if (used := used + len(unions[-1])) > most:
                            raise budget.exceeded(most)
                        task.advance()

    def chances(self, values: Floats) -> dict[int, Floats]:
        """By part, from the plan's rows."""
        plan = self.plan
        # By slot: the chances that some minimal set of the node has failed.
        cut = {
            slot: Chances(values[2 * slot + 1], values[2 * slot])
            for slot in range(1 + len(plan.laws))
        }
        others: dict[int, dict[int, Floats]] = {}
        for gate, family in self.families.items():
            if (slot := plan.slot[gate]) not in cut:
                if isinstance(family, MinimalSets):
                    inputs = [cut[plan.slot[abs(item)]] for item in plan.inputs[gate]]
                    cut[slot], others[slot] = _of_diagram(self._unions[family], inputs)
                else:
                    groups = [Counter(plan.slot[node] for node in c.nodes) for c in family]
                    cut[slot], others[slot] = _of_choices(family, groups, cut, values[0])
        above = {abs(plan.root): values[0]}
        for gate, family in reversed(self.families.items()):
            local = others[plan.slot[gate]]
            for i, node in enumerate(map(abs, plan.inputs[gate])):
                above[node] = (
                    above[gate] * local[i] if isinstance(family, MinimalSets) else values[1]
                )
            for c, choice in enumerate(family if isinstance(family, list) else []):
                for node in choice.nodes:
                    above[node] = above[gate] * local[2 * plan.slot[node] + c]
        return {n: above[n] * cut[plan.slot[n]].up for n in plan.circuit.parts if n in above}


def _of_diagram(
    unions: list[FlatDiagram], inputs: list[Chances]
) -> tuple[Chances, dict[int, Floats]]:
    up, down = np.array(inputs).transpose(1, 0, 2)
    others = {}
    for i, union in enumerate(unions[:-1]):
        forced = Chances(up.copy(), down.copy())
        forced.up[i], forced.down[i] = 1, 0
        others[i] = union.chances(forced).up
    return unions[-1].chances(Chances(up, down)), others


def _of_choices(
    family: list[Choice], groups: list[Counter[int]], cut: dict[int, Chances], one: Floats
) -> tuple[Chances, dict[int, Floats]]:
    """A node has at most two choices, over different inputs."""
    some, none = 0 * one, one
    others: dict[int, Floats] = {}
    for c, (choice, group) in enumerate(zip(family, groups, strict=True)):
        inputs = Chances(*np.array([cut[slot] for slot in group]).transpose(1, 0, 2))
        counts = tuple(group.values())
        n = sum(counts)
        vote = Between(counts, choice.size, n)
        if choice.size == 1:
            down, up = Product(counts).chances(Chances(*inputs[::-1]))
            rest = np.ones_like(inputs.up)
        elif choice.size == n:
            (up, down), rest = Product(counts).chances(inputs), Product(counts).partials(inputs)
        else:
            up, down = vote.chances(inputs)
            # Holding the input adds the cases in which it decides; nothing cancels.
            rest = up + inputs.down * vote.partials(inputs)
        others |= {2 * slot + c: row for slot, row in zip(group, rest, strict=True)}
        some, none = some + none * up, none * down
    return Chances(some, none), others
