"""A solver that forgets a constraint, or spoils its answer, must not get past the verifier."""

import contextlib
import random
from dataclasses import replace

import numpy as np
import pytest
import stated
from support import a_run

import tpr
from tpr.tasks import min_cut
from tpr.tasks.flows import reduction
from tpr.verify import maxflow, prices

pytestmark = pytest.mark.cpu_only
FORGETTING = {
    "zones": lambda problem: problem._replace(zones=None),
    "lower": lambda problem: problem._replace(lower=None),
    "vertex_capacities": lambda problem: problem._replace(vertex_capacities=None),
    "a capacity": lambda problem: problem._replace(
        graph=replace(problem.graph, weights=problem.graph.weights + 1)
    ),
    "a direction": lambda problem: problem._replace(
        graph=replace(
            graph := problem.graph, weights=np.where(graph.tails < graph.heads, graph.weights, graph.lower)
        )
    ),
}


def questions(with_costs, count):
    """Each solves a problem of small numbers, and comes with its network."""
    for rng in map(random.Random, range(count)):
        network = stated.draw(rng, has_terminals=not with_costs or rng.random() < 0.5)
        for row in network.rows:
            row.capacity, row.cost = min(row.capacity, 10), max(min(row.cost, 10), -10)
        network.supplies = {v: min(each, 9) for v, each in network.supplies.items()}
        graph = stated.posed(rng, network, ())[0]
        ends = (
            {"source": network.sources, "sink": network.sinks}
            if network.sources
            else {"spare": network.spare}
        )
        task = tpr.min_cost_flow if with_costs else tpr.max_flow
        if not stated.has_no_direction(network, with_costs):
            yield lambda task=task, graph=graph, ends=ends, **options: task(graph, **ends, **options)


def outcome(solve, **options):
    try:
        found = solve(**options)
    except tpr.NoAnswerError as error:
        return type(error)
    return pytest.approx((found.value, getattr(found, "cost", 0)))


@pytest.mark.parametrize("with_costs", [False, True])
@pytest.mark.parametrize("forgotten", FORGETTING)
def test_a_forgotten_constraint_is_caught(forgotten, with_costs, monkeypatch):
    reduce, caught = reduction.Reduction.__init__, 0

    def forgetful(self, problem):
        reduce(self, FORGETTING[forgotten](problem))

    for solve in questions(with_costs, 150):
        right = outcome(solve, verify=True)
        with monkeypatch.context() as patch:
            patch.setattr(reduction.Reduction, "__init__", forgetful)
            if isinstance(wrong := outcome(solve), type) or wrong.expected == right:
                continue
            with pytest.raises(tpr.VerificationError):
                solve(verify=True)
        caught += 1
    assert caught >= 3


@pytest.mark.parametrize(
    ("module", "name", "spoilable"), [(maxflow, "check_flow", (1, 5)), (prices, "check_cheapest", (1, 2, 3))]
)
def test_a_spoiled_answer_is_caught(module, name, spoilable, monkeypatch):
    check, calls, rng = getattr(module, name), [], random.Random(0)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given))
    for solve in questions(module is prices, 80):
        with contextlib.suppress(tpr.NoAnswerError):
            solve(verify=True)
    assert len(calls) > 20
    for given in calls:
        graph = given[0].graph
        inner = np.flatnonzero(
            (graph.tails != graph.heads) & ~np.isin(graph.tails, [*given[0].sources, *given[0].sinks])
        )
        for position in spoilable:
            value = given[position]
            step = 1 if np.asarray(value).dtype.kind == "i" else 1e-4
            if not isinstance(value, np.ndarray):
                value += step
            elif len(inner) and not given[0].spare:
                (value := value.copy())[rng.choice(inner)] += step
            else:
                continue
            with pytest.raises(tpr.VerificationError), a_run():
                check(*given[:position], value, *given[position + 1 :])


@pytest.mark.parametrize("unit", [1, 0.1, 1 / 7])
def test_a_cut_passes_only_if_none_is_lighter(unit, monkeypatch):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(40):
        n = int(rng.integers(3, 9))
        graph = tpr.Graph.from_edges(
            *rng.integers(0, n, (2, 5 * n)), np.round(rng.integers(1, 9, 5 * n) * unit, 15), n
        )
        graph = graph.undirected() if rng.random() < 0.5 else graph
        least, side = tpr.min_cut(graph, verify=True).value, rng.permutation(n) < rng.integers(1, n)
        weight = graph.weights[side[graph.tails] > side[graph.heads]].sum().item()
        if weight > least + unit / 2:
            with (
                monkeypatch.context() as patch,
                pytest.raises(tpr.VerificationError, match="no cut is lighter"),
            ):
                patch.setattr(min_cut, "_lightest", lambda *_, found=(weight, side): found)
                tpr.min_cut(graph, verify=True)
            refused += 1
    assert refused > 20


def test_only_a_proof_makes_a_result_verified():
    costs = np.random.default_rng(0).integers(0, 9, (4, 4, 3))
    assert not tpr.grid_labels(costs, 1 - np.eye(3, dtype=int), verify=True).verified
    line = tpr.Graph.from_edges([0], [1], [2])
    assert not tpr.max_flow(line, 0, 1).verified
    with pytest.raises(tpr.UnboundedFlowError) as caught:
        tpr.min_cut(line.with_weights([np.inf]).undirected(), verify=True)
    assert caught.value.report.verified
