"""A graph as a table, with a row for each edge: in text, a workbook or Parquet."""

import csv
import io
import math
import re
from typing import IO, Any, NamedTuple

import numpy as np
import pyarrow
import pyarrow.csv

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector, as_objects
from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.core.roles import DUTIES
from tpr.formats import numbers
from tpr.formats.hints import hint_line
from tpr.formats.libraries import library
from tpr.formats.options import COUNTING_TASKS, PREFIX, WEIGHING_TASKS
from tpr.formats.saving.parts import terminals_of, values_for
from tpr.formats.source import Origin
from tpr.formats.tables.columns import Column, cleaned, text_of
from tpr.formats.tables.labelled import OF_VERTICES, SHARES

_SHEET_ROWS, _CELL_CHARACTERS = 1 << 20, 32_767
_USUAL_NAMES = {
    "maxflow": "capacity",
    "min-cost-flow": "capacity",
    "shortest-path": "length",
    "costs": "cost",
}


class Heading(NamedTuple):
    name: str
    labels: list[str]  # its roles
    cells: Column  # by arc, or by vertex


def _of_arcs(graph: Graph) -> list[Heading]:
    """A column serves all the roles that have its numbers."""
    headings: list[Heading] = []

    def add(label: str, read_as: Any, key: str, values: Vector, absent: Vector | None = None) -> None:
        given = np.broadcast_to(True if absent is None else ~absent, graph.m)
        for each in headings:
            if np.array_equal(each.cells.cells, values) and np.array_equal(each.cells.given, given):
                return each.labels.append(label)
        name = read_as.get(key) if graph.durations is None else None
        unit = key == "weight" and read_as.get("unit")
        name = (
            name + f" ({unit})" * bool(unit and not name.endswith(f"({unit})"))
            if isinstance(name, str)
            else ""
        )
        return headings.append(Heading(name, [label], Column(values, given)))

    for task in DUTIES:
        seen, values = graph.weights_for(task), values_for(graph, task)
        if not isinstance(seen, Weights) or (
            task == "min-cost-flow" and (graph.costs is None or seen.are_endless)
        ):
            continue
        is_own = task in (*WEIGHING_TASKS, "min-cost-flow") or (
            task in graph.by_task and task not in COUNTING_TASKS
        )
        if seen.absent is not None or (is_own and (values is not None or task not in WEIGHING_TASKS)):
            read_as = graph.read_as if seen.read_as is None else seen.read_as
            add(
                task, read_as, "weight", np.ones(graph.m, np.int32) if values is None else values, seen.absent
            )
    priced = getattr(graph.weights_for("min-cost-flow"), "read_as", None) or graph.read_as
    for role, key in (("costs", "cost"), ("lower", "lower")):
        if (values := getattr(graph, role)) is not None:
            add(role, priced, key, values)
    for label, shares in zip(SHARES, np.transpose(graph.columns.get("anchors", ())), strict=False):
        add(label, {}, "", shares)
    firsts = ("weight" if {*WEIGHING_TASKS} <= {*each.labels} else each.labels[0] for each in headings)
    usual = (_USUAL_NAMES.get(label, label) for label in firsts)
    return [each._replace(name=each.name or name) for each, name in zip(headings, usual, strict=True)]


def _of_vertices(graph: Graph) -> list[Heading]:
    marks = {role: np.isin(np.arange(graph.n), each) for role, each in terminals_of(graph).items()}
    headings = []
    for role, usual in OF_VERTICES.items():
        if (values := marks.get(role) if role in ("source", "sink") else getattr(graph, role)) is not None:
            given = (values != usual) | (role == "durations")
            headings.append(Heading(PREFIX + role.removeprefix("vertex_"), [role], Column(values * 1, given)))
    aliases = {} if graph.aliases is None else {PREFIX + "alias": Column.of(graph.aliases)}
    own = {name: each for name, each in graph.others.items() if str(name).startswith(PREFIX)}
    return headings + [Heading(name, [], cells) for name, cells in (aliases | own).items()]


