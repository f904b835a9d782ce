"""Number literals and arithmetic, with dimensions, item by item on lists."""

import math
import operator
from collections.abc import Callable
from decimal import Context, Decimal
from typing import Any

from .. import limits
from ..diagnostics import RelError, did_you_mean, error
from ..model.formula import Formula
from ..model.numbers import (
    HOURS,
    Probability,
    Quantity,
    complement,
    dimension_noun,
    is_number,
    with_power,
)
from ..model.values import Curve, Value, noun_of
from ..syntax import tree
from .session import Pending

_OPERATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_PER_HOUR = {"ms": 3_600_000, "s": 3600, "min": 60}
_EXACT = Context(prec=40)
_LONG_UNITS = {
    **dict.fromkeys(("hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("y", "year", "years", "yrs"), "yr"),
    **dict.fromkeys(("day", "days"), "d"),
    **dict.fromkeys(("week", "weeks"), "wk"),
    **dict.fromkeys(("sec", "second", "seconds"), "s"),
    **dict.fromkeys(("minute", "minutes"), "min"),
}


def too_large() -> RelError:
    return error("limit", "this number is too large", hint="numbers reach about 1e308")


def _float(digits: str) -> float:
    value = float(digits)
    if math.isinf(value):
        raise too_large()
    if value == 0 and digits.lower().partition("e")[0].strip("0._"):
        raise error("limit", "this number is too small", hint="numbers reach about 1e-308")
    return value


def _in_hours(count: Decimal, unit: str) -> Decimal:
    if unit not in HOURS:
        short = _LONG_UNITS.get(unit.lower())
        hint = f"write `{short}`" if short else did_you_mean(unit, [*HOURS, "FIT"])
        raise error(
            "unknown-unit",
            f"`{unit}` is not a unit of time",
            hint=hint or "times take ms, s, min, h, d, wk or yr; rates take `per` and one, or FIT",
        )
    if unit in _PER_HOUR:
        return _EXACT.divide(count, _PER_HOUR[unit])
    return _EXACT.multiply(count, int(HOURS[unit]))


def literal(node: tree.Number) -> float | Quantity:
    value = _float(node.digits)
    if node.unit is None and node.digits.replace("_", "").isdigit():
        return int(node.digits.lstrip("0_") or 0)
    if node.unit in (None, "%"):
        if value == 0:
            return value
        # The decimal digits give the complement of 0.999999999999 exactly; the float cannot.
        exact = Decimal(node.digits).scaleb(-2 if node.unit else 0, Context(prec=400))
        rest = float(_EXACT.subtract(1, exact))
        return Probability(float(exact), rest) if abs(rest) < 0.5 else float(exact)
    assert node.unit
    # In decimal, so that `0.3 d` is the same float as `7.2 h`.
    count = Decimal(node.digits) if value else Decimal(0)
    if node.per:
        if not _float(node.per):
            raise error("arithmetic", "division by zero", hint="check the divisor")
        exact, power = _EXACT.divide(count, _in_hours(Decimal(node.per), node.unit)), -1
        written = f"per {node.unit}" if node.per == "1" else None
    elif node.unit == "FIT":
        exact, power, written = count.scaleb(-9, _EXACT), -1, node.unit
    else:
        exact, power, written = _in_hours(count, node.unit), 1, node.unit
    if math.isinf(float(exact)):
        raise too_large()
    return Quantity(float(exact), power, written)


def split(value: Any) -> tuple[float, int]:
    return (value.value, value.power) if isinstance(value, Quantity) else (value, 0)


def power_of(value: Any) -> int | None:
    """The dimension, or None when it is not known or, as for `inf`, any will do."""
    if isinstance(value, Quantity | Pending):
        return value.power
    return 0 if is_number(value) and abs(value) != math.inf else None


def same_dimension(verb: str, left: Any, right: Any) -> int | None:
    a, b = power_of(left), power_of(right)
    if a is not None and b is not None and a != b:
        unit = {1: "h", -1: "per h"}.get(a or b)
        raise error(
            "unit",
            f"cannot {verb} {dimension_noun(a)} and {dimension_noun(b)}",
            hint=f"give the number a unit, such as `{unit}`"
            if unit and 0 in (a, b)
            else "both sides need the same dimension",
        )
    return b if a is None else a


def itemwise(function: Callable[..., Any], *values: Any) -> Any:
    """Applies `function` to matching items of lists, repeating whatever is not a list."""
    lists = [value for value in values if isinstance(value, list)]
    if not lists:
        return function(*values)
    if len(lengths := dict.fromkeys(map(len, lists))) > 1:
        raise error(
            "length",
            f"these lists have {' and '.join(map(str, lengths))} items",
            hint="lists are combined item by item, so their lengths must match",
        )
    rows = zip(*(v if isinstance(v, list) else [v] * len(lists[0]) for v in values), strict=True)
    items = [itemwise(function, *row) for row in rows]
    curves = [value for value in lists if isinstance(value, Curve)]
    if curves and all(curve.at == curves[0].at for curve in curves):
        return Curve(items, curves[0].at, "value", curves[0].axis)
    return items


def apply(symbol: str, left: Any, right: Any) -> Any:
    return itemwise(lambda a, b: _apply(symbol, a, b), left, right)


def _apply(symbol: str, left: Any, right: Any) -> Any:
    if isinstance(left, Pending) or isinstance(right, Pending):
        return _pending(symbol, left, right)
    for value, other, reflected in ((left, right, False), (right, left, True)):
        if isinstance(value, Value):
            combined = value.combine(symbol, other, reflected)
            if combined is not NotImplemented:
                return combined
    if symbol == "+" and isinstance(left, str) and isinstance(right, str):
        if len(left) + len(right) > limits.LIST_ITEMS:
            raise error("limit", "this text is too long", hint="join fewer pieces")
        return left + right
    for value in (left, right):
        if not is_number(value) and not isinstance(value, Quantity):
            hint = "arithmetic takes numbers, times, rates and lists of them"
            if isinstance(value, Formula):
                hint = "join parts with `and` and `or`; `reliability(…)` gives a number"
            raise error("type", f"`{symbol}` does not apply to {noun_of(value)}", hint=hint)
    try:
        value, power = _compute(symbol, left, right)
    except ZeroDivisionError:
        raise error("arithmetic", "division by zero", hint="check the divisor") from None
    except OverflowError:
        raise too_large() from None
    if isinstance(value, int):
        if value.bit_length() > limits.INTEGER_BITS:
            raise too_large()
    elif isinstance(value, complex) or math.isnan(value):
        raise error("arithmetic", "the result is not a number", hint="check both operands")
    elif math.isinf(value) and all(abs(split(v)[0]) != math.inf for v in (left, right)):
        raise too_large()
    return with_power(value, power)


def _compute(symbol: str, left: Any, right: Any) -> tuple[Any, int]:
    (a, m), (b, n) = split(left), split(right)
    if symbol == "^":
        if n or (m and not float(m * b).is_integer()):
            raise error("unit", "this power has no unit", hint="divide by `1 h` first")
        if isinstance(a, int) and abs(a) > 1 and b * math.log2(abs(a)) > limits.INTEGER_BITS:
            raise too_large()
        if not m and 0 < complement(a) < 0.5 and 0 < b < math.inf:
            lost = -math.expm1(b * math.log1p(-complement(a)))
            return (Probability(1 - lost, lost) if lost < 0.5 else a**b), 0
        return a**b, int(m * b) if m else 0
    if symbol in "*/":
        if symbol == "*" and not m and not n and 0.5 < a <= 1 and 0.5 < b <= 1:
            lost = complement(a) + a * complement(b)
            return (Probability(a * b, lost) if lost else a * b), 0
        return _OPERATIONS[symbol](a, b), m + n if symbol == "*" else m - n
    power = same_dimension("add" if symbol == "+" else "subtract", left, right) or 0
    if symbol == "-" and not power and not (isinstance(a, int) and isinstance(b, int)):
        if a == 1 and complement(a) == 0 and 0 <= b <= 1:
            return Probability(complement(b), b), 0
        if 0.5 < a <= 1 and 0.5 < b <= 1:
            return complement(b) - complement(a), 0
    return _OPERATIONS[symbol](a, b), power


def _pending(symbol: str, left: Any, right: Any) -> Pending:
    if symbol in "+-":
        return Pending(same_dimension("add" if symbol == "+" else "subtract", left, right))
    a, b = power_of(left), power_of(right)
    if a is None or b is None or symbol == "^":
        return Pending()
    return Pending(a + b if symbol == "*" else a - b)
