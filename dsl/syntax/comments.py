"""Hands a file's comments and blank lines to the rows that the formatter makes, in order."""

import re
from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

from ..diagnostics import Span
from .layout import Row

_BLANK_LINE = re.compile(r"\n[^\S\n]*\n")


class Comments:
    """A comment where no line can end, as after `at:`, waits for the next place where one can."""

    def __init__(self, text: str, comments: Sequence[Span]) -> None:
        self._text = text
        self._waiting = deque(comments)
        self._starts = [comment.start for comment in comments]

    def any_between(self, start: int, end: int) -> bool:
        return bisect_left(self._starts, start) < bisect_left(self._starts, end)

    def any_before(self, offset: int) -> bool:
        return bool(self._waiting) and self._waiting[0].start < offset

    def place(self, rows: list[Row], start: int | None, end: int) -> bool:
        """Adds the comments before `end` to `rows`, and tells whether a blank line follows them.

        `start` is where the last row ends in the source; None when no item has come yet.
        """
        while self.any_before(end):
            span = self._waiting.popleft()
            comment = span.text.rstrip()
            if rows and not rows[-1].comment and self._follows_code(span):
                rows[-1] = rows[-1]._replace(comment=comment)
                if start is None:
                    continue
            else:
                rows.append(Row([], comment, self._blank(start, span.start)))
            start = max(start or 0, span.end)
        return self._blank(start, end)

    def _follows_code(self, comment: Span) -> bool:
        line = self._text.rfind("\n", 0, comment.start) + 1
        return bool(self._text[line : comment.start].strip())

    def _blank(self, start: int | None, end: int) -> bool:
        return start is not None and _BLANK_LINE.search(self._text, start, end) is not None
