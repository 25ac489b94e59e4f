"""A table with a row for each vertex that has a supply or a demand."""

from dataclasses import replace

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats import numbers
from tpr.formats.fields import decode_all, read_fields
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.table import filled
from tpr.formats.tables.text import Head
from tpr.formats.tables.vocabulary import phrase_of, says


def with_supplies(graph: Graph, source: Source, options: Options) -> Graph:
    """From columns called supply, demand or both; or from the second of two, where a demand is negative."""
    if source.magic.startswith((b"PK\x03", b"PAR1")):
        raise source.error("the supplies must be a text table: save this as CSV")
    head = Head(source, Options(decimal=options.decimal))
    titles = next((i for i, row in enumerate(head.rows[:10]) if sum(map(bool, row)) > 1), 0)
    first, line, comma = head.rows[titles], int(head.fields.lines[titles]), head.dialect.decimal_comma
    has_header = not any(numbers.parse(cell, comma) is not None for cell in first[1:])
    phrases = list(map(phrase_of, first)) if has_header else []
    signs = {
        c: 1 if says(each, "supply") else -1
        for c, each in enumerate(phrases)
        if says(each, "supply", "demand")
    }
    if (
        sum(sign > 0 for sign in signs.values()) > 1
        or sum(sign < 0 for sign in signs.values()) > 1
        or (not signs and len(first) != 2)
    ):
        raise source.error(
            "expected a column of vertices, and one called supply or demand, or one of each", line
        )
    signs = signs or {1: 1}
    vertex = next((column for column, cell in enumerate(head.rows[-1]) if cell and column not in signs), None)
    if vertex is None:
        raise source.error("expected a column of vertices beside the supplies", line)
    names, amounts = [], []
    for fields in read_fields(source, line - (not has_header), head.dialect):
        fields.require_widths(
            slice(None), vertex + 1, len(first), f"{len(first)} fields, as on the first line"
        )
        names += decode_all(fields.raw(fields.first + vertex))
        amount = np.zeros(len(fields), np.int64)
        for column, sign in signs.items():
            which, given = fields.column(column)
            values = numbers.weights(fields, which[given], "a supply or a demand")
            if len(signs) > 1 and (values < 0).any():
                raise fields.error(
                    which[given][(values < 0).argmax()], "is negative, but its column gives the sign"
                )
            amount = amount + sign * filled(values, given, 0)
        amounts.append(amount)
    stated = numbers.join(amounts)
    try:
        is_numbered = graph.labels is None or graph.labels.dtype.kind == "i"
        places = graph.positions(as_labels(names) if is_numbered else names, "vertex")
    except InputError as error:
        raise source.error(error.cause) from None
    if (counts := np.bincount(places)).max(initial=0) > 1:
        raise source.error(f"{graph.name_of(int(counts.argmax()))!r} has more than one row")
    supplies = np.zeros(graph.n, stated.dtype)
    supplies[places] = stated
    read_as = {**graph.read_as, "supplies": source.name}
    return replace(
        graph.with_columns(supplies=supplies),
        task="min-cost-flow",
        read_as=read_as,
        notes=(*graph.notes, *source.notes),
    )
