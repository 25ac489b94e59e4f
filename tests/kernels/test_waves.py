"""`waves` on every kind of stencil, against SciPy and OR-Tools."""

from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ortools.graph.python.max_flow import SimpleMaxFlow
from support import a_run, chiefly
from test_maxflow import check_against_scipy

import tpr
from benchmarks import networks, public
from tpr.kernels.maxflow import named
from tpr.kernels.maxflow.network.grid import empty_grid
from tpr.kernels.maxflow.waves import on_gpu, phases
from tpr.kernels.maxflow.waves.tiling import tiles_for
from tpr.kernels.runtime.run import Run

pytestmark = pytest.mark.kernels
STEPS = st.lists(
    st.sampled_from([1, 2, 7, 15, 16, 17, 40, 64, 333, 496, 497, 512, 530, 1500]),
    min_size=1,
    max_size=7,
    unique=True,
)


@pytest.fixture(autouse=True)
def to_the_end(monkeypatch):
    monkeypatch.setattr(named, "_CREDIT", np.inf)


def stencil(seed, steps, n, filled=0.9, crowding=8, supply=40):
    rng = np.random.default_rng(seed)
    near = np.concatenate([np.arange(max(n - step, 0)) for step in steps])
    far = np.concatenate([np.arange(step, n) for step in steps])
    kept = rng.random(2 * len(near)) < filled
    arcs = np.r_[near, far][kept], np.r_[far, near][kept], rng.integers(0, 12, np.count_nonzero(kept))
    order, count = rng.permutation(n) if seed % 2 else np.arange(n), n // crowding + 1
    fed, drained = (
        (order[:count], rng.integers(1, supply, count)),
        (order[-count:], rng.integers(1, 40, count)),
    )
    return networks.joined(n, arcs, fed, drained)


def by_waves(graph):
    result = check_against_scipy(graph, method="waves")
    assert "handed_over" not in result.stats
    return result


@given(
    seed=st.integers(0, 10**6),
    steps=STEPS,
    n=st.integers(2, 70) | st.integers(3000, 12_000),
    filled=st.sampled_from([0.3, 0.7, 1]),
    crowding=st.sampled_from([2, 8, 500]),
    supply=st.sampled_from([5, 40, 900]),
)
def test_any_stencil(seed, steps, n, filled, crowding, supply):
    by_waves(
        stencil(
            seed,
            steps,
            n if n < 99 or tpr.core.device.choice.arch == "cpu" else n // 5,
            filled,
            crowding,
            supply,
        )
    )


@pytest.mark.cpu_only
@pytest.mark.regimes
def test_threads_share_the_blocks(regime):
    workers, sweep = [], phases.sweep
    tpr.init("cpu", regime or 4)
    with mock.patch.object(
        phases, "sweep", lambda *given: (sweep(*given), workers.append(given[1].read().workers))
    ):
        by_waves(stencil(1, [1, 200], 70_000, crowding=3))
    assert max(workers) == (regime or 4)


def test_a_rare_step_and_many_steps():
    cells = np.arange(90 * 90).reshape(90, 90)
    rng = np.random.default_rng(0)
    torus = [(cells, np.roll(cells, 1, axis), rng.integers(1, 9, cells.shape)) for axis in (0, 1)]
    by_waves(public.by_gain(rng.integers(-9, 10, cells.shape), *torus))
    by_waves(stencil(3, list(range(3, 99, 3)), 2000))


@pytest.mark.cpu_only
def test_heights_beyond_sixteen_bits():
    n = 70_000
    line = np.arange(n - 1), np.arange(1, n), np.random.default_rng(0).integers(5, 99, n - 1)
    assert by_waves(networks.joined(n, line, (0, 9), (n - 1, 9))).value == 5


