"""Open-PSA's built-in failure laws as calls of .rel laws."""

from collections.abc import Callable, Sequence

from ...syntax import tree
from ..markup import Element
from .document import operands
from .nodes import boolean, call, chain, number

_RATE, _REPAIR, _EVERY, _FIRST = ("rate", -1), ("repair_rate", -1), ("every", 1), ("first", 1)
# By tag and number of arguments: the function, and the name and dimension of all but the time.
SIGNATURES: dict[str, dict[int, tuple[str, tuple[tuple[str, int], ...]]]] = {
    "exponential": {2: ("exponential", (_RATE,))},
    "Weibull": {4: ("weibull", (("scale", 1), ("shape", 0), ("location", 1)))},
    "GLM": {4: ("glm", (("demand", 0), _RATE, _REPAIR))},
    "periodic-test": {
        4: ("tested", (_RATE, _EVERY, _FIRST)),
        5: ("periodic_test", (_RATE, _REPAIR, _EVERY, _FIRST)),
        11: (
            "periodic_test",
            (
                *(_RATE, ("test_rate", -1), _REPAIR, _EVERY, _FIRST, ("test_failure", 0)),
                *(("duration", 1), ("available", 0), ("detection", 0), ("restart_failure", 0)),
            ),
        ),
    },
}


def arguments(law: Element) -> list[tuple[Element, int]]:
    """Each argument with its dimension. The time is the last."""
    given = operands(law, *SIGNATURES[law.tag])
    powers = [power for _, power in SIGNATURES[law.tag][len(given)][1]]
    return list(zip(given, [*powers, 1], strict=True))


def law_call(
    law: Element, value: Callable[[Element, int], tree.Node], pace: Sequence[tree.Node]
) -> tree.Node:
    """The law without its time. Its clock runs faster by the product of `pace`."""
    span, given = law.span, arguments(law)
    function, slots = SIGNATURES[law.tag][len(given)]
    named = {}
    for (name, power), (element, _) in zip(slots, given[:-1], strict=True):
        named[name] = value(element, power)
        if power and not _is_zero(named[name]):
            named[name] = chain(span, "*" if power < 0 else "/", named[name], *pace)
    if function == "weibull":
        named = {"shape": named["shape"], **named}
        if _is_zero(named["location"]):
            del named["location"]
    if "available" in named:
        flag = named["available"]
        named["available"] = (
            boolean(span, not _is_zero(flag))
            if isinstance(flag, tree.Number)
            else tree.Compare(span, flag, "!=", number(span, 0), None, False)
        )
    if function == "glm" and _is_zero(named["demand"]):
        repair = named["repair_rate"]
        if isinstance(repair, tree.Number) and not _is_zero(repair):
            hours = number(span, f"{1 / float(repair.digits):.15g}", 1)
            return call(span, "exponential", rate=named["rate"], repair=hours)
    return call(span, function, **named)


def _is_zero(node: tree.Node) -> bool:
    return isinstance(node, tree.Number) and float(node.digits) == 0
