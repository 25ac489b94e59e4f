"""A column of cells: numbers, or any objects, in numpy; or text in Arrow. Text is handled once a spelling."""

import contextlib
import datetime
import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, as_objects, numbered
from tpr.formats import numbers

QUOTED = "\ufdd1"  # stands around a cell whose padding was within its quotes
_PADDING = " \t\r\n\xa0\u2002\u2003\u2009\u202f\u3000\ufeff\u200b"


class Column(NamedTuple):
    cells: Any
    given: Any = None  # of numbers, so that no gap turns integers into floats. Elsewhere "" is one

    @classmethod
    def of(cls, cells: Sequence[Any] | Vector, given: Any = True) -> "Column":
        """None and NaN are gaps too."""
        values = cells if isinstance(cells, np.ndarray) else as_objects(cells)
        if values.dtype.kind in "biufmM":
            return cls(values, (values == values) & given)
        values = values.astype(object, copy=False)
        if not (kinds := set(map(type, values))) <= {str}:
            if kinds == {float} or (kinds == {int} and abs(values).max() <= INT64_MAX):
                return cls.of(values.astype(np.float64 if float in kinds else np.int64), given)
            gaps = (each is None or (isinstance(each, float) and each != each) for each in values)
            given = given & ~np.fromiter(gaps, bool)
        return cls(values if np.all(given) else np.where(given, values, ""))

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        if all(each.is_arrow for each in columns):
            import pyarrow

            chunks = [chunk for each in columns for chunk in each.cells.chunks]
            return cls(pyarrow.chunked_array(chunks, columns[0].cells.type))
        if all(each.given is not None and each.cells.dtype.kind in "biuf" for each in columns):
            cells = numbers.join([np.where(each.given, each.cells, 0) for each in columns])
            return cls(cells, np.concatenate([each.given for each in columns]))
        return cls(np.concatenate([each.objects() for each in columns]))

    @property
    def is_arrow(self) -> bool:
        return not isinstance(self.cells, np.ndarray)

    def only(self, rows: Vector) -> "Column":
        if not self.is_arrow:
            return Column(self.cells[rows], None if self.given is None else self.given[rows])
        import pyarrow

        places = [
            None,
            pyarrow.py_buffer(np.ascontiguousarray(rows, np.int64)),
        ]  # given an array, Arrow would load pandas
        return Column(self.cells.take(pyarrow.Array.from_buffers(pyarrow.int64(), len(rows), places)))

    def objects(self) -> Vector:
        if self.is_arrow or self.given is None:
            return as_objects(self.cells.to_pylist()) if self.is_arrow else self.cells
        kind = self.cells.dtype.kind
        cells = self.cells.astype(f"{kind}8[us]") if kind in "mM" else self.cells
        return np.where(self.given, cells.astype(object), "")

    def coded(self, as_text: bool = True) -> tuple[Vector, list[Any]]:
        """Row r holds the distinct cell number `codes[r]`."""
        if self.is_arrow and len(self.cells):  # older Arrows cannot join no chunks
            coded = self.cells.dictionary_encode().combine_chunks()
            return np.from_dlpack(coded.indices), coded.dictionary.to_pylist()
        cells = self.objects().tolist()
        return numbered(map(text_of, cells) if as_text and not set(map(type, cells)) <= {str} else cells)

    def spelled(self) -> tuple[Vector, list[str]]:
        codes, cells = self.coded()
        return recoded(codes, cells, cleaned(cells))

    def texts(self) -> Vector:
        codes, spellings = self.spelled()
        return as_objects(spellings)[codes]

    def numbers(self) -> Vector | None:
        """The whole column, if that takes no look at its spellings."""
        if self.is_arrow:
            with contextlib.suppress(ValueError):
                values = np.from_dlpack(self.cells.cast("float64").combine_chunks())
                return numbers.compact(values) if np.all(np.abs(values) < EXACT_IN_FLOAT) else None
        is_full = self.given is not None and self.given.all()
        return self.cells if is_full and self.cells.dtype.kind in "iuf" else None


def cleaned(cells: list[str], keeps_quoted: bool = False) -> list[str]:
    """Without padding, or the apostrophe that keeps a spreadsheet from running a name as a formula."""
    text = "\0".join(["", *cells, ""])
    signs = [each for each in ("\t", "\r", "\n", "'", *("\0 ", " \0") * (" " in text)) if each in text]
    if text.isascii() and not signs:
        return cells
    cells = list(map(str.strip, cells, itertools.repeat(_PADDING + QUOTED * (not keeps_quoted))))
    if (text := "\0".join(cells)).count("\0") >= len(cells):
        return cells
    text = re.sub(r"(?<![^\0])'(?='*\s*[-=+@])", "", text.replace(QUOTED, ""))
    return unicodedata.normalize("NFC", text).split("\0")


def recoded(codes: Vector, cells: list[Any], changed: list[Any]) -> tuple[Vector, list[Any]]:
    """Cells that are now the same get one code."""
    if changed is cells or changed == cells:
        return codes, cells
    places, distinct = numbered(changed)
    return places[codes], distinct


def text_of(cell: Any) -> str:
    """A cell as a text table would hold it."""
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    if isinstance(cell, float) and cell.is_integer() and abs(cell) <= INT64_MAX:
        return str(int(cell))
    if isinstance(cell, (list, tuple, set, np.ndarray)):
        return ";".join(map(text_of, cell))
    if isinstance(cell, datetime.timedelta):
        days = cell / datetime.timedelta(days=1)
        return f"{text_of(days)} edays" if days.is_integer() else f"{text_of(cell.total_seconds() / 60)} emin"
    return "" if cell is None else str(cell)
