"""Columns of cells, wherever they came from; and how to ask the user about them."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, numbered
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers, quantities
from tpr.formats.options import Options
from tpr.formats.source import Origin
from tpr.formats.tables import vocabulary
from tpr.kernels.runtime.forking import cached_property

SAMPLED_ROWS, _TRIED_CELLS = 200, 20
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 3, 12, 24

Row = list[str]
NO_ARC = -1  # for a missing weight
LACKS_END = "is empty, but an edge needs both its ends"
IF_NO_EDGE = f": use {Option('lone_vertices', True)} if the row is no edge"


class EdgeColumns(NamedTuple):
    tail: int
    head: int
    weight: int | None = None
    missing: float | None = 1  # for an empty weight; None refuses it
    direction: int | None = None
    role: str = "weight"  # or length, cost, or lower

    @property
    def gap(self) -> str:
        """Why an empty one is refused."""
        if self.role == "cost":
            return "the cost is missing"
        if self.role == "length":
            return "the weight is missing: fill it in, or take the row out"
        return "the capacity is missing: write inf for no limit, or 0 for no arc"


class LacksEndError(InputError):
    """A row has no tail, or no head."""


class GapError(InputError):
    """A row has no weight. A task that takes another column does not mind."""


class Coded(NamedTuple):
    """A column of few distinct values: row r holds `values[codes[r]]`."""

    codes: Vector
    values: list[str]


def filled(values: Vector, given: Vector, missing: float) -> Vector:
    """The `values` in the places that are `given`, and `missing` in the others."""
    gaps = np.flatnonzero(~given)
    joined = numbers.join([values, np.full(len(gaps), missing)])
    placed = np.empty_like(joined)
    placed[np.concatenate([np.flatnonzero(given), gaps])] = joined
    return placed


class Table(ABC):
    """Roles are given by the header and a sample of the first rows. The rest is read only on demand."""

    keyed = False  # the columns after the ends are attributes, which an edge may lack
    decimal_comma = False
    is_verbatim = False  # its ids are names, whatever they look like
    index: Any = None  # a frame's
    index_columns: Sequence[int] = ()  # they stand last, but come before the others in meaning
    is_pivot = False  # a frame that has a name for its columns as a whole

    def __init__(self, origin: Origin, header: Row | None, sample: list[Row], complete: bool) -> None:
        self.origin, self.header, self.complete = origin, header, complete
        self.width = max(map(len, [header or [], *sample]))
        self.sample = [row + [""] * (self.width - len(row)) for row in sample]
        self.names = (header or []) + [""] * (self.width - len(header or []))

    @abstractmethod
    def texts(self, columns: list[int]) -> list[list[str]]:
        """Whole columns, with "" for an empty cell."""

    @abstractmethod
    def edges(self, columns: EdgeColumns, options: Options) -> tuple[Graph, Coded | None]:
        """An arc for each row, and the column of directions."""

    @abstractmethod
    def error(self, cause: str, row: int) -> InputError:
        """`row` counts from 0, below the header."""

    def rest_of_rows(self, column: int) -> list[str]:
        """Each row's cells from this column on, as one list."""
        return list(map("\t".join, zip(*self.texts(list(range(column, self.width))), strict=True)))

    def require_width(self) -> None:  # noqa: B027
        """Raise if a row has cells beyond the last column, as only one in a text can."""

    @cached_property
    def phrases(self) -> list[str]:
        """The columns' names, as the vocabulary reads them."""
        return [vocabulary.phrase_of(name) if self.is_named else "" for name in self.names]

    @cached_property
    def is_named(self) -> bool:
        return not all(name.isdigit() or not name for name in self.names)

    def cells(self, column: int) -> list[str]:
        """The sample's, without the empty ones."""
        return [row[column] for row in self.sample if row[column]]

    def numbers_in(self, column: int) -> list[Any]:
        """The same as numbers, with None for a cell that is none."""
        if column not in self._parsed:
            self._parsed[column] = [numbers.parse(cell, self.decimal_comma) for cell in self.cells(column)]
        return self._parsed[column]

    @cached_property
    def _parsed(self) -> dict[int, list[Any]]:
        return {}

    def is_numeric(self, column: int) -> bool:
        """Mostly: a slip among numbers is an error to report, and no reason to pass the column over."""
        given = sum(not vocabulary.is_nothing(cell) for cell in self.cells(column))
        return sum(value is not None for value in self.numbers_in(column)) >= max(1, math.ceil(given / 2))

    def is_measured(self, column: int) -> bool:
        """The same, with money, units, clock times and thousands."""
        cells = [cell for cell in self.cells(column)[:_TRIED_CELLS] if not vocabulary.is_nothing(cell)]
        return self.is_numeric(column) or sum(map(quantities.is_quantity, cells)) >= max(1, len(cells) / 2)

    def quantities(
        self, column: int, point: str | None, has_gaps: bool = False
    ) -> tuple[Vector, Vector, str | None]:
        """Those of a whole column, the rows that have one, and their unit. With gaps, NULL is one too."""
        codes, spellings = numbered(self.texts([column])[0], [""])
        if has_gaps:
            kept = np.array([not vocabulary.is_nothing(each) for each in spellings])
            codes, spellings = (np.cumsum(kept) * kept)[codes], ["", *itertools.compress(spellings, kept)]
        try:
            usual = "," if self.decimal_comma else "."
            values, unit = quantities.read_column(spellings[1:], point, usual, self.phrases[column])
        except quantities.UnreadableError as error:
            if error.spelling is None:
                raise self.question(f"{self.quote(column)} {error.cause}", error.remedy) from None
            row = int((codes == spellings.index(error.spelling)).argmax())
            remedy = (
                "fill it in, or take the row out" if vocabulary.is_nothing(error.spelling) else error.remedy
            )
            raise self.error(
                f"{error.spelling[:40]!r} in {self.quote(column)} {error.cause}{remedy and ': '}{remedy}", row
            ) from None
        return values[codes[codes > 0] - 1], codes > 0, unit

    def indents(self, column: int) -> list[int]:
        """Of each cell."""
        return []

    def is_whole(self, column: int) -> bool:
        return self.is_numeric(column) and not any(
            isinstance(each, float) for each in self.numbers_in(column)
        )

    def counts_rows(self, column: int) -> bool:
        values, rows = self.numbers_in(column), len(self.sample)
        return rows > 1 and values in (list(range(rows)), list(range(1, rows + 1)))

    def is_unique(self, column: int) -> bool:
        return len(set(self.cells(column))) == len(self.sample)

    def overlap(self, one: int, other: int) -> float:
        """The share of two columns' distinct values that is in both."""
        first, second = set(self.cells(one)), set(self.cells(other))
        return len(first & second) / max(1, len(first | second))

    def label(self, column: int) -> str | int:
        """What selects this column in an option: its name, if that is enough, else its number from 1."""
        name = self.names[column]
        return name if name and self.names.count(name) == 1 else column + 1

    def option(self, name: str, *columns: int) -> str:
        return format(Option(name, ",".join(str(self.label(column)) for column in columns)))

    def quote(self, *columns: int) -> str:
        return " and ".join(f"column {self.label(column)!r}" for column in columns)

    def find(self, wanted: Any, option: str) -> int:
        text = str(wanted).strip()
        for spelled in (str, str.lower):
            matches = [c for c, name in enumerate(self.names) if name and spelled(name) == spelled(text)]
            if len(matches) > 1:
                raise self.question(f"several columns are called {text!r}", f"give {Option(option)} a number")
            if matches:
                return matches[0]
        if text.isascii() and text.isdigit() and len(text) < 10 and 1 <= int(text) <= self.width:
            return int(text) - 1
        choices = "a name from the header, or " * self.is_named + f"a number from 1 to {self.width}"
        raise self.question(f"there is no column {text!r}", f"give {Option(option)} {choices}")

    def find_all(self, wanted: Any, option: str) -> list[int]:
        if wanted is None:
            return []
        if isinstance(wanted, str):
            wanted = [wanted] if wanted in self.names else wanted.split(",")
        return [self.find(each, option) for each in (wanted if isinstance(wanted, Iterable) else [wanted])]

    def question(self, cause: str, remedy: str) -> InputError:
        """A refusal that shows what tpr saw, and what settles it."""

        def shown(cells: Iterable[str]) -> str:
            short = [
                cell if len(cell) <= _SHOWN_CHARACTERS else cell[: _SHOWN_CHARACTERS - 3] + "..."
                for cell in cells
            ]
            return " | ".join(short[:_SHOWN_COLUMNS] + ["..."] * (len(short) > _SHOWN_COLUMNS))

        named = shown(f"{column + 1} {name}".strip() for column, name in enumerate(self.names))
        rows = " / ".join(map(shown, self.sample[:_SHOWN_ROWS]))
        return self.origin.error(f"{cause}: {remedy}. The columns are [{named}], and the first rows [{rows}]")
