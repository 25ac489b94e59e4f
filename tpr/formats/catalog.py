"""The one table of formats: each one's reader, the options that it obeys, and what it calls its columns."""

from typing import Any, NamedTuple

from tpr.core.errors import InputError, did_you_mean
from tpr.formats.options import COLUMN_OPTIONS, TABLE_OPTIONS


class Format(NamedTuple):
    reader: str  # in this package; loaded only when such a file comes
    options: tuple[str, ...] = ("encoding",)
    ends: tuple[str, str] = ("tail", "head")
    weight: str = "weight"


TEXT_TABLE = Format("tables.reader.read_text", (*TABLE_OPTIONS, "encoding"))
_KEYED = ("weight", "cost", "lower", "ignore", "names", "encoding")
_MATRIX: dict[str, Any] = {"ends": ("row", "column"), "weight": "value"}
FORMATS = {
    "dimacs": Format("tagged.read_dimacs"),
    "bk": Format("tagged.read_bk", weight="capacity"),
    "ne": Format("tagged.read_ne"),
    "edges": TEXT_TABLE,
    "adjacency": TEXT_TABLE,
    "mtx": Format("matrix_market.read_matrix_market", **_MATRIX),
    "metis": Format("metis.read_metis", ends=("line", "neighbour")),
    "matrix": TEXT_TABLE,
    "csr": Format("sparse.read_csr", ("columns", "encoding"), **_MATRIX),
    "psplib": Format("projects.read_psplib", ends=("job", "successor"), weight="duration"),
    "stg": Format("projects.read_stg", ends=("predecessor", "task"), weight="duration"),
    "schedule": TEXT_TABLE,
    "costs": TEXT_TABLE,
    "npz": Format("sparse.read_npz", (), **_MATRIX),
    "graphml": Format("exchange.markup.read_graphml", _KEYED),
    "gexf": Format("exchange.markup.read_gexf", _KEYED),
    "gml": Format("exchange.gml.read_gml", _KEYED),
    "json": Format("exchange.node_link.read_node_link", _KEYED),
    "dot": Format("exchange.dot.read_dot", _KEYED),
    "pajek": Format("exchange.pajek.read_pajek", ("weight", "names", "encoding")),
    "tntp": Format("exchange.tntp.read_tntp", ("ends", *_KEYED)),
    "xlsx": Format("tables.reader.read_workbook", (*TABLE_OPTIONS, "sheet")),
    "parquet": Format("tables.reader.read_parquet", (*COLUMN_OPTIONS, "names", "decimal", "lone_vertices")),
}
SHAPES = ("edges", "adjacency", "matrix", "schedule", "costs")  # what a table can be


def format_named(format: str | None) -> str | None:
    name = None if format is None else "edges" if format.lower() in ("csv", "tsv") else format.lower()
    if name is not None and name not in FORMATS:
        raise InputError(
            f"unknown format {format!r}: choose from {', '.join(FORMATS)}{did_you_mean(name, FORMATS)}"
        )
    return name
