"""Excel workbooks, through calamine. A sheet becomes CSV text, so that it is treated just as that is."""

import csv
import datetime
import io
import re
from functools import cache, partial
from typing import Any

from tpr.formats import numbers
from tpr.formats.archives import Members, members_of
from tpr.formats.fields import Dialect
from tpr.formats.libraries import library, parsing
from tpr.formats.options import Options
from tpr.formats.source import Origin, Source
from tpr.formats.tables.columns import text_of

MOST_CELLS = 50_000_000  # from the first to the farthest, all of which calamine holds
_PARTS = r"xl/(?!sharedStrings|theme|styles).*\.(xml|rels)$"
_PLACE = rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})(\d{1,9})["']"""
# calamine gives an error and a formula without a value as empty cells, and a long integer as a float.
_FORMULA = rb"(<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</[\w:]+>))?"
_LOST = re.compile(
    _PLACE + rb"[^>/]*>%s(?:<(?:\w+:)?v>(#[^<]*|-?\d{16,})</|(?:<v ?/>|<v></v>)?</)" % _FORMULA
)


def dialect(options: Options) -> Dialect:
    return Dialect(b",", decimal_comma=options.decimal == ",")


def sheets_of(source: Source, decimal: str | None) -> Members:
    """How to open each sheet that holds anything."""
    calamine = library("python_calamine", "an Excel workbook", source, "python-calamine")
    members = members_of(source) or {}
    with parsing("xlsx", source):
        source.check_unpacked(sum(opened().size for opened in members.values()))
        texts = {name: members[name]().seekable().read() for name in members if re.match(_PARTS, name)}
        for text in texts.values():
            places = re.findall(_PLACE + rb"[^>/]*>", text) or [(b"A", b"1")]
            letters, rows = zip(*places, strict=True)
            if max(map(_column, set(letters))) * max(map(int, set(rows))) > MOST_CELLS:
                raise source.error(
                    f"a sheet spans more than the limit of {MOST_CELLS:,} cells: clear the far ones"
                )
        book = calamine.CalamineWorkbook.from_filelike(source.seekable())
        sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
        files = _files(texts["xl/workbook.xml"], texts["xl/_rels/workbook.xml.rels"])
    opened = {}
    for (name, sheet), file in zip(sheets.items(), files, strict=False):
        origin, xml = Origin(f"{source.name} ({name})", source), texts.get(file, b"")
        if sheet.start or b"<f>" in xml:
            opened[name] = cache(partial(_as_csv, origin, sheet, xml, decimal))
    return opened


def _files(workbook: bytes, relations: bytes) -> list[str]:
    """Of the sheets, in their order."""
    tags = (dict(re.findall(rb"""(Id|Target)=["']([^"']*)""", each)) for each in relations.split(b"<"))
    targets = {each.get(b"Id"): each.get(b"Target", b"").decode().removeprefix("/xl/") for each in tags}
    ids = re.findall(rb"""<(?:\w+:)?sheet\s[^>]*?:id=["']([^"']*)""", workbook)
    return [f"xl/{targets.get(each)}" for each in ids]


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(letters[::-1]))


def _as_csv(origin: Origin, sheet: Any, xml: bytes, decimal: str | None) -> Source:
    def spelled(cell: Any) -> str:
        if isinstance(cell, datetime.time):
            cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
        return text_of(cell).replace(".", decimal or ".") if isinstance(cell, float) else text_of(cell)

    rows = [[" ".join(spelled(cell).splitlines()).rstrip() for cell in row] for row in sheet.to_python(False)]
    for letters, line, formula, value in _LOST.findall(xml):
        if formula and not value and b'""' not in formula.replace(b"&quot;", b'"'):
            raise origin.error(
                "a formula has no saved value: open the workbook in a spreadsheet, and save it", int(line)
            )
        if value and rows[int(line) - 1 :] and rows[0][_column(letters) - 1 :]:
            rows[int(line) - 1][_column(letters) - 1] = value.decode(errors="replace")
    # A merged cell holds for each of its rows; and a number, unlike a title, for each of its columns.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        for row in filter(any, rows[top : bottom + 1]):
            cell = rows[top][left : left + 1]
            end = min(right + 1, len(row)) if cell and numbers.parse(cell[0]) is not None else left + 1
            row[left:end] = cell * (end - left)
    text, margin = io.StringIO(), sheet.start[1] if sheet.start else 0
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(row[margin:] if any(row) else () for row in rows)
    return Source.of_text(origin, text.getvalue().encode(errors="replace"))
