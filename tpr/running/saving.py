"""Saves an input with its changes: as the user's own table, with only those cells changed.

The copy is read back first. If it does not pose the changed problem, tpr writes a table of its own.
"""

import contextlib
import itertools
import re
import tempfile
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.files import replacing
from tpr.core.rows import Rows
from tpr.formats.catalog import SHAPES
from tpr.formats.options import Options
from tpr.formats.quantities import common_unit
from tpr.formats.saving.parts import pose_the_same
from tpr.formats.saving.sheets import Book, Sheet, as_csv, as_workbook, book_of
from tpr.formats.source import Origin, Source
from tpr.formats.tables import matrix, supplies
from tpr.formats.tables.text import TextTable, head_of
from tpr.formats.writing import write
from tpr.running.changes import CLOSE, Changed, Made
from tpr.running.export import check_copy
from tpr.running.jobs import Job, load, reading_task

_JOINT = re.compile(r"[,;]\s*| and ")
_LINK = r"(\s*(FS|SS|FF|SF)\b.*|\s*[-+]\s*\d.*)?"


def save_copy(job: Job, made: Changed, path: str) -> list[str]:
    """Returns notes."""
    check_copy(path, job)
    read_as, is_workbook = made.original.read_as, path.lower().endswith(".xlsx")
    if read_as.get("table", read_as["format"]) in SHAPES and job.input != "-":
        copy, content = _Copy(job, made), None
        if not is_workbook and copy.needs_sheets():
            raise InputError("the supplies are in a table of their own: save as .xlsx, which holds both")
        with contextlib.suppress(ValueError, LookupError, AttributeError):  # the last, at a merged cell
            content = copy.content(is_workbook)
        if content:
            with replacing(path) as file:
                file.write(content)
            flattened = ["formulas became their values, and charts are left out"] * bool(copy.book.workbook)
            return [*flattened, *copy.notes()]
    write(made.graph, path, drop=("other_weights", "other_columns"))
    return ["it is in tpr's own layout, with the columns that this task uses"]


