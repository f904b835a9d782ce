"""Fits text to the page: a group stays on its line if it can, or else takes a line for each row."""

from typing import NamedTuple

WIDTH = 100
INDENT = "  "


class Row(NamedTuple):
    """A line of a broken group. A comment on a line of its own is a row without pieces."""

    pieces: "Pieces"
    comment: str = ""
    after_blank: bool = False


class Group(NamedTuple):
    """The first row continues the current line. `flat` is None when the group must break."""

    rows: list[Row]
    closing: str
    flat: str | None
    indented: bool = True


Pieces = list[str | Group]


def flat(pieces: Pieces) -> str | None:
    """The pieces on one line, unless a group among them must break."""
    texts = []
    for piece in pieces:
        text = piece if isinstance(piece, str) else piece.flat
        if text is None:
            return None
        texts.append(text)
    return "".join(texts)


def page(rows: list[Row]) -> str:
    lines: list[str] = []
    for row in rows:
        _start(row, "", lines)
        _write_row(row, "", 0, lines)
    return "".join(f"{line}\n" for line in lines)


def _start(row: Row, margin: str, lines: list[str]) -> None:
    lines += ["", margin] if row.after_blank else [margin]


def _write_row(row: Row, margin: str, following: int, lines: list[str]) -> None:
    """`following` characters will come after the row on its last line."""
    for position, piece in enumerate(row.pieces):
        if isinstance(piece, str):
            lines[-1] += piece
            continue
        rest = _unbreakable(row.pieces, position + 1, following)
        if piece.flat is not None and _stays(piece, len(lines[-1]) + len(piece.flat), rest, margin):
            lines[-1] += piece.flat
            continue
        inner = margin + INDENT * piece.indented
        for number, each in enumerate(piece.rows, 1):
            if number > 1:
                _start(each, inner, lines)
            ends_group = number == len(piece.rows) and not piece.closing
            _write_row(each, inner, rest if ends_group else 0, lines)
        if piece.closing:
            lines.append(margin + piece.closing)
    if row.comment:
        lines[-1] += f"  {row.comment}" if row.pieces else row.comment


def _stays(group: Group, end: int, rest: int, margin: str) -> bool:
    # A label too long for any line is no reason to break the call before it.
    hopeless = len(margin) + len(group.closing) + rest > WIDTH
    return end + (0 if hopeless else rest) <= WIDTH


def _unbreakable(pieces: Pieces, start: int, following: int) -> int:
    """The width from `start` to the next place where the line may break."""
    width = 0
    for position in range(start, len(pieces)):
        piece = pieces[position]
        if not isinstance(piece, str):
            return width + _unbreakable(piece.rows[0].pieces, 0, 0)
        width += len(piece)
    return width + following
