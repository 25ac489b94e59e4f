"""NetworkX's edge lists, `a b {'weight': 3}`. Each key becomes a column; nothing is evaluated."""

import re

import numpy as np

from tpr.core.arrays import as_objects
from tpr.formats.fields import Dialect
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.columns import Column
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable, head_of
from tpr.formats.tables.vertices import MOST_KEYS

_KEY = r"""(?<=[{ ])['"]([^'"\n]*)['"]: """
_VALUE = (
    r"""(?:[\w.]+\((?=[^,)]*\)))?['"]?((?<=')[^'\n]*|(?<=")[^"\n]*|[^,})\n]*)"""  # also in np.float64(...)
)


def has_attributes(source: Source) -> bool:
    lines = [line[:1024] for line in source.head[:40] if line.strip()[:1] not in b"#%"]
    pattern = rb"""^(?:[^,;\t]*[,;\t]){2}"\{.*\}"\s*$|\S[\s,;|]+\{(\}|['"].*?: .*)\s*$"""
    return sum(b"{" in line and bool(re.search(pattern, line)) for line in lines) > len(lines) / 2


def attribute_table(source: Source, options: Options) -> Table:
    text = source.whole()
    text = re.sub(rb"(?m)^[ \t]*[#%].*", b"", text) if b"#" in text or b"%" in text else text
    before, _, after = text.partition(b"{")
    if title := before.rpartition(b"\n")[0]:
        source.note(f"skipped the title above line {len(before.splitlines())}" * bool(title.strip()))
    ends = re.sub(rb'"?\{.*\}"?', b"", b"\n" * title.count(b"\n") + text[len(title) :])
    ends = re.sub(rb"\([^()\n]*\)", rb'"\g<0>"', ends) if before[-2:-1] == b")" else ends  # a grid's tuples
    mark = before.rstrip(b' "')[-1:]
    head = head_of(Source.of_text(source, ends), options, Dialect(mark if mark in b"\t,;|" else b""))
    pairs, listed = TextTable(head, options, (0, None)), "\n".join(re.findall(r"\{.*\}", text.decode()))
    listed = listed.replace('""', '"') if before.endswith(b'"') else listed
    while re.search(r"[^\n]\{[^{}\n]*\}", listed) if listed.count("{") > listed.count("\n") + 1 else None:
        listed = re.sub(r"(?<=[^\n])\{[^{}\n]*\}", "None", listed)  # its keys are not the edge's
    keys = list(dict.fromkeys(re.findall(_KEY, listed)))[:MOST_KEYS]

    def load(column: int, rows: int | None) -> Column:
        if column < 2:
            plain = None if options.names else pairs.numbers(column)
            is_whole = plain is not None and plain.dtype.kind == "i"
            cells = Column.of(plain if is_whole else pairs.texts(column))  # type: ignore[arg-type]
            return cells.only(np.arange(len(cells.cells))[:rows])
        lines = listed if rows is None else "\n".join(listed.split("\n", rows)[:rows])
        pattern = rf"""(?m)^(?:.*?['"]{re.escape(keys[column - 2])}['"]: {_VALUE})?.*$"""
        values = as_objects(re.findall(pattern, lines))
        return Column(np.where(values == "None", "", values))

    if pairs.width != 2 or len(load(0, None).cells) != listed.count("\n") + 1 or pairs.rest() is not None:
        line = re.search(rb"\n[^{\n]+\n|[^}\s]\n", after)
        number = line and text.count(b"\n", 0, len(before) + line.end() - 1) + 1
        raise source.error("expected two vertices and a dictionary on each line", number)
    return Table(source, ["source", "target", *keys], load, keyed=True, is_text=True, error=pairs.error)
