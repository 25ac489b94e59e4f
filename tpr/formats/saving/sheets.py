"""A user's own table as cells of text, to change a few of them and write it out with all the rest."""

import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import time, timedelta
from typing import Any

from tpr.core.files import spreadsheet_text
from tpr.formats import archives, detection, numbers
from tpr.formats.fields import Dialect
from tpr.formats.libraries import parsing
from tpr.formats.options import Options
from tpr.formats.quantities import parse_quantity
from tpr.formats.saving.tables import filled, openpyxl, require_sheet_room
from tpr.formats.source import Source
from tpr.formats.tables import frames, workbooks
from tpr.formats.tables.cells import numbered_rows
from tpr.formats.tables.columns import QUOTED, text_of
from tpr.formats.tables.dialects import sniff
from tpr.formats.tables.headings import is_value
from tpr.formats.tables.text import TextTable

_DIGITS = re.compile(r"-?\d(?:[\d.,'\u2019 ]*\d)?")


class Sheet:
    """Rows go by the number of their first line."""

    def __init__(self, source: Source, dialect: Dialect, worksheet: Any = None) -> None:
        self.source, self.dialect, text = source, dialect, source.whole()
        self.worksheet, self.changed = worksheet, set[tuple[int, int]]()
        given = [cell for row in worksheet or () for cell in row if cell.value is not None]
        self.margin = min((cell.column for cell in given), default=1)  # the workbook's column of the first
        # As the workbook has them: times, dates, and text that looks like a number.
        self.own = {(cell.row, cell.column - self.margin): cell.value for cell in given}
        self.rows: dict[int, list[str] | None] = {
            line: [cell.replace(QUOTED, "") for cell in row] for line, row in numbered_rows(text, dialect)
        }
        self._lines = list(self.rows)
        inside = {
            line + more
            for line, row in self.rows.items()
            for more in range("".join(row or ()).count("\n") + 1)
        }
        lines = enumerate(text.decode(errors="replace").split("\n"), 1)
        marks = tuple(dialect.comments.decode())
        self._comments = {at: line for at, line in lines if line.startswith(marks) and at not in inside}

    def body(self, table: TextTable) -> list[int]:
        """The line of each of its rows."""
        return [line for line in self._lines if line >= table.first_line]

    def cell(self, line: int, column: int) -> str:
        return [*(self.rows[line] or ())[column : column + 1], ""][0]

    def put(self, line: int, column: int, text: str) -> None:
        if (row := self.rows.setdefault(line, [])) is not None:
            row += [""] * (column + 1 - len(row))
            row[column] = text
            self.changed.add((line, column))
            self.own.pop((line, column), None)

    def put_number(self, line: int, column: int, before: Any, value: Any, unit: str | None = None) -> None:
        """With the cell's own unit or currency, if it has one."""
        point, old = ".,"[self.dialect.decimal_comma], self.cell(line, column)
        text, amount = text_of(value).replace(".", point), parse_quantity(old, point)
        if re.fullmatch(r"\d+:\d\d", old) and isinstance(value, int) and value >= 0:
            text = f"{value // 60}:{value % 60:02}"
        elif amount and amount.unit and text != "inf":
            is_as_read = float(amount.value) == before and len(_DIGITS.findall(old)) == 1
            text = _DIGITS.sub(text, old) if is_as_read else f"{text} {unit or amount.unit}"
        self.put(line, column, text)

    def new_line(self) -> int:
        self.rows[line := max([*self.rows, *self._comments]) + 1] = []
        return line

    def in_order(self) -> list[tuple[int, list[str] | str]]:
        """Blank lines and comments too, but no row that was taken out."""
        last = max([*self.rows, *self._comments], default=0)
        lines = ((line, self._comments.get(line) or self.rows.get(line, [])) for line in range(1, last + 1))
        return [(line, row) for line, row in lines if row is not None]


