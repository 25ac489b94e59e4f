"""A table that is a matrix: of adjacency, of costs between two sides, or a tableau with amounts too."""

import itertools
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_objects, numbered, read_only
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import assemble
from tpr.formats.matrices import cost_graph, with_infinity_as_capacity
from tpr.formats.options import PAIRING_TASKS, Options
from tpr.formats.tables.headings import rise
from tpr.formats.tables.table import Row, Table
from tpr.formats.tables.text import LIKE_A_COMMENT, TextTable
from tpr.formats.tables.vocabulary import NO_PAIR, NOTHING, is_total, names_rows, phrase_of, says

TRIED_COLUMNS = 64
_SUMMARY = re.compile(
    r"(row |column )?(average|avg|mean|median|minimum|maximum|total|(min|max)(?= \D))( \D+)?"
)


class Grid(NamedTuple):
    """The part of a table that would be the matrix."""

    columns: list[int]
    names: Row  # above them, if they have any
    label: int | None  # the column that names the rows
    labels: Row  # its first cells
    corner: str  # and its own name


def grid_of(table: Table, options: Options | None = None) -> Grid:
    options = options or Options()
    ignored = table.find_all(options.ignore, "ignore") if not table.keyed else []
    columns = [c for c, name in enumerate(table.names) if name or not table.header or table.cells(c)]
    columns = [column for column in columns if column not in ignored]
    label = next(iter(table.index_columns), columns[0] if columns and _names_rows(table, columns) else None)
    if label is None and table.header:  # the names may stand further right, as ids or under no name
        unnamed = (c for c in columns[: len(table.header)] if not table.names[c] and not table.is_measured(c))
        label = next(itertools.chain(unnamed, _ids_among(table, columns)), None)
    columns = [column for column in columns if column != label]
    names = [table.names[column] for column in columns]
    labels, corner = ([], "") if label is None else (table.cells(label), table.names[label])
    if not corner and all(each == list(map(str, range(len(each)))) for each in (names, labels)):
        return Grid(columns, [], None, [], "")  # as pandas numbers what has no names
    if labels and not corner and options.task not in PAIRING_TASKS and _are_as_in_r(labels, names):
        rows = table.texts(label or 0).tolist()
        names = rows if len(rows) == len(names) and _are_as_in_r(rows, names) else names
    return Grid(columns, names if any(names) else [], label, labels, corner)


def _are_as_in_r(rows: Row, columns: Row) -> bool:
    """R writes V1 or X1 above the column of row 1, and New.York above that of New York."""
    spelled = ((re.sub(r"\W", ".", row), column) for row, column in zip(rows, columns, strict=False))
    return rows != columns[: len(rows)] and all(
        column in (row, "V" + row, "X" + row) for row, column in spelled
    )


def _ids_among(table: Table, columns: list[int]) -> list[int]:
    tried = dict.fromkeys(columns[:TRIED_COLUMNS] + columns[-1:])
    ids = [c for c in tried if names_rows(table.phrases[c]) or table.phrases[c].endswith((" id", " no"))]
    return (
        list(filter(table.is_unique, ids))
        if len(ids) == 1 and table.names[ids[0]] not in table.cells(0)
        else []
    )


def _stem(name: str) -> str:
    return re.sub(r"(\d+|(?<=[ _])[A-Z])$", "", name)


def _names_rows(table: Table, columns: list[int]) -> bool:
    cells, (corner, *names) = table.cells(columns[0]), (table.names[column] for column in columns)
    if not table.is_measured(columns[0]) or not any(names):
        return not table.is_measured(columns[0]) and not set(map(str.lower, cells)) <= NO_PAIR
    # As "Worker" does above 1, 2, 3 or beside "Job 1" and "Job 2"; but not "Job 1" beside those.
    stem, stems = _stem(corner), set(map(_stem, names))
    is_apart = len(stems) == 1 < len(names) and table.is_unique(columns[0]) and table.is_whole(columns[0])
    heads_ids = (
        stem != _stem(names[0]) and len(stem) > 1 and (is_apart or rise(cells) or set(cells) <= set(names))
    )
    return not corner or heads_ids or any(map(margin, cells))


def margin(name: str) -> int:
    """1 for a row or a column of supplies, -1 for one of demands."""
    phrase = phrase_of(name) if len(name) > 1 and not any(map(str.isdigit, name)) else ""
    return -1 if says(phrase, "demand") else int(says(phrase, "supply"))


def sides_of(table: Table, grid: Grid) -> tuple[Row, Row]:
    """The names of the rows and of the columns."""
    return [] if grid.label is None else table.texts(grid.label).tolist(), grid.names


