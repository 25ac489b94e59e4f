"""A graph's columns go with it wherever it goes, and callers mean the rows of their tables."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from reading import read
from support import records

import tpr
from tpr import Graph
from tpr.core.roles import DUTIES, ROLES

pytestmark = pytest.mark.cpu_only
# The short cut 4-3-5 passes through a zone.
ROADS = """<NUMBER OF NODES> 5
<FIRST THRU NODE> 4
<NUMBER OF LINKS> 5
~ init_node term_node capacity length ;
1 4 100 1 ;
4 5 10 5 ;
4 3 50 1 ;
3 5 50 1 ;
5 2 100 1 ;
"""
LANES = {"from": list("aab"), "to": list("bcc"), "cost": [1, 9, 1], "capacity": [5, 5, 5], "lower": [0, 3, 0]}


def test_every_flow_keeps_out_of_the_zones():
    roads = read(ROADS)
    solver = tpr.FlowSolver(roads, 1, 2)
    solver.update(range(5), roads.for_task("maxflow").weights)
    flows = [
        solver.solve(verify=True),
        tpr.max_flow(solver.graph, 1, 2, verify=True),
        tpr.max_flow(roads, 1, 2, vertex_capacities={4: 1000}, verify=True),
    ]
    assert [(each.value, each.cut.tolist(), len(each.cut_vertices)) for each in flows] == [(10, [1], 0)] * 3
    assert tpr.min_cost_flow(roads, source=1, sink=2, verify=True).cost == 70
    assert tpr.min_cost_flow(solver.graph, {1: 4, 3: 1, 2: -5}, verify=True).cost == 4 * 7 + 2
    assert tpr.route(solver.graph, 1, 2, verify=True).length == 7
    with pytest.raises(tpr.InfeasibleError, match="through a zone"):
        tpr.max_flow(roads, 1, 2, lower=[0, 0, 1, 0, 0], verify=True)


def test_a_role_that_a_task_cannot_obey_is_refused():
    assert all({*duty.obeys, *duty.irrelevant} <= {*ROLES} for duty in DUTIES.values())
    with pytest.raises(tpr.InputError, match="cannot obey zones: read the input with ignore='zones'"):
        tpr.min_cut(read(ROADS))
    assert tpr.min_cut(read(ROADS, ignore="zones")).value == 0
    staff = nx.DiGraph([("ann", "bar"), ("ann", "till")])
    staff.nodes["ann"]["capacity"] = 2
    for task in (tpr.bipartite_matching, tpr.assignment, tpr.min_cut):
        with pytest.raises(tpr.InputError, match="capacities of vertices"):
            task(Graph.from_networkx(staff))
    assert tpr.bipartite_matching(Graph.from_networkx(staff, ignore="vertex.capacity")).size == 1


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: graph.with_weights([5, 5, 5]),
        lambda graph: graph.for_task("min-cost-flow").with_weights([5, 5, 5]),
        lambda graph: graph.for_task("shortest-path").with_weights([5, 5, 5]),
        lambda graph: pickle.loads(pickle.dumps(graph)),
        lambda graph: tpr.FlowSolver(graph.with_weights([5, 5, 5]), "a", "c").graph,
    ],
)
def test_no_change_loses_a_column(change):
    changed = change(Graph.from_table(LANES))
    assert isinstance(changed, Graph)
    assert tpr.min_cost_flow(changed, {"a": 4, "c": -4}, verify=True).cost == 29


def test_a_masked_row_takes_its_columns_along():
    lanes = Graph.from_table(LANES).with_weights(np.ma.array([5, 5, 5], mask=[1, 0, 0]))
    assert (lanes.costs.tolist(), lanes.lower.tolist()) == ([9, 1], [3, 0])


def test_a_doubt_about_the_bounds_outlives_new_weights():
    lanes = Graph.from_table({**LANES, "lower": ["0", "three", "0"]}).with_weights([5, 5, 5])
    with pytest.raises(tpr.InputError, match="three"):
        tpr.max_flow(lanes, "a", "c")


@pytest.mark.parametrize("weight", ["auto", "capacity"])
def test_networkx_limits_count_whatever_the_weight(weight):
    pipes = nx.DiGraph(
        [("s", "m", {"capacity": 5}), ("m", "t", {"capacity": 5}), ("t", "s", {"capacity": 1, "lower": 1})]
    )
    pipes.nodes["m"]["capacity"] = 3
    assert tpr.max_flow(Graph.from_networkx(pipes, weight), "s", "t", verify=True).value == 2


def test_weights_alone_are_costs_unless_the_call_has_some():
    lanes = nx.DiGraph([("s", "m", {"weight": 1}), ("m", "t", {"weight": 1}), ("s", "t", {"weight": 9})])
    lanes.nodes["m"]["capacity"] = 3
    graph, supplies = Graph.from_networkx(lanes), {"s": 5, "t": -5}
    plan = tpr.min_cost_flow(graph, supplies, verify=True)
    assert (plan.cost, plan.tolls.tolist()) == (24, [0, 7, 0])
    assert tpr.min_cost_flow(graph, supplies, costs=[0, 2, 0]).cost == 8


@pytest.mark.parametrize("gap", [0, 1])
def test_an_index_means_a_row_and_both_its_ways(gap):
    table = pd.DataFrame(
        [["z", None, None, None]] * gap + [["b", "a", 3, 1], ["a", "c", 10, 1], ["c", "b", 2, 9]]
    )
    roads = Graph.from_table(
        table.set_axis(["from", "to", "capacity", "cost"], axis=1), undirected=True, lone_vertices=True
    )
    plan = tpr.min_cost_flow(roads, {"c": 4, "b": -4}, verify=True)
    assert plan.savings(slice(gap, None)).tolist() == [7, 0, 0]
    assert plan.savings([0, 3], by_arc=True).tolist() == [0, 7]
    solver = tpr.FlowSolver(roads, "c", "b")
    for where, capacities, by_arc, value in (
        ([gap], 0, False, 2),
        (np.arange(3 + gap) != gap + 1, [9] * gap + [4, 1], False, 5),
        ([0], 0, True, 5),
        ([3], 0, True, 1),
        ([-1], 6, False, 6),
    ):
        solver.update(where, capacities, by_arc=by_arc)
        assert solver.solve(verify=True).value == value
    if gap:
        with pytest.raises(tpr.InputError, match="row 0 is no edge"):
            solver.update([0], 1)
    else:
        solver.update(solver.solve().cut, 0)
        assert not solver.graph.weights[[0, 2, 3, 5]].any()


@pytest.mark.parametrize("undirected", [False, True])
def test_a_series_goes_by_its_labels(undirected):
    table = pd.DataFrame(
        {"from": list("abac"), "to": list("bccd"), "capacity": [5, 4, 3, 20]}, [30, 10, 20, 0]
    )
    solver, shuffled = (
        tpr.FlowSolver(Graph.from_table(table, undirected=undirected), "a", "d"),
        table.sort_index(),
    )
    solver.update(slice(None), shuffled.capacity + 1)
    solver.update(shuffled.capacity < 5, shuffled.capacity[shuffled.capacity < 5][::-1] * 10)
    assert solver.graph.weights[:4].tolist() == [6, 40, 30, 21]


def test_lengths_never_become_capacities():
    lanes = Graph.from_table({"from": ["a", "a"], "to": ["b", "b"], "cost": [1, 5], "capacity": [9, 9]})
    assert tpr.min_cost_flow(lanes.for_task("shortest-path"), {"a": 4, "b": -4}, verify=True).cost == 4


@pytest.mark.parametrize("forbidden", [1e9, 1e15, np.inf])
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_no_rounding_error_takes_a_forbidden_pair(kind, forbidden):
    supplies, demands = kind([1, 1]) / 2, kind([1, 5, 6]) / 12
    costs = np.array([[1, 2, forbidden], [forbidden, forbidden, 3]])
    assert tpr.transport(supplies, demands, costs, verify=True).cost == pytest.approx(29 / 12)
    rows, columns = np.nonzero(costs < np.inf)
    graph = Graph.from_edges(rows, columns + 2, np.full(len(rows), np.inf))
    plan = tpr.min_cost_flow(graph, np.r_[supplies, -demands], costs[rows, columns], verify=True)
    assert plan.cost == pytest.approx(29 / 12)


@pytest.mark.parametrize("mass", [1e-6, 1, 1e7, 1e11])
def test_tails_are_not_refused(mass):
    x = np.linspace(0, 1, 50)
    one, other = (bell / bell.sum() * mass for bell in np.exp(-((x - [[0.3], [0.6]]) ** 2) / 0.0003))
    expected = np.abs(np.cumsum(one - other)).sum() / 49
    assert tpr.transport(one, other, abs(x[:, None] - x), verify=True).cost == pytest.approx(expected)


def test_a_small_flow_may_rightly_pay_a_huge_cost():
    plan = tpr.min_cost_flow(
        Graph.from_edges([0, 0], [1, 1], [1e15, 6.0]), costs=[1 / 3, 1e18], source=0, sink=1, verify=True
    )
    assert plan.flows.tolist() == [1e15, 6]


def test_a_bound_on_one_arc_settles_its_rows_direction():
    pipes = Graph.from_edges([0, 1, 0], [1, 2, 2], [5, 5, 5]).undirected()
    flow = tpr.max_flow(pipes, 0, 2, lower=[0, 0, 0, 2, 0, 0], verify=True)
    assert (flow.value, flow.to_frame().flow.tolist()) == (3, [-2, -2, 5])


def test_no_row_runs_both_ways_twice():
    mixed = Graph.from_table({"from": list("ab"), "to": list("bc"), "km": [1, 2], "oneway": ["yes", "no"]})
    for graph in (mixed.undirected(), mixed.undirected().undirected()):
        assert (graph.tails.tolist(), graph.weights.tolist()) == ([0, 1, 1, 2], [1, 2, 1, 2])


def test_a_cut_of_unlike_directions_keeps_its_side():
    graph = Graph.from_edges([0, 1], [1, 2]).undirected().with_weights([9, 1, 9, 9])
    assert tpr.min_cut(graph, verify=True).side.tolist() == [True, True, False]


@pytest.mark.parametrize("huge", [1e15, 1e18, 1e30])
def test_an_unlimited_capacity_hides_no_bound(huge):
    graph = Graph.from_edges([0, 0, 2], [1, 2, 1], [huge, 1 / 3, 5])
    with pytest.raises(tpr.InfeasibleError):
        tpr.max_flow(graph, 0, 1, lower=[0, 0, 0.5], verify=True)
    with pytest.raises(tpr.InfeasibleError):
        tpr.min_cost_flow(graph, costs=1, lower=[0, 0, 0.5], source=0, sink=1, verify=True)


@pytest.mark.filterwarnings("error")
def test_weights_near_the_largest_float_give_an_answer_or_a_reason():
    rng, sizes, answers = np.random.default_rng(0), [1.7e308, 9e307, 1e300, 1, 0.5, 0], 0
    tasks = [
        lambda graph, _: tpr.max_flow(graph, 0, 3, verify=True).paths,
        lambda graph, other: tpr.max_flow(graph, 0, 3, lower=np.minimum(graph.weights, other), verify=True),
        lambda graph, other: tpr.max_flow(graph, 0, 3, vertex_capacities=other[:4], verify=True),
        lambda graph, other: tpr.min_cost_flow(graph, {0: other[0], 3: -other[0]}, other, verify=True),
        lambda graph, other: tpr.min_cost_flow(graph, costs=other, source=0, sink=3, verify=True).to_frame(),
        lambda graph, other: tpr.min_cost_flow(
            graph.undirected().with_weights(np.tile(other, 2)), {}, [*-other, *other], verify=True
        ),
        lambda graph, _: tpr.min_cut(graph.undirected(), verify=True),
        lambda graph, _: tpr.shortest_paths(graph, 0, verify=True),
        lambda graph, _: tpr.route(graph.with_weights(-graph.weights), 0, 3, verify=True),
        lambda graph, _: tpr.route(graph, 0, 3, verify=True),
        lambda graph, other: tpr.critical_path(graph, durations=other[:4], verify=True),
        lambda graph, other: tpr.assignment((graph.weights - other).reshape(2, 3), verify=True),
        lambda graph, other: tpr.transport(
            other[:2], [*other[:2], 0], graph.weights.reshape(2, 3), verify=True
        ),
        lambda graph, other: tpr.grid_cut(graph.weights, other, other[0], verify=True),
    ]
    for task in tasks * 25:
        graph = Graph.from_edges(
            *zip(*itertools.combinations(range(4), 2), strict=True), rng.choice(sizes, 6)
        )
        try:
            task(graph, rng.choice(sizes, 6))
            answers += 1
        except tpr.NoAnswerError:
            pass
        except tpr.InputError as refusal:
            assert "too large" in str(refusal) or "far apart" in str(refusal)
    assert answers > 100


def test_an_error_carries_its_options_and_leaves_the_users_text_alone(tmp_path):
    with pytest.raises(tpr.InputError, match="'x --directed'"):
        Graph.from_edges(["a"], ["b"]).position("x --directed")
    (path := tmp_path / "a --names.csv").write_text("from,to,--header,other\na,b,1.5,2.5\nb,c,3.5,1.5\n")
    with pytest.raises(tpr.InputError, match=r"a --names.csv: .*weight='--header'") as caught:
        tpr.read(path, header=True, task="shortest-path")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.options) == (
        str(path),
        [("weight", "--header"), ("weight", "other"), ("weight", "none")],
    )
    (record,) = records("shortest-path", path, "--header")[1]
    assert (record["kind"], record["options"][1:]) == ("InputError", ["--weight other", "--weight none"])
    assert record["error"] == f"{path}: {record['cause']}"
