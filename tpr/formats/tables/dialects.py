"""Finds a text table's delimiter and decimal mark."""

import re
from itertools import islice

from tpr.core.messages import Option
from tpr.formats.fields import Dialect
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.cells import FRAME
from tpr.formats.tables.vocabulary import names_a_schedule, phrase_of

_SAMPLED_LINES, _SAMPLED_BYTES = 200, 1024
_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMERIC_LINE = re.compile(rb"[-+\d.,eE\s]*")


def sniff(source: Source, options: Options) -> Dialect:
    lines = sampled_lines(source)
    first = b"".join(source.head[:1])
    labelled = b"[tail" in first and re.search(rb'\[tail[^]]*\]"?([\t,;|])', first)
    delimiter = labelled[1] if labelled else _delimiter_of_schedule(source.head[:30])
    delimiter = _delimiter(lines) if delimiter is None else delimiter
    comments = b"%" if _has_hashtags(source, delimiter) else b"#%"
    return Dialect(delimiter, comments, _has_decimal_comma(source, options, delimiter))


def _has_hashtags(source: Source, delimiter: bytes) -> bool:
    """Or ticket numbers: what would open a comment is also another row's cell."""
    lines = [line[:_SAMPLED_BYTES] for line in source.head[: 5 * _SAMPLED_LINES] if b"#" in line]
    rows = [[cell.strip(b' "\r') for cell in line.split(delimiter)] for line in lines if delimiter]
    firsts = {row[0] for row in rows if row[0][:1] == b"#" and row[0].strip(b"#%-= ")}
    return any(cell in firsts and cell != row[0] for row in rows for cell in row[1:])


def sampled_lines(source: Source) -> list[bytes]:
    """The first lines that are no comments, with a q for whatever is quoted."""
    lines = list(islice((line for line in source.head if line.strip()[:1] not in b"#%"), _SAMPLED_LINES))
    text = re.sub(rb'(?<![^\s,;|])"[^"]*(?:""[^"]*)*"', b"q", b"\n".join(lines))
    lines = [line.strip(b" \r")[:_SAMPLED_BYTES] for line in text.split(b"\n") if line and line[:2] != b"//"]
    return [line for line in lines if line[-1:].isdigit() or not re.match(FRAME, line)]


def _delimiter_of_schedule(lines: list[bytes]) -> bytes | None:
    """Its lists are full of commas and semicolons, so only its header tells."""
    lines = [line[:4096] for line in lines if line.strip() and not re.match(FRAME, line)]
    for delimiter in (b"\t", b";", b",", b"|", b""):
        for index, line in enumerate(lines):
            cells = line.split(delimiter or None)
            # A title may have the same words, but then the rows below do not part in the same way.
            if len(cells) > 2 and _heads_rows(cells, lines[index + 1 : index + 4], delimiter):
                return delimiter
    return None


def _heads_rows(cells: list[bytes], rows: list[bytes], delimiter: bytes) -> bool:
    if any(cell.strip().isdigit() for cell in cells) or len(cells) > 200:
        return False
    parted = [row.split(delimiter or None) for row in rows]
    if not all(len(row) > 1 and (delimiter or not re.search(rb"[,;|]", row[0])) for row in parted):
        return False
    return names_a_schedule([phrase_of(cell.decode(errors="replace")) for cell in cells])


def _delimiter(lines: list[bytes]) -> bytes:
    def common(mark: bytes) -> bool:
        marked = [mark in line.strip() for line in lines]  # a tab at either end may be padding
        return sum(marked) >= len(lines) / 2 and any(marked[-2:])

    delimiter = next((mark for mark in (b"\t", b";", b"|") if common(mark)), b"")
    if not delimiter:
        return b"," if common(b",") and not _commas_are_decimal(lines) else b""
    if common(b",") and delimiter not in lines[0] and all(b"," in line.split(delimiter)[0] for line in lines):
        return b","  # the other mark only parts the items within a cell
    if delimiter == b"\t" and all(re.match(rb"\d+ +\d+[-+\d.eE ]*\t", line) for line in lines[1:] or lines):
        return b""  # spaces part the numbers, and a tab only sets off a remark
    if delimiter == b"\t" and all(map(_NUMERIC_LINE.fullmatch, lines[1:] or lines)):
        # Among numbers, tabs are only padding, unless they keep a cell open or a column's name together.
        cells = [line.rstrip().split(b"\t") for line in lines]
        spaced = any(b" " in cell.strip() for row in cells[1:] or cells for cell in row)
        if spaced or (_NUMERIC_LINE.fullmatch(lines[0]) and len({sum(map(bool, row)) for row in cells}) == 1):
            return b""
    return delimiter


def _has_decimal_comma(source: Source, options: Options, delimiter: bytes) -> bool:
    """Refuses to guess where every mark could as well part the thousands."""
    if options.decimal or delimiter == b",":
        return options.decimal == ","
    lines = source.head[: 5 * _SAMPLED_LINES]
    text = b"\n".join(line[:_SAMPLED_BYTES] if line.strip()[:1] not in b"#%" else b"" for line in lines)
    commas, points = (list(_marked(mark).finditer(text)) if mark in text else [] for mark in (b",", b"."))
    # Semicolons come with decimal commas, other delimiters with points; the other mark is suspect.
    suspects, usual = (points, commas) if delimiter == b";" else (commas, points)
    if suspects and not usual and all(_THOUSANDS.fullmatch(each[0]) for each in suspects):
        raise source.error(
            f"the mark in {suspects[0][0].decode()} may part decimals or thousands: use "
            f"{Option('decimal', '.' if suspects is points else ',')} for decimals, "
            "or the other mark for thousands",
            text.count(b"\n", 0, suspects[0].start()) + 1,
        )
    return not points if delimiter == b";" and not commas else bool(commas)


def _marked(mark: bytes) -> re.Pattern[bytes]:
    """A whole cell that is a number with this decimal mark."""
    return re.compile(rb'(?<![^\s;|"])[-+]?\d*%s\d+([eE][-+]?\d+)?(?![^\s;|"])' % re.escape(mark))


def _commas_are_decimal(lines: list[bytes]) -> bool:
    """As in `1 2 0,5`."""
    rows = [line.split() for line in lines if b"," in line]
    return all(
        len(row) > 2 and all(b"," not in cell or _marked(b",").fullmatch(cell) for cell in row)
        for row in rows
    )
