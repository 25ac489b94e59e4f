"""DIMACS, Matrix Market and SciPy's .npz: formats that number the vertices, and hold little else."""

from typing import IO, Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats.hints import hint_line
from tpr.formats.saving.parts import terminals_of, values_for
from tpr.formats.saving.tables import write_rows


def write_numeric(file: IO[bytes], graph: Graph, ending: str, task: str) -> None:
    """With the weights of this task, and a hint of what the format has no place for."""
    first = int(ending != "npz")
    weights, ends = values_for(graph, task), [graph.tails + first, graph.heads + first]
    hints: dict[str, Any] = {role: each + first for role, each in terminals_of(graph).items()}
    hints |= {"first": graph.first_id} if graph.labels is None and graph.first_id != first else {}
    hints |= {"undirected": 1} if graph.is_undirected else {}
    given = np.ones(graph.m, np.int32) if weights is None else weights
    if task != "min-cost-flow" and graph.costs is not None and np.array_equal(graph.costs, given):
        hints["priced"] = 1
    if ending == "npz":
        if given.dtype.kind == "O":
            raise InputError(
                "an .npz file cannot hold infinity beside integers above 2^53; write .mtx or .parquet"
            )
        return np.savez(
            file, format=b"coo", shape=(graph.n, graph.n), row=ends[0], col=ends[1], data=given, **hints
        )
    if ending == "mtx":
        kind = "pattern" if weights is None else "integer" if weights.dtype.kind == "i" else "real"
        lines = [f"%%MatrixMarket matrix coordinate {kind} general", *[f"% {hint_line(hints)}"] * bool(hints)]
        file.write("\n".join([*lines, f"{graph.n} {graph.n} {graph.m}\n"]).encode())
        return write_rows(file, [*ends, *[given] * (weights is not None)])
    problem = {"min-cost-flow": "min", "maxflow": "max"}.get(task, "sp").replace(
        "max", "max" if given.min(initial=0) >= 0 else "sp"
    )
    terminals = {role: hints.pop(role) for role in ("source", "sink") if role in hints and problem == "max"}
    lines = [*[f"c {hint_line(hints)}"] * bool(hints), f"p {problem} {graph.n} {graph.m}\n"]
    file.write("\n".join(lines).encode())
    for role, vertices in terminals.items():
        write_rows(file, ["n", vertices, "s" if role == "source" else "t"])
    if problem != "min":
        return write_rows(file, ["a", *ends, given])
    if graph.supplies is not None:
        write_rows(file, ["n", np.flatnonzero(graph.supplies) + 1, graph.supplies[graph.supplies != 0]])
    return write_rows(file, ["a", *ends, "0" if graph.lower is None else graph.lower, given, graph.costs])
