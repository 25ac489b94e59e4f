"""Answers as columns: for a CSV file, a pandas frame, or a notebook."""

from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.rows import Rows

Columns = dict[str, Vector]
_SHOWN_ROWS = 10


class Naming(NamedTuple):
    """A graph's names, which a result can keep without keeping its arcs."""

    n: int
    labels: Vector | None
    first_id: int

    @classmethod
    def of(cls, graph: Graph) -> "Naming":
        return cls(graph.n, graph.labels, graph.first_id)

    def names(self, vertices: Any = None) -> Vector:
        places = np.arange(self.n) if vertices is None else np.asarray(vertices, np.int64)
        return places + self.first_id if self.labels is None else self.labels[places]


def where(known: Vector, values: Vector) -> Vector:
    """With None for the others."""
    return values if known.all() else np.where(known, values.astype(object), np.array(None))


def stated_weights(graph: Graph, arcs: Any = slice(None)) -> Vector:
    """With infinity in its place, also beside huge integers."""
    weights = graph.weights_of(arcs)
    if graph.unlimited is None:
        return weights
    return np.where(graph.unlimited[arcs], np.inf, weights.astype(object))


def arc_columns(graph: Graph, arcs: Any = slice(None)) -> Columns:
    return {
        "tail": graph.names_of(graph.tails[arcs]),
        "head": graph.names_of(graph.heads[arcs]),
        "capacity": stated_weights(graph, arcs),
    }


def cell_columns(name: str, labels: Vector) -> Columns:
    if not isinstance(labels, np.ndarray):
        raise InputError("these labels are a Dask array: compute a part of them, or store them")
    usual = ("page", "row", "column")[-labels.ndim :]
    axes = usual if labels.ndim <= 3 else [f"axis_{axis}" for axis in range(labels.ndim)]
    places = np.indices(labels.shape, np.int32).reshape(labels.ndim, -1)
    values = labels.ravel().view(np.uint8) if labels.dtype == bool else labels.ravel()
    return {**dict(zip(axes, places, strict=True)), name: values}


def by_row(columns: Columns, rows: Rows | None) -> tuple[Columns, Any]:
    """From a row for each arc to one for each row of the input; and its index.

    The flows of a row's two arcs are set against each other, and the other figures are those of the one with
    more flow. Where a row gave no arc, all is None.
    """
    if rows is None:
        return columns, None
    row, is_against = rows.of_arcs()
    first = np.full(rows.size, -1)
    first[row[::-1]] = np.arange(len(row))[::-1]
    has_arc, is_turned = first >= 0, np.append(is_against, False)[first]
    in_use, has_flow = first.copy(), columns["flow"] != 0
    order = np.flatnonzero(has_flow)[np.argsort(columns["flow"][has_flow], kind="stable")]
    in_use[row[order]] = order
    table = {
        name: np.append(values, np.zeros(1, values.dtype))[first if name in ("tail", "head") else in_use]
        for name, values in columns.items()
    }
    table["tail"], table["head"] = (
        np.where(is_turned, table[a], table[b]) for a, b in (("head", "tail"), ("tail", "head"))
    )
    table["flow"] = np.zeros(rows.size, columns["flow"].dtype)
    np.add.at(table["flow"], row, np.where(is_against, 0 - columns["flow"], columns["flow"]))
    if "in_cut" in table:
        np.maximum.at(table["in_cut"], row, columns["in_cut"])
    known = {
        name: each if name in ("flow", "in_cut") else where(has_arc, each) for name, each in table.items()
    }
    return known, rows.labels


def as_frame(columns: Columns, index: Any) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise InputError("to_frame needs pandas: install it with `pip install pandas`") from None

    def typed(name: str, values: Vector) -> Any:
        """A mark serves as a mask, and numbers stay numbers beside a gap."""
        if name in ("in_cut", "in_every_cut", "side", "foreground"):
            return values.astype(bool)
        kind = pd.api.types.infer_dtype(values) if values.dtype.kind == "O" else ""
        return pd.array(values) if kind in ("integer", "floating") and None in values else values

    return pd.DataFrame({name: typed(name, values) for name, values in columns.items()}, index)


def as_html(heading: str, columns: Columns) -> str:
    import html

    def line(tag: str, cells: Any) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(str(each))}</{tag}>' for each in cells)}</tr>"

    count = max(map(len, columns.values()), default=0)
    rows = zip(*(each[:_SHOWN_ROWS].tolist() for each in columns.values()), strict=True)
    body = "".join(line("td", ("" if cell is None else cell for cell in row)) for row in rows)
    more = f"<p>The first {_SHOWN_ROWS} of {count:,} rows.</p>" * (count > _SHOWN_ROWS)
    return (
        f"<p><code>{html.escape(heading)}</code></p>"
        + f"<table>{line('th', columns)}{body}</table>{more}" * bool(count)
    )
