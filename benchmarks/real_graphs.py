"""Public roads and social graphs, as the peers can have them.

TPR_ROADS names a folder with more TNTP networks, such as those of the Transportation Networks for Research.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import tpr
from benchmarks.public import SHARED

_SOURCES = 1500
ROADS = ("graphs/paths/rome99.gr", "networks/data/sketch-net.gz")
SOCIAL = ("graphs/scc/wiki-Vote.txt", "networks/data/github.gz")
MORE = (
    "misread/public/Anaheim_net.tntp",
    "graphs/scc/foodweb-baydry.konect",
    "inputs/public/asoiaf-book1-edges.csv",
    "graphs/triangles/email-Eu-core.txt.gz",
    "graphs/triangles/ca-GrQc.txt",
    "graphs/triangles/MIT8.edgelist.gz",
)
_UNDIRECTED = ("github", "mit8", "asoiaf-book1-edges")


class Network(NamedTuple):
    name: str
    lengths: tpr.Graph
    capacities: tpr.Graph
    places: Any  # its zones; or else some of its vertices


def _plain(graph: tpr.Graph, task: str) -> tpr.Graph:
    """With no zones, no parallel arcs, no loops and no length of 0."""
    graph = graph.for_task(task)
    firsts = np.unique(graph.tails.astype(np.int64) * graph.n + graph.heads, return_index=True)[1]
    arcs = np.sort(firsts[graph.tails[firsts] != graph.heads[firsts]])
    weights = graph.weights_of(arcs)
    weights = np.rint(weights).astype(np.int64) if task == "maxflow" else np.where(weights > 0, weights, 1)
    return tpr.Graph.from_edges(graph.tails[arcs], graph.heads[arcs], weights, graph.n)


def networks(*more: str) -> Iterator[Network]:
    paths = [SHARED / name for name in ROADS]
    paths += sorted(Path(os.environ["TPR_ROADS"]).glob("*_[nN]et.tntp")) if "TPR_ROADS" in os.environ else []
    for path in filter(Path.exists, [*paths, *(SHARED / name for name in (*SOCIAL, *more))]):
        name = path.name.split(".")[0].lower().removesuffix("_net").removesuffix("-net")
        graph, rng = tpr.read(path, undirected=name in _UNDIRECTED or None), np.random.default_rng(0)
        some = np.sort(rng.permutation(graph.n)[:_SOURCES])
        places = some if graph.zones is None else np.flatnonzero(graph.zones)
        yield Network(name, _plain(graph, "shortest-path"), _plain(graph, "maxflow"), places)
