"""A user's own table as cells of text, to change a few of them and write it out with all the rest."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tpr.core.files import spreadsheet_text
from tpr.formats import archives, detection, numbers
from tpr.formats.fields import Dialect
from tpr.formats.options import Options
from tpr.formats.quantities import parse_quantity
from tpr.formats.saving.tables import write_workbook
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

    def __init__(self, source: Source, dialect: Dialect) -> None:
        self.source, self.dialect, text = source, dialect, source.whole()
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

    def put_number(self, line: int, column: int, before: Any, value: Any, unit: str | None = None) -> None:
        """With the cell's own unit or currency, if it has one."""
        point, old = ".,"[self.dialect.decimal_comma], self.cell(line, column)
        text, amount = text_of(value).replace(".", point), parse_quantity(old, point)
        if amount and amount.unit and text != "inf":
            is_as_read = float(amount.value) == before and len(_DIGITS.findall(old)) == 1
            text = _DIGITS.sub(text, old) if is_as_read else f"{text} {unit or amount.unit}"
        self.put(line, column, text)

    def new_line(self) -> int:
        self.rows[line := max([*self.rows, *self._comments]) + 1] = []
        return line

    def in_order(self) -> list[list[str] | str]:
        """Blank lines and comments too, but no row that was taken out."""
        last = max([*self.rows, *self._comments], default=0)
        lines = (self._comments.get(line) or self.rows.get(line, []) for line in range(1, last + 1))
        return [each for each in lines if each is not None]


@dataclass
class Book:
    sheets: dict[str, Sheet]
    is_workbook: bool = False


def book_of(source: Source, options: Options, name: str) -> Book:
    """A text or Parquet has one sheet, which gets this name."""
    members = archives.members_of(source)
    if (format := detection.binary_format(source, members)) == "xlsx":
        opened = workbooks.sheets_of(source, options.decimal)
        return Book(
            {title: Sheet(each(), workbooks.dialect(options)) for title, each in opened.items()}, True
        )
    if format == "parquet":
        table, text = frames.parquet_table(source, options), io.StringIO()
        columns = map(table.texts, range(table.width))
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows([table.names, *zip(*columns, strict=True)])
        return Book({name: Sheet(Source.of_text(source, text.getvalue().encode()), Dialect(b","))})
    if members is not None:
        return book_of(members[str(options.member)](), options, name)
    return Book({name: Sheet(source, sniff(source, options))})


def as_csv(sheet: Sheet) -> bytes:
    """With the table's own separator, and the mark by which Excel knows UTF-8."""
    mark = sheet.dialect.delimiter.decode() or ",;"[sheet.dialect.decimal_comma]
    writer = csv.writer(text := io.StringIO(), delimiter=mark, lineterminator="\n")
    for row in sheet.in_order():
        if isinstance(row, str):
            text.write(row + "\n")
        elif row[:1] and row[0].startswith(tuple(sheet.dialect.comments.decode())):
            csv.writer(text, delimiter=mark, lineterminator="\n", quoting=csv.QUOTE_ALL).writerow(
                map(_guarded, row)
            )
        else:
            writer.writerow(map(_guarded, row))
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _guarded(cell: str) -> str:
    return cell if is_value(cell) else str(spreadsheet_text(cell))


def as_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    def typed(cell: str, has_comma: bool) -> Any:
        value = numbers.parse(cell, has_comma)
        is_plain = re.fullmatch(r"-?(0|[1-9]\d{0,14})([.,]\d{1,15})?", cell) and value is not None
        return value if is_plain else cell or None

    def cells(sheet: Sheet) -> list[list[Any]]:
        rows = ([row] if isinstance(row, str) else row for row in sheet.in_order())
        return [[typed(cell, sheet.dialect.decimal_comma) for cell in row] for row in rows]

    write_workbook(file := io.BytesIO(), {name: cells(sheet) for name, sheet in sheets.items()})
    return file.getvalue()