class _Copy:
    def __init__(self, job: Job, made: Changed) -> None:
        self._job, self._made, self._task = job, made, reading_task(job.task)
        self._graph, read_as = made.original, made.original.read_as
        given: Any = {each.name: getattr(job, each.name) for each in fields(Options)}
        self._options = Options(**given | {"task": self._task, "member": read_as.get("member")})
        self.book = self._open(job.input, self._options)
        self._name = read_as.get("sheet") or next(iter(self.book.sheets))
        self._sheet, self._shape = self.book.sheets[self._name], read_as.get("table", read_as["format"])
        self._table = TextTable(
            head_of(self._sheet.source, self._options, self._sheet.dialect), self._options
        )
        self._lines, self._added = self._sheet.body(self._table), dict[str, int]()
        self._amounts: dict[str, tuple[Sheet, TextTable, int]] = {}
        if "supplies" in read_as and not job.supplies:
            self._amounts = self._others(self.book, self._name)
        for each in job.supplies or ():
            self._amounts |= self._others(self._open(each, Options(decimal=job.decimal)), None)

    def _open(self, path: str, options: Options) -> Book:
        source = Source.of_text(Origin(path), Path(path).read_bytes())
        source.encoding = self._job.encoding
        return book_of(
            source, options, re.sub(r"[][*?:/\\]", " ", Path(path).name.partition(".")[0])[:28] or "table"
        )

    def _others(self, book: Book, but: str | None) -> dict[str, tuple[Sheet, TextTable, int]]:
        """The sheets that list supplies, each with its table and the sign that its name gives."""
        sheets = {name: each for name, each in book.sheets.items() if name != but}
        opened: Any = {name: (lambda each=each: each.source) for name, each in sheets.items()}
        listed: Any = supplies.listed_in(opened, self._options) if book.workbook else {}
        listed = listed or {
            name: (supplies.table_in(each.source, self._options, each.dialect), 0)
            for name, each in sheets.items()
        }
        taken = {*self.book.sheets, *self._amounts} if but is None else ()
        return {
            name + f" {len(taken) + 1}" * (name in taken): (sheets[name], each[0], each[1])
            for name, each in listed.items()
        }

    def needs_sheets(self) -> bool:
        is_changed = any(each.change.role in ("supply", "demand") for each in self._made.made)
        return bool(self._amounts) and (is_changed or not self._job.supplies)

    def notes(self) -> list[str]:
        before, after = (np.union1d(each.tails, each.heads) for each in (self._graph, self._made.graph))
        gone = self._graph.names_of(np.setdiff1d(before, after)).tolist() * (self._shape == "edges")
        has_totals = "left out the totals" in self._graph.notes
        return [f"{gone[0]!r} has no link left, and so no row" for _ in gone[:1]] + [
            "its totals are the old ones"
        ] * has_totals

    def _used(self) -> set[int]:
        unused = self._graph.read_as.get("unused", ())
        return {column for column in range(self._table.width) if self._table.label(column) not in unused}

    def content(self, is_workbook: bool) -> bytes | None:
        for each in self._made.made:
            self._enter(each)
        others = {name: each[0] for name, each in self._amounts.items()}
        content = as_workbook(self.book, others) if is_workbook else as_csv(self._sheet, self._used())
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "copy")).write_bytes(content)
            job = replace(self._job, input=str(path), encoding=None, member=None, sheet=None)
            job = replace(job, format=job.format if job.format in SHAPES else None)
            back = load(replace(job, supplies=None, sheet=self._name, decimal=None) if is_workbook else job)
        graphs = [each.for_task(self._task) for each in (self._made.graph, back)]
        units: Any = [each.read_as.get("unit") for each in graphs]
        if all(units) and units[0] != units[1] and graphs[1].durations is None:  # its smallest unit has gone
            sizes = (common_unit(units, None) or (None, {}))[1]
            scaled = graphs[1].weights_of() * float(sizes[units[1]] / sizes[units[0]])
            graphs[1] = graphs[1].with_weights(scaled.round(9), by_arc=True)
        if self._task == "assignment":
            graphs = [each.without_infinite_arcs() for each in graphs]
        return content if pose_the_same(graphs[0], graphs[1], self._task) else None

    def _enter(self, made: Made) -> None:
        role, graph = made.change.role, self._graph
        if role in ("supply", "demand"):
            return self._enter_amount(made)
        if self._shape == "schedule":
            return self._enter_in_schedule(made)
        rows, is_against = (graph.rows or Rows(graph.m)).of_arcs()
        if self._shape != "edges":
            for arc in made.places[~is_against[made.places]]:
                self._enter_in_matrix(made, *self._cell_of(graph.tails[arc], graph.heads[arc]))
            return None
        line, arc = self._lines[rows[made.places[0]]], made.places[0]
        if role == CLOSE and self._task == "assignment":
            return self._sheet.put(line, self._column("weight", "cost"), "")
        if role == CLOSE:
            self._sheet.rows[line] = None
            return None
        key = "cost" if (role, self._task) == ("cost", "min-cost-flow") else "weight"
        key = "reverse" if is_against[arc] and "reverse" in graph.read_as else key
        unit = graph.read_as.get("unit") if key == "weight" else None
        return self._sheet.put_number(line, self._column(key, role), made.before, made.after, unit)

    def _column(self, key: str, role: str) -> int:
        """A new one, if the table has none for it."""
        if (label := self._graph.read_as.get(key)) is not None:
            return self._table.find(label, key)
        if key not in self._added:
            self._added[key] = column = self._table.width + len(self._added)
            for line in self._lines:
                self._sheet.put(line, column, "inf" if self._task == "min-cost-flow" else "1")
            if self._table.header:
                self._sheet.put(
                    max(line for line in self._sheet.rows if line < self._table.first_line), column, role
                )
        return self._added[key]

    def _sides(self) -> tuple[matrix.Grid, list[list[str]]]:
        grid = matrix.grid_of(self._table, self._options)
        sizes = len(self._lines), len(grid.columns)
        sides = matrix.sides_of(self._table, grid)
        usual = [] if self._shape == "costs" else sides[0] or sides[1]
        return grid, [
            each or usual or list(map(str, range(size))) for each, size in zip(sides, sizes, strict=True)
        ]

    def _cell_of(self, tail: int, head: int) -> tuple[int, int]:
        grid, sides = self._sides()
        ends = sorted((tail, head)) if self._shape == "costs" else (tail, head)  # its rows come first
        row, column = (
            side.index(str(self._graph.name_of(each))) for side, each in zip(sides, ends, strict=True)
        )
        return self._lines[row], grid.columns[column]

    def _enter_in_matrix(self, made: Made, line: int, column: int) -> None:
        if made.change.role == CLOSE:
            return self._sheet.put(line, column, "x" if self._shape == "costs" else "0")
        return self._sheet.put_number(line, column, made.before, made.after)

    def _enter_in_schedule(self, made: Made) -> None:
        graph, table, read_as = self._graph, self._table, self._graph.read_as
        tasks = table.texts(table.find(read_as["activity"], "activity"))

        def lines_of(vertex: int) -> list[int]:
            name = str(graph.name_of(vertex))
            return [self._lines[row] for row in np.flatnonzero((tasks == name) | (tasks == name + ".0"))]

        if made.change.role != CLOSE:
            for line in lines_of(made.places[0]):
                column = self._column("weight", "duration")
                self._sheet.put_number(line, column, made.before, made.after, read_as.get("unit"))
            return
        ends = graph.tails[made.places[0]], graph.heads[made.places[0]]
        for key, (listed, owner) in (("predecessors", ends), ("successors", ends[::-1])):
            link = re.compile(re.escape(str(graph.name_of(listed))) + _LINK, re.IGNORECASE)
            for label in read_as.get(key, ()):
                for line in lines_of(owner):
                    self._unlist(line, table.find(label, key), link)

    def _unlist(self, line: int, column: int, link: re.Pattern[str]) -> None:
        """Lags and types that are listed beside the links lose the same entries."""

        def items(at: int) -> tuple[str, list[str]]:
            joint = _JOINT.search(cell := self._sheet.cell(line, at))
            is_one = not joint and link.fullmatch(cell)
            parts = [cell] if is_one else _JOINT.split(cell) if joint else cell.split()
            return joint[0] if joint else " ", parts

        is_kept = [not link.fullmatch(each.strip()) for each in items(column)[1]]
        beside = [
            self._table.find(each, key)
            for key in ("lag", "link_type")
            for each in self._graph.read_as.get(key, ())
        ]
        for at in [column, *beside] * (not all(is_kept)):
            joint, parts = items(at)
            if len(parts) == len(is_kept):
                self._sheet.put(line, at, joint.join(itertools.compress(parts, is_kept)))

    def _enter_amount(self, made: Made) -> None:
        graph, sign = self._graph, 1 if made.change.role == "supply" else -1
        name = str(graph.name_of(vertex := made.places[0]))
        if not self._amounts:
            grid, sides = self._sides()
            if not (margins := matrix.margins_of((sides[0], sides[1]))):
                raise InputError("the table has no place for supplies")
            row, column = margins
            if vertex < len(self._lines) - 1:
                place = self._lines[sides[0].index(name)], grid.columns[column]
            else:
                place = self._lines[row], grid.columns[sides[1].index(name)]
            return self._sheet.put_number(*place, made.before, made.after)
        places = []
        for sheet, table, usual in self._amounts.values():
            roles, kinds = supplies.amount_roles(graph, table, usual)
            for column, (own, names) in roles.items():
                lines = [sheet.body(table)[row] for row in np.flatnonzero(table.texts(names) == name)]
                for line in lines:
                    sheet.put(line, column, "0" * bool(sheet.cell(line, column)))
                fits = own == sign or bool(kinds)
                places.append((fits, bool(lines), len(roles) == 1, sheet, lines, column, own, names, kinds))
        *_, sheet, lines, column, own, names, kinds = max(places, key=lambda each: each[:3])
        sheet.put(line := lines[0] if lines else sheet.new_line(), names, name)
        for each in kinds:
            sheet.put(line, each, made.change.role)
        return sheet.put_number(line, column, made.before, made.after * (1 if kinds else own * sign))
