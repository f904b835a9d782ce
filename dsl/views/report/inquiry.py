"""Questions that the report asks by itself. A refusal becomes an exhibit that says why."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ...diagnostics import Diagnostic, RelError
from ...interpreter.program import Program
from ...model.charts import Chart
from ...model.numbers import Quantity, hours, spell
from ...model.results import Result
from ...render.charts.outline import charts_of
from ...render.report.content import Exhibit
from ...render.report.pictures import chart_picture

_MOST_PANELS = 3


def time_grid(end: float, steps: int = 50) -> tuple[str, list[Quantity]]:
    last = spell(hours(end), 12)
    times = [hours(end * (step / steps)) for step in range(steps + 1)]
    return f"range(0 h, {last}, step: {spell(hours(end / steps), 14)})", times


def reason(diagnostic: Diagnostic) -> str:
    return f"{diagnostic.title}."


def charted(exhibit: Exhibit, charts: Sequence[Chart]) -> Exhibit:
    try:
        return exhibit._replace(pictures=[chart_picture(chart) for chart in charts[:_MOST_PANELS]])
    except RelError as refusal:
        remark = f"{exhibit.remark} No chart: {reason(refusal.diagnostics[0])}"
        return exhibit._replace(remark=remark.strip())


def known_answers(program: Program, shown: Sequence[Result]) -> dict[str, Exhibit]:
    """The model's own results, but for calls of a block that has a function's name."""
    return {
        result.expression: Exhibit("", value=result.value, notes=result.notes)
        for result in shown
        if result.expression.partition("(")[0] not in program.module.values
    }


@dataclass
class Inquiry:
    """Asks over placeholders; each has a value, and the spelling that the reader is shown.

    `answers` holds what is known already, by expression, so that nothing is computed twice.
    """

    program: Program
    names: dict[str, tuple[str, Any]]
    notes: tuple[str, ...] = ()  # Of the item itself, such as how one of its laws was fitted.
    answers: dict[str, Exhibit] = field(default_factory=dict)

    def over(self, **names: tuple[str, Any]) -> "Inquiry":
        return replace(self, names=self.names | names)

    def spelled(self, question: str) -> str:
        return re.sub(rf"\b({'|'.join(self.names)})\b", lambda m: self.names[m[0]][0], question)

    def ask(self, title: str, question: str, remark: str = "") -> Exhibit:
        expression = self.spelled(question)
        if expression not in self.answers:
            self.answers[expression] = self._answer(question)
        found = self.answers[expression]
        remark = "" if found.absent else f"{remark} {found.remark}".strip()
        notes = tuple(dict.fromkeys((*self.notes, *found.notes)))
        return found._replace(title=title, expression=expression, notes=notes, remark=remark)

    def _answer(self, question: str) -> Exhibit:
        known = self.program.session.diagnostics
        before = set(known)
        try:
            result = self.program.ask(question, **{k: v for k, (_, v) in self.names.items()})
        except RelError as refusal:
            return Exhibit("", absent=reason(refusal.diagnostics[0]))
        warnings = [f"Warning: {reason(each)}" for each in known if each not in before]
        return Exhibit("", value=result.value, notes=result.notes, remark=" ".join(warnings))

    def chart(self, title: str, question: str, remark: str = "") -> Exhibit:
        """A chart in place of the value."""
        exhibit = self.ask(title, question, remark)
        drawn = charted(exhibit, charts_of(exhibit.value))
        return drawn._replace(value=None) if drawn.pictures else drawn
