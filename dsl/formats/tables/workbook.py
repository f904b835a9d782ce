"""Excel workbooks."""

import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from io import BytesIO
from typing import Any

from ... import limits
from ...diagnostics import Cell, RelError, error, listing, warning
from .figures import Stored, folded
from .layout import arrange, matches, opening
from .sheet import Sheet

_NO_VALUE = re.compile(rb'<c (?:(?!t="str")[^<>])*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_sheet(
    data: bytes, file: str, wanted: str | int | None, decimal: str | None, expected: Collection[str]
) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Of styles and extensions, which do not matter here.
            return _read(data, file, wanted, decimal, expected)
    except (RelError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise.
        raise error(
            "table-format",
            "this file is damaged, or is not an .xlsx workbook",
            cell=Cell(file),
            hint="save it again as .xlsx or CSV",
        ) from None


def _read(
    data: bytes, file: str, wanted: str | int | None, decimal: str | None, expected: Collection[str]
) -> Sheet:
    from openpyxl import load_workbook

    with zipfile.ZipFile(BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.UNPACKED_BYTES:
            title = f"this workbook unpacks to more than {limits.UNPACKED_BYTES // 10**6:,} MB"
            raise error("limit", title, cell=Cell(file), hint="save the sheet as CSV")
        entries = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        uncomputed = any(_NO_VALUE.search(archive.read(name)) for name in entries)
    pages = load_workbook(BytesIO(data), read_only=True, data_only=True).worksheets
    if wanted is None:
        page, *others = _likeliest(pages, file, expected)
    else:
        page, others = _named(pages, wanted, file), []
    found = []
    if uncomputed:
        title = "this workbook has formulas that were never computed, and they read as empty"
        hint = "open it in a spreadsheet program and save it"
        found.append(warning("table-format", title, cell=Cell(file), hint=hint))
    if others:
        title = f"the sheet `{page.title}` is read, but not {listing(p.title for p in others)}"
        hint = f'choose one, as in `sheet: "{page.title}"`'
        found.append(warning("several-sheets", title, cell=Cell(file), hint=hint))
    name = f"{file} [{page.title}]" if len(pages) > 1 else file
    rows = _rows(page)
    return arrange(opening(rows, name), rows, name, "", decimal, expected, found)


def _likeliest(pages: list[Any], file: str, expected: Collection[str]) -> list[Any]:
    """The visible sheets that have most of the expected columns, or else anything at all."""
    scores = {
        page: max(
            (min(matches(row, expected), 2) for row in opening(_rows(page), file)), default=-1
        )
        for page in pages
        if page.sheet_state == "visible"
    }
    return [page for page, score in scores.items() if score == max(scores.values())]


def _named(pages: list[Any], wanted: str | int, file: str) -> Any:
    for number, page in enumerate(pages, 1):
        if wanted == number or (isinstance(wanted, str) and folded(wanted) == folded(page.title)):
            return page
    hint = f"its sheets are {listing(page.title for page in pages)}"
    raise error("missing-sheet", f"there is no sheet `{wanted}`", cell=Cell(file), hint=hint)


def _rows(page: Any) -> Iterator[list[str]]:
    page.reset_dimensions()  # Some programs state a wrong size, which would cut rows off.
    return ([_text(value) for value in row] for row in page.iter_rows(values_only=True))


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, time):
        return value.isoformat("seconds")
    if isinstance(value, timedelta) and value >= timedelta(0):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return unicodedata.normalize("NFC", str(value))
