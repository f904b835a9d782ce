"""Bytes to text."""

import codecs

from ..diagnostics import Source, Span, error

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def unicode_encoding(data: bytes) -> str:
    """The Unicode encoding that the bytes announce, by a mark or by their zeros; else UTF-8."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def decode_model(data: bytes, name: str) -> str:
    """A model's text. A code page is refused, not guessed: names would change in silence."""
    encoding = unicode_encoding(data)
    try:
        return plain_lines(data.decode(encoding))
    except UnicodeDecodeError:
        text = plain_lines(data.decode(encoding, "replace"))
        offset = text.index("\ufffd")
        raise error(
            "encoding",
            "this file is not UTF-8 or UTF-16 text",
            Span(Source(name, text), offset, offset + 1),
            hint="it may be in a legacy code page such as Windows-1251 or -1252; save it as UTF-8",
        ) from None
