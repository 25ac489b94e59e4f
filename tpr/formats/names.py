"""Vertices that are named by words."""

import itertools
import re
import unicodedata
from collections import defaultdict
from typing import Any

import numpy as np

from tpr.core.arrays import Vector, as_objects, read_only
from tpr.formats.fields import Fields, decode_all
from tpr.formats.source import NOT_UTF8, Source

_INTEGER = re.compile("0|-?[1-9][0-9]{0,17}")
_MOST_COMPARED = 100_000


class NameTable:
    """Numbers names in the order in which they first appear."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._numbers: defaultdict[bytes, int] = defaultdict(itertools.count().__next__)

    def number(self, names: list[bytes]) -> Vector:
        return np.fromiter(map(self._numbers.__getitem__, names), np.int64, len(names))

    def number_column(self, fields: Fields, column: int) -> Vector:
        """Quick where every row says the same, as in a column of types."""
        which, given = fields.column(column)
        starts, lengths = fields.starts[which], (fields.ends - fields.starts)[which] * given
        first = fields.data[starts[0] : starts[0] + lengths[0]]
        if (lengths == len(first)).all() and all(
            (fields.text[starts + i] == byte).all() for i, byte in enumerate(first)
        ):
            return np.full(len(which), self._numbers[first])
        return self.number(
            list(map(fields.data.__getitem__, map(slice, starts.tolist(), (starts + lengths).tolist())))
        )

    def finish(self) -> tuple[Vector, Vector]:
        """The names as text, and the vertex of each number: two spellings can be one name."""
        try:
            b"\n".join(self._numbers).decode()
        except UnicodeDecodeError:
            self._source.note(NOT_UTF8)
        vertices: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        texts = map(unguarded, decode_all(list(self._numbers)))
        vertex_of = np.fromiter(map(vertices.__getitem__, texts), np.int32, len(self._numbers))
        return read_only(np.array(list(vertices), object)), vertex_of


def unguarded(name: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name


def as_labels(names: Any) -> Vector:
    """Integers, if every name is one in its plain spelling; else the names as they are."""
    labels = as_objects(names)
    plain = len(labels) and all(map(_INTEGER.fullmatch, map(str, names)))
    if plain and len(set(map(str, names))) == len(labels):
        labels = labels.astype(np.int64)
    return read_only(labels)


def note_on_lookalikes(labels: Vector | None) -> tuple[str, ...]:
    """Names that differ only in case, in spaces or a full stop at their ends, or in how they are encoded."""
    if labels is None or labels.dtype.kind != "O" or len(labels) > _MOST_COMPARED:
        return ()
    names = list(map(str, labels.tolist()))
    folded = unicodedata.normalize("NFKC", "\0".join(names)).casefold().split("\0")
    keys = list(map(str.strip, folded, itertools.repeat(" .")))
    if len(keys) != len(names) or len(latest := dict(zip(keys, names, strict=True))) == len(names):
        return ()
    pairs = ((name, latest[key]) for key, name in zip(keys, names, strict=True) if latest[key] != name)
    found = next(pairs, None)
    return (
        (f"names that look alike, as {found[0]!r} and {found[1]!r} do, are different vertices",)
        if found
        else ()
    )
