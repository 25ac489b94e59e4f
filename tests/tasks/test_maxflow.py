import math
import operator
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow
from strategies import arc_lists, digraph_of, graph_of
from support import chiefly

import tpr
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.kernels
every_method = pytest.mark.methods("maxflow")
HUGE = st.sampled_from([0, 1, 7, 2**30, 2**31 - 1, 2**40 + 1, 2**60, 2**61 + 3, 2**62, 2**63 - 1])


def oracle(n, arcs, source=0, sink=1):
    """The value and the sink side, in exact arithmetic."""
    exact = [(u, v, w if isinstance(w, int) else Fraction(str(w))) for u, v, w in arcs if u != v]
    value, (_, sink_side) = nx.minimum_cut(digraph_of(n, exact, operator.add), source, sink, "weight")
    return value, sorted(sink_side)


def check_against_scipy(graph, **options):
    capacity = coo_array((graph.weights, (graph.tails, graph.heads)), (graph.n, graph.n)).tocsr()
    truth = maximum_flow(capacity, graph.source, graph.sink)
    reaching = breadth_first_order((capacity - truth.flow > 0).T, graph.sink, return_predecessors=False)
    result = tpr.max_flow(graph, verify=True, **options)
    assert result.value == truth.flow_value
    assert np.array_equal(np.flatnonzero(result.sink_side), np.sort(reaching))
    return result


@every_method
@given(case=arc_lists(st.integers(0, 9), least_vertices=2))
def test_agrees_with_networkx(method, case):
    result = tpr.max_flow(graph_of(*case), 0, 1, method=method, verify=True)
    assert (result.value, np.flatnonzero(result.sink_side).tolist()) == oracle(*case)
    assert result.method == method


@every_method
@given(case=arc_lists(HUGE, least_vertices=2, most_vertices=6))
def test_huge_integers_are_exact_or_refused(method, case):
    value, sink_side = oracle(*case)
    if value >= 2**63:
        with pytest.raises(tpr.InputError, match="64 bits"):
            tpr.max_flow(graph_of(*case), 0, 1, method=method)
    else:
        result = tpr.max_flow(graph_of(*case), 0, 1, method=method, verify=True)
        assert (result.value, np.flatnonzero(result.sink_side).tolist()) == (value, sink_side)


@given(case=arc_lists(st.builds(math.ldexp, st.floats(0.5, 1), st.integers(-900, 900)), 2, 7))
def test_floats_of_any_spread(case):
    result = tpr.max_flow(graph_of(*case), 0, 1, verify=True)
    assert result.value == pytest.approx(float(oracle(*case)[0]), rel=1e-9, abs=0)


@given(case=arc_lists(st.integers(0, 12).map(lambda tenths: tenths / 10), least_vertices=2))
def test_decimals_are_exact(case):
    result, (value, sink_side) = tpr.max_flow(graph_of(*case), 0, 1, verify=True), oracle(*case)
    assert (result.value, np.flatnonzero(result.sink_side).tolist()) == (float(value), sink_side)


def test_value_and_cut_agree_on_decimals():
    s, a, b, c, t = range(5)
    arcs = [(s, a, 2), (s, b, 2), (a, b, 1), (b, a, 0.1), (a, c, 2), (a, t, 1), (b, t, 1), (c, t, 2)]
    graph = graph_of(5, arcs)
    result = tpr.max_flow(graph, s, t, verify=True)
    assert result.value == graph.weights[result.cut].sum() == 3.1


@pytest.mark.parametrize("unlimited", [2**62, 2**63 - 1, math.inf, 1e300])
def test_many_unlimited_arcs_around_a_small_cut(unlimited):
    middle = range(2, 202)
    arcs = [arc for v in middle for arc in ((0, v, unlimited), (v, v + 200, 3), (v + 200, 1, unlimited))]
    assert tpr.max_flow(graph_of(402, arcs), 0, 1, verify=True).value == 600


def test_huge_integer_beside_infinity_is_not_rounded():
    assert tpr.max_flow(graph_of(3, [(0, 2, math.inf), (2, 1, 2**62 + 1)]), 0, 1).value == 2**62 + 1


def test_infinite_path_is_the_witness():
    graph = graph_of(4, [(0, 2, math.inf), (2, 1, 5), (2, 3, math.inf), (3, 1, math.inf)])
    with pytest.raises(tpr.UnboundedFlowError) as caught:
        tpr.max_flow(graph, 0, 1, verify=True)
    assert caught.value.witness == [0, 2, 3, 1]