def as_table(graph: Graph, ending: str, is_labelled: bool, dropped: list[str]) -> Any:
    """Without labels, it has no rows for vertices."""
    headings, vertex_headings = _of_arcs(graph), _of_vertices(graph) * is_labelled
    is_both, is_first = np.zeros(graph.m, bool), np.ones(graph.m, bool)
    pairs = graph.rows.two_way() if graph.rows else np.empty((2, 0), int)
    is_mixed = (pairs.size < graph.m or graph.is_undirected) and "direction" not in dropped
    arrays: Any = (part for each in headings for part in each.cells)
    if pairs.size and is_mixed and all(np.array_equal(*each[pairs]) for each in arrays):
        is_both[pairs[0]], is_first[pairs[1]] = True, False
    elif graph.is_undirected:
        is_first = graph.tails <= graph.heads
    if graph.is_undirected or is_both.any():
        ways = np.where(is_both | graph.is_undirected, "undirected", "directed")
        headings.append(Heading("direction", ["direction"], Column.of(ways)))
    rows = graph.rows.of_arcs()[0] if graph.rows else np.arange(graph.m)
    own = {name: each for name, each in graph.others.items() if not str(name).startswith(PREFIX)}
    for name, each in own.items():
        headings.append(Heading(name if isinstance(name, str) else f"column {name}", [], each.only(rows)))
    is_listed = np.full(graph.n, is_labelled and "isolated" not in dropped)
    is_listed[graph.tails] = is_listed[graph.heads] = False
    for each in vertex_headings:
        is_listed |= each.cells.given if each.labels else each.cells.objects() != ""
    arcs, vertices = np.flatnonzero(is_first), np.flatnonzero(is_listed)
    no_arcs, no_vertices = np.full(len(arcs), -1), np.full(len(vertices), -1)
    ends = graph.read_as.get("ends", ()) if "edges" in (graph.format, graph.read_as.get("table")) else ()
    ends = ends if ends and all(isinstance(each, str) for each in ends) else ("source", "target")
    asked = [f"{task}?" for task in WEIGHING_TASKS if isinstance(graph.weights_for(task), str)]
    names = Column.of(graph.names if graph.names.dtype.kind in "iu" else list(map(str, graph.names.tolist())))
    placed = [
        (Heading(ends[0], ["tail", *asked], names), np.r_[graph.tails[arcs], vertices]),
        (Heading(ends[1], ["head"], names), np.r_[graph.heads[arcs], no_vertices]),
        *((each, np.r_[arcs, no_vertices]) for each in headings),
        *((each, np.r_[no_arcs, vertices]) for each in vertex_headings),
    ]
    header = [
        name + f"[{'+'.join(labels)}]" * (is_labelled and bool(labels)) for (name, labels, _), _ in placed
    ]
    return pyarrow.table([_as_arrow(each, places, ending) for each, places in placed], header)


def _as_arrow(heading: Heading, places: Vector, ending: str) -> Any:
    """A place of -1 is empty. Text that has no role becomes numbers, if that keeps its spelling."""
    cells, given = heading.cells
    kinds = set(map(type, cells)) if given is None and not heading.cells.is_arrow else set()
    if given is not None and (heading.labels or cells.dtype.kind in "biuf" or ending == "parquet"):
        values = _exact(cells, given)
    elif ending == "parquet" and kinds - {str, int, float} and len(kinds - {str}) == 1 and _are_gaps(cells):
        values = pyarrow.array([None if isinstance(each, str) else each for each in cells])
    elif kinds & {bytes, dict, list}:
        remedy = f"write .parquet, or use {Option('drop', 'other_columns')}"
        raise InputError(f"the column {heading.name!r} holds bytes or lists, and no text: {remedy}")
    else:
        codes, texts = heading.cells.coded()
        texts = texts if heading.labels else cleaned(texts, True)
        parsed = [numbers.parse(each) if each else 0 for each in ([] if heading.labels else texts)]
        spelled = (text_of(each) * bool(text) for each, text in zip(parsed, texts, strict=False))
        if parsed and list(spelled) == texts and max(map(abs, parsed)) < EXACT_IN_FLOAT:
            values = pyarrow.array(np.array(parsed), mask=as_objects(texts) == "")
        else:
            texts = texts if ending in ("xlsx", "parquet") else list(map(_guarded, texts))
            values = pyarrow.array(texts, "string", mask=as_objects(texts) == "")
        values = values.take(codes)
    return values.take(pyarrow.array(places, mask=places < 0))