def margins_of(sides: tuple[Row, Row]) -> tuple[int, int] | None:
    """The row and the column of a tableau's amounts, each the first or the last."""
    places = ((row, column) for row in (-1, 0) for column in (-1, 0) if all(sides))
    return next(((r, c) for r, c in places if margin(sides[0][r]) * margin(sides[1][c]) < 0), None)


def is_tableau(table: Table, grid: Grid) -> bool:
    has_amounts = grid.labels and any(map(margin, grid.names[:1] + grid.names[-1:]))
    return bool(
        has_amounts and len(set(grid.labels)) == len(table.sample) and margins_of(sides_of(table, grid))
    )


def _cells(table: Table, grid: Grid, gaps: frozenset[str]) -> tuple[Vector, Vector]:
    if not grid.columns or not table.sample:
        raise table.question("a matrix needs rows and columns of numbers", f"leave out {Option('format')}")
    values, given, unit = table.grid(grid.columns, gaps)
    if (rest := table.rest()) is not None:
        raise table.error(f"expected a row of {len(grid.columns):,} values", int(rest.astype(bool).argmax()))
    if grid.labels and not (is_named := table.texts(grid.label or 0).astype(bool)).all():
        raise table.error("this row of the matrix has no name", is_named.argmin())
    if grid.names and not all(grid.names):
        raise table.question("a column of the matrix has no name", "give it one")
    if table.commented_row:
        raise table.origin.error(LIKE_A_COMMENT, table.commented_row)
    if table.is_spaced and not given[:, -1].all():  # then no cell can be empty, but a tableau's corner
        is_filled = table.texts(grid.columns[-1]).astype(bool)
        if not is_filled[: -1 if grid.names and margin(grid.names[-1]) else None].all():
            raise table.error(f"expected a row of {len(grid.columns):,} values", int(is_filled.argmin()))
    if isinstance(table, TextTable) and not set(table.counts) <= set(values.shape):
        raise table.origin.error(
            f"this line declares another size than {len(values):,} rows", table.counts_line
        )
    table.origin.note(f"read the values in {unit}" * bool(unit))
    return values, given


def _sums_up(values: Vector, share: float = 1) -> bool:
    """Whether the last row holds the sums of the others, or this share of them."""
    reals = values.astype(np.float64)
    sums, rounding = reals[:-1].sum(axis=0) * share, 0.051 * (share < 1)
    return bool(np.isfinite(reals).all() and np.allclose(sums, reals[-1], atol=rounding))


def read_adjacency(table: Table, grid: Grid, is_forced: bool) -> Graph:
    """The vertices are the columns, and then the rows that are no columns. A zero is no arc."""
    (values, given), (rows, names) = _cells(table, grid, NOTHING), sides_of(table, grid)
    height, width = values.shape
    is_cut_short = rows == names[:height] and not (is_forced or grid.corner) and given.all()
    if height != width and (is_cut_short or not rows or not names):
        way = ("if none is lost", "matrix") if rows and names else ("for edges", "edges")
        cause = f"an adjacency matrix must be square, but this one has {height:,} rows of {width:,} values"
        raise table.error(f"{cause}; {way[0]}, use {Option('format', way[1])}", 0)
    if any(len(set(each)) < len(each) for each in (rows, names)):
        raise table.origin.error("two vertices of the matrix have the same name")
    places, labels = np.arange(height), names or rows
    if rows and names:
        add_up = [_sums_up(each) for each in (values, values.T)]
        both = names[-1] == rows[-1] == "All" or (all(add_up) and values[-1, -1] and min(height, width) > 2)
        kept = [
            len(each) - bool(both or is_total(each[-1]) or (adds_up and says(phrase_of(each[-1]), "sum")))
            for each, adds_up in zip((rows, names), add_up, strict=True)
        ]
        table.origin.note("left out the totals" * (kept != [height, width]))
        values, (places, labels) = values[: kept[0], : kept[1]], numbered(rows[: kept[0]], names[: kept[1]])
    is_arc = values != 0
    tails = np.repeat(places.astype(np.int32), np.count_nonzero(is_arc, axis=1))
    heads = (
        np.broadcast_to(np.arange(values.shape[1], dtype=np.int32), values.shape)
        .ravel()
        .compress(is_arc.ravel())
    )
    named = read_only(as_objects(labels)) if labels else None
    graph = assemble(
        len(labels) or height,
        tails,
        heads,
        numbers.compact(values.ravel().compress(is_arc.ravel())),
        labels=named,
    )
    read_as = {"ends": ["row", "column"], "weight": "value"}
    return replace(with_infinity_as_capacity(graph), format="matrix", read_as=read_as)


