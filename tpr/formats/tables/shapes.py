"""What a table can be: the readings that its shape allows for a task, less those that its data contradict."""

import itertools
import math

from tpr.core.messages import Option
from tpr.formats.options import PAIRING_TASKS, Options
from tpr.formats.tables.headings import is_value, rise
from tpr.formats.tables.matrix import TRIED_COLUMNS, Grid, is_tableau
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable
from tpr.formats.tables.vocabulary import end_pairs, is_measure, is_nothing, names_tails, phrase_of

_WIDEST_EDGE_LIST = 16
MEANINGS = {
    "matrix": "an arc from each row to each column",
    "costs": "a cost for each row and column",
    "adjacency": "a vertex and its neighbours in each row",
    "edges": "an edge in each row",
}


def shape_of(table: Table, grid: Grid, options: Options) -> str:
    """The one reading that is left. If there are several, the user is asked."""
    if len(readings := readings_of(table, grid, options)) > 1:
        ways = ", or ".join(f"{Option('format', each)} for {MEANINGS[each]}" for each in readings)
        raise table.question("this table can be read in two ways", f"use {ways}")
    return readings[0]


def readings_of(table: Table, grid: Grid, options: Options) -> list[str]:
    is_for_pairs, labels = options.task in PAIRING_TASKS, set(grid.labels)
    if not _holds_numbers(table, grid):
        return _with_two_labels(table) if is_for_pairs and table.header else _of_a_list(table)
    if len(grid.labels) == len(labels) > 1 and labels <= set(grid.names) - {grid.corner}:
        return ["costs" if is_for_pairs else "matrix"]
    if not any(pair.telling for pair in end_pairs(table.phrases)) and is_tableau(table, grid):
        return ["costs"]
    if names_edges(table, grid, is_for_pairs) or len(table.index_columns) > 1:
        return ["edges"]
    if labels and grid.names:
        return _with_names(table, grid, options.task)
    return _for_pairs(table, grid, options) if is_for_pairs else _if_square(table, grid)


def _holds_numbers(table: Table, grid: Grid) -> bool:
    """A slip among them is an error to report, and no reason to take the table for something else."""
    columns = [table.cells(column)[:20] for column in grid.columns[:TRIED_COLUMNS]]
    fit = [not cells or 2 * sum(map(is_value, cells)) > len(cells) for cells in columns]
    is_cornered = grid.labels and grid.names and not grid.corner and not rise(grid.labels)
    is_uneven = table.header is None and table.is_spaced and not all(row[-1] for row in table.sample)
    is_numeric = all(fit) or (is_cornered and 2 * sum(fit) > len(fit))
    return bool(len(fit) > 1 and table.sample and is_numeric and not is_uneven)


def names_edges(table: Table, grid: Grid, is_for_pairs: bool) -> bool:
    """Whether the header has words for ends, or for weights beside other columns."""
    is_narrow = len(grid.columns) <= 4 - is_for_pairs and not grid.labels
    has_ends = any(pair.telling or is_narrow for pair in end_pairs(table.phrases))
    measures = [is_measure(table.phrases[column]) for column in grid.columns[:TRIED_COLUMNS]]
    # Names under an empty corner are no index of edges.
    is_cornered = is_for_pairs and grid.labels and not grid.corner and not grid.labels[0].isdigit()
    has_weights = (
        not (is_cornered and len(measures) > 2) and any(measures) and (len(measures) < 3 or not all(measures))
    )
    return has_ends or (has_weights and len(measures) <= _WIDEST_EDGE_LIST)


def _with_two_labels(table: Table) -> list[str]:
    """An id and a name beside several columns of numbers would pass for the two ends."""
    inner = Grid(list(range(2, table.width)), table.names[2:], 0, table.cells(0), "id")
    is_matrix = table.width > 4 and _holds_numbers(table, inner) and not names_edges(table, inner, True)
    if is_matrix and table.is_unique(0) and table.is_unique(1):
        raise table.question(f"both {table.quote(0, 1)} name the rows of this matrix", "take one out")
    return ["edges"]


def _of_a_list(table: Table) -> list[str]:
    """Rows of uneven length may each list a vertex's neighbours, unless some vertex has two of them."""
    if not isinstance(table, TextTable) or table.header is not None or table.counts:
        return ["edges"]
    rows, cells = [list(filter(None, row)) for row in table.sample], set(itertools.chain(*table.sample))
    rows += [row for row in table.above if row[1:] and set(row[1:]) <= cells]  # which passed for a title
    firsts, lengths = {row[0] for row in rows if row}, set(map(len, rows))
    later = {cell for row in rows for cell in row[2:]}
    known = later & {cell for row in rows for cell in row[:2]}
    if len(firsts) < len(rows) or len(lengths) < 2 or not known or (table.complete and known != later):
        return ["edges"]
    return ["adjacency"] if len(lengths) > 2 and cells - {""} <= firsts else ["adjacency", "edges"]


