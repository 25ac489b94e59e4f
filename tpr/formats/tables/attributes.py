"""NetworkX's edge lists, `a b {'weight': 3}`. Each key becomes a column; nothing is evaluated."""

import re

import numpy as np

from tpr.core.arrays import Vector, as_objects
from tpr.core.errors import InputError
from tpr.formats import numbers
from tpr.formats.fields import Dialect, decode, decode_all, read_fields
from tpr.formats.source import Source
from tpr.formats.tables.dialects import sampled_lines
from tpr.formats.tables.memory import Column, MemoryTable, parse_lines

_KEY = rb"""(?<=[{ ])(['"][^'"\n]*['"]): """
_VALUE = rb"""(?:[\w.]+\((?=[^,)]*\)))?('[^'\n]*'|"[^"\n]*"|[^,})\n]*)"""  # also within np.float64(...)
_MOST_KEYS = 200


def has_attributes(source: Source) -> bool:
    if not any(b"{" in line for line in source.head[:200]):
        return False
    lines = sampled_lines(Source.of_text(source, _unquoted(b"\n".join([*source.head[:200], b""]))))[:20]
    return sum(bool(re.search(rb"\S[\s,;|]+\{(\}|['q].*?: .*)\s*$", line)) for line in lines) > len(lines) / 2


def _unquoted(text: bytes) -> bytes:
    """A CSV writer puts the dictionary in quotes, and doubles those within."""
    if b'"{' not in text:
        return text
    return re.sub(
        rb'(?m)^((?:[^,;\t\n]+[,;\t]){2})"(\{.*\})"(?=[ \t\r]*$)',
        lambda found: found[1] + found[2].replace(b'""', b'"'),
        text,
    )


def attribute_table(source: Source) -> MemoryTable:
    text = _unquoted(source.whole())
    text = _flattened(re.sub(rb"(?m)^[ \t]*[#%].*", b"", text) if b"#" in text or b"%" in text else text)
    lines, ends = _ends(source, text)
    line_ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))[lines - 1]
    keys = _keys(text)

    def load(column: int, rows: int) -> Column:
        if column < 2:
            return Column(ends[column : 2 * rows : 2], np.ones(rows, bool))
        return _values(text[: line_ends[rows - 1] + 1], keys[column - 2] + b": ", line_ends[:rows])

    header = ["source", "target", *(decode(key[1:-1]) for key in keys)]
    return MemoryTable(source, header, len(lines), load, keyed=True, textual=True)


def _flattened(text: bytes) -> bytes:
    """Without the dictionaries within dictionaries, whose keys are not the edge's."""
    for _ in range(20):
        if not re.search(rb"\{[^{}\n]*\{", text) or text == (
            text := re.sub(rb"(\{[^{}\n]*)\{[^{}\n]*\}", rb"\1None", text)
        ):
            break
    return text


def _ends(source: Source, text: bytes) -> tuple[Vector, Vector]:
    """Each edge's line; and its tail and head in turn, as integers if all are plainly that."""
    if b"{" not in text:
        raise source.error("expected two vertices and a dictionary", 1)
    first, bare = text.index(b"{"), re.sub(rb"\{.*\}", b"", text)
    mark, start = text[:first].rstrip(b" ")[-1:], text.count(b"\n", 0, first)
    if text[: text.rfind(b"\n", 0, first) + 1].strip():
        source.note(f"skipped the title above line {start + 1}")
    bare = (
        re.sub(rb"\([^()\n]*\)", rb'"\g<0>"', bare) if text[first - 2 : first - 1] == b")" else bare
    )  # a grid's tuples
    blocks = list(
        read_fields(Source.of_text(source, bare), start, Dialect(mark if mark in b"\t,;|" else b""))
    )
    whiches = []
    for fields in blocks:
        fields.require_widths(slice(None), 2, 2, "two vertices and a dictionary")
        whiches.append((fields, (fields.first[:, None] + [0, 1]).ravel()))
    if not (lines := numbers.join([fields.lines for fields in blocks])).size:
        raise source.error("expected two vertices and a dictionary", start + 1)
    parsed = [numbers.plain_integers(fields, which) for fields, which in whiches]
    if all(plain.all() for _, plain in parsed) and not re.search(rb"0(?<!\d0)\d", bare):
        return lines, numbers.join([values for values, _ in parsed])
    return lines, as_objects([name for fields, which in whiches for name in decode_all(fields.raw(which))])


def _keys(text: bytes) -> list[bytes]:
    """With their quotes. Counting shows whether the first lines have them all, as is usual."""
    keys = list(dict.fromkeys(re.findall(_KEY, text[:4096])))
    if sum(text.count(key + b": ") for key in keys) < text.count(b": "):
        keys = list(dict.fromkeys(re.findall(_KEY, text)))
    return keys[:_MOST_KEYS]


def _values(text: bytes, key: bytes, line_ends: Vector) -> Column:
    cells = re.findall(re.escape(key) + _VALUE, text)
    places = np.cumsum(np.fromiter(map(len, text.split(key)[:-1]), np.int64) + len(key))
    given = np.zeros(len(line_ends), bool)
    rows, firsts = np.unique(np.searchsorted(line_ends, places), return_index=True)
    given[rows] = True
    cells = cells if len(rows) == len(cells) else [cells[index] for index in firsts]
    try:
        return Column(parse_lines(b"\n".join([*cells, b""]), len(cells)), given)
    except InputError:
        return Column.of([cell.strip("'\"") if cell != "None" else "" for cell in decode_all(cells)]).among(
            given
        )
