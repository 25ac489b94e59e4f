import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import arc_lists, graph_of
from support import chiefly, fewer_where_compiling_is_slow
from test_maxflow import HUGE, oracle

import tpr
from tests.differential import oracles

pytestmark = pytest.mark.kernels
SMALL = st.integers(0, 9)
CAPACITIES = {
    "small": SMALL,
    "huge": HUGE,
    "decimal": SMALL.map(lambda k: k / 10) | SMALL.map(lambda k: k / 1000),
    "float": st.builds(math.ldexp, st.floats(0.5, 1), st.integers(-40, 40)),
    "mixed": SMALL | SMALL.map(lambda k: k / 4) | st.sampled_from([2**31, 2**45, math.inf]),
}


@pytest.mark.parametrize("kind", chiefly(CAPACITIES, "small"))
@fewer_where_compiling_is_slow
@given(data=st.data())
def test_every_solve_agrees_with_networkx(kind, data):
    n, arcs = data.draw(arc_lists(CAPACITIES[kind], least_vertices=2, most_vertices=8))
    arcs.append((0, n - 1, 3))
    solver = tpr.FlowSolver(graph_of(n, arcs), 0, 1)
    for _ in range(5):
        value, sink_side = oracle(n, [(u, v, 2**90 if w == math.inf else w) for u, v, w in arcs])
        if value >= 2**63:
            with pytest.raises((tpr.InputError, tpr.UnboundedFlowError)):
                solver.solve()
        else:
            result = solver.solve(verify=True)
            assert result.value == (value if kind == "huge" else pytest.approx(float(value), rel=1e-9, abs=0))
            assert kind == "float" or np.flatnonzero(result.sink_side).tolist() == sink_side
        changes = st.tuples(st.integers(0, len(arcs) - 1), CAPACITIES[kind])
        for arc, capacity in data.draw(st.lists(changes, max_size=4)):
            solver.update(arc, capacity)
            arcs[arc] = (*arcs[arc][:2], capacity)


@pytest.mark.cpu_only
@pytest.mark.parametrize("factor", [1, 0.25, math.pi])
@pytest.mark.parametrize(
    ("family", "shape"),
    [
        ("segmentation", {"width": 70, "height": 70, "smoothing": 60}),
        ("washington", {"rows": 30, "columns": 60}),
        ("genrmf", {"side": 8, "frames": 20}),
        ("erdos-renyi", {"n": 2000, "edges": 12_000}),
    ],
)
def test_it_goes_on_from_the_flow_so_far(family, shape, factor, launched):
    graph, rng = tpr.generate(family, **shape), np.random.default_rng(0)
    weights = graph.weights.astype(np.int64)
    solver = tpr.FlowSolver(graph.with_weights(weights * factor))
    result, builds = solver.solve(), launched()["tpr.kernels.maxflow.network.bcsr._fold_terminals"]
    for turn in range(12):
        arcs = np.unique(np.r_[rng.choice(result.cut, 2), rng.integers(0, graph.m, 500 if turn == 7 else 8)])
        weights[arcs] = weights[arcs] * rng.uniform(0, 2, len(arcs)) + 1
        solver.update(arcs, weights[arcs] * factor)
        result = solver.solve(verify=True)
        value, sink_side = oracles.minimum_cut(
            graph.n, graph.tails, graph.heads, weights, [graph.source], [graph.sink]
        )
        assert result.value == pytest.approx(value * factor, rel=1e-9)
        assert factor == math.pi or np.array_equal(result.sink_side, sink_side)
    assert launched()["tpr.kernels.maxflow.network.bcsr._fold_terminals"] == builds


@pytest.mark.cpu_only
@pytest.mark.parametrize("other", [5.0, 0.3, math.pi * 1e6])
@pytest.mark.parametrize("seed", [1.0, 100.0, math.e, math.e / 1000, math.e * 1e-13])
def test_a_hard_seed_may_become_the_bottleneck(seed, other):
    closed = [(1, 2, 0.0), (0, 1, seed), (2, 3, seed), (0, 3, other)] + [(4, 5, 0.0)] * 50
    (solver := tpr.FlowSolver(graph_of(6, closed), 0, 3)).solve()
    solver.update(0, 200.0)
    result = solver.solve(verify=True)
    assert result.value == pytest.approx(seed + other, rel=1e-12) and result.cut.tolist() == [2, 3]


@pytest.mark.cpu_only
@pytest.mark.parametrize("copied", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_of_a_solver_goes_its_own_way(copied):
    flow, grid = tpr.FlowSolver(graph_of(3, [(0, 1, 5), (1, 2, 3)]), 0, 2), tpr.GridSolver([0, 5], [5, 0], 9)
    for solver, where, values in ((flow, 1, [3, 4, 1]), (grid, 1, [5, 4, 1])):
        assert solver.solve().value == values[0]
        solver.update(where, 4)
        (other := copied(solver)).update(where, 1)
        assert [each.solve(verify=True).value for each in (solver, other)] == values[1:]


def test_results_and_the_graph_stay_as_they_were():
    graph = graph_of(3, [(0, 1, 5), (1, 2, 3)])
    first = (solver := tpr.FlowSolver(graph, 0, 2)).solve()
    solver.update(slice(1, None), 9)
    second = solver.solve(flows=True)
    solver.update([True, False], [1])
    assert (first.value, first.source_side.tolist(), first.paths[0].amount) == (3, [True, True, False], 3)
    assert (second.flows.tolist(), second.source_side.tolist()) == ([5, 5], [True, False, False])
    assert (graph.weights.tolist(), solver.graph.weights.tolist(), solver.solve().value) == (
        [5, 3],
        [1, 9],
        1,
    )


@pytest.mark.parametrize(
    ("arcs", "capacities", "message"),
    [
        (2, 1, "no arc 2"),
        ([0, 1], [1, -1], "zero or more"),
        (0, math.nan, "nan"),
        ([0, 1], [1, 2, 3], "shape"),
        ({0, 1}, 1, "not a set"),
        (0.5, 1, "indices"),
        ([True], 1, "2 booleans"),
        (0, "7", "real numbers"),
        (0, 2**63, "64 bits"),
    ],
)
def test_a_bad_update_changes_nothing(arcs, capacities, message):
    (solver := tpr.FlowSolver(graph_of(3, [(0, 1, 5), (1, 2, 3)]), 0, 2)).solve()
    with pytest.raises(tpr.InputError, match=message):
        solver.update(arcs, capacities)
    assert solver.solve(verify=True).value == 3


def test_an_interrupted_solve_loses_no_update():
    def stop(event):
        if event.figures:
            raise KeyboardInterrupt

    (solver := tpr.FlowSolver(graph_of(3, [(0, 1, 5), (1, 2, 3)]), 0, 2)).solve()
    solver.update(1, 4)
    with pytest.raises(KeyboardInterrupt):
        solver.solve(progress=stop)
    assert solver.solve(verify=True).value == 4
