"""The project formats of scheduling research, PSPLIB and STG. Durations sit on the vertices."""

import re

import numpy as np

from tpr.core.arrays import Vector, distinct
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, assemble, claim, require_count, with_durations
from tpr.formats.fields import Fields, head_fields, read_fields
from tpr.formats.metis import first_numeric_row
from tpr.formats.options import Options
from tpr.formats.source import Source


def _require_sequence(fields: Fields, first: int, what: str) -> None:
    ids = numbers.integers(fields, fields.first, f"a {what}'s number")
    if (wrong := ids != first + np.arange(len(ids))).any():
        raise fields.error(
            fields.first[wrong.argmax()], f"stands where {what} {first + wrong.argmax()} belongs"
        )


def _listed(fields: Fields, what: str, least: int, greatest: int) -> tuple[Vector, Vector]:
    """The ids that follow a count in the third column, and the row of each."""
    fields.require_widths(3, np.inf, "at least three fields")
    widths = 3 + numbers.integers(fields, fields.first + 2, "a count", 0, 2**31)
    fields.require_widths(widths, widths, f"as many {what}s as the third field says")
    which, rows = fields.from_column(3)
    return numbers.integers(fields, which, f"a {what}", least, greatest), rows


def resembles_psplib(source: Source) -> bool:
    return any(line.strip().upper().startswith(b"PRECEDENCE RELATIONS") for line in source.head[:100])


def read_psplib(source: Source, options: Options) -> Graph:
    text = source.whole()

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
        fields.require_widths(3, np.inf, "at least three fields")
        require_count(
            source, len(fields), n, "jobs", text.count(b"\n", 0, declared.start() if declared else 0) + 1
        )
    durations = numbers.weights(requests, requests.first + 2, "a duration")
    return with_durations(assemble(n, rows + 1, successors, None, 1), durations)


def resembles_stg(source: Source) -> bool:
    """A count, then rows that number themselves from 0 and say how long they are."""
    head = head_fields(source)
    start = first_numeric_row(head)
    if start is None or head.widths[start] != 1 or len(head) < start + 3:
        return False
    rows = [[numbers.parse(cell) for cell in head.row(row)] for row in range(start + 1, start + 3)]
    fit = (len(row) >= 3 and row[0] == task and row[2] == len(row) - 3 for task, row in enumerate(rows))
    return all(fit) and len(rows[1]) > 3


def read_stg(source: Source, options: Options) -> Graph:
    head = head_fields(source)
    start = first_numeric_row(head) or 0
    head.require_widths(1, 1, "the number of tasks", slice(start, start + 1))
    line = int(head.lines[start])
    n = int(numbers.integers(head, head.first[start : start + 1], "a count")[0]) + 2  # an entry and an exit
    claim(source, n, 0, line)
    arcs, durations, tasks = ArcCollector(source), [], 0
    for fields in read_fields(source, line):
        predecessors, rows = _listed(fields, "predecessor", 0, n - 1)
        _require_sequence(fields, tasks, "task")
        arcs.add(predecessors, tasks + rows)
        durations.append(numbers.weights(fields, fields.first + 1, "a duration"))
        tasks += len(fields)
    graph = with_durations(arcs.graph(tasks, 0), numbers.join(durations))
    if tasks == n - 2 > 1 and _ends_in_a_dummy(graph):
        source.note(f"the count on line {line} includes the two dummy tasks")
    elif tasks != n:
        raise source.error(
            f"this line declares {n - 2:,} tasks and two dummies, but the file has {tasks:,} in all", line
        )
    return graph


def _ends_in_a_dummy(graph: Graph) -> bool:
    """Whether the last task takes no time and every other one leads on, as is not so in a file cut short."""
    assert graph.durations is not None
    return bool(graph.durations[-1] == 0 and np.array_equal(distinct(graph.tails), np.arange(graph.n - 1)))
