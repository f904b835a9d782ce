"""The simplex method in exact fractions, for programmes that floating point cannot settle."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from ... import limits
from ...diagnostics import error

Row = Mapping[int, Fraction | int]
_Limits = tuple[Fraction, Fraction]


def exact_minimum(
    rows: Sequence[Row], ranges: Sequence[_Limits], costs: Row
) -> tuple[Fraction, list[Fraction]]:
    """The least cost and a point that has it, with row · x = 0 and each x within its limits."""
    tableau = _Tableau(rows, ranges)
    artificial = range(len(ranges), len(tableau.point))
    tableau.minimise({j: 1 if tableau.point[j] > 0 else -1 for j in artificial})
    assert not any(tableau.point[j] for j in artificial), "the programme has no solution"
    tableau.ranges[len(ranges) :] = [(Fraction(0), Fraction(0))] * len(rows)
    tableau.minimise(costs)
    point = tableau.point[: len(ranges)]
    return sum((cost * point[j] for j, cost in costs.items()), Fraction(0)), point


class _Tableau:
    """Each basic variable as a sum over the others. At first, one artificial variable a row."""

    def __init__(self, rows: Sequence[Row], ranges: Sequence[_Limits]) -> None:
        self.ranges = list(ranges)
        self.point = [low for low, _ in ranges]
        self.basic: dict[int, dict[int, Fraction]] = {}
        self.operations = 0
        for row in rows:
            value = sum((entry * self.point[j] for j, entry in row.items()), Fraction(0))
            self.basic[len(self.point)] = {j: Fraction(entry) for j, entry in row.items() if entry}
            self.point.append(value)
            self.ranges.append((min(value, Fraction(0)), max(value, Fraction(0))))

    def minimise(self, costs: Row) -> None:
        """Bland's rule, the lowest number first, cannot cycle."""
        reduced: dict[int, Fraction] = {}
        for j, cost in costs.items():
            self._add(reduced, self.basic.get(j, {j: Fraction(1)}), Fraction(cost))
        while gainful := [j for j, d in reduced.items() if self.point[j] != self.ranges[j][d < 0]]:
            self.operations += len(reduced) // 4
            entering = min(gainful)
            sign = 1 if reduced[entering] < 0 else -1
            rates = {j: sign * row[entering] for j, row in self.basic.items() if entering in row}
            rates[entering] = Fraction(sign)
            step, leaving = min(
                ((self.ranges[j][rate > 0] - self.point[j]) / rate, j) for j, rate in rates.items()
            )
            for j, rate in rates.items():
                self.point[j] += rate * step
            if leaving != entering:
                self._pivot(entering, leaving, reduced)

    def _pivot(self, entering: int, leaving: int, reduced: dict[int, Fraction]) -> None:
        old = self.basic.pop(leaving)
        pivot = old.pop(entering)
        new = {j: -entry / pivot for j, entry in old.items()}
        if self.ranges[leaving][0] != self.ranges[leaving][1]:
            new[leaving] = 1 / pivot
        for row in (*self.basic.values(), reduced):
            if entering in row:
                self._add(row, new, row.pop(entering))
        self.basic[entering] = new

    def _add(
        self, row: dict[int, Fraction], other: Mapping[int, Fraction], times: Fraction
    ) -> None:
        self.operations += len(other) * (1 + times.denominator.bit_length() // 256)
        if self.operations > limits.EXACT_OPERATIONS:
            raise error(
                "precision",
                "the bounds from this evidence could not be verified",
                hint="state conditional facts that are very near 0 or 1 as joint probabilities",
            )
        for j, entry in other.items():
            if total := row.get(j, 0) + times * entry:
                row[j] = total
            else:
                row.pop(j, None)
