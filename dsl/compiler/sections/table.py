"""`table t from "file.csv"`: a user's columns, as lists."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ... import limits
from ...diagnostics import RelError, error, warning
from ...formats.tables import Sheet
from ...formats.tables.figures import folded, is_figure
from ...model.formula import Origin
from ...model.values import Record, Table
from ...syntax import tree
from ..expressions import Evaluator
from ..settings import read_settings
from ..sheets import SHEET_SETTINGS, read_sheet

_TRUTHS = {"true": True, "false": False}


def _spelling(name: str, known: Mapping[str, Any]) -> str:
    alike = [each for each in known if folded(each) == folded(name)]
    return alike[0] if len(alike) == 1 else name


class FileRow(Record):
    def field(self, name: str) -> Any:
        return super().field(_spelling(name, self.values))


class FileTable(Table):
    """A column answers to its name in any letter case, with `_` for a space."""

    def field(self, name: str) -> Any:
        return super().field(_spelling(name, self.columns))

    def row(self, position: int) -> Record:
        return FileRow(super().row(position).values)


def declare(section: tree.Section, evaluator: Evaluator, origin: Origin) -> Table:
    sheet = read_sheet(section, evaluator, read_settings(section, evaluator, SHEET_SETTINGS))
    if len(sheet) > limits.LIST_ITEMS:
        title = f"a table holds at most {limits.LIST_ITEMS:,} rows"
        raise error("limit", title, cell=sheet.place(limits.LIST_ITEMS), hint="split the file")
    if all(map(is_figure, sheet.header)):
        title, hint = "this table has no header", "add a first row that names the columns"
        raise error("missing-column", title, cell=sheet.place(None), hint=hint)
    columns = {}
    for position, name in enumerate(sheet.header):
        if name in columns:
            sheet.find(name)  # Refuses the repeated name.
        columns[name or f"column_{position + 1}"] = _values(sheet, position, section, evaluator)
    return FileTable(columns)


def _values(sheet: Sheet, column: int, section: tree.Section, evaluator: Evaluator) -> list[Any]:
    """Numbers or truth values when every filled cell is one; otherwise text."""
    cells = sheet.columns[column]
    with suppress(RelError):
        return list(map(_tidy, sheet.numbers(column).tolist()))
    distinct = set(cells) - {""}
    if all(cell.lower() in _TRUTHS for cell in distinct):
        return [_TRUTHS.get(cell.lower()) for cell in cells]
    words = {cell for cell in distinct if not is_figure(cell)}
    if not words:
        return [
            _tidy(sheet.number(row, column)) if cell else None for row, cell in enumerate(cells)
        ]
    odd = [row for row, cell in enumerate(cells) if cell in words]
    if 2 * len(odd) <= len(cells) - cells.count(""):
        cause = sheet.not_a_number(odd[0], column).diagnostics[0]
        title = f"{cause.title}, so the whole column is read as text"
        span = section.name.span
        evaluator.session.report(warning(cause.code, title, span, cell=cause.cell, hint=cause.hint))
    return [str(cell) or None for cell in cells]


def _tidy(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
