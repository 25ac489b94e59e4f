"""A matrix of costs between two sides, bare or labelled; or a tableau, with supplies and demands too."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector, as_objects
from tpr.core.errors import InputError
from tpr.core.graph import Graph, Weights
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector
from tpr.formats.fields import Fields, decode_all, read_fields
from tpr.formats.matrices import two_sided
from tpr.formats.options import Options
from tpr.formats.quantities import is_quantity
from tpr.formats.readings import ENDLESS
from tpr.formats.source import Source
from tpr.formats.tables.matrix import cells_of
from tpr.formats.tables.table import Row
from tpr.formats.tables.text import Head
from tpr.formats.tables.vocabulary import end_pairs, is_measure, is_nothing, is_total, phrase_of, says

_TRIED_CELLS = 64
_SUMMARIES = ("average", "avg", "mean", "median", "minimum", "maximum")


class Layout(NamedTuple):
    start: int  # the first row of costs
    width: int  # of the costs, with any margin
    names: Row | None  # above the columns
    is_labelled: bool  # each row begins with its name
    is_sure: bool = False  # it could be no list of edges


def _forbids(cell: str) -> bool:
    return is_nothing(cell) or cell.lower() in ("x", "m", "no", "\u00d7")


def _margin(name: str) -> int:
    """1 for a row or a column of supplies, -1 for one of demands."""
    phrase = phrase_of(name)
    return (
        0
        if len(phrase) < 2 or any(map(str.isdigit, phrase))
        else -1
        if says(phrase, "demand")
        else int(says(phrase, "supply"))
    )


def find_layout(head: Head, options: Options, is_forced: bool) -> Layout | None:
    def is_number(cell: str) -> bool:
        return numbers.parse(cell, head.dialect.decimal_comma) is not None

    def are_values(cells: Row) -> bool:
        return all(
            _forbids(cell) or is_number(cell) or (not cell[-1].isalpha() and is_quantity(cell))
            for cell in cells[:_TRIED_CELLS]
        )

    rows = head.rows
    titles = next((i for i, row in enumerate(rows[:10]) if sum(map(bool, row)) > 1), 0)
    top, body = rows[titles], rows[titles + 1 :]
    width, is_cornered = max(map(len, rows[titles:])), not top[0] and len(top) > 1
    if options.task in ("assignment", "matching"):
        _refuse_row_as_comment(head.fields, width, after=head.fields.lines[titles])
    # A word above a column of numbers heads it, whatever the other columns are called.
    has_word = bool(body) and not are_values(top[:1]) and all(is_number(row[0]) for row in body)
    has_header = (
        is_cornered or has_word or not are_values(top[1:]) if options.header is None else options.header
    )
    body = body if has_header else rows[titles:]
    if not body:
        return None
    phrases = [phrase_of(name) for name in top if has_header and not name.isdigit()]
    names_edges = any(pair.telling for pair in end_pairs(phrases)) or any(
        map(is_measure, phrases[not is_cornered :])
    )
    is_sure = has_header and is_cornered and not names_edges and width > 2 and not is_number(body[0][0])
    # A slip among the numbers is an error to report, and no reason to take the table for edges.
    columns = ([row[c] for row in body if c < len(row)] for c in range(1, min(width, _TRIED_CELLS)))
    is_numeric = all(2 * sum(are_values([cell]) for cell in cells) > len(cells) for cells in columns if cells)
    if (
        has_header
        and not names_edges
        and options.task in ("assignment", "matching")
        and _has_two_labels(body, is_number)
    ):
        raise head.source.error(f"both {top[0]!r} and {top[1]!r} name the rows of this matrix: take one out")
    if width < 2 or not (is_numeric or is_forced or (is_sure and options.task is not None)):
        return None
    lacks_corner = has_header and len(top) == width - 1
    is_labelled = not all(are_values(row[:1]) for row in body) or (
        has_header and (is_cornered or lacks_corner or _heads_numbered_rows(top, body))
    )
    names = top[is_labelled and not lacks_corner :] if has_header else None
    layout = Layout(titles + has_header, width - is_labelled, names, is_labelled, is_sure)
    if has_margins(head, layout):
        return layout._replace(is_sure=True)
    if names:
        has_own_names = len({row[0] for row in body}) == len(body) or not is_labelled
        is_grid = (
            has_own_names and not names_edges and width > 2 and (is_labelled or width > 3 or _rise(names))
        )
        if options.task == "assignment" and not (is_grid or is_forced or names_edges or is_labelled):
            _refuse_unless_triples(head, body)
        return layout if is_grid or is_sure or is_forced else None
    is_square = head.is_whole and len(body) == layout.width
    is_wide = layout.width > 3 or (is_labelled and layout.width == 3)
    is_grid = options.task != "min-cost-flow" and (is_wide or (is_square and layout.width > 1))
    if options.task == "assignment" and not is_grid and not is_forced and not is_labelled and width == 3:
        _refuse_unless_triples(head, body)
        head.source.note(
            "read each line as a row, a column and a cost; if this is a matrix, "
            f"use {Option('format', 'costs')}"
        )
    is_counted = (
        _rise(top[1:]) if is_labelled else top in (list(map(str, range(i, i + width))) for i in (0, 1))
    )
    if is_grid and options.task is not None and options.header is None and is_counted:
        raise head.source.error(
            f"the first row may number the columns: use {Option('header', True)} or {Option('header', False)}"
        )
    return layout if is_grid or is_forced else None


def _has_two_labels(body: list[Row], is_number: Callable[[str], bool]) -> bool:
    """As an id and a name do, beside several columns of numbers."""
    if (
        len(body) < 2
        or min(map(len, body)) < 5
        or not all(is_number(cell) for row in body for cell in row[2:5])
    ):
        return False
    return all(len({row[c] for row in body}) == len(body) for c in (0, 1)) and not any(
        is_number(row[1]) for row in body
    )


def _refuse_unless_triples(head: Head, body: list[Row]) -> None:
    if len(body[0]) == 3 and not _could_be_triples(head, body):
        raise head.source.error(
            "each line may hold three costs, or a row, a column and a cost: "
            f"use {Option('format', 'costs')} or {Option('format', 'edges')}"
        )


def _could_be_triples(head: Head, body: list[Row]) -> bool:
    """Whether two columns number rows and columns: with few gaps, each pair once, and some number twice."""
    if not head.is_whole or len(body) < len(head.fields) - 1:
        return True
    ids: Any = [{numbers.parse(row[c]) for row in body if c < len(row)} for c in (0, 1)]
    are_dense = all(
        all(isinstance(each, int) for each in side) and max(side) - min(side) < 2 * len(side) for side in ids
    )
    return are_dense and len({tuple(row[:2]) for row in body}) == len(body) > min(map(len, ids))


def _rise(cells: Row) -> bool:
    """As ids do."""
    return all(cell.isascii() and cell.isdigit() for cell in cells) and all(
        int(a) < int(b) for a, b in itertools.pairwise(cells)
    )


def _heads_numbered_rows(top: Row, body: list[Row]) -> bool:
    """As "Worker" does above 1, 2, 3 and beside "Job 1", but not "Job 1" beside "Job 2"."""
    stem, other = (name.rstrip("0123456789") for name in top[:2])
    return stem != other and len(stem) > 1 and _rise([row[0] for row in body])


def has_margins(head: Head, layout: Layout) -> bool:
    """As the first or the last of its rows and columns."""
    if not layout.names or not layout.is_labelled:
        return False
    rows = head.rows[layout.start][0], head.rows[-1][0]
    return any(_margin(layout.names[at]) * _margin(row) < 0 for at in (0, -1) for row in rows)


def read_wrapped(head: Head) -> Graph | None:
    """As OR-Library has them: n, and then n times n costs, on lines of any length."""
    if (
        head.dialect.delimiter
        or len(head.rows[0]) != 1
        or not isinstance(n := numbers.parse(head.rows[0][0]), int)
    ):
        return None
    if (
        n < 2
        or (head.fields.widths[1:] == 3).all()
        or not all(numbers.parse(each) is not None for row in head.rows[:3] for each in row)
    ):
        return None
    blocks = read_fields(head.source, int(head.fields.lines[0]), head.dialect)
    costs = numbers.join(
        [numbers.compact(numbers.weights(each, each.from_column(0)[0], "a cost")) for each in blocks]
    )
    if len(costs) != n * n:
        return None
    return _as_read(two_sided(np.arange(n), np.arange(n), *np.divmod(np.arange(n * n), n), costs))


def _as_read(graph: Graph) -> Graph:
    by_task = {
        "min-cost-flow": ENDLESS._replace(read_as={"cost": "value"}),
        "matching": Weights(graph.weights, absent=graph.weights_of() == 0),  # to which 0 is no pair
    }
    return replace(
        graph, format="costs", read_as={"ends": ["row", "column"], "weight": "value"}, by_task=by_task
    )


def _refuse_summaries(
    source: Source, sides: list[Vector], cells: tuple[Vector, Vector], values: Vector | None
) -> None:
    """A last row or column that sums up the others: by its name, or by its numbers."""
    for names, own, other in zip(sides, cells, cells[::-1], strict=True):
        is_last, name = own == len(names) - 1, str(names[-1])
        is_summary = names.dtype.kind == "O" and (is_total(name) or name.lower().rstrip(".") in _SUMMARIES)
        if (
            names.dtype.kind == "O"
            and min(map(len, sides)) > 2
            and values is not None
            and values.dtype.kind != "O"
            and np.isfinite(values).all()
            and len(name) > 1
        ):
            sums, last = (np.bincount(other, values * each) for each in (~is_last, is_last))
            is_apart = name.rstrip("0123456789") != str(names[-2]).rstrip("0123456789") and bool(np.ptp(last))
            is_summary |= is_apart and any(
                np.allclose(sums / each, last, atol=0.051) for each in (1, len(names) - 1)
            )
        if is_summary:
            raise source.error(
                f"{name!r} seems to hold totals or averages: take it out, or if it does not, "
                f"rename it and use {Option('format', 'costs')}"
            )


def _refuse_row_as_comment(fields: Fields, width: int, after: int = 0) -> None:
    lines = fields.data.split(b"\n") if len(fields.comment_lines) and fields.dialect.delimiter else []
    for line in fields.comment_lines if lines and width > 2 else ():
        if line > after and lines[line - fields.first_line].count(fields.dialect.delimiter) == width - 1:
            raise fields.source.error(
                "this row begins like a comment: put its name in quotes, or delete it", line
            )


def read_costs(head: Head, layout: Layout, options: Options, is_guessed: bool) -> Graph:
    source, (start, width, names, is_labelled, _) = head.source, layout
    cells, row_names, height = ArcCollector(source), [], 0
    for fields in read_fields(
        source, int(head.fields.lines[start - 1] if names else head.fields.lines[start] - 1), head.dialect
    ):
        least = 1 if head.dialect.delimiter else width + is_labelled - bool(names and _margin(names[-1]))
        fields.require_widths(slice(None), least, width + is_labelled, f"a row of {width:,} costs")
        _refuse_row_as_comment(fields, width + is_labelled)
        which, owners = fields.from_column(int(is_labelled))
        given, costs = cells_of(fields, which, _forbids, replace(options, task=None), "a cost")
        cells.add(height + owners[given], which[given] - fields.first[owners[given]] - is_labelled, costs)
        row_names += decode_all(fields.raw(fields.first)) if is_labelled else []
        height += len(fields)
    rows, columns, values = cells.arrays()
    if values is None or not len(values):
        raise source.error(
            "no cell holds a number, and a gap or an x forbids its pair; write 1 for an allowed one"
        )
    names = [*names, *[""] * (width - len(names))] if names else []
    while names and not names[-1] and not (columns == width - 1).any():  # what a spreadsheet left behind
        names, width = names[:-1], width - 1
    sides = [
        as_objects(given) if given else np.arange(size)
        for given, size in ((row_names, height), (names, width))
    ]
    if not has_margins(head, layout) or any(is_total(str(each[-1])) for each in sides):
        _refuse_summaries(source, sides, (rows, columns), values if is_guessed else None)
    else:  # the amounts go last
        is_first = [int(not _margin(str(each[-1]))) for each in sides]
        sides = [np.roll(each, -turn) for each, turn in zip(sides, is_first, strict=True)]
        rows, columns = (rows - is_first[0]) % height, (columns - is_first[1]) % width
    if options.task not in ("assignment", "matching") and any(
        len(set(each.tolist())) < len(each) for each in sides
    ):
        raise source.error("two rows, or two columns, have the same name")
    last_row, last_column = (str(each[-1]) for each in sides)
    signs = _margin(last_column), _margin(last_row)
    if signs[0] * signs[1] >= 0 and {str(each[at]).lower() for each in sides for at in (0, -1)} & {
        "supply",
        "demand",
    }:
        raise source.error("a tableau needs both a column of supplies and a row of demands, or the reverse")
    is_tableau = signs[0] * signs[1] < 0
    is_cost = (
        (values != np.inf)
        & (values != -np.inf)
        & (rows < height - is_tableau)
        & (columns < width - is_tableau)
    )
    costs = numbers.compact(values[is_cost].astype(np.int64) if values.dtype.kind == "O" else values[is_cost])
    ends = rows[is_cost], columns[is_cost]
    graph = two_sided(sides[0][: height - is_tableau], sides[1][: width - is_tableau], *ends, costs)
    if is_tableau:
        graph = _with_margins(graph, (rows, columns, values), (height - 1, width - 1), signs[0], source.error)
    elif names and not row_names:
        source.note(f"took {names[0]!r} for costs; if it names the rows, leave its heading empty")
    elif not names and not row_names:
        source.note(
            "read this as a matrix of costs, numbered from 0; if it is a list of pairs, "
            f"use {Option('format', 'edges')}"
        )
    return _as_read(graph)


def _with_margins(
    graph: Graph,
    cells: tuple[Vector, Vector, Vector],
    shape: tuple[int, int],
    sign: int,
    error: Callable[[str], InputError],
) -> Graph:
    """The rows supply the columns if `sign` is 1."""
    (rows, columns, values), (height, width) = cells, shape
    amounts = values[(columns == width) & (rows < height)], values[(rows == height) & (columns < width)]
    if tuple(map(len, amounts)) != shape or not all(
        ((each >= 0) & (each < np.inf)).all() for each in amounts
    ):
        raise error("a tableau needs a supply or a demand, of zero or more, for each row and each column")
    supplies = numbers.compact(np.concatenate([sign * amounts[0], -sign * amounts[1]]))
    tails, heads = (graph.tails, graph.heads)[::sign]
    return replace(graph, tails=tails, heads=heads, task="min-cost-flow").with_columns(supplies=supplies)
