"""Shapes that once took quadratic time: the answers against oracles, and the work by its counters."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, linprog

import tpr
from benchmarks import cheapest, cliffs
from benchmarks.priced import Network, Transport

SEEDS = st.integers(0, 2**32 - 1)


def cheapest_flow(network, **options):
    graph = tpr.Graph.from_edges(*network[:3], len(network.supplies))
    return tpr.min_cost_flow(graph, network.supplies, network.costs, verify=True, **options)


@pytest.mark.parametrize("make", [cliffs.line, cliffs.two_way_line, cliffs.ladder])
def test_long_thin_networks_need_no_pivots(make):
    found = cheapest_flow(network := make(3000))
    assert found.cost == cheapest._or_tools(network) and found.stats["pivots"] == 0


def test_a_narrow_place_in_a_line_is_found_without_a_pivot():
    with pytest.raises(tpr.InfeasibleError) as raised:
        cheapest_flow(cliffs.line(3000, is_feasible=False))
    assert raised.value.shortfall == 1498


@given(
    SEEDS, st.integers(0, 40), st.sampled_from([1, 2, 200]), st.sampled_from([3, 50, 10**6]), st.booleans()
)
def test_trees_with_a_few_more_arcs_agree_with_or_tools(seed, more, suppliers, room, is_turned):
    rng, n = np.random.default_rng(seed), 400
    v = np.arange(1, n)
    above, has_back = np.maximum(v - rng.integers(1, 4, n - 1), 0), rng.random(n - 1) < rng.choice([0.99, 1])
    tails, heads = (
        np.r_[above, v[has_back], rng.integers(0, n, more)],
        np.r_[v, above[has_back], rng.integers(0, n, more)],
    )
    supplies = -rng.integers(0, 2, n) * (rng.random(n) < rng.choice([0.02, 1]))
    np.add.at(
        supplies, rng.integers(0, n, suppliers), rng.multinomial(-supplies.sum(), [1 / suppliers] * suppliers)
    )
    ends, costs = (
        ((heads, tails) if is_turned else (tails, heads)),
        rng.integers(rng.choice([-1, 0]), 9, len(tails)),
    )
    network = Network(
        *ends, rng.integers(room, 9 * room, len(tails)), costs, -supplies if is_turned else supplies
    )
    if (expected := cheapest._or_tools(network)) == math.inf:
        with pytest.raises(tpr.InfeasibleError):
            cheapest_flow(network)
    else:
        assert cheapest_flow(network).cost == expected


@pytest.mark.parametrize("room", [1, 0.002])
def test_the_simplex_finishes_for_cost_scaling_on_floats(room):
    network = cliffs.float_grid(900)
    network = network._replace(capacities=network.capacities * room)
    found, expected = (cheapest_flow(network, method=each) for each in ("cost-scaling", "network-simplex"))
    assert found.cost == pytest.approx(expected.cost, rel=1e-9)
    assert 0 < found.stats["pivots"] < expected.stats["pivots"]


@pytest.mark.parametrize("kind", ["equal", "sums", "same rows", "greater"])
def test_ties_take_no_sweep_of_the_simplex(kind):
    found = tpr.assignment(costs := cliffs.ties(250_000, kind), verify=True)
    assert found.cost == costs[linear_sum_assignment(costs)].sum() and found.method == "augmenting-paths"


@given(
    SEEDS,
    st.integers(1, 6),
    st.sampled_from([2, 1000]),
    st.booleans(),
    st.booleans(),
    st.sampled_from([0, 0.3]),
)
def test_many_to_few_agree_with_the_simplex(seed, width, dearest, is_turned, spare, forbidden):
    rng = np.random.default_rng(seed)
    is_allowed = rng.random((2500, width)) >= forbidden
    lots = rng.integers(0, 4, is_allowed.shape) * is_allowed * rng.integers(0, 3, width)
    costs = np.where(is_allowed, rng.integers(-dearest, dearest, is_allowed.shape), np.inf)
    lots, costs = (each.T if is_turned else each for each in (lots, costs))
    problem = Transport(lots.sum(axis=1) + spare * rng.integers(0, 9, len(lots)), lots.sum(axis=0), costs)
    found, expected = (
        tpr.transport(*problem, spare=spare, verify=True, method=each) for each in ("auto", "network-simplex")
    )
    assert found.cost == expected.cost and not found.stats.get("pivots")


def test_many_to_few_agree_with_a_linear_program():
    from scipy import sparse

    problem = cliffs.many_to_few(3000)
    sums = sparse.vstack(
        [sparse.kron(sparse.eye(3000), np.ones(10)), sparse.kron(np.ones(3000), sparse.eye(10))]
    )
    masses = np.r_[problem.supplies, problem.demands]
    best = linprog(problem.costs.ravel(), A_eq=sums, b_eq=masses, options={"presolve": False})
    assert tpr.transport(*problem).cost == round(best.fun)


@pytest.mark.cpu_only
def test_float_supplies_stay_precise_beside_many_negative_cycles():
    v, supplies = np.arange(7999), np.tile([1, -1 / 3, -1 / 3, -1 / 3, 0], 1600)
    line = tpr.Graph.from_edges(np.r_[v, v + 1], np.r_[v + 1, v], np.full(2 * len(v), 100))
    flows = tpr.min_cost_flow(line, supplies, -1, verify=True).flows
    sent = np.bincount(line.tails, flows) - np.bincount(line.heads, flows)
    assert np.abs(sent - supplies).max() < 1e-9 * 1600


@pytest.mark.cpu_only
def test_a_transport_in_which_nearly_all_goes_for_free():
    demands, costs = np.random.default_rng(0).integers(1, 999, 6000) * 0.1, np.zeros((20, 6000))
    costs[:, 0], demands[0] = 1, 0.1 * 3
    moved = tpr.transport(np.full(20, demands.sum() / 20), demands, costs, verify=True)
    assert moved.cost == pytest.approx(0.3, abs=1e-6)