@dataclass
class Book:
    sheets: dict[str, Sheet]
    workbook: Any = None  # as openpyxl has it, with values in place of formulas


def book_of(source: Source, options: Options, name: str) -> Book:
    """A text or Parquet has one sheet, which gets this name."""
    members = archives.members_of(source)
    if (format := detection.binary_format(source, members)) == "xlsx":
        opened = workbooks.sheets_of(source, options.decimal)
        with parsing("xlsx", source):
            whole = openpyxl().load_workbook(source.seekable(), data_only=True)
        dialect = workbooks.dialect(options)
        return Book({title: Sheet(each(), dialect, whole[title]) for title, each in opened.items()}, whole)
    if format == "parquet":
        table, text = frames.parquet_table(source, options), io.StringIO()
        columns = map(table.texts, range(table.width))
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows([table.names, *zip(*columns, strict=True)])
        return Book({name: Sheet(Source.of_text(source, text.getvalue().encode()), Dialect(b","))})
    if members is not None:
        return book_of(members[str(options.member)](), options, name)
    return Book({name: Sheet(source, sniff(source, options))})


def as_csv(sheet: Sheet, used: Collection[int]) -> bytes:
    """With the table's own separator, and the mark by which Excel knows UTF-8.

    In the `used` columns, a workbook's times are spelled as tpr reads them.
    """
    mark = sheet.dialect.delimiter.decode() or ",;"[sheet.dialect.decimal_comma]
    writer = csv.writer(text := io.StringIO(), delimiter=mark, lineterminator="\n")
    for line, row in sheet.in_order():
        if isinstance(row, str):
            text.write(row + "\n")
            continue
        own = (None if at in used else sheet.own.get((line, at)) for at in range(len(row)))
        row = [
            str(each) if isinstance(each, (str, time, timedelta)) else cell
            for each, cell in zip(own, row, strict=True)
        ]
        if row[:1] and row[0].startswith(tuple(sheet.dialect.comments.decode())):
            csv.writer(text, delimiter=mark, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
                map(_guarded, row)
            )
        else:
            writer.writerow(map(_guarded, row))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _guarded(cell: str) -> str:
    return cell if is_value(cell) else str(spreadsheet_text(cell))


def _enter(cell: Any, text: str, has_comma: bool) -> None:
    """A plain number becomes one, and shows the digits that it had."""
    plain, value = (
        re.fullmatch(r"-?(?:0|[1-9]\d{0,14})(?:[.,](\d{1,15}))?", text),
        numbers.parse(text, has_comma),
    )
    filled(cell, value if plain and value is not None else text or None)
    if plain and value is not None and plain[1] and plain[1].endswith("0"):
        cell.number_format = "0." + "0" * len(plain[1])


def as_workbook(book: Book, others: Mapping[str, Sheet]) -> bytes:
    """A workbook is changed in place, so a row that was taken out stays as a blank one."""
    if (whole := book.workbook) is None:
        (whole := openpyxl().Workbook()).remove(whole.active)
    for name, sheet in {**book.sheets, **others}.items():
        has_comma = sheet.dialect.decimal_comma
        if sheet.worksheet is not None and sheet.worksheet.parent is whole:
            gone = [line for line, row in sheet.rows.items() if row is None]
            for line, column in {*sheet.changed, *(place for place in sheet.own if place[0] in gone)}:
                _enter(sheet.worksheet.cell(line, column + sheet.margin), sheet.cell(line, column), has_comma)
            continue
        require_sheet_room(len(rows := sheet.in_order()))
        worksheet = whole.create_sheet(name)
        for place, (line, row) in enumerate(rows, 1):
            for column, text in enumerate([row] if isinstance(row, str) else row):
                cell, own = worksheet.cell(place, column + 1), sheet.own.get((line, column))
                _enter(cell, text, has_comma) if own is None else filled(cell, own)
    whole.save(file := io.BytesIO())
    return file.getvalue()
