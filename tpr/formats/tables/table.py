"""Named columns, wherever they came from; and how to ask the user about them. A table knows no roles."""

import contextlib
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tpr.core.arrays import Vector, in_seconds
from tpr.core.errors import InputError
from tpr.core.messages import Message, Option
from tpr.formats import numbers, quantities
from tpr.formats.source import Origin
from tpr.formats.tables.columns import Column, cleaned
from tpr.formats.tables.vocabulary import NOTHING, is_nothing, phrase_of

SAMPLED_ROWS, SAMPLED_CELLS, _TRIED_CELLS = 200, 20_000, 20
_SHOWN_ROWS, _SHOWN_COLUMNS, _SHOWN_CHARACTERS = 3, 12, 24
BLANK = frozenset([""])
Row = list[str]
_Answer = TypeVar("_Answer")


class Amounts(NamedTuple):
    values: Vector  # of the rows that are given
    given: Vector
    unit: str | None = None


class CellError(InputError):
    """A cell among numbers is none."""


def _remembered(method: Callable[..., _Answer]) -> Callable[..., _Answer]:
    """In the table itself, so that large columns are freed with it, and at once."""

    def remembering(table: "Table", *arguments: Any) -> Any:
        if (key := (method, *arguments)) not in table._known:
            table._known[key] = method(table, *arguments)
        return table._known[key]

    return remembering


