"""Text as any system saves it, turned into UTF-8 whose lines end in \\n."""

import codecs
from collections.abc import Callable, Iterator

import numpy as np

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def as_utf8(
    chunks: Iterator[bytes], encoding: str | None, error: Callable[[str], Exception]
) -> Iterator[bytes]:
    chunk = next(chunks, b"")
    encoding = encoding or _wide_encoding(chunk)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    chunk, after_return = chunk.removeprefix(codecs.BOM_UTF8), None
    while chunk:
        following = next(chunks, b"")
        if decoder:
            try:
                chunk = decoder.decode(chunk, final=not following).encode()
            except UnicodeError:
                raise error(f"the text is not valid {encoding}; it may be damaged or cut short") from None
        if b"\r" in chunk:
            chunk, after_return = _unix_lines(chunk, after_return)
        elif after_return:
            chunk, after_return = chunk.removeprefix(b"\n"), None
        if not following:
            chunk = chunk.rstrip(b"\r\n").rstrip(b"\x1a") if b"\x1a" in chunk[-4:] else chunk
            chunk += b"" if chunk.endswith(b"\n") else b"\n"
        yield chunk
        chunk = following


def _unix_lines(chunk: bytes, after_return: bool | None) -> tuple[bytes, bool | None]:
    """Turn a CR that no LF follows into one. CRLF stays: its CR is white space to every reader."""
    chunk = chunk.removeprefix(b"\n") if after_return else chunk
    ends_in_return = chunk.endswith(b"\r") or None
    text = np.frombuffer(chunk, np.uint8)
    if ends_in_return or ((text[:-1] == ord("\r")) & (text[1:] != ord("\n"))).any():
        chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return chunk, ends_in_return


def _wide_encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros) and letters.count(0) < 0.05 * len(letters):
            return encoding
    return ""
