"""A fleet's mean failure flow over its life, from the start of that life."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from ... import limits
from ...diagnostics import error
from ...model.log import GRADUAL, Log
from ..arrays import Floats, Integers
from .bounds import polynomial_bound, wear_bound
from .flow import borders, counts, poisson_upper
from .wear import Trial


class Branch(NamedTuple):
    """The failures of a part, or of several together. `gradual` is by interval, if any."""

    names: tuple[str, ...]
    sudden: int
    gradual: Integers

    @property
    def observed(self) -> int:
        return self.sudden + int(self.gradual.sum())


class Forecast(NamedTuple):
    """`wear` is the flow of gradual failures in the trial's time; without any it is None."""

    branch: Branch
    failures: float
    wear: Polynomial | None

    @property
    def degree(self) -> int | None:
        return None if self.wear is None else len(self.wear.coef) - 1


def joined(branches: Sequence[Branch]) -> Branch:
    worn = [branch.gradual for branch in branches if branch.gradual.size]
    names = tuple(sorted(name for branch in branches for name in branch.names))
    gradual = np.sum(worn, axis=0) if worn else np.zeros(0, np.int64)
    return Branch(names, sum(branch.sudden for branch in branches), gradual)


@dataclass(frozen=True, eq=False)
class Outlook:
    """The question: the log must not run beyond `until`. No `degree` means that data choose it."""

    log: Log
    until: float
    interval: float
    confidence: float
    degree: int | None

    @cached_property
    def span(self) -> float:
        return float(self.log.ends.max())

    @cached_property
    def exposure(self) -> float:
        return self.log.exposure

    @property
    def life_exposure(self) -> float:
        return len(self.log.ends) * self.until

    @cached_property
    def edges(self) -> Floats:
        return borders(self.log, self.interval)

    @cached_property
    def trial(self) -> Trial:
        if self.until > limits.OUTLOOK_REACH * self.span:
            title = f"`until` is more than {limits.OUTLOOK_REACH:,.0f} times as long as the trial"
            raise error("limit", title, hint="check its unit, and the log's `time_unit:`")
        trial = Trial(self.log.ends / self.span, self.edges / self.span, self.until / self.span)
        if (self.degree or 0) > trial.highest_degree:
            raise error(
                "no-fit",
                f"a polynomial of degree {self.degree} needs more intervals than the trial's "
                f"{len(self.edges) - 1}",
                hint="give a shorter `interval:`, or a lower `degree:`",
            )
        return trial

    def branches(self) -> list[Branch]:
        """One for each part."""
        log, size = self.log, len(self.log.parts)
        sudden = np.bincount(log.part, log.count * (log.kind != GRADUAL), size)
        worn = log.where(log.kind == GRADUAL)
        order = np.argsort(worn.part, kind="stable")
        groups = np.split(order, np.searchsorted(worn.part[order], np.arange(1, size)))
        return [
            Branch((name,), int(n), counts(worn.where(rows), self.edges) if rows.size else rows)
            for name, n, rows in zip(log.parts, sudden, groups, strict=False)
        ]

    def forecast(self, branch: Branch) -> Forecast:
        failures = branch.sudden * self.life_exposure / self.exposure
        if not branch.gradual.size:
            return Forecast(branch, failures, None)
        trial = self.trial
        degree = trial.significant_degree(branch.gradual) if self.degree is None else self.degree
        wear = Polynomial(trial.estimator(degree) @ branch.gradual)
        failures += int(branch.gradual.sum()) + trial.still_to_come(wear)
        return Forecast(branch, failures, wear)

    def rate(self, forecasts: Sequence[Forecast]) -> float:
        return sum(each.failures for each in forecasts) / self.life_exposure

    def degree_shown(self, forecasts: Sequence[Forecast]) -> int:
        """The highest degree in use, or significant in their gradual failures taken together."""
        gradual = joined([each.branch for each in forecasts]).gradual
        return max(self.trial.significant_degree(gradual), *(f.degree or 0 for f in forecasts))

    def bends(self, forecasts: Sequence[Forecast]) -> bool:
        worn = [each.branch for each in forecasts if each.wear is not None]
        steep = (self.trial.outruns_a_line(each.gradual) for each in (*worn, joined(worn)))
        return self.degree_shown(forecasts) >= 2 or any(steep)

    def upper(self, forecasts: Sequence[Forecast]) -> float:
        """The bound of the sum of their mean flows.

        A term too weak to show in the trial can rule the rest of the life, so the bound goes
        beyond a degree that the data chose: to any quadratic, and to cubic wear once they bend.
        """
        whole = joined([each.branch for each in forecasts])
        if not whole.gradual.size or self.exposure >= self.life_exposure * (1 - 1e-12):
            return float(poisson_upper(whole.observed, self.confidence)) / self.exposure
        trial, data = self.trial, (whole.sudden, whole.gradual)
        degree, bound = self.degree, 0.0
        if degree is None:
            degree = max(min(2, trial.highest_degree), self.degree_shown(forecasts))
            bound = wear_bound(trial, *data, self.confidence) if self.bends(forecasts) else 0.0
        rate = self.rate(forecasts) * self.span
        return max(bound, polynomial_bound(trial, *data, degree, rate, self.confidence)) / self.span

    def flow(self, forecasts: Sequence[Forecast], times: Floats) -> Floats:
        """The fitted flow of all their failures, per hour."""
        total = np.full(len(times), sum(each.branch.sudden for each in forecasts) / self.exposure)
        for wear in (each.wear for each in forecasts if each.wear is not None):
            total += np.maximum(wear(times / self.span), 0) / self.span
        return total
