"""The chapter on one system or fault."""

from collections.abc import Iterator
from dataclasses import replace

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

MAX_ANALYSED_PARTS = 5_000
MAX_FIGURED_PARTS = 200
_ROWS = 20


def system_chapter(program: Program, name: str, item: Named) -> Chapter:
    time, spelled = mission_time(program, name, item), spell_name(name)
    at, laws = spell(time, 12), laws_of(item)
    parts = len(parts_of(item)) + sum(node.hidden_parts() for node in walk(item))
    names = {"item": (spelled, item), "time": (at, time), "times": _curve_times(item, laws, time)}
    inquiry = Inquiry(program, names, program.ask(spelled).notes)
    exhibits: list[Exhibit] = []
    for title, question in first_questions(item):
        exhibits.append(inquiry.ask(title.format(spell_friendly(time)), question))
        if hopeless := not exhibits[1:] and inquiry.is_hopeless:
            break
    if not hopeless:
        if ages(laws):
            title = "Probability" if item.is_fault else "Reliability"
            question = f"{'P' if item.is_fault else 'reliability'}(item, at: times)"
            exhibits.append(inquiry.chart(f"{title} over time", question))
        when = "In the long run." if has_long_run(laws) else f"At {spell_friendly(time)}."
        timed = ages(laws) and not has_long_run(laws)
        exhibits += _weak_points(inquiry, parts, ", at: time" * timed, when * ages(laws))
    with_figures = not hopeless and parts <= MAX_FIGURED_PARTS
    options = Options(at=at if with_figures and ages(laws) else None)
    first, *further = drawings(
        program, item, options, "Fault tree" if item.is_fault else "Structure"
    )
    subtitle = f"{'fault' if item.is_fault else 'system'} {spelled * bool(item.label)}"
    return Chapter(item.label or name, subtitle, [first, *exhibits, *further])


def _curve_times(item: Named, laws: list[Law], time: Quantity) -> tuple[str, list[Quantity]]:
    """Proof tests make a saw of a fault's probability; too few points would hide its teeth."""
    periods = [float(law.arguments()["every"]) for law in laws if "every" in law.arguments()]
    if item.is_fault and periods:
        return time_grid(min(time.value, 20 * min(periods)), 1000)
    return time_grid(time.value)


def _weak_points(inquiry: Inquiry, parts: int, at: str, when: str) -> Iterator[Exhibit]:
    if parts > MAX_ANALYSED_PARTS:
        why = f"above {MAX_ANALYSED_PARTS:,} parts they are computed only when a `show` asks."
        yield Exhibit("Importance and cut sets", absent=why)
        return
    exhibit = inquiry.ask("Importance of the parts", f"importance(item{at})", when)
    if isinstance(table := exhibit.value, Table) and len(table) > _ROWS:
        first = replace(table, columns={k: column[:_ROWS] for k, column in table.columns.items()})
        remark = f"{exhibit.remark} The {_ROWS} most critical of {len(table):,} parts."
        exhibit = exhibit._replace(value=first, remark=remark)
    yield exhibit
    yield (count := inquiry.ask("Number of minimal cut sets", "cut_set_count(item)"))
    if not count.absent:
        yield inquiry.ask("Likeliest minimal cut sets", f"cut_sets(item{at}, top: {_ROWS})", when)
