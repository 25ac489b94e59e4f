"""The CPU's max-flow methods take over from each other, and `auto` finds the one that suits a network."""

import math
from functools import partial
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_maxflow import check_against_scipy

import tpr
from benchmarks import networks, public
from tpr.kernels.maxflow import (
    auto,
    breadth_first,
    named,
    policy,
    pseudoflow,
    push_relabel,
    search_trees,
    two_ended,
    vertex_centric,
)
from tpr.kernels.maxflow.progress import Gain
from tpr.kernels.maxflow.waves import phases
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.kernels, pytest.mark.cpu_only]
STARTS = {
    "two-ended": two_ended.slices,
    "search-trees": search_trees.slices,
    "breadth-first": breadth_first.slices,
    "pseudoflow": pseudoflow.slices,
    "push-relabel": push_relabel.slices,
}
TURNS = {
    **STARTS,
    "contrary": partial(pseudoflow.slices, is_contrary=True),
    "vertex-centric": vertex_centric.slices,
    "waves": lambda net, n, run: (pseudoflow if net.has_lists else phases).slices(net, n, run),
}


@pytest.fixture
def only_the_line_up(monkeypatch):
    monkeypatch.setattr(policy, "BETWEEN_FEW", ())
    monkeypatch.setattr(auto, "solve_reduced", lambda *_: False)
    monkeypatch.setattr(policy, "NEARBY", policy.Contender("none", lambda *_: iter(()), 0))


