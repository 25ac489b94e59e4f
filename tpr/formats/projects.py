"""Schedules, whose durations sit on the vertices: PSPLIB, STG, and a table of tasks."""

import itertools
import re
from dataclasses import replace

import numpy as np

from tpr.arrays import Vector, as_weights, read_only
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Options, assemble, claim
from tpr.formats.dialects import columns_with_role, has_decimal_comma
from tpr.formats.fields import Dialect, Fields, decode, head_fields, read_fields
from tpr.formats.metis import first_numeric_row
from tpr.formats.names import NameTable
from tpr.formats.source import Source
from tpr.graph import Graph

_NOTHING = {b"", b"-", b"--", b"none", b"n/a", b"na", b"null", "\u2013".encode(), "\u2014".encode()}


def _schedule(graph: Graph, durations: Vector) -> Graph:
    return replace(graph, durations=read_only(as_weights(durations, "durations")[0]), task="critical-path")


def _require_sequence(fields: Fields, first: int, what: str) -> None:
    ids = numbers.integers(fields, fields.first, f"a {what}'s number")
    if (wrong := ids != first + np.arange(len(ids))).any():
        raise fields.error(
            fields.first[wrong.argmax()], f"stands where {what} {first + wrong.argmax()} belongs"
        )


def _listed(fields: Fields, what: str, least: int, greatest: int) -> tuple[Vector, Vector]:
    """The ids that follow a count in the third column, and the row of each."""
    fields.require_widths(slice(None), 3, np.inf, "at least three fields")
    widths = 3 + numbers.integers(fields, fields.first + 2, "a count", 0, 2**31)
    fields.require_widths(slice(None), widths, widths, f"as many {what}s as the third field says")
    which, rows = fields.from_column(3)
    return numbers.integers(fields, which, f"a {what}", least, greatest), rows


def resembles_psplib(source: Source) -> bool:
    return any(line.strip().upper().startswith(b"PRECEDENCE RELATIONS") for line in source.head[:100])


def read_psplib(source: Source, options: Options) -> Graph:
    text = b"".join(source.blocks())

    def section(title: str) -> Fields:
        found = re.search(
            rb"(?is)%s[^\n]*\n(?:[ \t\r]*(?:[a-z-][^\n]*)?\n)*(.*?\n)\s*\*" % title.encode(), text
        )
        if found is None:
            raise source.error(f"the section {title} is missing or cut short", text.count(b"\n"))
        return Fields(source, found[1], text.count(b"\n", 0, found.start(1)) + 1)

    precedence, requests = section("PRECEDENCE RELATIONS"), section("REQUESTS/DURATIONS")
    declared = re.search(rb"(?i)jobs \(incl[^:\n]*:\s*(\d{1,9})", text)
    n = int(declared[1]) if declared else len(precedence)
    successors, rows = _listed(precedence, "successor", 1, n)
    if (modes := numbers.integers(precedence, precedence.first + 1, "a count of modes") != 1).any():
        raise precedence.error(
            precedence.first[modes.argmax()] + 1, "modes: tpr reads single-mode (.sm) projects"
        )
    for fields in (precedence, requests):
        _require_sequence(fields, 1, "job")
        fields.require_widths(slice(None), 3, np.inf, "at least three fields")
        if len(fields) != n:
            raise source.error(
                f"the project has {n:,} jobs, but this section lists {len(fields):,}", fields.first_line
            )
    return _schedule(
        assemble(n, rows + 1, successors, None, 1),
        numbers.weights(requests, requests.first + 2, "a duration"),
    )


def resembles_stg(source: Source) -> bool:
    """A count, then rows that number themselves from 0 and say how long they are."""
    head = head_fields(source)
    start = first_numeric_row(head)
    if start is None or head.widths[start] != 1 or len(head) < start + 3:
        return False
    rows = [[numbers.parse(cell) for cell in head.row(row)] for row in range(start + 1, start + 3)]
    return (
        all(len(row) >= 3 and row[0] == task and row[2] == len(row) - 3 for task, row in enumerate(rows))
        and len(rows[1]) > 3
    )


