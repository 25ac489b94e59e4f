"""Against NetworkX's network simplex in exact arithmetic, and OR-Tools."""

import math
import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow
from strategies import arc_lists, graph_of
from support import a_run, chiefly

import tpr
from tpr.kernels.costs import auto, discharging, simplex
from tpr.kernels.runtime.launch import Kernel
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.kernels
AMOUNTS, COSTS = st.integers(0, 9), st.integers(-4, 9)
# For each kind: how an amount and a cost are written, and what else a capacity and a cost may be.
KINDS = {
    "small": (int, int, [math.inf], [0]),
    "huge": (lambda k: k * 2**33, lambda k: k * 10**6, [2**63 - 1], [2**62]),
    "decimal": (lambda k: k / 10, lambda k: k / 100, [math.inf, 1e18], [1e30]),
    "float": (lambda k: k * 2.0**-40, lambda k: k * math.pi, [math.inf], [1e18 * math.e]),
}


def exact(number):
    return (
        Fraction(str(number))
        if abs(number * 100 - round(number * 100)) < 1e-9 < abs(number)
        else Fraction(number)
    )


def oracle(n, arcs, supplies):
    """Arcs are (tail, head, capacity, cost, lower bound). The cost, or the kind of error."""
    graph, demands, owed = nx.MultiDiGraph(), [-exact(each) for each in supplies], 0
    for u, v, capacity, cost, lower in arcs:
        room = {} if capacity == math.inf else {"capacity": exact(capacity) - exact(lower)}
        graph.add_edge(u, v, weight=exact(cost), **room)
        demands[u], owed = demands[u] + exact(lower), owed + exact(lower) * exact(cost)
        demands[v] -= exact(lower)
    graph.add_nodes_from((v, {"demand": demands[v]}) for v in range(n))
    free = nx.MultiDiGraph([(u, v, data) for u, v, data in graph.edges(data=True) if "capacity" not in data])
    try:
        nx.network_simplex(graph, weight="none")
        is_unbounded = len(free) and nx.negative_edge_cycle(free)
        return tpr.NegativeCycleError if is_unbounded else nx.network_simplex(graph)[0] + owed
    except nx.NetworkXUnfeasible:
        return tpr.InfeasibleError


@st.composite
def problems(draw, kind):
    amount, price, ample, dear = KINDS[kind]
    n, listed = draw(arc_lists(AMOUNTS, least_vertices=2, most_vertices=7))
    arcs, supplies = [], [0] * n
    for u, v, capacity in [(0, 1, 3), *listed]:
        flow, is_odd = draw(st.integers(0, capacity)), draw(st.integers(0, 11))
        supplies[u] += flow
        supplies[v] -= flow
        cost = draw(st.sampled_from(dear)) if is_odd == 1 else price(draw(COSTS))
        lower = amount(draw(st.integers(-1, flow))) if is_odd == 2 else 0
        arcs.append((u, v, draw(st.sampled_from(ample)) if is_odd > 9 else amount(capacity), cost, lower))
    if draw(st.integers(0, 4)) == 4:  # which may make it infeasible
        supplies[0], supplies[-1] = supplies[0] + 5, supplies[-1] - draw(st.integers(4, 6))
    return n, arcs, [amount(each) for each in supplies]


@pytest.mark.parametrize("kind", chiefly(KINDS, "small"))
@pytest.mark.methods("min-cost-flow")
@given(data=st.data())
def test_agrees_with_networkx(method, kind, data):
    n, arcs, supplies = data.draw(problems(kind))
    expected, (*_, costs, lower) = oracle(n, arcs, supplies), zip(*arcs, strict=True)
    graph = graph_of(n, [arc[:3] for arc in arcs])
    try:
        found = tpr.min_cost_flow(graph, supplies, costs, lower, method=method, verify=True).cost
    except tpr.NoAnswerError as error:
        assert type(error) is expected
    except tpr.InputError as error:
        reason, least = {"huge": ("too large", 2**61), "decimal": ("far apart", 10**15)}[kind]
        assert reason in str(error) and abs(expected) > least
    else:
        assert found == (
            expected if kind in ("small", "huge") else pytest.approx(float(expected), rel=1e-9, abs=1e-20)
        )
        assert kind != "decimal" or abs(expected) > 1e9 or found == float(expected)


