"""A verifier is worth something only if it rejects a wrong answer."""

import numpy as np
import pytest
from support import SAMPLES

import tpr
from tpr.verify import maxflow, paths, scc, schedule, triangles, walks

FLOW = ("maxflow", "check_flow", tpr.max_flow, "pipeline.max")
DISTANCES = ("paths", "check_distances", lambda g, **o: tpr.shortest_paths(g, 1, 500, **o), "streets.gr")
SCHEDULE = ("schedule", "check_schedule", tpr.critical_path, "house.csv")
COMPONENTS = ("scc", "check_components", tpr.strong_components, "imports.txt")
TRIANGLES = ("triangles", "check_triangles", tpr.triangles, "social.mtx")
MODULES = {
    module.__name__.rpartition(".")[2]: module for module in (maxflow, paths, scc, schedule, triangles)
}


def spoiled(value, index):
    if not isinstance(value, np.ndarray):
        return value + 1
    value = value.copy()
    entry = value.flat[index]
    value.flat[index] = ~entry if value.dtype == bool else entry - 1 if entry > 0 else entry + 1
    return value


@pytest.mark.parametrize(
    ("case", "arguments"),
    [
        (FLOW, range(3, 7)),
        (DISTANCES, range(2, 6)),
        (SCHEDULE, range(2, 8)),
        (COMPONENTS, (1, 5)),
        (TRIANGLES, range(1, 4)),
    ],
)
def test_any_spoiled_entry_is_rejected(case, arguments, monkeypatch):
    module, name, solve, sample = case
    check, calls = getattr(MODULES[module], name), []
    monkeypatch.setattr(MODULES[module], name, lambda *given: calls.append(given))
    solve(tpr.read(SAMPLES / sample), verify=True)
    (given,) = calls
    check(*given)
    for position in arguments:
        for index in range(min(np.size(given[position]), 12)):
            with pytest.raises(tpr.VerificationError):
                check(*given[:position], spoiled(given[position], index), *given[position + 1 :])


def test_components_may_be_neither_merged_nor_split():
    graph, roots = tpr.Graph.from_edges([0, 1, 1], [1, 0, 2]), np.arange(3)
    with pytest.raises(tpr.VerificationError, match="tree arc"):
        scc.check_components(
            graph,
            np.zeros(3, int),
            np.array([0, 0, 1]),
            np.array([0, 0, 1]),
            roots[:1],
            np.empty((0, 2), int),
        )
    with pytest.raises(tpr.VerificationError, match="no cycle"):
        scc.check_components(graph, roots, roots, roots, roots, np.array([[0, 1], [1, 2]]))


def test_false_witnesses_are_rejected():
    graph, pair = tpr.Graph.from_edges([0, 1, 1], [1, 0, 2], [1.0, -1.0, np.inf]), np.array([0, 1])
    with pytest.raises(tpr.VerificationError, match="negative"):
        paths.check_negative_cycle(graph, 0, pair[:1], pair)
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        walks.check_cycle(graph, np.arange(3))
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        maxflow.check_unbounded_path(graph, pair[:1], pair[1:] + 1, np.arange(3))
