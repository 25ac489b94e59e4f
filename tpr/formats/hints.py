"""A comment that keeps what a format has no place for: `tpr vertices=0..99 source=0 sink=98,99`."""

import re
from dataclasses import replace

from tpr.core.graph import Graph
from tpr.formats.source import Source

_HINT = re.compile(rb"[#%c] tpr((?: \w+=[-\d.,]+)+)\s*")


def hint_line(graph: Graph, with_vertices: bool) -> str:
    """For a graph whose names are numbers."""
    items = [f"vertices={graph.first_id}..{graph.first_id + graph.n - 1}"] if with_vertices else []
    for role in ("source", "sink"):
        if (given := getattr(graph, role)) is not None:
            items.append(f"{role}={','.join(map(str, given if isinstance(given, list) else [given]))}")
    return " ".join(["tpr", *items]) if items else ""


def _hints(source: Source) -> dict[str, list[int]]:
    found = next(filter(None, map(_HINT.fullmatch, source.head[:4])), None)
    items = (item.split("=") for item in found[1].decode().split()) if found else ()
    return {key: [int(each) for each in re.findall(r"-?\d{1,19}", value)] for key, value in items}


def declared_vertices(source: Source) -> range | None:
    ends = _hints(source).get("vertices", [])
    return range(ends[0], ends[1] + 1) if len(ends) == 2 and 0 <= ends[0] <= ends[1] < 2**31 - 1 else None


def with_terminals(graph: Graph, source: Source) -> Graph:
    hints = _hints(source)
    for role in ("source", "sink"):
        if names := hints.get(role):
            graph = replace(graph, **{role: names[0] if len(names) == 1 else names})  # type: ignore[arg-type]
    return graph
