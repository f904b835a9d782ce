"""The chapter on one system or fault."""

from collections.abc import Iterator

from ...interpreter.program import Program
from ...model.formula import Named, parts_of, walk
from ...model.laws import Law
from ...model.numbers import Quantity, spell, spell_friendly
from ...model.values import Table
from ...render.report.content import Chapter, Exhibit
from ...syntax.spelling import spell_name
from ..diagram import Options
from ..overview import ages, first_questions, has_long_run, laws_of, mission_time
from .drawings import drawings
from .inquiry import Inquiry, time_grid

_MOST_ANALYSED_PARTS = 5_000
_MOST_FIGURED_PARTS = 200
_MOST_UNION_PARTS = 50  # The exact Fussell-Vesely measure takes a decision diagram for each part.
_ROWS = 20
_QUICK_COLUMNS = ("component", "birnbaum", "criticality", "diagnostic", "raw", "rrw")
_FINAL = ("budget", "limit", "no-law")


def system_chapter(program: Program, name: str, item: Named) -> Chapter:
    time, spelled = mission_time(program, name, item), spell_name(name)
    at, laws = spell(time, 12), laws_of(item)
    parts = len(parts_of(item)) + sum(node.hidden_parts() for node in walk(item))
    names = {"item": (spelled, item), "time": (at, time), "times": _curve_times(item, laws, time)}
    inquiry = Inquiry(program, names, program.ask(spelled).notes)
    when = "In the long run." if has_long_run(laws) else f"At {spell_friendly(time)}."
    argument = ", at: time" if ages(laws) and not has_long_run(laws) else ""
    exhibits = list(_figures(inquiry, item, time))
    # Any further question would meet the same refusal, perhaps after as long a wait.
    refusal = inquiry.refusals[0].code if exhibits[0].absent else ""
    if parts > _MOST_ANALYSED_PARTS:
        why = f"above {_MOST_ANALYSED_PARTS:,} parts they are computed only when a `show` asks."
        exhibits.append(Exhibit("Importance and cut sets", absent=why))
    elif refusal == "no-law":
        exhibits += _cut_sets(inquiry, "", "")
    elif refusal not in _FINAL:
        exhibits.append(_importance(inquiry, parts, argument, when * ages(laws)))
        exhibits += _cut_sets(inquiry, argument, when * ages(laws))
    with_figures = not refusal and parts <= _MOST_FIGURED_PARTS and ages(laws)
    title = "Fault tree" if item.is_fault else "Structure"
    first, *further = drawings(program, item, Options(at=at if with_figures else None), title)
    subtitle = f"{'fault' if item.is_fault else 'system'} {spelled * bool(item.label)}"
    return Chapter(item.label or name, subtitle, [first, *exhibits, *further])


def _figures(inquiry: Inquiry, item: Named, time: Quantity) -> Iterator[Exhibit]:
    for number, (title, question) in enumerate(first_questions(item)):
        yield (exhibit := inquiry.ask(title.format(spell_friendly(time)), question))
        if not number and exhibit.absent and inquiry.refusals[0].code in _FINAL:
            return
    if ages(laws_of(item)):
        title, measure = ("Probability", "P") if item.is_fault else ("Reliability", "reliability")
        yield inquiry.chart(f"{title} over time", f"{measure}(item, at: times)")


def _curve_times(item: Named, laws: list[Law], time: Quantity) -> tuple[str, list[Quantity]]:
    """Proof tests make a saw of a fault's probability; too few points would hide its teeth."""
    periods = [float(law.arguments()["every"]) for law in laws if "every" in law.arguments()]
    if item.is_fault and periods:
        return time_grid(min(time.value, 20 * min(periods)), 1000)
    return time_grid(time.value)


def _importance(inquiry: Inquiry, parts: int, at: str, when: str) -> Exhibit:
    title, question = "Importance of the parts", f"importance(item{at})"
    if parts <= _MOST_UNION_PARTS:
        exhibit = inquiry.ask(title, question, when)
        columns = getattr(exhibit.value, "columns", {})
    else:
        picked = ", ".join(f"t.{name}" for name in _QUICK_COLUMNS)
        remark = f"{when} `fussell_vesely` is left out above {_MOST_UNION_PARTS} parts."
        exhibit = inquiry.ask(title, f"[[{picked}] for t in [{question}]][1]", remark)
        exhibit = exhibit._replace(expression=inquiry.spelled(question))
        columns = dict(zip(_QUICK_COLUMNS, exhibit.value or (), strict=False))
    if not columns:
        return exhibit._replace(remark="")
    count = len(columns["component"])
    cut = f" The {_ROWS} most critical of {count:,}." if count > _ROWS else ""
    table = Table({name: column[:_ROWS] for name, column in columns.items()})
    return exhibit._replace(value=table, remark=f"{exhibit.remark}{cut}".strip())


def _cut_sets(inquiry: Inquiry, at: str, when: str) -> Iterator[Exhibit]:
    yield (count := inquiry.ask("Number of minimal cut sets", "cut_set_count(item)"))
    if not count.absent:
        yield inquiry.ask("Minimal cut sets", f"cut_sets(item{at})", when)
