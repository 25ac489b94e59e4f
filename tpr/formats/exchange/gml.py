"""GML, parsed by NetworkX."""

import itertools
import re

from tpr.core.graph import Graph
from tpr.formats.exchange.records import Records
from tpr.formats.libraries import library, parsing
from tpr.formats.options import Options
from tpr.formats.source import Source

_RESERVED = ("directed", "multigraph", "key")
_TOKEN = re.compile(
    rf'"[^"]*"|#.*|\b(?:graph|edge)\s*\[|\b(?:{"|".join(_RESERVED)})\b'
    r"|(?<!\S)[-+]?(?:\d+[eE][-+]?\d+|(?i:inf|nan)(?= *[\]\r\n]))"  # NetworkX knows neither
)


def _keeping_every_edge(text: str) -> str:
    """NetworkX would refuse repeated edges, and lose the edges' order and the way round they were written.

    So it is told that the graph is a directed multigraph, and the file's own words become plain attributes.
    """
    order = itertools.count()

    def rewritten(found: re.Match[str]) -> str:
        token = found[0]
        if token[0] in '"#':
            return "" if token[0] == "#" else " ".join(token.splitlines())
        if token[-1] == "[":
            return (
                "graph [ directed 1 multigraph 1 " if token[0] == "g" else f"edge [ tpr_order {next(order)} "
            )
        return f"tpr_{token}" if token in _RESERVED else f'"{token}"'

    return _TOKEN.sub(rewritten, text)


def read_gml(source: Source, options: Options) -> Graph:
    networkx = library("networkx", "GML", source)
    text = _keeping_every_edge(source.whole().decode())
    with parsing("GML", source):
        parsed = networkx.parse_gml(text, label=None)
    attributes = [data for _, data in parsed.nodes(data=True)]
    records = Records(
        str(parsed.graph.get("tpr_directed")) == "1", list(parsed), attributes, has_own_ids=False
    )
    for tail, head, data in sorted(parsed.edges(data=True), key=lambda edge: edge[2]["tpr_order"]):
        own = data.get("tpr_directed")
        kept = {key: value for key, value in data.items() if not key.startswith("tpr_")}
        records.add_edge(tail, head, kept, None if own is None else str(own) == "1")
    return records.graph(source, options)
