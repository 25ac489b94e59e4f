"""TNTP road networks: <TAGS>, then a table of links whose lines end in a semicolon."""

import re
from dataclasses import replace

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.fields import PLAIN, Dialect
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.edges import read_edges
from tpr.formats.tables.text import TextTable, head_of

_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_tntp(source: Source, options: Options) -> Graph:
    text = source.whole()
    found = re.findall(rb"(?m)^\s*<([A-Za-z ]+)>[ \t]*(\d{1,9})\b", text[:4096])
    tags = {name.upper(): int(value) for name, value in found}
    if b"NUMBER OF LINKS" not in tags or b"NUMBER OF NODES" not in tags:
        raise source.error(
            "this TNTP file lacks <NUMBER OF NODES> or <NUMBER OF LINKS>: the network is the _net file"
        )
    n, m = tags[b"NUMBER OF NODES"], tags[b"NUMBER OF LINKS"]
    # The hint takes the place of the first tag, so that the lines keep their numbers.
    rows = re.sub(rb"(?m)^[ \t]*[<~].*", b"", text).replace(b";", b" ")
    # Tabs part the cells, and are no mere padding, if some are empty and yet all rows have as many.
    lines = [each.strip() for each in rows.splitlines() if each.strip()] if b"\t\t" in rows else []
    has_gaps = (
        len({each.count(b"\t") for each in lines}) == 1 and len({len(each.split()) for each in lines}) > 1
    )
    rows = re.sub(rb"(?m)^[ \t]+", b"", rows) if has_gaps else rows
    links = Source.of_text(source, b"# tpr vertices=1..%d" % n + rows)
    options, ignores_zones = options.apart("zones".__eq__)
    head = head_of(links, options, Dialect(b"\t") if has_gaps else PLAIN)
    table = TextTable(head, options, (0, _header(text, max(map(len, head.rows)))))
    graph = read_edges(table, replace(options, ends=options.ends or (1, 2)))
    graph = graph.with_columns(direction=None)  # each link is one-way
    if graph.m != m:
        raise source.error(
            f"the file declares {m:,} links, but has {graph.m:,}{'; it may be cut short' * (graph.m < m)}"
        )
    if (first := tags.get(b"FIRST THRU NODE", 1)) <= 1 or ignores_zones:
        return graph
    if (numbers := graph.names if graph.labels is None else as_labels(graph.labels)).dtype == object:
        raise source.error("a node is no number, so it is not clear whether it is a zone")
    if options.task not in ("triangles", "scc"):
        barred = f"routes and flows do not pass through the zones, the nodes below {first}"
        source.note(f"{barred}; {Option('ignore', 'zones')} lets them")
    return graph.with_columns(zones=numbers < first)


def _header(text: bytes, width: int) -> list[str]:
    """The file's own names, if they can be told apart; else the standard ones."""
    for line in reversed(re.findall(r"(?m)^[ \t]*~(.*)", text[:8192].decode(errors="replace"))):
        cells = line.replace(";", "").split("\t" if "\t" in line else None)
        if len(names := list(filter(None, map(str.strip, cells)))) == width:
            return names
    return _COLUMNS.split()[:width]
