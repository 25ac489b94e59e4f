"""Reads content as if it were a file."""

import tempfile
from pathlib import Path

import tpr


def read(content, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "graph")).write_bytes(content.encode() if isinstance(content, str) else content)
        return tpr.read(path, **options)


def read_lines(text, **options):
    """With " / " for a line break, as in the docs."""
    return read(text.replace(" / ", "\n") + "\n", **options)


def shown(graph):
    """The arcs in their order, as `a>b:5`, without the weight where there is none."""
    ends = zip(graph.names_of(graph.tails).tolist(), graph.names_of(graph.heads).tolist(), strict=True)
    weights = [""] * graph.m if graph.weights is None else [f":{each:g}" for each in graph.weights.tolist()]
    return " ".join(f"{tail}>{head}{weight}" for (tail, head), weight in zip(ends, weights, strict=True))