def or_tools(graph):
    solver = SimpleMinCostFlow()
    solver.add_arcs_with_capacity_and_unit_cost(graph.tails, graph.heads, graph.weights, graph.costs)
    solver.set_nodes_supplies(np.arange(graph.n), graph.supplies)
    assert solver.solve() == solver.OPTIMAL
    return solver.optimal_cost()


@pytest.mark.regimes
@pytest.mark.methods("min-cost-flow")
def test_networks_large_enough_for_every_heuristic(method, arch):
    for seed in range(3 if arch == "cpu" else 1):
        graph = tpr.generate(
            "netgen", n=300 if arch == "cpu" else 30, high=[10_000, 3, 10**8][seed], seed=seed
        )
        graph = graph.with_columns(costs=graph.costs - seed // 2 * 10**7)
        assert tpr.min_cost_flow(graph, method=method, verify=True).cost == or_tools(graph)


@pytest.mark.cpu_only
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("stalled", "winner"), [(simplex, "cost-scaling"), (discharging, "network-simplex")])
def test_either_method_may_win_the_race(threads, stalled, winner, monkeypatch):
    def forever(*_):
        while True:
            yield 0

    tpr.init("cpu", threads)
    monkeypatch.setattr(tuning, "slice", 4096)
    monkeypatch.setattr(auto, "_rehearse", lambda *_: None)
    monkeypatch.setattr(stalled, "slices", forever)
    found = tpr.min_cost_flow(graph := tpr.generate("netgen", n=200), verify=True, timeout=100)
    assert (found.cost, found.method) == (or_tools(graph), winner)
    monkeypatch.setattr(simplex, "slices", forever)
    monkeypatch.setattr(discharging, "slices", forever)
    with pytest.raises(tpr.TimeLimitError):
        tpr.min_cost_flow(graph, timeout=0.05)


@pytest.mark.slow_on_vulkan
@given(data=st.data())
def test_the_cheapest_maximum_flow_and_lower_bounds(data):
    n, arcs, _ = data.draw(problems("small"))
    arcs = [(u, v, min(capacity, 9), cost, lower) for u, v, capacity, cost, lower in arcs]
    graph, (*_, costs, lower) = graph_of(n, [arc[:3] for arc in arcs]), zip(*arcs, strict=True)
    # A return arc that earns more than any path costs.
    expected = oracle(n, [*arcs, (1, 0, math.inf, -1000, -999)], [0] * n)
    most = oracle(n, [*((u, v, c, 0, low) for u, v, c, _, low in arcs), (1, 0, math.inf, -1, -999)], [0] * n)
    if expected is tpr.InfeasibleError:
        with pytest.raises(tpr.InfeasibleError):
            tpr.max_flow(graph, 0, 1, lower=lower, verify=True)
    else:
        found = tpr.min_cost_flow(graph, None, costs, lower, source=0, sink=1, verify=True)
        flow = tpr.max_flow(graph, 0, 1, True, lower=lower, verify=True)
        assert (found.value, flow.value, found.cost - 1000 * found.value) == (-most, -most, expected)
        assert (
            (flow.flows >= lower).all()
            and flow.source_side[0]
            and not (flow.source_side & flow.sink_side).any()
        )


@pytest.mark.slow_on_vulkan
@given(data=st.data())
def test_vertex_capacities(data):
    n, arcs = data.draw(arc_lists(AMOUNTS, least_vertices=2, most_vertices=7))
    limits = data.draw(st.dictionaries(st.integers(0, n - 1), AMOUNTS | st.just(2.5)))
    split = nx.DiGraph([((v, "in"), v, {"capacity": limits.get(v, 999)}) for v in range(n)])
    for u, v, capacity in arcs:
        split.add_edge(u, (v, "in"), capacity=capacity + split[u].get((v, "in"), {"capacity": 0})["capacity"])
    flow = tpr.max_flow(graph := graph_of(n, arcs), 0, 1, vertex_capacities=limits, verify=True)
    assert flow.value == nx.maximum_flow_value(split, (0, "in"), 1) == sum(amount for _, amount in flow.paths)
    assert flow.value == graph.weights_of(flow.cut).sum() + sum(limits[v] for v in flow.cut_vertices)