def read_costs(table: Table, grid: Grid, task: str | None, is_forced: bool) -> Graph:
    (values, given), sides = _cells(table, grid, NO_PAIR), sides_of(table, grid)
    if not given.any():
        raise table.origin.error(
            "no cell holds a number, and a gap or an x forbids its pair; write 1 for an allowed one"
        )
    if task not in PAIRING_TASKS and any(len(set(each)) < len(each) for each in sides):
        raise table.origin.error("two rows, or two columns, have the same name")
    margins = margins_of(sides)
    is_open = not (margins or is_forced or task == "matching")
    for names, cells in zip(sides, (values, values.T), strict=True):
        if names and _is_a_summary(names, cells if is_open else None):
            remedy = f"take it out, or if it does not, rename it and use {Option('format', 'costs')}"
            raise table.origin.error(f"{names[-1]!r} seems to hold totals or averages: {remedy}")
    if is_open and (doubt := _other_than_costs(table, grid, sides, values, given)):
        raise table.question(doubt[0], f"{doubt[1]}, or use {Option('format', 'costs')} if all are costs")
    named = [as_objects(each) if each else np.arange(values.shape[axis]) for axis, each in enumerate(sides)]
    if margins is None:
        if {each[at].lower() for each in sides if each for at in (0, -1)} & {"supply", "demand"}:
            raise table.origin.error(
                "a tableau needs both a column of supplies and a row of demands, or the reverse"
            )
        if grid.label is None and not is_forced and table.is_text:
            way = "if the first names the rows, leave its heading empty" if grid.names else "numbered from 0"
            table.origin.note(f"read every column as costs; {way}")
        return cost_graph(named[0], named[1], values, given)
    inner = tuple(slice(-1) if at else slice(1, None) for at in margins)
    places = (inner[0], margins[1]), (margins[0], inner[1])
    if not all((given[at] & (values[at] >= 0) & (values[at] < np.inf)).all() for at in places):
        raise table.origin.error(
            "a tableau needs a supply or a demand, of zero or more, for each row and each column"
        )
    sign = margin(sides[1][margins[1]])  # the rows supply the columns if it is 1
    graph = cost_graph(named[0][inner[0]], named[1][inner[1]], values[inner], given[inner])
    tails, heads = (graph.tails, graph.heads)[::sign]
    supplies = numbers.join([sign * values[places[0]], -sign * values[places[1]]])
    return replace(graph, tails=tails, heads=heads, task="min-cost-flow").with_columns(supplies=supplies)


def _is_a_summary(names: Row, rows: Vector | None) -> bool:
    """The last row: by its name, or by its numbers."""
    if is_total(names[-1]) or _SUMMARY.fullmatch(phrase := phrase_of(names[-1])):
        return True
    if rows is None or min(rows.shape) < 3 or len(names[-1]) < 2 or (rows[-1] == rows[-1, 0]).all():
        return False
    if phrase in ("min", "max") and (getattr(rows[:-1], phrase)(axis=0) == rows[-1]).all():
        return True
    return _stem(names[-1]) != _stem(names[-2]) and (_sums_up(rows) or _sums_up(rows, 1 / (len(rows) - 1)))


def _other_than_costs(
    table: Table, grid: Grid, sides: tuple[Row, Row], values: Vector, given: Vector
) -> tuple[str, str] | None:
    """A row or a column that may hold ids or amounts, and the remedy."""
    for column in _ids_among(table, grid.columns):
        return f"{table.quote(column)} seems to hold ids", f"use {table.option('ignore', column)}"
    first, is_one_too_wide = grid.columns[0], values.shape[1] == len(values) + 1 > 3
    if grid.label is None and grid.names and table.is_whole(first) and table.is_unique(first):
        is_apart = len(_stem(grid.names[0])) > 1 and _stem(grid.names[0]) != _stem(
            grid.names[1 % len(grid.names)]
        )
        if is_apart and (is_one_too_wide or says(table.phrases[first], "party")):
            return f"{table.quote(first)} may number the rows", "leave its heading empty if it does"
    as_tableau = "call a tableau's amounts supply and demand"
    for name in (each[at] for each in sides if each for at in (0, -1)):
        if margin(name) and " " not in name and name.lower() not in ("supply", "demand"):
            return f"{name!r} seems to hold amounts", f"take it out, {as_tableau}"
    if all(len(each) > 2 and len(each[-1]) > 1 and _stem(each[-1]) != _stem(each[-2]) for each in sides):
        below, beside = values[-1, :-1], values[:-1, -1]
        is_full = given[-1, :-1].all() and given[:-1, -1].all() and not np.array_equal(below, beside)
        if is_full and below.sum() == beside.sum() and (not given[-1, -1] or values[-1, -1] == below.sum()):
            return f"{sides[0][-1]!r} and {sides[1][-1]!r} add up to the same, as in a tableau", as_tableau
    return None
