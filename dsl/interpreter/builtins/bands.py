"""Classes of a figure."""

import math
from itertools import pairwise
from typing import Annotated, Any

from ...compiler.arithmetic import itemwise, same_dimension, split
from ...compiler.comparison import difference
from ...compiler.functions import Call
from ...compiler.kinds import Anything, Kind, Slot, mismatch
from ...diagnostics import error
from ...model.numbers import Probability, Quantity, complement, is_number, spell
from ...model.values import Uncertain
from . import builtin

_ROUNDING = 1e-12


def _is_figure(value: Any) -> bool:
    return is_number(value) or isinstance(value, Quantity)


def _side(figure: Any, edge: Any) -> int:
    """-1 below the edge, 1 above it, and 0 when only rounding tells them apart."""
    same_dimension("compare", figure, edge)
    a, b = split(figure)[0], split(edge)[0]
    gap = difference(a, b)
    # Only a `Probability` holds its nines more finely than the last bit of a float.
    last_bit = 0 if isinstance(a, Probability) else 2 * math.ulp(min(abs(a), abs(b), 1))
    if abs(gap) <= last_bit + _ROUNDING * min(abs(a), abs(b), abs(complement(b))):
        return 0
    return 1 if gap > 0 else -1


def _bands(value: Any, slot: Slot) -> list[Any]:
    hint = 'write names with rising edges between them: `["cold", 10, "mild", 25, "hot"]`'
    if not isinstance(value, list):
        raise mismatch(value, slot, "a list", hint)
    names, edges = value[::2], value[1::2]
    alternates = all(isinstance(name, str) for name in names) and all(map(_is_figure, edges))
    if len(names) == len(edges) or not alternates:
        raise error("type", f"{slot.name} must alternate names and edges", hint=hint)
    for lower, upper in pairwise(edges):
        if _side(upper, lower) < 0:
            raise error("range", f"the edge {spell(upper)} comes after {spell(lower)}", hint=hint)
    return value


@builtin()
def band(
    call: Call, figure: Anything, bands: Annotated[list[Any], Kind("names and edges", _bands)]
) -> Any:
    """The name of the band that a figure falls in, from `["name", edge, "name", …]`.

    A band includes its lower edge. One between two equal edges holds that figure alone.
    """

    def name_of(value: Any) -> Any:
        if not _is_figure(value):
            ends = "ask about one end of it, `.low` or `.high`, or about its `centroid`"
            hint = ends if isinstance(value, Uncertain) else "give a figure, or a list of them"
            raise mismatch(value, Slot("`band`", ""), "a number", hint).at(call.span_of("figure"))
        sides = [_side(value, edge) for edge in bands[1::2]]
        return bands[2 * (sides.count(1) + (0 in sides))]

    return itemwise(name_of, figure)
