"""A table with a row for each vertex that has a supply or a demand."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import archives, detection
from tpr.formats.fields import Dialect
from tpr.formats.matrices import ENDLESS
from tpr.formats.names import as_labels
from tpr.formats.options import PREFIX, Options
from tpr.formats.quantities import unit_in_brackets
from tpr.formats.source import Source
from tpr.formats.tables import workbooks
from tpr.formats.tables.columns import Column
from tpr.formats.tables.frames import parquet_table
from tpr.formats.tables.headings import is_value
from tpr.formats.tables.matrix import grid_of, is_tableau
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextTable, head_of
from tpr.formats.tables.vocabulary import NOTHING, end_pairs, is_total, phrase_of, says

_SIGNS = {"supply": 1, "demand": -1}


def _sign(phrase: str) -> int:
    return next((sign for kind, sign in _SIGNS.items() if says(phrase, kind)), 0)


def table_in(source: Source, options: Options, dialect: Dialect | None = None) -> Table:
    head = head_of(source, options, dialect)
    first = next((index for index, row in enumerate(head.rows[:10]) if len(row) > 1), 0)
    has_header = not head.rows[first][0] or not any(is_value(each) for each in head.rows[first][1:] if each)
    return TextTable(head, options, (first + has_header, head.rows[first] if has_header else None))


def _kinds(table: Table) -> list[int]:
    """The columns that say whether each amount is a supply or a demand."""
    shares = (sum(each.lower() in _SIGNS for each in table.cells(c)) for c in range(table.width))
    return [column for column, share in enumerate(shares) if 2 * share > len(table.sample)]


def listed_in(sheets: archives.Members, options: Options) -> dict[str, tuple[Table, int]]:
    """The sheets that list amounts, as their own names or their columns' say; and the sign of the former."""
    found: dict[str, tuple[Table, int]] = {}
    is_sure = False  # a capacity is a supply only beside those that are
    for name, opened in sheets.items():
        with contextlib.suppress(InputError):
            table = table_in(opened(), options, workbooks.dialect(options))
            sign, words = _sign(phrase_of(name.removesuffix("s"))), set(filter(_sign, table.phrases))
            is_narrow = sum(map(table.is_measured, range(1, table.width))) <= 2 or table.is_unique(0)
            is_list = is_narrow and not end_pairs(table.phrases) and not is_tableau(table, grid_of(table))
            if is_list and (sign or words or _kinds(table)):
                found[name], is_sure = (table, sign), is_sure or bool(sign) or words != {"capacity"}
    return found if is_sure else {}


def from_files(graph: Graph, sources: Sequence[Source], options: Options) -> Graph:
    tables: list[tuple[Table, int]] = []
    for source in sources:
        if detection.is_parquet(source):
            tables.append((parquet_table(source, options), 0))
        elif archives.members_of(source) is None:
            tables.append((table_in(source, options), 0))
        else:
            sheets = workbooks.sheets_of(source, options.decimal)
            tables += listed_in(sheets, options).values() or [
                (table_in(each(), options, workbooks.dialect(options)), 0) for each in sheets.values()
            ]
    graph = with_supplies(graph, tables)
    return replace(graph, notes=(*graph.notes, *(note for each in sources for note in each.notes)))


class _Listed(NamedTuple):
    places: Vector
    amounts: Vector
    unit: str | None
    kind: Any  # of place: the name of the vertices' column


def with_supplies(graph: Graph, tables: Sequence[tuple[Table, int]]) -> Graph:
    """A vertex may have a supply and a demand, but not two of either."""
    amounts, counts = np.zeros(graph.n, np.int64), np.zeros((2, graph.n), np.int64)
    priced = getattr(graph.weights_for("min-cost-flow"), "read_as", None) or graph.read_as
    units = {priced.get("weight") and (priced.get("unit") or unit_in_brackets(str(priced["weight"])))}
    ends, kinds, others = graph.read_as.get("ends", ()), set[Any](), dict(graph.others)
    has_two_kinds = all(isinstance(each, str) for each in ends) and not end_pairs(list(map(phrase_of, ends)))
    for table, sign in tables:
        for places, stated, unit, kind in _listed(graph, table, sign, others):
            if len(units := (units | {unit}) - {None}) > 1:
                raise table.origin.error(
                    f"the amounts are in {' and '.join(sorted(map(str, units)))}: write all in one unit"
                )
            amounts, kinds = amounts.astype(np.result_type(amounts, stated)), kinds | {kind}
            np.add.at(amounts, places, stated)
            np.add.at(counts, ((stated < 0).astype(np.intp), places), stated != 0)
        if counts.max(initial=0) > 1:
            raise table.origin.error(
                f"{graph.name_of(int(counts.max(axis=0).argmax()))!r} has more than one row"
            )
        if (has_two_kinds or len(kinds) > 1) and counts.all(axis=0).any():
            raise table.origin.error(
                f"{graph.name_of(int(counts.all(axis=0).argmax()))!r} has both a supply and a demand. If "
                "these are two places, give them different names; if not, write its balance as one number"
            )
    if not counts[1].any() and graph.lower is None:
        raise table.origin.error(
            f"no vertex has a demand: write each as a negative supply, or give them with another "
            f"{Option('supplies')} in a column called demand"
        )
    if "matrix" in (graph.format, graph.read_as.get("table")):  # beside supplies, it is one of distances
        by_task = {**graph.by_task, "min-cost-flow": ENDLESS._replace(absent=graph.infinite_arcs())}
        graph = replace(graph, by_task=by_task).with_columns(costs=graph.weights_of())
    read_as = {**graph.read_as, "supplies": " and ".join(table.origin.name for table, _ in tables)}
    if unused := [name for name in others if name not in graph.others]:
        read_as["unused"] = [*read_as.get("unused", ()), *unused]
    return replace(graph.with_columns(supplies=amounts), task="min-cost-flow", read_as=read_as, others=others)


