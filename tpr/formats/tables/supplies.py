"""A table with a row for each vertex that has a supply or a demand."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import archives, detection
from tpr.formats.fields import Dialect
from tpr.formats.matrices import ENDLESS
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables import workbooks
from tpr.formats.tables.frames import parquet_table
from tpr.formats.tables.headings import is_value
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable, head_of
from tpr.formats.tables.vocabulary import end_pairs, phrase_of, says

_SIGNS = {"supply": 1, "demand": -1}


def _sign(phrase: str) -> int:
    return next((sign for kind, sign in _SIGNS.items() if says(phrase, kind)), 0)


def _table(source: Source, options: Options, dialect: Dialect | None = None) -> Table:
    head = head_of(source, options, dialect)
    first = next((index for index, row in enumerate(head.rows[:10]) if len(row) > 1), 0)
    has_header = not head.rows[first][0] or not any(is_value(each) for each in head.rows[first][1:] if each)
    return TextTable(head, options, (first + has_header, head.rows[first] if has_header else None))


def listed_in(sheets: archives.Members, options: Options) -> dict[str, tuple[Table, int]]:
    """The sheets that list amounts, as their own names or their columns' say; and the sign of the former."""
    found: dict[str, tuple[Table, int]] = {}
    for name, opened in sheets.items():
        with contextlib.suppress(InputError):
            table = _table(opened(), options, workbooks.dialect(options))
            sign = _sign(phrase_of(name.removesuffix("s")))
            has_amounts = any(_sign(each) and each != "capacity" for each in table.phrases)
            if (sign or has_amounts) and sum(map(table.is_measured, range(1, table.width))) <= 2:
                found |= {} if end_pairs(table.phrases) else {name: (table, sign)}
    return found


def from_files(graph: Graph, sources: Sequence[Source], options: Options) -> Graph:
    tables: list[tuple[Table, int]] = []
    for source in sources:
        if detection.is_parquet(source):
            tables.append((parquet_table(source, options), 0))
        elif archives.members_of(source) is None:
            tables.append((_table(source, options), 0))
        else:
            sheets = workbooks.sheets_of(source, options.decimal)
            tables += listed_in(sheets, options).values() or [
                (_table(each(), options, workbooks.dialect(options)), 0) for each in sheets.values()
            ]
    graph = with_supplies(graph, tables)
    return replace(graph, notes=(*graph.notes, *(note for each in sources for note in each.notes)))


def with_supplies(graph: Graph, tables: Sequence[tuple[Table, int]]) -> Graph:
    """A vertex may have a supply and a demand, but not two of either."""
    amounts, counts = np.zeros(graph.n, np.int64), np.zeros((2, graph.n), np.int64)
    capacities = getattr(graph.weights_for("min-cost-flow"), "read_as", None) or graph.read_as
    units = {capacities.get("unit") if capacities.get("weight") else None}
    ends = graph.read_as.get("ends", ())
    has_two_kinds = all(isinstance(each, str) for each in ends) and not end_pairs(list(map(phrase_of, ends)))
    for table, sign in tables:
        for places, stated, unit in _listed(graph, table, sign):
            if len(units := (units | {unit}) - {None}) > 1:
                raise table.origin.error(
                    f"the amounts are in {' and '.join(sorted(map(str, units)))}: write all in one unit"
                )
            amounts = amounts.astype(np.result_type(amounts, stated))
            np.add.at(amounts, places, stated)
            np.add.at(counts, ((stated < 0).astype(np.intp), places), stated != 0)
        if counts.max(initial=0) > 1:
            raise table.origin.error(
                f"{graph.name_of(int(counts.max(axis=0).argmax()))!r} has more than one row"
            )
        if has_two_kinds and counts.all(axis=0).any():
            name = graph.name_of(int(counts.all(axis=0).argmax()))
            raise table.origin.error(
                f"{name!r} has both a supply and a demand. If {ends[0]!r} and {ends[1]!r} are two kinds of "
                "place, give them different names; if not, write its balance as one number"
            )
    if "matrix" in (graph.format, graph.read_as.get("table")):  # beside supplies, it is one of distances
        by_task = {**graph.by_task, "min-cost-flow": ENDLESS._replace(absent=graph.infinite_arcs())}
        graph = replace(graph, by_task=by_task).with_columns(costs=graph.weights_of())
    read_as = {**graph.read_as, "supplies": " and ".join(table.origin.name for table, _ in tables)}
    return replace(graph.with_columns(supplies=amounts), task="min-cost-flow", read_as=read_as)


def _listed(graph: Graph, table: Table, usual: int) -> list[tuple[Vector, Vector, str | None]]:
    """Positions, amounts and their unit. A column's name or a column of kinds may give the sign."""
    columns = range(table.width)
    kinds = [
        c for c in columns if 2 * sum(each.lower() in _SIGNS for each in table.cells(c)) > len(table.sample)
    ]
    signs = {c: sign for c in columns if c not in kinds and (sign := _sign(table.phrases[c]))}
    free = [c for c in columns if table.cells(c) and c not in (*signs, *kinds)]
    free.sort(key=lambda c: table.is_named and not table.names[c])  # an index comes last
    kinds *= len(signs) < 2
    vertex = next(
        (c for c in free if all(each in graph for each in table.cells(c))), free[0] if free else None
    )
    measured = [c for c in free if c != vertex and table.is_measured(c)]
    if not signs and len(measured) == 1 and (kinds or len(free) == 2):
        signs = {measured[0]: usual or 1}
    if not signs or len(set(signs.values())) < len(signs) or len(kinds) + len(signs) > 2 or vertex is None:
        raise table.question(
            "expected a column of vertices, and one called supply or demand, or one of each", "name them so"
        )
    names = table.texts(vertex).tolist()
    if (rest := table.rest()) is not None or (table.header and table.width > len(table.header)):
        longer = table.texts(table.width - 1) if rest is None else rest
        raise table.error(
            "the row has more fields than the header: quote 1,200", longer.astype(bool).argmax()
        )
    try:
        is_numbered = graph.labels is None or graph.labels.dtype.kind == "i"
        places = graph.positions(as_labels(names) if is_numbered else names, "vertex")
    except InputError as error:
        raise table.origin.error(error.cause) from None
    stated = (
        np.array([_SIGNS.get(each.lower(), 0) for each in table.texts(kinds[0])]) if kinds else np.ones(1)
    )
    if not stated.all():
        raise table.error(f"{table.quote(kinds[0])} must say supply or demand", int(np.abs(stated).argmin()))
    listed = []
    for column, sign in signs.items():
        values, given, unit = table.amounts(column)
        ways = stated[given] if kinds else sign
        values = np.where(ways < 0, np.abs(values), values) if kinds else values
        if len(signs) + len(kinds) > 1 and (values < 0).any():
            row = np.flatnonzero(given)[(values < 0).argmax()]
            raise table.error("an amount is negative, but the table gives its sign", row)
        listed.append((places[given], ways * values, unit))
    return listed