def read_stg(source: Source, options: Options) -> Graph:
    head = head_fields(source)
    start = first_numeric_row(head) or 0
    head.require_widths(slice(start, start + 1), 1, 1, "the number of tasks")
    line = int(head.lines[start])
    n = int(numbers.integers(head, head.first[start : start + 1], "a count")[0]) + 2  # an entry and an exit
    claim(source, n, 0, line)
    arcs, durations, tasks = ArcCollector(source), [], 0
    for fields in read_fields(source, line):
        predecessors, rows = _listed(fields, "predecessor", 0, n - 1)
        _require_sequence(fields, tasks, "task")
        arcs.add(predecessors, tasks + rows, None)
        durations.append(numbers.weights(fields, fields.first + 1, "a duration"))
        tasks += len(fields)
    if tasks != n:
        raise source.error(
            f"this line declares {n - 2:,} tasks and two dummies, but the file has {tasks:,} in all", line
        )
    return _schedule(arcs.graph(n, 0), numbers.join(durations))


def find_task_header(source: Source) -> tuple[int, bytes, list[int], int] | None:
    """The header's line, its delimiter, the columns of task, duration and predecessors, and its width."""
    for index, line in enumerate(source.head[:30]):
        if line.lstrip()[:1].isdigit() and not re.search(b"[a-zA-Z]{3}", line):
            continue
        for delimiter in (b"\t", b";", b",", b"|", b""):
            names = [
                decode(cell.strip().strip(b'"')) for cell in line[:4096].lstrip(b"#").split(delimiter or None)
            ]
            columns = [columns_with_role(names, role) for role in ("task", "duration", "predecessors")]
            if all(columns) and len({each[0] for each in columns}) == 3:
                if len(columns[0]) > 1:  # predecessors are given by id where there is one
                    columns[0].sort(key=lambda column: not names[column].lower().endswith("id"))
                while not names[-1]:
                    names.pop()
                return index + 1, delimiter, [each[0] for each in columns], len(names)
    return None


def read_task_table(source: Source, options: Options) -> Graph:
    line, delimiter, (task, duration, after), width = find_task_header(source) or (0, b",", [0, 1, 2], 3)
    comma = has_decimal_comma(source, options, delimiter)
    table, durations, lines, cells, owners = NameTable(source), [], [], [], []
    tasks = 0
    for fields in read_fields(source, line, Dialect(delimiter, decimal_comma=comma)):
        last = after == width - 1  # then an unquoted list may spill into further cells
        fields.require_widths(
            slice(None), max(task, duration) + 1, np.inf if last else width, "a task and its duration"
        )
        fields.note_comments()
        ids = table.number(fields.raw(fields.first + task))
        if (
            repeated := (ids != tasks + np.arange(len(ids)))
            | (fields.starts == fields.ends)[fields.first + task]
        ).any():
            raise fields.error(
                fields.first[repeated.argmax()] + task, "is empty, or names a task for the second time"
            )
        durations.append(numbers.weights(fields, fields.first + duration, "a duration"))
        which, rows = fields.from_column(after)
        own = slice(None) if last else which == fields.first[rows] + after
        cells += fields.raw(which[own])
        owners.append(tasks + rows[own])
        lines.append(fields.lines)
        tasks += len(fields)

    lists = list(map(_Splitter(table).split, cells))
    heads = np.repeat(numbers.join(owners), np.fromiter(map(len, lists), np.int64, len(lists)))
    tails = table.number(list(itertools.chain.from_iterable(lists)))
    names, vertex_of = table.finish()
    tails = vertex_of[tails]
    if not tasks or vertex_of[tasks - 1] != tasks - 1:
        raise source.error(
            "two tasks have the same name" if tasks else "the schedule has no tasks", line or 1
        )
    if (unknown := tails >= tasks).any():
        where = numbers.join(lines)[heads[unknown.argmax()]]
        raise source.error(f"the predecessor {names[tails[unknown.argmax()]]!r} is not a task", where)
    if names[-1].lower() in ("total", "sum") and tasks - 1 not in tails and tasks - 1 not in heads:
        source.note(f"left out the last row, {names[-1]!r}, as a sum and not a task")
        tasks, names, durations = tasks - 1, names[:-1], [numbers.join(durations)[:-1]]
    if all(map(re.compile("0|[1-9][0-9]{0,17}").fullmatch, names)):
        names = read_only(names.astype(np.int64))
    return _schedule(assemble(tasks, tails, heads, None, labels=names), numbers.join(durations))


class _Splitter:
    """Parts a cell into predecessors, but never a task's own name, whatever that holds."""

    def __init__(self, table: NameTable) -> None:
        self._table = table

    def split(self, cell: bytes) -> list[bytes]:
        if cell in self._table:
            return [cell]
        items = (item.strip() for item in re.split(rb"[;,|]", cell))
        parted = (item.split() if item not in self._table else [item] for item in items)
        return [
            name for names in parted for name in names if name in self._table or name.lower() not in _NOTHING
        ]
