"""Parts a text into cells: by the csv module, or by Arrow where the text is large and regular."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from tpr.core.arrays import as_objects
from tpr.formats.arcs import claim
from tpr.formats.fields import Dialect
from tpr.formats.source import Origin
from tpr.formats.tables.columns import QUOTED, Column

MOST_FIELDS = 1_000_000
ARROW_FROM = 1 << 21  # bytes that the csv module reads before Arrow has loaded
_SHARE = 1 << 20
_MOST_IN_ARROW = 20_000  # columns
# The rules and the last line with which psql, mysql, sqlite and Markdown print a table.
FRAME = (
    rb"[ \t]*(?:\+?-+(?:\+-+)+\+?|\(\d+ rows?(?: affected)?\)|\d+ rows? in set\b.*|Time: [\d.,]+ ms.*|mysql>"
    rb"|```\w*|(?=.*(?:---|:-|-:))[-:| ]+)[ \t\r]*$"
)


def require_few_fields(origin: Origin, lines: Iterable[bytes]) -> None:
    if any(len(line) > MOST_FIELDS and max(map(line.count, b",;|\t ")) > MOST_FIELDS for line in lines):
        raise origin.error(f"a row has more fields than the limit of {MOST_FIELDS:,}")


def _is_tidy(text: bytes, mark: bytes) -> bool:
    """A quick look, which may say no to a tidy text."""
    for begin in range(0, len(text), _SHARE):
        letters = np.frombuffer(text, np.uint8)[begin : begin + _SHARE + 1]
        if np.isin(letters[np.flatnonzero(letters[:-1] == ord("\n")) + 1], list(b"#%/ \t(+-|`" + mark)).any():
            return False
    padding = [b"  ", b" \n", b' " ', b'\n" '] if mark == b" " else [b' "', b'" ']
    signs = (b" #", b" %", b'"\t', b'""' + mark, *padding)
    has_signs = any(each.strip()[:1] in text and each in text for each in signs)
    opens_plainly = text[:1].isalnum() or text[:1] == b'"'
    return opens_plainly and not has_signs and not re.search(rb"(?m)^" + FRAME, text[-300:])


def _tidied(text: bytes, dialect: Dialect) -> bytes:
    """Without comments, rules, remarks and the padding around quotes. The lines keep their numbers."""
    mark, quoted = re.escape(dialect.delimiter), rb'("[^"]*(?:""[^"]*)*")'
    quoted = quoted if b'"' in text else rb"(\0)"  # which no text has, and is quick to miss
    text = text if mark else text.replace(b"\t", b" ")
    if _is_tidy(text, dialect.delimiter or b" "):
        return text
    noise = rb"^(?:[ \t]*(?:[%s]|//).*|%s|[ \t%s]+$)" % (dialect.comments, FRAME, mark)
    if mark:  # only a last cell that is a number ends at a remark; `Gate # A` and `50 % done` do not
        remark = rb"(%s *[-+.\d][-+.,\deE]*) +(?:# .*|%% [^\n%s]*)$" % (mark, mark)
        remark = remark if b" #" in text or b" %" in text else rb"(\0)"
        pattern = rb"(?m)%s|(?<![^\n%s]) *%s *|%s" % (noise, mark, quoted, remark)
    else:
        pattern = rb"(?m)%s|(?<!\S)%s|(?: +[#%%].*|^ +| +$)|( ) +" % (noise, quoted)

    def kept(found: re.Match[bytes]) -> bytes:
        cell = (found[1] or b"")[1:-1]
        guarded = b'"%s"' % cell.join([QUOTED.encode()] * 2)
        return guarded if cell != cell.strip() else found[1] or found[2] or b""

    return re.sub(pattern, kept, text)


def _reader(tidied: bytes, dialect: Dialect) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), min(len(tidied), 2**31 - 1)))
    return csv.reader(
        io.StringIO(tidied.decode(errors="replace")), delimiter=dialect.delimiter.decode() or " "
    )


def numbered_rows(text: bytes, dialect: Dialect) -> Iterator[tuple[int, list[str]]]:
    """Each with its first line."""
    reader, line = _reader(_tidied(text, dialect), dialect), 1
    for row in reader:
        if any(row):
            yield line, row
        line = reader.line_num + 1


def columns_of(origin: Origin, text: bytes, skip: int, dialect: Dialect, width: int) -> list[Column]:
    """Of a text that begins after line `skip`. Any beyond `width` hold the rest of long rows."""
    marks = range(0, len(text), MOST_FIELDS // 2)  # any line that long lies across one of them
    if any(text.find(b"\n", at, at + marks.step) < 0 for at in marks):
        require_few_fields(origin, io.BytesIO(text))
    tidied = _tidied(text, dialect)
    is_large = len(text) >= ARROW_FROM and width <= _MOST_IN_ARROW
    if is_large and (b'"' not in tidied or tidied.count(b'"') % 2 == 0):
        with contextlib.suppress(ValueError):  # the rows differ in length
            if len(columns := _by_arrow(tidied, dialect, width)) >= width:
                return columns
    rows = list(filter(any, _reader(tidied, dialect)))
    if rows and rows[-1][-1].endswith("\n"):
        raise origin.error("a quote is not closed", skip + max(numbered_rows(text, dialect))[0])
    if max(map(len, rows), default=0) > width + 1:
        rows = [[*row[:width], "\t".join(row[width:])] for row in rows]
    claim(origin, 0, len(rows) * width)
    return [Column(as_objects(each)[1:]) for each in itertools.zip_longest([""] * width, *rows, fillvalue="")]


def _by_arrow(text: bytes, dialect: Dialect, width: int) -> list[Column]:
    import pyarrow.csv

    names = {f"f{column}": pyarrow.string() for column in range(width + 1)}
    block_bytes, mark = min(max(width << 13, 1 << 20), 1 << 26), dialect.delimiter.decode() or " "
    table = pyarrow.csv.read_csv(
        pyarrow.py_buffer(text),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True, block_size=block_bytes),
        pyarrow.csv.ParseOptions(delimiter=mark, newlines_in_values=b'"' in text),
        pyarrow.csv.ConvertOptions(column_types=names),
    )
    # Columns beyond those are as a rule empty, and then have no type.
    return [Column(each.cast("string")) for each in table.columns if each.type != "null"]
