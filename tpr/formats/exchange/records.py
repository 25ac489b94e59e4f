"""A graph as lists of vertices and edges with attributes, which is what most exchange formats hold."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tpr.core.arrays import as_objects, read_only
from tpr.core.graph import Graph
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.source import Origin
from tpr.formats.tables.directions import BOTH, FORWARD
from tpr.formats.tables.edges import read_edges
from tpr.formats.tables.memory import Column, MemoryTable, text_of

_MOST_KEYS = 200


@dataclass
class Records:
    directed: bool
    vertices: list[Any] = field(default_factory=list)
    labels: list[Any] = field(default_factory=list)  # replace the ids, if each vertex has its own
    edges: list[tuple[Any, Any, Mapping[str, Any]]] = field(default_factory=list)
    exceptions: list[int] = field(default_factory=list)  # the edges that are not as `directed` says

    def add_edge(
        self, tail: Any, head: Any, attributes: Mapping[str, Any], directed: bool | None = None
    ) -> None:
        if directed is not None and directed != self.directed:
            self.exceptions.append(len(self.edges))
        self.edges.append((tail, head, attributes))

    def graph(self, origin: Origin, options: Options) -> Graph:
        ids = list(map(_name, self.vertices))
        if "" in ids or len(set(ids)) < len(ids):
            raise origin.error("a vertex has no id" if "" in ids else "two vertices have the same id")
        keys = list(dict.fromkeys(itertools.chain.from_iterable(data for _, _, data in self.edges)))[
            :_MOST_KEYS
        ]

        def load(column: int, rows: int) -> Column:
            if column < 2:
                return Column.of([_name(edge[column]) for edge in self.edges[:rows]])
            return Column.of([data.get(keys[column - 2]) for _, _, data in self.edges[:rows]])

        header = ["source", "target", *map(str, keys)]
        table = MemoryTable(origin, header, len(self.edges), load, keyed=True, textual=True, vertices=ids)
        ways = np.full(len(self.edges), FORWARD if self.directed else BOTH)
        ways[self.exceptions] = BOTH if self.directed else FORWARD
        graph = read_edges(table, options, ways)
        if graph.n > len(ids) > 0:
            origin.note(
                f"the edges name vertices that the file does not list, such as {graph.name_of(len(ids))!r}"
            )
        labels = list(map(_name, self.labels))
        if labels != ids and "" not in labels and len(set(labels)) == graph.n:
            named = read_only(as_objects(labels)) if options.names else as_labels(labels)
            return replace(graph, labels=named, read_as={**graph.read_as, "names": "label"})
        return graph


def _name(value: Any) -> str:
    """A list is a tuple that went through JSON."""
    return (
        value if isinstance(value, str) else str(tuple(value)) if isinstance(value, list) else text_of(value)
    )
