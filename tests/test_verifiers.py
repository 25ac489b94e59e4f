"""A verifier is worth something only if it rejects a wrong answer."""

import numpy as np
import pytest
from scipy import sparse
from support import SAMPLES, a_run

import tpr
from tpr.verify import costs, cuts, matching, maxflow, paths, scc, schedule, triangles, walks

FLOW = ("maxflow", "check_flow", tpr.max_flow, "pipeline.max")
DISTANCES = ("paths", "check_distances", lambda g, **o: tpr.shortest_paths(g, 1, 500, **o), "streets.gr")
SCHEDULE = ("schedule", "check_schedule", tpr.critical_path, "house.csv")
ROUTE = ("paths", "check_route", lambda g, **o: tpr.route(g, 1, 500, **o), "streets.gr")
PATHS = ("maxflow", "check_paths", lambda g, **o: tpr.max_flow(g, **o).paths, "pipeline.max")
COMPONENTS = ("scc", "check_components", tpr.strong_components, "imports.txt")
CONDENSATION = (
    "scc",
    "check_condensation",
    lambda g, **o: tpr.strong_components(g, **o).order,
    "imports.txt",
)
TRIANGLES = ("triangles", "check_triangles", lambda g, **o: tpr.triangles(g, True, **o), "social.mtx")
TOTAL = ("triangles", "check_triangles", tpr.triangles, "social.mtx")
STAIRS = sparse.csr_array(np.eye(4, 5) + np.eye(4, 5, 1) * [[1], [0], [1], [0]])
MATCHING = ("matching", "check_matching", lambda _, **o: tpr.bipartite_matching(STAIRS, **o), "house.csv")
CHEAPEST = ("costs", "check_cheapest", tpr.min_cost_flow, "deliveries.min")
GLOBAL_CUT = ("cuts", "check_cut", tpr.min_cut, "villages.csv")
BOUNDED = (
    "costs",
    "check_bounded_flow",
    lambda g, **o: tpr.max_flow(g, [1, 2], [5, 6, 7], **o),
    "deliveries.min",
)
MODULES = {
    module.__name__.rpartition(".")[2]: module
    for module in (costs, cuts, matching, maxflow, paths, scc, schedule, triangles)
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
        (ROUTE, (1, 2, 3, 4)),
        (PATHS, (3, 4, 5, 6)),
        (CHEAPEST, (2, 3, 4)),
        (GLOBAL_CUT, (1, 2, 3)),
        (BOUNDED, (3, 5)),
        (COMPONENTS, (1,)),
        (CONDENSATION, (2, 3)),
        (TOTAL, (1, 2)),
        (MATCHING, (3, 4)),
        (TRIANGLES, range(1, 4)),
    ],
)
def test_any_spoiled_entry_is_rejected(case, arguments, monkeypatch):
    module, name, solve, sample = case
    check, calls = getattr(MODULES[module], name), []
    monkeypatch.setattr(MODULES[module], name, lambda *given: calls.append(given))
    solve(tpr.read(SAMPLES / sample), verify=True)
    (given,) = calls
    with a_run():
        check(*given)
    for position in arguments:
        for index in range(min(np.size(given[position]), 12)):
            with pytest.raises(tpr.VerificationError), a_run():
                check(*given[:position], spoiled(given[position], index), *given[position + 1 :])


def test_components_may_be_neither_merged_nor_split():
    graph = tpr.Graph.from_edges([0, 1, 1], [1, 0, 2])
    for labels, claim in (([0, 0, 0], "reach"), ([0, 1, 2], "no cycle"), ([0, 1, 0], "reach")):
        with pytest.raises(tpr.VerificationError, match=claim), a_run():
            scc.check_components(graph, np.array(labels, np.int32))


def test_answers_that_are_valid_but_not_the_best_are_rejected():
    graph, ends = (
        tpr.Graph.from_edges([0, 1, 0, 1, 3], [1, 2, 2, 3, 1], [2, 2, 3, 1, 1]),
        np.array([[0], [2]]),
    )
    with pytest.raises(tpr.VerificationError, match="circulates"), a_run():
        maxflow.check_flow(graph, *ends, 5, np.arange(4) == 2, np.array([1, 2]), graph.weights)
    line, sides = tpr.Graph.from_edges([0, 1], [1, 2], [1, 1]), np.arange(3) > 0
    with pytest.raises(tpr.VerificationError, match="still reaches"), a_run():
        maxflow.check_sink_side(line, ends[1], sides, line.weights)
    for potentials, claim in (([0, 2, 4, 3], "shorter way"), ([0, 2, 3, 3], "no route is shorter")):
        with pytest.raises(tpr.VerificationError, match=claim):
            paths.check_route(graph, 0, 2, np.arange(3), np.array([0, 2, 4]), np.array(potentials))
    with pytest.raises(tpr.VerificationError, match="no route leads"):
        paths.check_route(graph, 0, 2, None, None, np.arange(4) == 2)
    with pytest.raises(tpr.VerificationError, match="no arc leaves"):
        reached = np.arange(4) == 0
        paths.check_distances(graph, ends[0], np.zeros(4, int), reached, np.full(4, -1), None, None, 2)
    with pytest.raises(tpr.VerificationError, match="as large"):
        entries = np.nonzero([[1, 1], [1, 0]])
        matching.check_matching((2, 2), *entries, np.array([[0, 0]]), ends[0], ends[0])


def test_false_witnesses_are_rejected():
    graph, pair = tpr.Graph.from_edges([0, 1, 1], [1, 0, 2], [1.0, -1.0, np.inf]), np.array([0, 1])
    with pytest.raises(tpr.VerificationError, match="negative"):
        paths.check_negative_cycle(graph, pair[:1], pair[:1], pair)
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        walks.check_cycle(graph, np.arange(3))
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        maxflow.check_unbounded_path(graph, pair[:1], pair[1:] + 1, np.arange(3))


def test_a_dearer_plan_and_a_false_shortage_are_rejected():
    prices, ones, both = np.array([[1, 4], [2, 3]]), np.ones(2, np.int64), np.arange(2)
    duals = [np.array([1, 2]), np.array([0, 1])]
    costs.check_plan(prices, 1, [ones, ones], None, [both, both, ones], duals, 4)
    for columns, flows, potentials, cost in (
        (both[::-1], ones, duals, 6),
        (both[::-1], ones, [np.array([1, 2]), np.array([0, 3])], 6),
        (both, 2 * ones, duals, 8),
        (both, ones, duals, 5),
    ):
        with pytest.raises(tpr.VerificationError):
            costs.check_plan(prices, 1, [ones, ones], None, [both, columns, flows], potentials, cost)
    graph = tpr.read(SAMPLES / "deliveries.min")
    for check in (
        lambda: costs.check_shortage(graph, np.array([4]), True, 1),
        lambda: costs.check_free_cycle(graph, both),
    ):
        with pytest.raises(tpr.VerificationError):
            check()
