"""A smallest set of facts that cannot all hold."""

from collections.abc import Callable, Sequence
from itertools import islice

_MOST_TESTS = 300
_MOST_CANDIDATES = 20_000

Test = Callable[[Sequence[int]], bool]


def smallest_conflict(count: int, consistent: Test) -> tuple[list[int], bool]:
    """Facts by number, none of which can be spared, and whether no smaller set conflicts.

    Every conflict has a fact from each repair (a set whose removal ends all conflicts), so sets
    are grown, smallest first, by a fact from a repair that they miss.
    """
    everything = range(count)
    found = _needed([], everything, lambda facts: not consistent(facts))
    tests = 0

    def counted(facts: Sequence[int]) -> bool:
        nonlocal tests
        tests += 1
        return consistent(facts)

    def mends(removed: Sequence[int]) -> bool:
        return counted(sorted(set(everything) - set(removed)))

    repairs = [[fact] for fact in found if consistent([n for n in everything if n != fact])]
    if len(repairs) == len(found):
        return sorted(found), True
    candidates: list[frozenset[int]] = [frozenset()]
    seen = set(candidates)
    for held in islice(candidates, _MOST_CANDIDATES):
        if len(held) >= len(found):
            return sorted(found), True
        repair = next((each for each in repairs if held.isdisjoint(each)), None)
        if repair is None:
            if tests > _MOST_TESTS:
                break
            if not counted(sorted(held)):
                return sorted(held), True
            repairs.append(repair := _needed([], [n for n in everything if n not in held], mends))
        grown = [each for fact in repair if (each := held | {fact}) not in seen]
        seen.update(grown)
        candidates += grown
    return sorted(found), False


def _needed(base: list[int], items: Sequence[int], enough: Test) -> list[int]:
    """Items that are enough with `base`, none to spare, by halving (Junker's QuickXplain)."""
    if len(items) == 1:
        return list(items)
    first, second = list(items[: len(items) // 2]), items[len(items) // 2 :]
    late = [] if enough(base + first) else _needed(base + first, second, enough)
    return ([] if late and enough(base + late) else _needed(base + late, first, enough)) + late
