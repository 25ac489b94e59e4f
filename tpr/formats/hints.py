"""A comment that keeps what a format has no place for: `tpr vertices=0..99 source=0 sink=98,99`."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.graph import Graph
from tpr.formats.matrices import ENDLESS
from tpr.formats.source import Source

_HINT = re.compile(rb"[#%c] tpr((?: \w+=[-\d.,]+)+)\s*")
KEYS = ("source", "sink", "first", "undirected", "priced")


def hint_line(hints: Mapping[str, Any]) -> str:
    marks = dict.fromkeys(KEYS, ",") | {"vertices": ".."}
    items = [f"{key}={marks[key].join(map(str, np.ravel(each)))}" for key, each in hints.items()]
    return " ".join(["tpr", *items]) if items else ""


def hints_in(source: Source) -> dict[str, list[int]]:
    found = next(filter(None, map(_HINT.fullmatch, source.head[:4])), None)
    items = (item.split("=") for item in found[1].decode().split()) if found else ()
    return {key: [int(each) for each in re.findall(r"-?\d{1,18}", value)] for key, value in items}


def declared_vertices(source: Source) -> range | None:
    ends = hints_in(source).get("vertices", [])
    return range(ends[0], ends[1] + 1) if len(ends) == 2 and 0 <= ends[0] <= ends[1] < 2**31 - 1 else None


def with_hints(graph: Graph, hints: Mapping[str, list[int]]) -> Graph:
    """The terminals go by the file's numbers. `first` is what the first vertex was called before."""
    shift = hints["first"][0] - graph.first_id if hints.get("first") and graph.labels is None else 0
    for role in ("source", "sink") if hints else ():
        if (given := hints.get(role) or getattr(graph, role)) is not None:
            names = (np.ravel(given) + shift).tolist()
            graph = replace(graph, **{role: names[0] if len(names) == 1 else names})
    if hints.get("source") and graph.supplies is not None and not graph.supplies.any():
        graph = graph.with_columns(supplies=None)
    if hints.get("priced"):  # the weights are costs too
        graph = replace(graph, by_task={"min-cost-flow": ENDLESS}).with_columns(costs=graph.weights_of())
    if hints.get("undirected"):  # and each edge is listed both ways
        graph = replace(graph, read_as={**graph.read_as, "direction": "undirected"})
    return replace(graph, first_id=graph.first_id + shift) if shift else graph