def test_lower_bounds_may_make_the_value_negative():
    graph, options = tpr.Graph.from_edges([0, 1], [1, 0], [1, 3]), {"lower": [0, 2], "verify": True}
    cheapest = tpr.min_cost_flow(graph, costs=[1, 5], source=0, sink=1, **options)
    assert (tpr.max_flow(graph, 0, 1, **options).value, cheapest.value, cheapest.cost) == (-1, -1, 11)


DEPOTS = tpr.Graph.from_edges(["mill", "mill", "hub", "dock"], ["hub", "shop", "shop", "shop"], [4, 9, 9, 2])
PRICES = [1, 7, 2, 4]


@pytest.mark.cpu_only
def test_names_spare_supply_and_savings():
    for supplies in ({"mill": 9, "dock": 5, "shop": -8}, pd.Series({"shop": -8, "dock": 5, "mill": 9})):
        found = tpr.min_cost_flow(DEPOTS, supplies, PRICES, spare=True, verify=True)
        assert (found.cost, found.value, found.flows.tolist()) == (34, 8, [4, 2, 4, 2])
    found.flows[:] = found.potentials[:] = -1
    assert found.savings(slice(None)).tolist() == [4, 0, 0, 3]
    forced = tpr.min_cost_flow(DEPOTS, {"mill": 3, "shop": -3}, PRICES, [0, 2, 0, 0])
    assert forced.savings([0, 1]).tolist() == [0, 4]


@pytest.mark.parametrize(
    ("supplies", "spare", "witness", "shortfall"),
    [
        ({"dock": 5, "shop": -5}, False, ["mill", "hub", "shop"], 3),
        ({"mill": 9, "hub": -6}, True, ["hub"], 2),
        ({"mill": 0.3, "shop": -0.2}, False, ["mill", "hub", "shop"], 0.1),
    ],
)
def test_those_who_cannot_be_served_are_named(supplies, spare, witness, shortfall):
    with pytest.raises(tpr.InfeasibleError) as raised:
        tpr.min_cost_flow(DEPOTS, supplies, PRICES, spare=spare, verify=True)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.witness, error.shortfall, error.report.verified) == (witness, shortfall, True)


def test_floats_that_fit_only_but_for_rounding():
    thirds = tpr.Graph.from_edges([0, 1, 2, 3, 5], [3, 3, 3, 4, 6], [1, 1, 1, 1.0, math.pi])
    found = tpr.min_cost_flow(thirds, [1 / 3, 1 / 3, 1 / 3, 0, -1, math.pi, -math.pi], 1, verify=True)
    assert found.cost == pytest.approx(2 + math.pi, rel=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"costs": None}, "no costs"),
        ({"costs": [1, 2]}, "2 entries"),
        ({"costs": [1, 2, math.nan, 4]}, "finite"),
        ({"costs": [-(2**62), 1, 1, 1]}, "too large"),
        ({"lower": [5, 0, 0, 0]}, "above its capacity"),
        ({"supplies": {"mil": 1}}, "did you mean"),
        ({"supplies": [1, -1]}, "4 vertices"),
        ({"supplies": [math.inf, 0, 0, 0]}, "finite"),
        ({"supplies": [2**62, 0, -(2**62), 0]}, "too large"),
        ({"supplies": {}, "source": "mill", "sink": "shop"}, "not both"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.min_cost_flow(DEPOTS, **{"costs": PRICES, **options})


@pytest.mark.cpu_only
def test_a_rehearsal_takes_every_kernel_of_cost_scaling(monkeypatch):
    launch, names = Kernel.__call__, []
    monkeypatch.setattr(
        Kernel, "__call__", lambda kernel, *given: names.append(kernel.name) or launch(kernel, *given)
    )
    monkeypatch.setattr(auto, "_rehearsed", set())
    with a_run() as run:
        auto._rehearse(np.dtype(np.int32), run)
    rehearsed = set(names)
    tpr.min_cost_flow(tpr.generate("netgen", n=300), method="cost-scaling")
    assert set(names) == rehearsed


@pytest.mark.methods("min-cost-flow")
def test_progress_tells_how_much_demand_is_unmet(method):
    graph, reports = tpr.generate("netgen", n=40), []
    with tuning.lowered():
        result = tpr.min_cost_flow(graph, method=method, progress=reports.append, verify=True)
    assert result.cost == tpr.min_cost_flow(graph).cost
    unmet = [each.figures["excess"] for each in reports if "excess" in each.figures]
    assert min(unmet) >= 0 < max(unmet)
