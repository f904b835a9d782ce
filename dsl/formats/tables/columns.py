"""Turns rows into columns. Taken in batches, the work stays in C and in the processor's cache."""

from collections.abc import Iterable, Iterator
from itertools import compress, islice

from ... import limits
from ...diagnostics import Cell, error

_BATCH_ROWS = 256
_SHARED_TEXTS = 2_000
_BLANKS = " \t\v\f\x1c\x1d\x1e\x1f"


def trimmed(cell: str) -> str:
    """Unlike `strip`, this keeps the type of a cell that needs no trimming."""
    return cell.strip() if cell[:1].isspace() or cell[-1:].isspace() else cell


class Columns:
    """The rows that hold anything, and their numbers. A workbook has no separator."""

    def __init__(self, file: str, header_row: int, width: int, separator: str) -> None:
        self.file, self.last_row, self.width, self.separator = file, header_row, width, separator
        self.numbers: list[int] = []
        self.cells: list[list[str]] = [[] for _ in range(width)]
        self._texts: list[dict[str, str]] = [{} for _ in range(width)]

    def add_rows(self, rows: Iterator[list[str]]) -> None:
        trim = str.strip if self.separator else trimmed
        while batch := list(islice(rows, _BATCH_ROWS)):
            if set(map(len, batch)) != {self.width}:
                batch = [self._fitted(*row) for row in enumerate(batch, self.last_row + 1)]
            self._add([list(map(trim, piece)) for piece in zip(*batch, strict=True)])

    def add_lines(self, text: str) -> None:
        """Whole lines with no quotes, which one `split` reads faster than the csv module."""
        separator, stride = self.separator, self.width + 1
        text = text.removesuffix("\n")
        count = text.count("\n") + 1
        marked = text.replace("\n", f"{separator}\n{separator}")
        flat = marked.split(separator)
        if len(flat) != count * stride - 1 or flat[self.width :: stride].count("\n") != count - 1:
            self.add_rows(line.split(separator) for line in text.split("\n"))
            return
        pieces = [flat[column::stride] for column in range(self.width)]
        blanks = (sign for sign in _BLANKS if sign != separator and sign in text)
        padded = any(b + separator in marked or separator + b in marked for b in blanks)
        if padded or text != text.strip() or not text.isascii():
            pieces = [list(map(str.strip, piece)) for piece in pieces]
        self._add(pieces)

    def _fitted(self, number: int, cells: list[str]) -> list[str]:
        if self.separator and any(map(str.strip, cells[self.width :])):
            raise error(
                "table-format",
                f"this row has more cells than the header, which has {self.width}",
                cell=Cell(self.file, number),
                hint=f"name every column; put double quotes around a cell with {self.separator!r}",
            )
        return cells[: self.width] + [""] * (self.width - len(cells))

    def _add(self, pieces: list[list[str]]) -> None:
        numbers: Iterable[int] = range(self.last_row + 1, self.last_row + 1 + len(pieces[0]))
        self.last_row += len(pieces[0])
        if self.last_row * self.width > limits.TABLE_CELLS:
            title = f"a table holds at most {limits.TABLE_CELLS:,} cells"
            raise error("limit", title, cell=Cell(self.file), hint="split the file")
        if not any(map(all, pieces)):
            filled = list(map(any, zip(*pieces, strict=True)))
            numbers, pieces = compress(numbers, filled), [list(compress(p, filled)) for p in pieces]
        self.numbers += numbers
        for column, piece, texts in zip(self.cells, pieces, self._texts, strict=True):
            # Repeated texts share one string, but a workbook's number must not pass for text.
            share = self.separator and len(texts) < _SHARED_TEXTS
            column.extend(map(texts.setdefault, piece, piece) if share else piece)
