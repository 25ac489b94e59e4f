"""A graph as lists of vertices and edges with attributes, which is what most exchange formats hold."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tpr.core.arrays import as_objects, read_only
from tpr.core.graph import Graph
from tpr.formats.names import as_labels
from tpr.formats.options import PREFIX, Options
from tpr.formats.source import Origin
from tpr.formats.tables.columns import text_of
from tpr.formats.tables.directions import BOTH, FORWARD
from tpr.formats.tables.edges import read_edges
from tpr.formats.tables.vertices import keyed_table, with_attributes

_NAMING = ("label", "name")


@dataclass
class Records:
    directed: bool
    vertices: list[Any] = field(default_factory=list)
    attributes: list[Mapping[str, Any]] = field(default_factory=list)  # of each vertex
    has_own_ids: bool = True  # or else they are mere numbers, which give way to a label or a name
    edges: list[tuple[Any, Any, Mapping[str, Any]]] = field(default_factory=list)
    exceptions: list[int] = field(default_factory=list)  # the edges that are not as `directed` says

    def add_edge(
        self, tail: Any, head: Any, attributes: Mapping[str, Any], directed: bool | None = None
    ) -> None:
        if directed is not None and directed != self.directed:
            self.exceptions.append(len(self.edges))
        self.edges.append((tail, head, _flat(attributes)))

    def graph(self, origin: Origin, options: Options) -> Graph:
        ids = list(map(_name, self.vertices))
        if "" in ids or len(set(ids)) < len(ids):
            raise origin.error("a vertex has no id" if "" in ids else "two vertices have the same id")
        options, ignored = options.apart(lambda each: each.startswith(PREFIX))
        tails, heads, data = zip(*self.edges, strict=True) if self.edges else ((), (), ())
        table = keyed_table(origin, data, list(map(_name, tails)), list(map(_name, heads)), vertices=ids)
        ways = np.full(len(self.edges), FORWARD if self.directed else BOTH)
        ways[self.exceptions] = BOTH if self.directed else FORWARD
        graph = read_edges(table, options, ways)
        if graph.n > len(ids) > 0:
            origin.note(
                f"the edges name vertices that the file does not list, such as {graph.name_of(len(ids))!r}"
            )
        graph, key = self._named(graph, ids, options)
        others = [_flat(each, key) for each in self.attributes]
        return with_attributes(graph, others, origin, ignored, options)

    def _named(self, graph: Graph, ids: list[str], options: Options) -> tuple[Graph, str | None]:
        """By the first attribute that gives each a name of its own. Ids and names both find a vertex."""
        for key in _NAMING:
            names = [_name(each.get(key)) for each in self.attributes]
            if names == ids:
                return graph, key
            if "" in names or len(set(names)) != graph.n:
                continue
            are_apart = not set(names) & set(ids) and not all(map(str.isdigit, [*names, *ids]))
            is_generated = key == "name" and ids == [f"n{v}" for v in range(graph.n)]  # by igraph
            if self.has_own_ids and not is_generated:
                return (replace(graph, aliases=as_objects(names)), key) if are_apart else (graph, None)
            labels = read_only(as_objects(names)) if options.names else as_labels(names)
            aliases = as_objects(ids) if are_apart and (is_generated or key == "name") else None
            return replace(
                graph, labels=labels, aliases=aliases, read_as={**graph.read_as, "names": key}
            ), key
        return graph, None


def _flat(attributes: Mapping[str, Any], used: str | None = None) -> dict[str, Any]:
    """What is nested says how to draw it."""
    return {key: each for key, each in attributes.items() if key != used and not isinstance(each, dict)}


def _name(value: Any) -> str:
    """A list is a tuple that went through JSON."""
    return str(tuple(value)) if isinstance(value, list) else text_of(value)