def amount_roles(graph: Graph, table: Table, usual: int) -> tuple[dict[int, tuple[int, int]], list[int]]:
    """For each column of amounts, its sign and the column of its vertices. And the column of kinds."""
    kinds = _kinds(table)
    signs = {c: sign for c in range(table.width) if c not in kinds and (sign := _sign(table.phrases[c]))}
    free = [c for c in range(table.width) if table.cells(c) and c not in (*signs, *kinds)]
    free.sort(key=lambda c: table.is_named and not table.names[c])  # an index comes last
    kinds *= len(signs) < 2
    known = [c for c in free if all(each in graph or is_total(each) for each in table.cells(c))] or free[:1]
    measured = [c for c in free if c not in known[:1] and table.is_measured(c)]
    if not signs and len(measured) == 1 and (kinds or len(free) == 2):
        signs = {measured[0]: usual or 1}
    if len(set(signs.values())) < len(signs):
        raise table.question(f"{table.quote(*signs)} could each be the amount", "keep one of a kind")
    if not signs or len(kinds) + len(signs) > 2 or not known:
        raise table.question(
            "expected a column of vertices, and one called supply or demand, or one of each", "name them so"
        )
    rivals = [c for c in known[1:] if c not in signs and table.names[c] and not _repeats(table, c)]
    if len(signs) == 2 and not rivals and any(each in graph for each in table.cells(max(signs) - 1)):
        rivals = [c for c in free if c == max(signs) - 1 != known[0] and not table.is_measured(c)]
    if len(signs) == 2 and sorted([known[0], *rivals]) == [c - 1 for c in signs]:  # two lists side by side
        return {c: (sign, c - 1) for c, sign in signs.items()}, kinds
    called = [c for c in (known[0], *rivals) if table.phrases[c].removesuffix(" id") in ("node", "vertex")]
    vertex = called[0] if called else known[0]
    places = [graph.positions(_names(graph, table.cells(c)), "") for c in (vertex, *rivals) if rivals]
    if not called and not all(np.array_equal(each, places[0]) for each in places):
        raise table.question(f"{table.quote(vertex, *rivals)} could name the vertices", "call one node")
    return {c: (sign, vertex) for c, sign in signs.items()}, kinds


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.cells(column))) < len(table.cells(column))


def _names(graph: Graph, cells: list[str]) -> Any:
    return as_labels(cells) if graph.labels is None or graph.labels.dtype.kind == "i" else cells


def _listed(graph: Graph, table: Table, usual: int, others: dict[Any, Any]) -> Iterator[_Listed]:
    """A column's name or a column of kinds may give the sign. The columns without a role join `others`."""
    roles, kinds = amount_roles(graph, table, usual)
    if (rest := table.rest()) is not None or (table.header and table.width > len(table.header)):
        longer = table.texts(table.width - 1) if rest is None else rest
        raise table.error(
            "the row has more fields than the header: quote 1,200", longer.astype(bool).argmax()
        )
    used = {*roles, *kinds, *(vertex for _, vertex in roles.values())}
    for column, (sign, vertex) in roles.items():
        names, (values, given, unit) = table.texts(vertex), table.amounts(column, NOTHING)
        is_place = names.astype(bool) | given
        for row in np.flatnonzero(is_place)[-1:]:
            is_place[row] = names[row] in graph or not is_total(names[row])
        try:
            places = graph.positions(_names(graph, names[is_place].tolist()), "vertex")
        except InputError as error:
            raise table.origin.error(error.cause) from None
        rows, values, ways = np.flatnonzero(given & is_place), values[is_place[given]], np.array(sign)
        if kinds:
            ways = np.array([_SIGNS.get(each.lower(), 0) for each in table.texts(kinds[0])[rows]], int)
            values = np.where(ways < 0, np.abs(values), values)
        if not ways.all():
            raise table.error(f"{table.quote(*kinds)} must say supply or demand", rows[abs(ways).argmin()])
        if len(roles) + len(kinds) > 1 and (values < 0).any():
            raise table.error("an amount is negative, but the table gives its sign", rows[values.argmin()])
        for other in (c for c in range(table.width) if c not in used and table.names[c]):
            kept = others.get(name := PREFIX + table.names[other])
            cells = np.full(graph.n, "", object) if kept is None else kept.objects().copy()
            cells[places], others[name] = table.column(other).objects()[is_place], Column(cells)
        used = set(range(table.width))
        kind = table.phrases[vertex] or (id(table), vertex)
        yield _Listed(
            places[given[is_place]], ways * values, unit or unit_in_brackets(table.names[column]), kind
        )
