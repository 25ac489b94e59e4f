"""A table of trips or of pairs. Its other columns describe them, and are no lengths or capacities."""

from dataclasses import replace

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats.options import Options
from tpr.formats.tables import matrix
from tpr.formats.tables.edges import read_edges
from tpr.formats.tables.ends import find_ends
from tpr.formats.tables.shapes import shape_of
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import end_pairs, plainest, says
from tpr.formats.tables.weights import is_never_a_weight


def read_journeys(table: Table, options: Options) -> Graph:
    has_amounts, options = options.task == "trips", replace(options, task="maxflow")
    grid = matrix.grid_of(table, options)
    if has_amounts and _is_matrix(table, grid, options):
        return matrix.read_adjacency(table, grid, is_forced=True)
    ends = find_ends(table, options, set())
    amount = _amount(table, [c for c in range(table.width) if c not in ends]) if has_amounts else None
    weight = "none" if amount is None else amount + 1
    ignore = [column + 1 for column in range(table.width) if column not in (*ends, amount)] or None
    try:
        graph = read_edges(table, replace(options, ends=[c + 1 for c in ends], weight=weight, ignore=ignore))
    except InputError:
        if amount is not None and not (is_given := table.texts(amount).astype(bool)).all():
            raise table.error("the number of trips is missing", int(is_given.argmin())) from None
        raise
    if table.is_named and not end_pairs(table.phrases):
        table.origin.note(
            f"took the {table.quote(*ends)} for the origins and the destinations, in this order"
        )
    if has_amounts and amount is None and table.width > 2:
        table.origin.note("found no column of trips, so each row is one")
    return replace(graph, format="edges")


def _is_matrix(table: Table, grid: matrix.Grid, options: Options) -> bool:
    is_cross_table = grid.labels and grid.names and all(map(str.isdigit, grid.names)) and len(grid.names) > 1
    return bool(is_cross_table) or (not table.keyed and shape_of(table, grid, options) == "matrix")


def _amount(table: Table, spare: list[int]) -> int | None:
    phrases = table.phrases
    other = ("length", "time", "cost", "capacity", "tag", "period")
    usable = [c for c in spare if not says(phrases[c], *other) and not is_never_a_weight(table, c)]
    named = [c for c in spare if says(phrases[c], "trips") and not says(phrases[c], "tag", "time", "length")]
    fitting = plainest(phrases, named, "trips") or list(filter(table.is_measured, usable))
    if len(fitting) > 1:
        raise table.question(f"{table.quote(*fitting)} could each hold the trips", "keep one of them")
    return next(iter(fitting), None)