@pytest.mark.parametrize(
    ("capacity", "source", "sink", "message"),
    [(-1, 0, 1, "zero or more"), (math.nan, 0, 1, "nan"), (1, 0, 0, "both"), (1, 0, 7, "unknown sink 7")],
)
def test_bad_input(capacity, source, sink, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.max_flow(graph_of(2, [(0, 1, capacity)]), source, sink)


@given(case=arc_lists(st.integers(0, 9), least_vertices=5))
def test_several_terminals(case):
    n, arcs = case
    joined = [*arcs, (n, 0, 999), (n, 1, 999), (2, n + 1, 999), (3, n + 1, 999), (4, n + 1, 999)]
    value, sink_side = oracle(n + 2, joined, n, n + 1)
    result = tpr.max_flow(graph_of(*case), [0, 1], np.array([2, 3, 4]), verify=True)
    assert (result.value, np.flatnonzero(result.sink_side).tolist()) == (value, sink_side[:-1])


@every_method
@pytest.mark.parametrize("period", chiefly([None, 0, 3], 3))
def test_rows_long_enough_for_tiles(method, period, arch):
    if (method, arch) == ("coloring", "vulkan"):
        pytest.skip("a launch for each colour is slow there")
    graph = tpr.generate("erdos-renyi", n=100, p=0.7, seed=3)
    check_against_scipy(graph, method=method, global_relabel=period)


@pytest.mark.cpu_only
@pytest.mark.parametrize(
    "method",
    [
        "auto",
        "push-relabel",
        "search-trees",
        "breadth-first",
        "pseudoflow",
        "serial",
        "vertex-centric",
        "waves",
    ],
)
@pytest.mark.parametrize(
    ("family", "shape"),
    [
        ("washington", {"rows": 24, "columns": 400}),
        ("washington", {"rows": 3, "columns": 3000, "high": 9}),
        ("genrmf", {"side": 10, "frames": 90}),
        ("segmentation", {"width": 200, "height": 400, "smoothing": 90}),
        ("segmentation", {"width": 30, "height": 30, "depth": 50}),
        ("erdos-renyi", {"n": 30_000, "edges": 200_000}),
        ("rmat", {"scale": 13}),
    ],
)
def test_graphs_large_enough_for_every_heuristic(method, family, shape):
    check_against_scipy(tpr.generate(family, **shape), method=method)


@pytest.mark.cpu_only
@given(seed=st.integers(0, 10**6), span=st.integers(2, 12), terminals=st.integers(1, 40))
def test_windowed_relabels_on_deep_networks(seed, span, terminals):
    rng, n = np.random.default_rng(seed), 5000 if tuning.windows_from else 400
    tails = rng.integers(0, n, 5 * n)
    heads = np.clip(tails + rng.integers(-span, span + 2, 5 * n), 0, n - 1)
    fed, drained = rng.integers(0, n * terminals // 41, terminals), n - 1 - rng.integers(0, 300, terminals)
    graph = tpr.Graph.from_edges(
        np.r_[tails, [n] * terminals, drained],
        np.r_[heads, fed, [n + 1] * terminals],
        np.r_[rng.integers(1, 50, 5 * n), [200] * 2 * terminals],
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tuning, "least_allowance", 200)
        windowed = tpr.max_flow(graph, n, n + 1, method="push-relabel", verify=True)
    assert np.array_equal(windowed.sink_side, tpr.max_flow(graph, n, n + 1, method="serial").sink_side)


@pytest.mark.slow_on_vulkan
def test_depth_costs_few_launches(arch):
    n = 20_000 if arch == "cpu" else 4000
    capacities = np.random.default_rng(0).integers(5, 99, n - 1)
    graph = tpr.Graph.from_edges(np.arange(n - 1), np.arange(1, n), capacities)
    result = tpr.max_flow(graph, 0, n - 1, method="vertex-centric")
    assert result.value == 5
    assert result.stats["launches"] < n / (50 if arch == "cpu" else 16)


@pytest.mark.slow_on_vulkan
def test_stranded_excess_does_not_climb_for_long():
    """Two vertices pass it to and fro, and would rise by one in each round until they were above all."""
    idle = 4 + np.arange(20_000)
    tails, heads = np.r_[0, 1, 2, 2, idle], np.r_[1, 2, 1, 3, 0 * idle + 3]
    graph = tpr.Graph.from_edges(tails, heads, np.r_[9, 9, 9, 1, 0 * idle + 1])
    result = tpr.max_flow(graph, 0, 3, method="vertex-centric")
    assert (result.value, result.stats["rounds"] < 50) == (1, True)


def test_coloring_gives_the_same_flows_every_time(arch):
    graph = tpr.generate("rmat", scale=6, degree=6)
    first = tpr.max_flow(graph, flows=True, method="coloring").flows
    assert np.array_equal(first, tpr.max_flow(graph, flows=True, method="coloring").flows)
    assert first.any()


def test_matrix_refuses_what_would_not_fit():
    with pytest.raises(tpr.InputError, match="MiB for 20,000 vertices"):
        tpr.max_flow(tpr.Graph.from_edges([0], [1], n=20_000), 0, 1, method="matrix")


@pytest.mark.extra
def test_global_relabelling_saves_relabels():
    graph = tpr.generate("genrmf", side=4, frames=5)
    with_it, without = (tpr.max_flow(graph, method="thread-centric", global_relabel=p) for p in (4, 0))
    assert with_it.value == without.value
    assert with_it.stats["relabels"] < without.stats["relabels"]
    assert with_it.stats["global_relabels"] > without.stats["global_relabels"]


@pytest.mark.cpu_only
@pytest.mark.parametrize(("scale", "seed"), [(1, 2**62), (0.1, np.inf), (np.pi, 1e9), (np.pi, np.inf)])
def test_hard_seeds_leave_an_image_an_image(scale, seed, launched):
    image = tpr.generate("segmentation", width=100, height=100)
    weights = image.weights.astype(np.int64) * scale
    is_seed = ((image.tails == image.source) & (image.heads < 1000)) | (
        (image.heads == image.sink) & (image.tails > 9000)
    )
    flow = tpr.max_flow(image.with_weights(np.where(is_seed, seed, weights)))
    assert (flow.method, launched()["tpr.kernels.maxflow.network.terminals._fold_blocks"]) == ("waves", 1)
    plain = tpr.max_flow(image.with_weights(np.where(is_seed, 10**6, image.weights)), verify=True)
    assert flow.value == pytest.approx(plain.value * scale, rel=1e-12)
