"""The root's probability given each part's state, from one pass up and one pass down."""

from typing import NamedTuple

import numpy as np

from ..arrays import Chances, Floats
from ..structure.plan import Operation, Plan, Step, gather
from ..structure.steps import Between, Product

_CANCELLED = 1e-3


class Influence(NamedTuple):
    """P(the chosen side of the root | this node holds, or does not), and their difference."""

    if_holds: Floats
    if_not: Floats
    difference: Floats


def influences(plan: Plan, values: Floats, side: int) -> dict[int, Influence]:
    """For every part and module under the root. `side` is 1 for "it holds" and -1 for "not"."""
    one, zero = values[0], values[1]
    top = Influence(one, zero, one) if side * plan.root > 0 else Influence(zero, one, -one)
    found = {abs(plan.root): top}
    local: dict[int, tuple[Floats, Floats]] = {}
    for gate in reversed(plan.inputs):
        slot, step, above = plan.slot[gate], plan.step_of(gate), found[gate]
        if slot not in local:
            own = Chances(values[2 * slot], values[2 * slot + 1])
            local[slot] = _conditionals(step, gather(values, step), own)
        given, partials = local[slot]
        holds, fails = given[:, 0] * above.if_holds + given[:, 1] * above.if_not
        changes = partials * above.difference
        known: dict[tuple[int, bool], Influence] = {}
        for literal, row in zip(plan.inputs[gate], plan.positions(gate), strict=True):
            if (key := (row, literal > 0)) not in known:
                known[key] = (
                    Influence(holds[row], fails[row], changes[row])
                    if literal > 0
                    else Influence(fails[row], holds[row], -changes[row])
                )
            found[abs(literal)] = known[key]
    return found


def _conditionals(step: Step, inputs: Chances, own: Chances) -> tuple[Floats, Floats]:
    """The step's two chances with each input held and failed: axes state, side, input, time."""
    operation = step.operation
    partials = operation.partials(inputs)
    if isinstance(operation, Product):
        lost = -np.expm1(operation.log_of_others(inputs))
        return np.array([[partials, lost], [np.zeros_like(lost), np.ones_like(lost)]]), partials
    base = np.array(own)[:, None]
    towards = np.array([partials, -partials])
    given = np.array([base + towards * inputs.down, base - towards * inputs.up])
    # Where that sum cancels, as for a part in every cut set, the step is evaluated again.
    cancelled = (given < _CANCELLED * base).any(axis=(1, 3))
    for state, row in zip(*np.nonzero(cancelled), strict=True):
        given[state, :, row] = _with_fixed(operation, inputs, int(row), holds=not state)
    return given, partials


def _with_fixed(operation: Operation, inputs: Chances, row: int, holds: bool) -> Chances:
    if isinstance(operation, Between):
        return operation.chances(inputs, without=row, held=int(holds))
    up, down = inputs.up.copy(), inputs.down.copy()
    up[row], down[row] = holds, not holds
    return operation.chances(Chances(up, down))