@pytest.mark.parametrize("most", chiefly([2**30 - 1, 2**50], 2**30 - 1))
def test_excesses_that_outgrow_the_capacities_type(most):
    """All that a grid is fed meets in one corner."""
    cells, rng = np.arange(40 * 40).reshape(40, 40), np.random.default_rng(0)
    gain = rng.integers(most // 2, most, cells.shape)
    gain[-1, -1], gain[::7, ::9] = -most, -most
    graph = public.by_gain(
        gain, *((*public.pairs(cells, *step), most) for step in ((0, 1), (1, 0), (1, 1), (2, 1)))
    )
    (oracle := SimpleMaxFlow()).add_arcs_with_capacity(graph.tails, graph.heads, graph.weights)
    assert oracle.solve(graph.source, graph.sink) == oracle.OPTIMAL
    for each in (graph, tpr.Graph.from_edges(graph.heads, graph.tails, graph.weights)):
        ends = (graph.source, graph.sink)[:: 1 if each is graph else -1]
        with mock.patch.object(phases, "face_scarcer", lambda *_: False):
            assert tpr.max_flow(each, *ends, method="waves", verify=True).value == oracle.optimal_flow()


@pytest.mark.parametrize("supply", [2, 4000])
def test_it_moves_the_scarcer_side(supply, launched):
    by_waves(stencil(0, [1, 60], 6000, supply=supply))
    assert launched()["tpr.kernels.maxflow.network.turning._turn"] == 2 * (supply > 40)


@pytest.mark.emulated
@pytest.mark.parametrize(
    ("steps", "n", "extents"),
    [
        ([1, 100], 9000, (16, 16, 1)),
        ([1, 99, 100, 101], 9000, (16, 16, 1)),
        ([1, 20, 600], 9000, (8, 8, 4)),
        ([1, 3, 300], 9000, (4, 8, 8)),
        ([1], 9000, (256, 1, 1)),
    ],
)
def test_a_tile_is_a_box_of_the_grid(steps, n, extents):
    with a_run():
        found = tiles_for(empty_grid(n, steps, np.int32), n).read()
    assert (1 << found.x_bits, 1 << found.y_bits, 1 << found.z_bits) == extents


@pytest.mark.emulated
def test_idle_tiles_are_skipped():
    """All flow runs between two cells of one tile."""
    gain = np.zeros((160, 160), int)
    gain[3, 3], gain[9, 9] = 5, -500
    with mock.patch.object(Run, "count", autospec=True, side_effect=Run.count) as count:
        result = tpr.grid_cut(gain.clip(0), (-gain).clip(0), 9, verify=True)
    of_pushes = [call.kwargs for call in count.call_args_list if set(call.kwargs) == {"block_visits"}]
    assert (result.method, result.value, of_pushes) == ("waves", 5, [{"block_visits": 1}])


@pytest.mark.emulated
@pytest.mark.parametrize("steps", [[1, 40], [1, 12, 120], [1, 7, 333]], ids=str)
def test_heights_stay_valid_between_tiles(steps, monkeypatch):
    push, gaps = on_gpu._Tiled.push, []

    def checked(tiled, search):
        push(tiled, search)
        grid, n = tiled._grid, tiled._n
        heights, (cells, slots) = grid.height.download(n), np.nonzero(grid.remaining())
        gaps.append((heights[cells] - heights[cells + grid.step.download(8)[slots]]).max())

    monkeypatch.setattr(on_gpu._Tiled, "push", checked)
    by_waves(stencil(1, steps, 2400, crowding=3))
    assert max(gaps) == 1


def test_a_network_with_no_stencil_is_handed_over():
    result = check_against_scipy(tpr.generate("erdos-renyi", n=500, edges=4000), method="waves")
    assert (result.method, result.stats["handed_over"]) == ("waves", 1)


@pytest.mark.cpu_only
@pytest.mark.regimes
def test_a_flow_solver_keeps_a_stencil_and_its_shut_arcs(launched):
    graph, rng = stencil(2, [1, 50], 5000, filled=1), np.random.default_rng(0)
    solver, weights = tpr.FlowSolver(graph), graph.weights.copy()
    for count in (0, 3, 200, 1500):
        arcs = rng.choice(graph.m, count, replace=False)
        weights[arcs] = rng.integers(0, 30, count)
        solver.update(arcs, weights[arcs])
        result, truth = solver.solve(verify=True), check_against_scipy(graph.with_weights(weights.copy()))
        assert (result.value, result.sink_side.tolist()) == (truth.value, truth.sink_side.tolist())
    assert launched()["tpr.kernels.maxflow.resolving._change"] == 3
    assert not any(".staging." in name for name in launched())


@pytest.mark.cpu_only
def test_a_shut_arc_beside_an_open_one_can_be_opened():
    plain = stencil(2, [1, 50], 5000, filled=1)
    twin = int(np.flatnonzero(plain.weights > 0)[0])
    arcs = (np.r_[each, each[twin]] for each in (plain.tails, plain.heads))
    solver = tpr.FlowSolver(tpr.Graph.from_edges(*arcs, np.r_[plain.weights, 0]), plain.source, plain.sink)
    solver.solve()
    solver.update(plain.m, 7)
    (widened := plain.weights.copy())[twin] += 7
    assert solver.solve(verify=True).value == check_against_scipy(plain.with_weights(widened)).value
