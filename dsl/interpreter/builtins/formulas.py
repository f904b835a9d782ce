"""Formulas."""

from typing import Annotated, Any

from ...compiler.expressions import joined
from ...compiler.functions import Call
from ...compiler.kinds import Count, Kind, Slot, as_formula, spread
from ...diagnostics import error
from ...model.formula import Formula, GateKind
from . import builtin


def _operands(value: Any, slot: Slot) -> list[Formula]:
    return [as_formula(item, slot) for item in spread(value)]


Operands = Annotated[list[Formula], Kind("formulas, or arrays or lists of them", _operands)]


def _gate(call: Call, kind: GateKind, items: tuple[list[Formula], ...], k: int = 0) -> Formula:
    operands = [operand for group in items for operand in group]
    if not operands:
        raise error("length", f"`{call.name}` has nothing to join", hint="this list is empty")
    if k > len(operands):
        raise error(
            "k-of-n",
            f"`{call.name}` asks for {k} of only {len(operands)}",
            call.span_of("k"),
            hint=f"`k` can be at most {len(operands)}",
        )
    if call.in_fault and kind in ("and", "or") and not all(o.is_fault for o in operands):
        count = len(operands) if kind == "and" else 1
        call.warn(
            "gate-in-fault",
            f"in a fault, `{call.name}` is `{kind}` of the failures:"
            f" it occurs when {'all have' if kind == 'and' else 'any has'} failed",
            hint=f"if that is meant, `at_least({count}, …)` says it plainly",
        )
    return joined(kind, operands, call.in_fault, k)


@builtin("gate")
def series(call: Call, *items: Operands) -> Formula:
    """Holds when all the items do: `and`."""
    return _gate(call, "and", items)


@builtin("gate")
def parallel(call: Call, *items: Operands) -> Formula:
    """Holds when any of the items does: `or`."""
    return _gate(call, "or", items)


@builtin("gate")
def at_least(call: Call, k: Count, *items: Operands) -> Formula:
    """Holds when k or more of the items do."""
    return _gate(call, "at_least", items, k)


@builtin("gate")
def exactly(call: Call, k: Count, *items: Operands) -> Formula:
    """Holds when k of the items do, and no more."""
    return _gate(call, "exactly", items, k)
