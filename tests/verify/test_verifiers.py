"""A verifier is worth something only if it rejects a wrong answer."""

import numpy as np
import pytest
from scipy import sparse
from support import SAMPLES, a_run

import tpr
from tpr.core.problem import Problem, pose
from tpr.verify import (
    cuts,
    matching,
    maxflow,
    paths,
    plans,
    prices,
    scc,
    schedule,
    triangles,
    walks,
    witnesses,
)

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
CHEAPEST = ("prices", "check_cheapest", tpr.min_cost_flow, "deliveries.min")
GLOBAL_CUT = ("cuts", "check_cut", tpr.min_cut, "villages.csv")
BOUNDED = (
    "maxflow",
    "check_flow",
    lambda g, **o: tpr.max_flow(g, [1, 2], [5, 6, 7], **o),
    "deliveries.min",
)
MODULES = {
    module.__name__.rpartition(".")[2]: module
    for module in (prices, cuts, matching, maxflow, paths, scc, schedule, triangles)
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
        (FLOW, (1, 2, 3, 5)),
        (DISTANCES, range(1, 5)),
        (SCHEDULE, range(2, 8)),
        (ROUTE, (1, 2, 3)),
        (PATHS, (3, 4, 5, 6)),
        (CHEAPEST, (1, 2, 3)),
        (GLOBAL_CUT, (1, 2, 3)),
        (BOUNDED, (1, 3)),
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
        maxflow.check_flow(
            Problem(graph, *ends), 5, np.arange(4) == 2, np.array([1, 2]), ends[0][:0], graph.weights
        )
    line, sides = tpr.Graph.from_edges([0, 1], [1, 2], [1, 1]), np.arange(3) > 0
    with pytest.raises(tpr.VerificationError, match="still reaches"), a_run():
        maxflow.check_flow(Problem(line, *ends), 1, sides, ends[0], ends[0][:0], line.weights)
    trip = Problem(graph, ends[0])
    for potentials, claim in (([0, 2, 4, 3], "shorter way"), ([0, 2, 3, 3], "no route is shorter")):
        with pytest.raises(tpr.VerificationError, match=claim):
            paths.check_route(trip, 2, np.arange(3), np.array([0, 2, 4]), np.array(potentials))
    with pytest.raises(tpr.VerificationError, match="no route leads"):
        paths.check_route(trip, 2, None, None, np.arange(4) == 2)
    with pytest.raises(tpr.VerificationError, match="no arc leaves"):
        reached = np.arange(4) == 0
        paths.check_distances(trip, np.zeros(4, int), reached, np.full(4, -1), None, None, 2)
    with pytest.raises(tpr.VerificationError, match="as large"):
        entries = np.nonzero([[1, 1], [1, 0]])
        matching.check_matching((2, 2), *entries, np.array([[0, 0]]), ends[0], ends[0])


def test_false_witnesses_are_rejected():
    graph, pair = tpr.Graph.from_edges([0, 1, 1], [1, 0, 2], [1.0, -1.0, np.inf]), np.array([0, 1])
    with pytest.raises(tpr.VerificationError, match="negative"):
        paths.check_negative_cycle(Problem(graph, pair[:1]), pair[:1], pair)
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        walks.check_cycle(graph, np.arange(3))
    with pytest.raises(tpr.VerificationError, match="is an arc"):
        witnesses.check_endless(Problem(graph, pair[:1], pair[1:] + 1), np.arange(3), False)


def test_a_dearer_plan_and_a_false_shortage_are_rejected():
    costs, ones, both = np.array([[1, 4], [2, 3]]), np.ones(2, np.int64), np.arange(2)
    duals = [np.array([1, 2])], [np.array([0, 1])]
    for given in ((costs, None), (costs.ravel(), np.indices((2, 2)).reshape(2, -1))):
        plans.check_plan(*given, 1, [ones, ones], None, 4, both, both, ones, np.array([1, 3]), duals)
        for cost, columns, flows, paid, potentials in (
            (6, both[::-1], ones, [4, 2], duals),
            (6, both[::-1], ones, [4, 2], (duals[0], [np.array([0, 3])])),
            (4, both[::-1], ones, [2, 2], duals),
            (8, both, 2 * ones, [1, 3], duals),
            (5, both, ones, [1, 3], duals),
        ):
            with pytest.raises(tpr.VerificationError):
                plans.check_plan(
                    *given, 1, [ones, ones], None, cost, both, columns, flows, np.array(paid), potentials
                )
    problem = pose("min-cost-flow", tpr.read(SAMPLES / "deliveries.min"))
    inside = np.arange(problem.graph.n) == 4
    for check in (
        lambda: witnesses.check_shortage(problem, inside, inside, 1),
        lambda: witnesses.check_endless(problem, both, True),
        lambda: witnesses.check_barred_bound(problem, 0),
    ):
        with pytest.raises(tpr.VerificationError):
            check()


def test_huge_potentials_prove_nothing():
    costs, ones, both = np.array([[1.0, 4], [2, 3]]), np.ones(2, np.int64), np.arange(2)
    duals = [np.full(2, 1e30)], [np.full(2, -1e30)]
    with pytest.raises(tpr.VerificationError):
        plans.check_plan(
            costs, None, 1, [ones, ones], None, 6.0, both, both[::-1], ones, np.array([4.0, 2]), duals
        )