def _are_gaps(cells: Vector) -> bool:
    """Those that are text."""
    return not any(isinstance(each, str) and each for each in cells)


def _exact(values: Vector, given: Any = True) -> Any:
    """The shortest text of a large float is a different integer, and would be read as that."""
    absent = ~np.broadcast_to(given, len(values))
    sizes = abs(values) if values.dtype.kind == "f" else np.zeros(0)
    if values.dtype.kind == "O" or ((sizes >= EXACT_IN_FLOAT) & (sizes <= INT64_MAX)).any():
        values = as_objects(list(map(text_of, values.tolist())))
    return pyarrow.array(values, mask=absent if absent.any() else None)


def _guarded(text: str) -> str:
    """With an apostrophe before what a spreadsheet would run as a formula."""
    return "'" + text if re.match(r"'*\s*[-=+@]", text) else text


def write_rows(file: IO[bytes], columns: list[Any]) -> None:
    """Numbers, parted by spaces. A column may be one word for all rows."""
    count = next(len(each) for each in columns if not isinstance(each, str))
    arrays = [pyarrow.repeat(each, count) if isinstance(each, str) else _exact(each) for each in columns]
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ", quoting_style="none")
    pyarrow.csv.write_csv(pyarrow.table(arrays, [""] * len(arrays)), file, options)


def write_table(file: IO[bytes], graph: Graph, ending: str, is_labelled: bool, dropped: list[str]) -> None:
    table = as_table(graph, ending, is_labelled, dropped)
    if ending == "parquet":
        return library("pyarrow.parquet", "Parquet", Origin("")).write_table(table, file)
    if ending == "xlsx":
        values = zip(*(each.to_pylist() for each in table.columns), strict=True)
        return _write_workbook(file, [table.column_names, *values])
    is_spaced = ending == "edges" and not is_labelled and not any(each.null_count for each in table.columns)
    header, mark = io.StringIO(), "," if ending == "csv" else " " if is_spaced else "\t"
    if is_spaced and graph.names.dtype.kind == "i":
        has_range = graph.labels is None and graph.n and "isolated" not in dropped
        hints = {"vertices": graph.names_of([0, graph.n - 1])} if has_range else {}
        hints |= {role: graph.names_of(each) for role, each in terminals_of(graph).items()}
        header.write(f"# {hint_line(hints)}\n" * bool(hints) + "# ")
    csv.writer(header, delimiter=mark, lineterminator="\n").writerow(map(_guarded, table.column_names))
    file.write(header.getvalue().encode())
    return pyarrow.csv.write_csv(table, file, pyarrow.csv.WriteOptions(include_header=False, delimiter=mark))


def openpyxl() -> Any:
    library("python_calamine", "writing a workbook", Origin("xlsx"), "python-calamine")  # which reads it back
    return library("openpyxl", "writing a workbook", Origin("xlsx"))


def require_sheet_room(rows: int) -> None:
    if rows > _SHEET_ROWS:
        raise InputError(
            f"a sheet holds {_SHEET_ROWS:,} rows, and the graph needs more: write .csv or .parquet"
        )


def filled(cell: Any, value: Any) -> Any:
    """Text stays text, whatever it begins with. A number keeps all its digits."""
    if isinstance(value, bool) or not isinstance(value, (str, int, float)):
        cell.value = value
        return cell
    if len(text := str(value)) > _CELL_CHARACTERS or re.search("[\0-\x08\x0b\x0c\x0e-\x1f]", text):
        raise InputError(f"a sheet cannot hold the text {text[:40]!r}: write .csv or .parquet")
    is_number = not isinstance(value, str) and abs(value) < (1e15 if isinstance(value, int) else math.inf)
    cell.value = text
    cell.data_type = "n" if is_number else "s"
    return cell


def _write_workbook(file: IO[bytes], rows: list[Any]) -> None:
    require_sheet_room(len(rows))
    sheet = (book := openpyxl().Workbook(write_only=True)).create_sheet("graph")
    blank = openpyxl().cell.WriteOnlyCell
    for row in [[None if each is None else filled(blank(sheet), each) for each in row] for row in rows]:
        sheet.append(row)
    book.save(file)
