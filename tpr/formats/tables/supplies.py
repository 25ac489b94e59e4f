"""A table with a row for each vertex that has a supply or a demand."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.names import as_labels, unguarded
from tpr.formats.options import Options
from tpr.formats.quantities import is_quantity
from tpr.formats.readings import ENDLESS
from tpr.formats.source import Source
from tpr.formats.tables.text import Head, TextRows
from tpr.formats.tables.text_edges import TextTable
from tpr.formats.tables.vocabulary import end_pairs, phrase_of, says

_SIGNS = {"supply": 1, "demand": -1}


def with_supplies(graph: Graph, sources: Sequence[Source], options: Options) -> Graph:
    """A vertex may have a supply and a demand, but not two of either."""
    amounts, counts = np.zeros(graph.n, np.int64), np.zeros((2, graph.n), np.int64)
    capacities = getattr(graph.weights_for("min-cost-flow"), "read_as", None) or graph.read_as
    units = {capacities.get("unit") if capacities.get("weight") else None}
    for source in sources:
        for places, stated, unit in _listed(graph, source, options):
            if len(units := (units | {unit}) - {None}) > 1:
                raise source.error(
                    f"the amounts are in {' and '.join(sorted(map(str, units)))}: write all in one unit"
                )
            amounts = amounts.astype(np.result_type(amounts, stated))
            np.add.at(amounts, places, stated)
            np.add.at(counts, ((stated < 0).astype(np.intp), places), stated != 0)
        if counts.max(initial=0) > 1:
            raise source.error(f"{graph.name_of(int(counts.max(axis=0).argmax()))!r} has more than one row")
    ends = graph.read_as.get("ends", ())
    if (
        counts.all(axis=0).any()
        and all(isinstance(each, str) for each in ends)
        and not end_pairs(list(map(phrase_of, ends)))
    ):
        raise sources[-1].error(
            f"{graph.name_of(int(counts.all(axis=0).argmax()))!r} has both a supply and a demand. "
            f"If {ends[0]!r} and "
            f"{ends[1]!r} are two kinds of place, give them different names; if not, "
            "write its balance as one number"
        )
    if graph.format == "matrix":  # beside supplies, it is one of distances
        graph = replace(
            graph, by_task={**graph.by_task, "min-cost-flow": ENDLESS._replace(absent=graph.infinite_arcs())}
        )
        graph = graph.with_columns(costs=graph.weights_of())
    read_as = {**graph.read_as, "supplies": " and ".join(each.name for each in sources)}
    notes = (*graph.notes, *(note for each in sources for note in each.notes))
    return replace(graph.with_columns(supplies=amounts), task="min-cost-flow", read_as=read_as, notes=notes)


def _sign(phrase: str) -> int:
    return next((sign for kind, sign in _SIGNS.items() if says(phrase, kind)), 0)


def _listed(graph: Graph, source: Source, options: Options) -> list[tuple[Vector, Vector, str | None]]:
    """Positions, amounts and their unit. A column's name or a column of kinds may give the sign."""
    if source.magic.startswith((b"PK\x03", b"PAR1")):
        raise source.error("the supplies must be a text table: save this as CSV")
    head = Head(source, Options(decimal=options.decimal))
    first = next((i for i, row in enumerate(head.rows[:10]) if len(row) > 1), 0)
    has_header = not head.rows[first][0] or not any(
        is_quantity(each) or numbers.parse(each, head.dialect.decimal_comma) is not None
        for each in head.rows[first][1:]
    )
    table = TextTable(head, Options(), start=(first + has_header, head.rows[first] if has_header else None))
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
        signs = {measured[0]: 1}
    if not signs or len(set(signs.values())) < len(signs) or len(kinds) + len(signs) > 2 or vertex is None:
        raise table.question(
            "expected a column of vertices, and one called supply or demand, or one of each", "name them so"
        )
    table.require_width()
    names = list(map(unguarded, table.texts([vertex])[0]))
    try:
        is_numbered = graph.labels is None or graph.labels.dtype.kind == "i"
        places = graph.positions(as_labels(names) if is_numbered else names, "vertex")
    except InputError as error:
        raise source.error(error.cause) from None
    listed = []
    for column, sign in signs.items():
        values, given, unit = table.quantities(column, options.decimal)
        ways = _signs_of(table, kinds[0])[given] if kinds else sign
        values = np.where(ways < 0, np.abs(values), values) if kinds else values
        if len(signs) + len(kinds) > 1 and (values < 0).any():
            raise table.error(
                "an amount is negative, but the table gives its sign",
                int(np.flatnonzero(given)[(values < 0).argmax()]),
            )
        listed.append((places[given], ways * values, unit))
    return listed


def _signs_of(table: TextRows, column: int) -> Vector:
    signs = np.array([_SIGNS.get(each.lower(), 0) for each in table.texts([column])[0]])
    if not signs.all():
        raise table.error(f"{table.quote(column)} must say supply or demand", int(np.abs(signs).argmin()))
    return signs