class Table:
    """Roles go by the header and a sample of the first rows. Whole columns are read only on demand."""

    keyed = False  # the columns after the ends are attributes, which an edge may lack
    is_text = False  # so the id "7" is the number 7
    is_spaced = False  # white space parts its cells
    is_verbatim = False  # its ids are names, whatever they look like
    is_labelled = False  # its header states the roles
    oddities: frozenset[str] = frozenset()  # names of vertices that may be none: gaps, totals, the header
    is_at_hand = True  # another column costs little
    decimal_comma = False
    point: str | None = None  # the decimal mark, if the caller gave it
    noun = "row"
    vertices: Sequence[Any] = ()  # that come first, with or without an edge
    index: Any = None  # a frame's
    index_columns: Sequence[int] = ()  # they stand last, but come before the others in meaning
    is_pivot = False  # a frame that has a name for its columns as a whole
    commented_row: int | None = None  # the line of a comment that has the shape of a row

    def __init__(self, origin: Origin, header: Row | None, load: Any, **traits: Any) -> None:
        """`load(column, rows)` gives a column's first rows, or with None all."""
        self.origin, self.header, self._load = origin, header, load
        self._known: dict[Any, Any] = {}
        vars(self).update(traits)
        if "sample" not in traits:
            most = min(max(SAMPLED_CELLS // max(len(header or ()), 1), 12), SAMPLED_ROWS)
            columns = [load(column, most + 1).texts() for column in range(len(header or ()))]
            rows = list(map(list, zip(*columns, strict=True)))
            self.sample, self.complete = rows[:most], len(rows) <= most
        self.width = max(map(len, [header or [], *self.sample]))
        self.sample = [row + [""] * (self.width - len(row)) for row in self.sample]
        self.names = (header or []) + [""] * (self.width - len(header or []))
        self.is_named = not all(name.isdigit() or not name for name in self.names)
        self.phrases = [phrase_of(name) if self.is_named else "" for name in self.names]

    @_remembered
    def column(self, column: int) -> Column:
        return self._load(column, None)

    def texts(self, column: int) -> Vector:
        return self.column(column).texts()

    def spellings(self, column: int) -> list[str]:
        """The distinct cells of a whole column that say something."""
        return [each for each in self.column(column).spelled()[1] if not is_nothing(each)]

    def numbers(self, column: int) -> Vector | None:
        """A column that holds nothing else, and no text."""
        return None if (cells := self.column(column)).is_arrow else cells.numbers()

    def rest(self) -> Vector | None:
        """The cells of each row beyond the last column, if there are any. Only a text can have them."""
        return None

    def only(self, rows: Vector, **traits: Any) -> "Table":
        def load(column: int, count: int | None) -> Column:
            return self.column(column).only(rows[:count])

        kept = {name: getattr(self, name) for name in ("is_text", "is_verbatim", "decimal_comma", "point")}
        return Table(
            self.origin, self.names, load, error=lambda why, row: self.error(why, rows[row]), **kept, **traits
        )

    def error(self, cause: str, row: Any) -> InputError:
        """`row` counts from 0, below the header."""
        return self.origin.error(f"{self.noun} {row + 1}: {cause}")

    @_remembered
    def amounts(self, column: int, gaps: frozenset[str] = BLANK) -> Amounts:
        """A whole column's, in one unit."""
        if (values := self.numbers(column)) is not None:
            return Amounts(values, np.broadcast_to(True, len(values)))
        return self._parsed(self.column(column), [column], gaps)

    def grid(self, columns: Sequence[int], gaps: frozenset[str]) -> tuple[Vector, Vector, str | None]:
        """The numbers in these columns as a matrix, which of them are given, and their unit."""
        values, given, unit = self._parsed(Column.joined(list(map(self.column, columns))), columns, gaps)
        filled = values if given.all() else numbers.merged(given, values, 0)
        return filled.reshape(len(columns), -1).T, given.reshape(len(columns), -1).T, unit

    def _parsed(self, cells: Column, columns: Sequence[int], gaps: frozenset[str]) -> Amounts:
        if cells.given is not None and (kind := cells.cells.dtype.kind) != "M":
            self.origin.note(f"took the times in {self.quote(columns[0])} in seconds" * (kind == "m"))
            values = in_seconds(cells.cells[cells.given])
            return Amounts(values.astype(np.int32) if kind == "b" else values, cells.given)
        if not self.decimal_comma and (values := cells.numbers()) is not None:
            return Amounts(values, np.ones(len(values), bool))
        codes, spellings = cells.spelled()
        is_kept = ~np.fromiter(map(gaps.__contains__, map(str.lower, spellings)), bool, len(spellings))
        kept, given = list(itertools.compress(spellings, is_kept)), is_kept[codes]
        places = (np.cumsum(is_kept) - 1)[codes[given]]
        with contextlib.suppress(InputError):
            return Amounts(numbers.parse_all(kept, self.decimal_comma)[places], given)
        name = self.phrases[columns[0]] if len(columns) == 1 else ""
        try:
            values, unit = quantities.read_column(kept, self.point, ".,"[self.decimal_comma], name)
        except quantities.UnreadableError as error:
            cause, spelling, remedy = error.args
        else:
            return Amounts(values[places], given, unit)
        if spelling is None:
            raise CellError(self.question(f"{self.quote(*columns[:3])} {cause}", remedy))
        place, row = divmod(int((codes == spellings.index(spelling)).argmax()), len(codes) // len(columns))
        remedy = "fill it in, or take the row out" if spelling.lower() in NOTHING else remedy
        cause = f"{spelling[:40]!r} in {self.quote(columns[place])} {cause}{remedy and ': '}{remedy}"
        raise CellError(self.error(cause, row))

    @_remembered
    def cells(self, column: int) -> list[str]:
        """The sample's, without the empty ones. A named column may be filled only further down."""
        cells = [row[column] for row in self.sample if row[column]]
        may_come = not cells and not self.complete and self.names[column]
        return self.spellings(column)[:SAMPLED_ROWS] if may_come else cells

    @_remembered
    def numbers_in(self, column: int) -> list[Any]:
        """The same as numbers, with None for a cell that is none."""
        return list(map(self.parse, self.cells(column)))

    def parse(self, cell: str) -> Any:
        return numbers.parse(cell, self.decimal_comma)

    def is_numeric(self, column: int) -> bool:
        """Mostly: a slip among numbers is an error to report, and no reason to pass the column over."""
        given = sum(not is_nothing(cell) for cell in self.cells(column))
        return sum(value is not None for value in self.numbers_in(column)) >= max(1, given / 2)

    def is_measured(self, column: int) -> bool:
        """The same, with money, units, clock times and thousands."""
        cells = [cell for cell in self.cells(column)[:_TRIED_CELLS] if not is_nothing(cell)]
        return self.is_numeric(column) or sum(map(quantities.is_quantity, cells)) >= max(1, len(cells) / 2)

    def is_whole(self, column: int) -> bool:
        return self.is_numeric(column) and float not in set(map(type, self.numbers_in(column)))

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
        text = cleaned([str(wanted)])[0]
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
        if isinstance(wanted, str):
            wanted = [wanted] if wanted in self.names else wanted.split(",")
        listed = () if wanted is None else wanted if isinstance(wanted, Iterable) else [wanted]
        return [self.find(each, option) for each in listed]

    def question(self, cause: str, remedy: str) -> InputError:
        """A refusal that shows what tpr saw, and what settles it."""

        def shown(cells: Row) -> str:
            most = _SHOWN_CHARACTERS
            short = [
                cell if len(cell) <= most else cell[: most - 3] + "..." for cell in cells[:_SHOWN_COLUMNS]
            ]
            return " | ".join(short + ["..."] * (len(cells) > _SHOWN_COLUMNS))

        named = shown([f"{column} {name}".strip() for column, name in enumerate(self.names[:99], 1)])
        rows = " / ".join(map(shown, self.sample[:_SHOWN_ROWS]))
        error = self.origin.error(
            f"{cause}: {remedy}. The columns are [{named}], and the first rows [{rows}]"
        )
        error.seen = (
            Message(f"{cause}: {remedy}"),
            list(map(self.label, range(min(self.width, 99)))),
            self.sample,
        )
        return error

    def ask_weights(self, columns: list[int], what: str = "weights") -> InputError:
        choices = "".join(f"{self.option('weight', column)}, " for column in columns[:6])
        remedy = f"use {choices}or {Option('weight', 'none')} to count each as 1"
        return self.question(f"{self.quote(*columns[:6])} could hold the {what}", remedy)
