"""Tables in files that are no text: Excel workbooks, through openpyxl, and Parquet, through pyarrow."""

import datetime
import re
from dataclasses import replace
from typing import Any

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.archives import listed, members_of
from tpr.formats.fields import Dialect
from tpr.formats.libraries import library, parsing
from tpr.formats.options import Options
from tpr.formats.source import Origin, Source
from tpr.formats.tables.frames import arrow_column, stored_index
from tpr.formats.tables.memory import Column, MemoryTable, text_of
from tpr.formats.tables.reader import has_roles, read_table, read_text

_COMMAS = Dialect(b",")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})""")


def read_parquet(source: Source, options: Options, shape: str | None = None) -> Graph:
    parquet = library("pyarrow.parquet", "Parquet", source)
    stored = source.seekable()
    with parsing("Parquet", source):
        file = parquet.ParquetFile(stored)
        names, groups = file.schema_arrow.names, range(file.metadata.num_row_groups)
        source.check_unpacked(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        first = next(file.iter_batches(1000, use_threads=False), None)

    def load(column: int, rows: int) -> Column:
        with parsing("Parquet", source):
            if first is not None and rows <= first.num_rows:
                return arrow_column(first.column(column)[:rows])
            return arrow_column(file.read([names[column]], use_threads=False).column(names[column])[:rows])

    header = ["" if name.startswith("__index_level_") else name for name in names]
    table = MemoryTable(source, header, file.metadata.num_rows, load)
    with parsing("Parquet", source):
        table.index_columns = stored_index(file.schema_arrow)
    return read_table(table, options, shape)


def read_workbook(source: Source, options: Options, shape: str | None = None) -> Graph:
    """A sheet becomes CSV text, so that titles, headers and stray rows are treated as they are there."""
    library("defusedxml", "an Excel workbook", source)  # openpyxl uses it to refuse entities
    openpyxl = library("openpyxl", "an Excel workbook", source)
    source.check_unpacked(sum(size for size, _ in members_of(source).values()))
    stored = source.seekable()
    with parsing("xlsx", source):
        values, formulas = (
            openpyxl.load_workbook(stored, read_only=True, data_only=cached, keep_links=False)
            for cached in (True, False)
        )
        sheets = {sheet.title: sheet for sheet in values.worksheets}
        wanted = _wanted(source, list(sheets), options.sheet)
        grids = {name: _grid(source, sheets[name]) for name in wanted}
        name, text = _chosen(source, grids, options)
        _refuse_uncomputed(text, grids[name], formulas[name])
    graph = read_text(text, options, shape, _dialect(options))
    return replace(graph, read_as={**graph.read_as, "sheet": name})


def _dialect(options: Options) -> Dialect:
    return replace(_COMMAS, decimal_comma=options.decimal == ",")


def _wanted(source: Source, names: list[str], sheet: str | int | None) -> list[str]:
    if sheet is None:
        return names
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if (name := (by_number | {each.lower(): each for each in names}).get(str(sheet).lower())) is None:
        raise source.error(f"there is no sheet {sheet!r}: use {Option('sheet')} with one of {listed(names)}")
    return [name]


def _grid(source: Source, sheet: Any) -> list[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the recorded ones are often wrong
    rows: list[tuple[Any, ...]] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append(tuple(row))
        source.check_unpacked(8 * (cells := cells + len(row) + 1))  # one far cell can span billions
    for column, first, last in _merged(sheet):
        value = rows[first][column] if first < len(rows) and column < len(rows[first]) else None
        for line in range(first + 1, min(last + 1, len(rows))) if value is not None else ():
            row = rows[line]
            source.check_unpacked(8 * (cells := cells + max(len(row), column) + 1))
            if row.count(None) < len(row):  # else the merge only makes the row above taller
                rows[line] = (*row[:column], *[None] * (column - len(row)), value, *row[column + 1 :])
    return rows


def _merged(sheet: Any) -> list[tuple[int, int, int]]:
    """Each merged cell's column, and its first and last row. It holds for every row, but is stored in one."""
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as stream:  # a read-only sheet does not list them
        found = _MERGED.findall(stream.read())
    return [
        (column_index_from_string(letters.decode()) - 1, int(first) - 1, int(last) - 1)
        for letters, first, last in found
    ]


def _chosen(source: Source, grids: dict[str, list[tuple[Any, ...]]], options: Options) -> tuple[str, Source]:
    texts = {name: _as_csv(grid, options) for name, grid in grids.items()}
    texts = {name: text for name, text in texts.items() if text.strip(b",\n")}
    if not texts:
        raise source.error("the sheet is empty")

    def holds_graph(name: str) -> bool:
        try:
            has_roles(Source.of_text(Origin(name), texts[name]), options, _dialect(options))
        except InputError:
            return False
        return True

    names = list(filter(holds_graph, texts)) if len(texts) > 1 else list(texts)
    if len(names) != 1:
        problem = "several sheets could hold the graph" if names else "found no graph on any sheet"
        raise source.error(f"{problem}: use {Option('sheet')} with one of {listed(names or list(texts))}")
    return names[0], Source.of_text(Origin(f"{source.name} ({names[0]})", source), texts[names[0]])


def _as_csv(grid: list[tuple[Any, ...]], options: Options) -> bytes:
    """A line for each row, from the first column that holds anything."""

    def quoted(cell: Any) -> str:
        if isinstance(cell, datetime.time):
            cell = datetime.timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
        text = cell.rstrip() if isinstance(cell, str) and cell.strip() else text_of(cell)
        text = (
            text.replace(".", options.decimal or ".")
            if isinstance(cell, float)
            else " ".join(text.splitlines())
        )
        return text and '"' + text.replace('"', '""') + '"'

    margin = min(
        (
            next(i for i, cell in enumerate(row) if cell is not None)
            for row in grid
            if row.count(None) < len(row)
        ),
        default=0,
    )
    return "".join(",".join(map(quoted, row[margin:])) + "\n" for row in grid).encode(errors="replace")


def _refuse_uncomputed(text: Source, grid: list[tuple[Any, ...]], formulas: Any) -> None:
    """A program that writes formulas leaves their values out, and they would pass for empty cells."""
    if not any(None in row for row in grid):
        return
    formulas.reset_dimensions()
    for line, (row, written) in enumerate(zip(grid, formulas.iter_rows(values_only=True), strict=False), 1):
        # One that may give "" has no value either when it does.
        if any(
            value is None and formula and '""' not in str(formula)
            for value, formula in zip(row, written, strict=False)
        ):
            raise text.error(
                "a formula has no saved value: open the workbook in a spreadsheet, and save it", line
            )
