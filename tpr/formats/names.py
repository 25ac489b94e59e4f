"""Vertices that are named by words."""

import itertools
from collections import defaultdict

import numpy as np

from tpr.arrays import Vector, read_only
from tpr.formats.fields import decode
from tpr.formats.source import Source


class NameTable:
    """Numbers names in the order in which they first appear."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._numbers: defaultdict[bytes, int] = defaultdict(itertools.count().__next__)

    def number(self, names: list[bytes]) -> Vector:
        return np.fromiter(map(self._numbers.__getitem__, names), np.int64, len(names))

    def __contains__(self, name: bytes) -> bool:
        return name in self._numbers

    def finish(self) -> tuple[Vector, Vector]:
        """The names as text, and the vertex of each number: two spellings can be one name."""
        try:
            b"\n".join(self._numbers).decode()
        except UnicodeDecodeError:
            self._source.note("the file is not UTF-8; its names were read as Windows-1252: see --encoding")
        vertices: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        texts = map(_unguarded, map(decode, self._numbers))
        vertex_of = np.fromiter(map(vertices.__getitem__, texts), np.int32, len(self._numbers))
        return read_only(np.array(list(vertices), object)), vertex_of


def _unguarded(name: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name[:2] in ("'=", "'+", "'-", "'@") else name