def _with_names(table: Table, grid: Grid, task: str | None) -> list[str]:
    """Beside its rows, and above its columns."""
    is_index = not grid.corner and rise(grid.labels) and not rise(grid.names)
    if len(set(grid.labels)) < len(table.sample) and (grid.corner or grid.labels[0].isdigit()):
        return ["edges"]
    if task in PAIRING_TASKS:
        return ["costs", "edges"] if is_index and _lists_pairs(table, grid) else ["costs"]
    if len(set(grid.labels) & set(grid.names)) > all(map(str.isdigit, grid.names)):
        return ["matrix"]
    if task == "min-cost-flow":
        return ["edges" if is_index else "costs"]
    corner = phrase_of(grid.corner)
    if table.is_pivot or (len(grid.names) > 2 and (corner == "row labels" or names_tails(corner))):
        return ["matrix"]
    if corner or grid.labels[0].isdigit():
        return ["edges"]
    return ["costs"] if task in (None, "convert") else ["matrix", "edges"]


def _lists_pairs(table: Table, grid: Grid) -> bool:
    """Whether two of three columns number the two sides: with few gaps, each pair once, some number twice."""
    if len(grid.columns) != 3 or not table.complete:
        return len(grid.columns) == 3
    ids = [set(table.numbers_in(column)) for column in grid.columns[:2]]
    are_dense = all(set(map(type, side)) == {int} and max(side) - min(side) < 2 * len(side) for side in ids)
    pairs = {(row[grid.columns[0]], row[grid.columns[1]]) for row in table.sample}
    return are_dense and len(pairs) == len(table.sample) > min(map(len, ids))


def _for_pairs(table: Table, grid: Grid, options: Options) -> list[str]:
    """Without names on both sides. Rows of up to three cells could be a list of pairs."""
    is_square = table.complete and len(table.sample) == len(grid.columns)
    if table.width < 4 and grid.labels:
        return ["costs", "edges"] if table.is_unique(0) and options.task == "assignment" else ["edges"]
    if len(grid.columns) < 4 and not grid.labels and not (grid.names and rise(grid.names)):
        is_list = _lists_pairs(table, grid)
        if not is_square and (is_list or options.task == "matching"):
            return ["edges"]
        is_pattern = options.task == "matching" and set(itertools.chain(*table.sample)) <= {"0", "1"}
        if not is_pattern and (is_list or grid.names or not is_square):
            return ["costs", "edges"]
    first = [table.sample[0][column] for column in grid.columns]
    is_counted = rise(first) and (
        grid.labels or (int(first[0]) < 2 and int(first[-1]) - int(first[0]) < len(first))
    )
    if is_counted and table.header is None and options.header is None:
        ways = f"use {Option('header', True)} or {Option('header', False)}"
        raise table.question("the first row may number the columns", ways)
    return ["costs"]


def _if_square(table: Table, grid: Grid) -> list[str]:
    n, rows = len(grid.columns), len(table.sample)
    if n > _WIDEST_EDGE_LIST:
        return ["matrix" if rows <= n and (not grid.names or len(table.texts(0)) == n) else "edges"]
    cells = [
        [0 if is_nothing(row[c]) else table.parse(row[c]) for c in grid.columns] for row in table.sample[:n]
    ]
    if rows != n or not table.complete or any(None in row for row in cells):
        return ["edges"]
    has_fractions = not grid.labels and any(isinstance(cell, float) for row in cells for cell in row[:2])
    is_hollow = n > 2 and all(cells[v][v] in (0, math.inf) for v in range(n))
    if has_fractions or is_hollow:
        table.origin.note(f"read this as an adjacency matrix; if it is none, use {Option('format', 'edges')}")
        return ["matrix"]
    # Regular as a matrix, being symmetric or of ones; and odd as edges, with loops or repeats.
    is_symmetric = cells == list(map(list, zip(*cells, strict=True)))
    is_regular = n > 2 and (is_symmetric or set(itertools.chain(*cells)) <= {0, 1})
    is_odd = grid.labels or len({(row[0], row[1]) for row in cells if row[0] != row[1]}) < n
    if n > 4 and any(0 in row[2:] for row in cells):
        return ["matrix"]
    return ["matrix", "edges"] if n > (3 if grid.names else 4) or (is_regular and is_odd) else ["edges"]