def stepped(seed, steps, crowding, supply, is_grid):
    """Arcs that span these steps either way; unless `is_grid`, a few others spoil the pattern."""
    rng, n = np.random.default_rng(seed), 3000 if tuning.threads_from else 150
    tails = np.concatenate([np.r_[np.arange(n - step), np.arange(step, n)] for step in steps])
    heads = np.concatenate([np.r_[np.arange(step, n), np.arange(n - step)] for step in steps])
    if not is_grid:
        tails, heads = np.r_[tails, tails[:9], rng.integers(0, n, 3)], np.r_[heads, heads[:9], 0, 1, 2]
    order = rng.permutation(n) if seed % 2 else np.arange(n)
    fed, drained = order[: n // crowding], order[-n // crowding :]
    terminals = (fed, rng.integers(1, supply, len(fed))), (drained, rng.integers(1, 30, len(drained)))
    return networks.joined(n, (tails, heads, rng.integers(0, 12, len(tails))), *terminals)


stepped_networks = st.builds(
    partial,
    st.just(stepped),
    st.integers(0, 10**6),
    st.sampled_from([(1, 7), (1, 2, 5, 11)]),
    st.sampled_from([2, 5, 40]),
    st.sampled_from([5, 30, 200]),
    st.booleans(),
)


def two_tones(side):
    """A picture with little to decide: a disc on a plain ground."""
    cells, (y, x) = np.arange(side * side).reshape(side, side), np.indices((side, side)) - side // 2
    links = [public.pairs(cells, *step) for step in ((0, 1), (1, 0), (0, -1), (-1, 0))]
    return public.by_gain(np.where(np.hypot(y, x) < side // 4, 9, -9), *((*each, 20) for each in links))


def cut_short(start, slices, net, n, run):
    steps = start(net, n, run)
    try:
        gain = next(steps)
        while True:
            yield gain
            gain, slices = steps.send(slices > 0), slices - 1
    except StopIteration as end:
        return end.value


@pytest.mark.usefixtures("only_the_line_up")
@pytest.mark.parametrize("last", TURNS)
@given(make=stepped_networks, turns=st.lists(st.tuples(st.sampled_from(list(TURNS)), st.integers(0, 9))))
def test_any_method_takes_over_from_any_other(last, make, turns):
    line_up = [policy.Contender(name, partial(cut_short, TURNS[name], k), math.inf) for name, k in turns]
    line_up.append(policy.Contender(last, TURNS[last], math.inf))
    with mock.patch.object(policy, "_line_up", lambda *_: line_up):
        result = check_against_scipy(make())
    assert result.method == line_up[(result.stats["changes_of_method"] - 1) % len(line_up)].name


@given(make=stepped_networks)
def test_the_policy_ends_however_little_credit_it_starts_with(make):
    with mock.patch.object(tuning, "credit_percent", 1e-3):
        check_against_scipy(make())


@pytest.mark.parametrize(
    ("graph", "method"),
    [
        (lambda: networks.between_users(tpr.generate("rmat", scale=11, high=1)), "two-ended"),
        (lambda: tpr.generate("segmentation", width=200, height=200), "waves"),
        (lambda: two_tones(200), "search-trees"),
        (lambda: networks.disjoint_by_vertex(0.1), "breadth-first"),
        (lambda: tpr.generate("washington", rows=256, columns=64), "pseudoflow"),
        (lambda: networks.every_cell(0.3), "waves"),
        (lambda: networks.consumers(0.2, width=3), "pseudoflow"),
        (lambda: networks.assignment(0.01), "push-relabel"),
    ],
)
def test_the_method_that_pays_finishes(graph, method):
    assert check_against_scipy(graph()).method == method


@pytest.mark.parametrize(("cores", "method"), [(4, "pseudoflow"), (8, "vertex-centric")])
def test_many_cores_take_a_parallel_method(cores, method, monkeypatch):
    monkeypatch.setattr(policy, "usable_cores", lambda: cores)
    tpr.init("cpu", 8)
    assert check_against_scipy(tpr.generate("washington", rows=2048, columns=24)).method == method


def test_a_network_unlike_an_image_goes_straight_to_pseudoflow():
    assert check_against_scipy(over_time(5000)).stats["changes_of_method"] == 1  # from `two-ended`


@pytest.mark.parametrize("method", ["breadth-first", "search-trees"])
@pytest.mark.parametrize(("width", "is_picky"), [(5, True), (200, True), (300, False)])
def test_single_arcs_solve_a_band_in_whatever_order_its_arcs_come(method, width, is_picky):
    """Each of 400 suppliers reaches a window of consumers, and has enough for the first two of them."""
    tails, places = np.divmod(np.random.default_rng(0).permutation(400 * width), width)
    inner = (tails, 400 + 2 * tails + places, np.full(len(tails), 9))
    fed, drained = (np.arange(400), np.full(400, 6)), (400 + np.arange(800), np.full(800, 3))
    with mock.patch.object(tuning, "region_vertices", 10**6):
        result = tpr.max_flow(networks.joined(1200 + width, inner, fed, drained), method=method, verify=True)
    assert result.value == 2400
    assert (result.stats["paths"] == 0) == is_picky


@pytest.mark.usefixtures("only_the_line_up")
@pytest.mark.parametrize(("shrinking", "changes"), [(0.5, 1), (1, 2), (2, 2)])
def test_a_closing_front_keeps_a_method_its_turn(shrinking, changes):
    def gaining_nothing(net, n, run):
        for step in range(12):
            if not (yield Gain(net.slot_count(n) / 4, 0, 0, 5000 * shrinking**step, True)):
                return None
        return (yield from cut_short(pseudoflow.slices, 10**6, net, n, run))

    def line_up(net, n, forest):
        yield policy.Contender("first", gaining_nothing, 1)
        yield policy.Contender("pseudoflow", pseudoflow.slices, math.inf)

    with mock.patch.object(policy, "_line_up", line_up), mock.patch.object(tuning, "credit_percent", 100):
        result = check_against_scipy(tpr.generate("erdos-renyi", n=5000, edges=100_000))
    assert result.stats.get("changes_of_method", 0) == changes


def over_time(periods, stops=8):
    """A line of stops with unlimited waiting, fed at one end and drained at the other in every period."""
    cells = np.arange(periods * stops).reshape(periods, stops)
    waits, moves = cells[:-1].ravel(), cells[:-1, :-1].ravel()
    capacities = np.r_[np.full(len(waits), 10**7), np.random.default_rng(0).integers(1, 20, len(moves))]
    arcs = np.r_[waits, moves], np.r_[waits + stops, moves + stops + 1], capacities
    return networks.joined(cells.size, arcs, (cells[:, 0], 1000), (cells[:, -1], 1000))


def test_the_work_on_a_network_over_time_keeps_in_step_with_its_size():
    small, large = (tpr.max_flow(over_time(periods), verify=True).stats for periods in (5000, 40_000))
    assert large["rounds"] < 3 * small["rounds"]  # a round is a share of a scan


def test_a_long_grid_with_seeds_only_leaves_the_trees():
    source, sink = np.zeros((2, 16, 3000), np.int32)
    source[:, 0] = sink[:, -1] = 10**7
    rng = np.random.default_rng(0)
    links = [rng.integers(1, 1000, shape, np.int32) for shape in ((15, 3000), (16, 2999))]
    assert tpr.grid_cut(source, sink, links, verify=True).method == "pseudoflow"


@pytest.mark.parametrize("method", ["search-trees", "breadth-first", "pseudoflow", "two-ended"])
def test_a_named_method_hands_over_when_it_gains_nothing(method, monkeypatch):
    monkeypatch.setattr(named, "_CREDIT", 0.01)
    result = check_against_scipy(tpr.generate("washington", rows=32, columns=256), method=method)
    assert (result.method, result.stats["handed_over"]) == (method, 1)


@pytest.mark.parametrize("method", ["auto", "waves", *STARTS])
def test_progress_reaches_every_method_and_stops_it(method, monkeypatch):
    monkeypatch.setattr(tuning, "report_ms", 0)
    monkeypatch.setattr(tuning, "slice", 2000)
    graph, flows = over_time(1000), []

    def listen(progress):
        flows.extend([progress.figures["flow"]] if "flow" in progress.figures else [])
        if len(flows) == 5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tpr.max_flow(graph, method=method, progress=listen)
    assert flows[-1] <= check_against_scipy(graph, method=method).value


@pytest.mark.regimes
@pytest.mark.parametrize("steps", [(1, 9), (1, 3, 4, 10, 17, 40)])
def test_a_few_steps_make_a_grid_whatever_the_terminals(steps, launched):
    check_against_scipy(stepped(0, steps, 40, 200, is_grid=True))
    assert launched()["tpr.kernels.maxflow.network.stencil._load"] == 1
    assert not any(name.startswith("tpr.kernels.maxflow.network.staging") for name in launched())
