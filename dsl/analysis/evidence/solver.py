"""Linear programmes solved far beyond a floating-point solver's tolerance.

HiGHS solves the programme; its errors are measured in long integers, magnified, and handed back
to it as the next programme (iterative refinement). The answer is the bound that the dual
solution proves, and it is accepted only when a point that meets the constraints reaches it.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import highspy
import numpy as np
import pulp
from numpy.typing import NDArray

from ..arrays import Floats
from .simplex import Row, exact_minimum

CEILING = Fraction(
    2
)  # No variable reaches it; a finite bound lets any dual solution prove a bound.
_GUARD_BITS = 100
_FAR = 1e12
_DEAR = 1e8
_BACK_OFF_BITS = 24
_OPTIONS = {"presolve": "off", "simplex_strategy": 0, "small_matrix_value": 1e-12, "threads": 1}

_Longs = NDArray[np.object_]
_long = np.frompyfunc(int, 1, 1)


class Optimum(NamedTuple):
    """`point` is in units of 1 / `unit`."""

    value: Fraction
    point: _Longs
    unit: int

    def total(self, columns: Any) -> Fraction:
        return Fraction(self.point[columns].sum(), self.unit)


class Solver:
    """Minimises over the x with row · x = 0 for every row, to within 2^-bits.

    Each variable runs from 0 to `CEILING` until `limit` says otherwise. There must be such an x.
    """

    def __init__(self, rows: Sequence[Row], width: int, bits: int) -> None:
        self._rows, self._width = rows, width
        self._limits: dict[int, tuple[Fraction, Fraction]] = {}
        self._row = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        self._column = np.array([column for row in rows for column in row])
        entries = [entry for row in rows for entry in row.values()]
        self._numerator = np.array([entry.numerator for entry in entries], object)
        self._denominator = np.array([entry.denominator for entry in entries], object)
        self._bits, self._places = bits, bits + _GUARD_BITS
        self._lower = np.zeros(width, object)
        self._upper = np.full(width, self._fixed(CEILING), object)
        self._highs = _built(rows, width)

    def limit(self, column: int, low: Fraction, high: Fraction) -> None:
        self._limits[column] = low, high
        self._lower[column], self._upper[column] = self._fixed(low), self._fixed(high)

    def minimum(self, costs: Mapping[int, Fraction | int]) -> Optimum:
        cost = np.zeros(self._width, object)
        cost[list(costs)] = [self._fixed(each) for each in costs.values()]
        for _ in range(2):
            with suppress(OverflowError):
                if found := self._refined(cost):
                    return found
            self._highs.clearSolver()
        limits = [self._limits.get(j, (Fraction(0), CEILING)) for j in range(self._width)]
        value, point = exact_minimum(self._rows, limits, costs)
        return Optimum(value, np.array(list(map(self._fixed, point)), object), 1 << self._places)

    def _fixed(self, value: Fraction | int) -> int:
        return (value.numerator << self._places) // value.denominator

    def _refined(self, cost: _Longs) -> Optimum | None:
        places, allowed = self._places, 1 << _GUARD_BITS
        point, reduced = np.zeros(self._width, object), cost
        residual = np.zeros(len(self._rows), object)
        primal = dual = 0  # The errors are magnified by 2 to these powers.
        for _ in range(12 + self._bits // 12):
            step = self._step(point, residual, reduced, primal, dual)
            if step is None:
                if not primal and not dual:
                    return None
                primal, dual = (max(primal - _BACK_OFF_BITS, 0), dual) if primal else (0, 0)
                continue
            point, prices = step
            residual = self._product(point, self._column, self._row, len(self._rows))
            reduced = reduced - self._product(prices, self._row, self._column, self._width)
            priced = np.flatnonzero(reduced)
            best = np.where(reduced[priced] > 0, self._lower[priced], self._upper[priced])
            proved = reduced[priced].dot(best) >> places if len(priced) else 0
            paid = np.flatnonzero(cost)
            gap = abs(sum(cost[paid] * point[paid]) // (1 << places) - proved)
            violation = np.abs(residual).max()
            if max(gap, violation) <= allowed:
                return Optimum(Fraction(proved, 1 << places), point, 1 << places)
            primal = self._magnification(violation, primal)
            dual = self._magnification(
                np.abs(reduced[priced][point[priced] != best]).max(initial=0), dual
            )
        return None

    def _magnification(self, error: int, last: int) -> int:
        if error.bit_length() < _GUARD_BITS // 2:
            return last
        return max(self._places - error.bit_length(), 0)

    def _step(
        self, point: _Longs, residual: _Longs, reduced: _Longs, primal: int, dual: int
    ) -> tuple[_Longs, _Longs] | None:
        """A better point, and the change in the rows' prices."""
        highs, width, height = self._highs, self._width, len(self._rows)
        lower, upper = (self._floats(end - point, primal) for end in (self._lower, self._upper))
        lower[lower < -_FAR], upper[upper > _FAR] = -np.inf, np.inf
        target = self._floats(-residual, primal)
        columns = np.arange(width, dtype=np.int32)
        highs.changeColsBounds(width, columns, lower, upper)
        highs.changeColsCost(width, columns, self._floats(reduced, dual).clip(-_DEAR, _DEAR))
        highs.changeRowsBounds(height, np.arange(height, dtype=np.int32), target, target)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution = highs.getSolution()
        move = np.array(solution.col_value)
        moved = point + self._longs(move, primal)
        moved = np.where(move <= lower, self._lower, np.where(move >= upper, self._upper, moved))
        return moved, self._longs(np.array(solution.row_dual), dual)

    def _floats(self, values: _Longs, magnified: int) -> Floats:
        return np.ldexp(values.astype(float), magnified - self._places)

    def _longs(self, values: Floats, magnified: int) -> _Longs:
        longs, used = np.zeros(len(values), object), np.flatnonzero(values)
        with np.errstate(over="ignore"):
            longs[used] = _long(np.ldexp(values[used], self._places - magnified))
        return longs

    def _product(self, vector: _Longs, source: Any, target: Any, size: int) -> _Longs:
        """The matrix or its transpose times a vector, most of which is zero."""
        used = np.flatnonzero(vector.astype(bool)[source])
        terms = vector[source[used]] * self._numerator[used] // self._denominator[used]
        product = np.zeros(size, object)
        np.add.at(product, target[used], terms)
        return product


def _built(rows: Sequence[Row], width: int) -> Any:
    """The HiGHS model of a programme stated in PuLP. It keeps its basis from solve to solve."""
    problem = pulp.LpProblem("evidence")
    # PuLP 3 orders the columns by name.
    variables = [problem.add_variable(f"x{column:09}", 0) for column in range(width)]
    expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    problem.setObjective(expression([(variable, 1.0) for variable in variables]))
    for row in rows:
        terms = [(variables[column], float(entry)) for column, entry in row.items()]
        problem.addConstraint(expression([term for term in terms if abs(term[1]) > 1e-12]) == 0)
    solver = pulp.HiGHS(msg=False, **_OPTIONS)
    if hasattr(solver, "createAndConfigureSolver"):  # PuLP 4 does this as it builds.
        solver.createAndConfigureSolver(problem)
    solver.buildSolverModel(problem)
    return problem.solverModel
