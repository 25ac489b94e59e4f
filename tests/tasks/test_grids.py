import itertools
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import chiefly, fewer_where_compiling_is_slow

import tpr
from tpr.verify.grids import Pairs, check_grid_cut

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**9).map(np.random.default_rng)
# Each draws costs of a shape, from `low` up.
KINDS = {
    "integers": lambda rng, shape, low: rng.integers(low, 9, shape).astype(
        rng.choice([np.int8, np.int32, np.int64])
    ),
    "huge": lambda rng, shape, low: rng.integers(low, 9, shape) * rng.choice([1, 2**31, 2**50 + 1], shape),
    "decimals": lambda rng, shape, low: (
        rng.integers(low, 30, shape) / rng.choice([1, 10, 1000], shape, p=[0.6, 0.35, 0.05])
    ),
    "floats": lambda rng, shape, low: rng.uniform(low, 9, shape).astype(rng.choice([np.float32, np.float64])),
    "spread": lambda rng, shape, low: rng.uniform(0, 1, shape) * 10.0 ** rng.integers(-40, 40, shape),
    "infinite": lambda rng, shape, low: np.where(
        rng.random(shape) < 0.06, np.inf, rng.integers(low, 9, shape)
    ),
}


def draw_grid(rng, kind):
    shape = tuple(rng.integers(1, [[12], [6, 6], [4, 4, 4]][rng.integers(3)]).tolist())
    costs, low = KINDS[kind], rng.choice([0, -5])
    source, sink = (
        costs(rng, shape, low) * (rng.random(shape) < 0.9).astype(np.int8)
        if kind != "infinite"
        else costs(rng, shape, low)
        for _ in range(2)
    )
    links = {}
    for offset in {tuple(rng.integers(-2, 3, len(shape)).tolist()) for _ in range(rng.integers(6))} - {
        (0,) * len(shape)
    }:
        forward, backward = (costs(rng, shape if rng.random() < 0.7 else (), 0) for _ in range(2))
        links[offset] = (forward, backward) if rng.random() < 0.5 else forward
    return source, sink, links, rng.random(shape) < 0.8 if rng.random() < 0.4 else None


def oracle(source, sink, links, mask=None):
    """The value and the labels, in exact arithmetic."""
    graph, constant = nx.DiGraph(), 0
    graph.add_nodes_from("st")
    cells = {cell for cell in np.ndindex(source.shape) if mask is None or mask[cell]}

    def exact(cost):
        return math.inf if cost == np.inf else Fraction(str(cost.item()))

    def add(tail, head, cost):
        graph.add_edge(
            tail, head, capacity=cost + graph.get_edge_data(tail, head, {"capacity": 0})["capacity"]
        )

    for cell in cells:
        least = min(exact(source[cell]), exact(sink[cell]), 0)
        add("s", cell, exact(source[cell]) - least)
        add(cell, "t", exact(sink[cell]) - least)
        constant += least
        for offset, caps in links.items():
            if (other := tuple(np.add(cell, offset).tolist())) in cells:
                forward, backward = (
                    np.broadcast_to(each, source.shape)[cell]
                    for each in (caps if isinstance(caps, tuple) else (caps, caps))
                )
                add(cell, other, exact(forward))
                add(other, cell, exact(backward))
    value, (_, sink_side) = nx.minimum_cut(graph, "s", "t")
    labels = np.zeros(source.shape, bool)
    for cell in sink_side - {"t"}:
        labels[cell] = True
    return value + constant, labels


def check(solve, grid, kind):
    try:
        value, labels = oracle(*grid)
    except nx.NetworkXUnbounded:
        with pytest.raises(tpr.UnboundedFlowError, match=r"the cell \(\d"):
            solve()
        return
    cut = solve()
    if kind in ("floats", "spread"):
        assert cut.value == pytest.approx(float(value), rel=1e-9, abs=1e-12 * (kind == "floats"))
    else:
        assert cut.value == (value if isinstance(cut.value, int) else float(value))
        assert np.array_equal(cut.labels, labels)


@pytest.mark.parametrize("kind", chiefly(KINDS, "huge", "floats"))
@given(rng=seeds)
def test_any_neighbourhood_agrees_with_networkx(kind, rng):
    grid = draw_grid(rng, kind)
    check(lambda: tpr.grid_cut(*grid, verify=True), grid, kind)


@pytest.mark.methods("maxflow")
def test_every_method(method):
    source, sink, right, down = np.random.default_rng(0).integers(0, 9, (4, 5, 6))
    links = {(0, 1): right, (1, 0): (down, np.int64(2))}
    check(
        lambda: tpr.grid_cut(source, sink, links, method=method, verify=True),
        (source, sink, links),
        "integers",
    )


@pytest.mark.parametrize("kind", chiefly(KINDS, "decimals"))
@fewer_where_compiling_is_slow
@given(rng=seeds)
def test_a_solver_follows_its_updates(kind, rng):
    source, sink, links, mask = draw_grid(rng, kind)
    solver = tpr.GridSolver(source, sink, links, mask)
    source, sink = (
        each.astype(np.int64 if each.dtype.kind == "i" else np.float64) for each in (source, sink)
    )
    for _ in range(5):
        check(lambda: solver.solve(verify=True), (source, sink, links, mask), kind)
        for _ in range(rng.integers(3)):
            where = tuple(rng.integers(size, size=2) for size in source.shape)
            name, costs = [("source_caps", source), ("sink_caps", sink)][rng.integers(2)]
            costs[where] = new = KINDS[kind](rng, 2, -5)
            solver.update(where, **{name: new})


@pytest.mark.cpu_only
@pytest.mark.regimes
@pytest.mark.extra
@pytest.mark.parametrize("scale", [1, math.pi])
def test_solvers_live_side_by_side_and_mend_their_trees(scale, regime):
    rng = np.random.default_rng(0)
    grids = [[*(rng.integers(0, 20, (2, *shape)) * scale)] for shape in ((50, 40), (12, 12, 12))]
    solvers = [tpr.GridSolver(*grid, 4 * scale) for grid in grids]
    for step in range(18 if regime else 60):
        (source, sink), solver = grids[step % 2], solvers[step % 2]
        where = rng.random(source.shape) < 0.01 if step % 3 else np.s_[step % 7 : step % 7 + 3, 2:6]
        source[where], sink[where] = new = rng.choice([0, 3, 10**9], 2) * scale
        solver.update(where, *new)
        again = solver.solve(verify=True)
        cold = tpr.grid_cut(source, sink, 4 * scale, method="search-trees")
        assert (again.value, again.labels.tolist()) == (cold.value, cold.labels.tolist())
    assert again.stats["paths"] < cold.stats["paths"] / 2 or "handed_over" in cold.stats


@pytest.mark.cpu_only
def test_a_solver_survives_errors_interruptions_and_other_types():
    source, sink = np.random.default_rng(1).integers(0, 9, (2, 6, 7), np.int32)
    solver = tpr.GridSolver(source, sink, 2)
    first = solver.solve()
    for where, cost, message in (
        ((9, 9), 1, "no index"),
        (0, [1, 2], r"shape \(7,\)"),
        ((2, 3), np.nan, r"\(2, 3\)"),
    ):
        with pytest.raises(tpr.InputError, match=message):
            solver.update(where, source_caps=cost)
    assert solver.solve().value == first.value

    def stop(event):
        if event.figures:
            raise KeyboardInterrupt

    for cost in (30, 2**40, 0.25, math.pi, math.inf):
        source = source.astype(np.result_type(source, np.array(cost)))
        source[1] = cost
        solver.update(1, source_caps=cost)
        with pytest.raises(KeyboardInterrupt):
            solver.solve(progress=stop)
        tpr.release()
        assert solver.solve(verify=True).value == tpr.grid_cut(source, sink, 2).value
    assert first.labels.tolist() != solver.solve().labels.tolist()


def test_masked_arrays_and_ignored_entries():
    source = np.ma.masked_invalid([[0.0, np.nan, 9.0], [0.0, 0.0, 9.0]])
    sink = np.array([[9.0, np.nan, 0.0], [9.0, 1.0, 0.0]])
    right = np.ma.array([[-1.0, np.nan, np.nan], [5.0, 7.0, -3.0]], mask=[[0, 0, 0], [1, 0, 0]])
    cut = tpr.grid_cut(source, sink, {(0, 1): right}, verify=True)
    assert (cut.value, cut.labels.tolist()) == (1, [[True, False, False], [True, False, False]])


@pytest.mark.parametrize("seed", [1e3, 1e9, 1e300, math.inf])
def test_hard_seeds_need_one_pass_on_the_grid(seed, launched):
    source, sink = np.zeros((2, 9, 9))
    source[0], sink[-1] = seed, seed
    down = np.random.default_rng(0).uniform(1, 2, (8, 9))
    cut = tpr.grid_cut(source, sink, [down, 0], verify=True)
    assert cut.value == pytest.approx(down.min(axis=0).sum(), rel=1e-12)
    assert (
        launched()["tpr.kernels.grids.loading._load_cells"],
        launched()["tpr.kernels.maxflow.network.bcsr._fold_terminals"],
    ) == (1, 0)


@pytest.mark.cpu_only
def test_integers_to_the_limit():
    assert tpr.grid_cut([2**63 - 1, 0], [-(2**63) + 1, 5], 3, verify=True).value == -(2**63) + 4
    assert tpr.grid_cut([2**63 - 1, 0], [0, 2**63 - 1], 2**62 + 1, verify=True).value == 2**62 + 1
    assert tpr.grid_cut([math.inf, 0], [0, 2**62 + 1], math.inf, verify=True).labels.tolist() == [
        False,
        False,
    ]
    with pytest.raises(tpr.InputError, match="64 bits"):
        tpr.grid_cut([2**62] * 3, [2**62] * 3, 1)


@pytest.mark.parametrize("shape", [(0,), (3, 0), (1,), (1, 1, 1)])
def test_tiny_grids(shape):
    cut = tpr.grid_cut(np.full(shape, 2), np.full(shape, 3), 1, verify=True)
    assert (cut.value, cut.labels.shape, cut.labels.all()) == (2 * math.prod(shape), shape, True)


ONES = np.ones((2, 3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 0, 0], [0, np.nan, 0]], ONES, 1), r"cell \(1, 1\) has source_caps nan"),
        ((ONES, [[0, 0, -np.inf], [0, 0, 0]], 1), r"cell \(0, 2\) has sink_caps -inf"),
        (
            (ONES, ONES, {(0, -1): [[1, 1, 1], [1, 1, -2]]}),
            r"cells \(1, 2\) and \(1, 1\) have neighbor_caps -2",
        ),
        ((ONES, ONES, np.nan), r"cells \(0, 0\) and \(1, 0\)"),
        ((ONES, ONES, {(0, 0): 1}), "not all zero"),
        ((ONES, ONES, {(1,): 1}), "2 whole numbers"),
        ((ONES, ONES, {(0, 1): ONES.T}), r"shape \(2, 3\)"),
        ((ONES, ONES, {(0, 1): (1, 2, 3)}), "a pair"),
        ((ONES, ONES, 1, ONES.T), "the mask"),
    ],
)
def test_errors_name_the_cell(arguments, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.grid_cut(*arguments)


def test_the_verifier_accepts_only_the_best_labels():
    source, sink, link = np.array([5, 0]), np.array([0, 4]), np.array([3])
    accepted = []
    for *labels, flow, value in itertools.product((False, True), (False, True), range(-9, 9), range(12)):
        pairs = iter([Pairs((slice(1),), (slice(1, 2),), link, link, np.array([flow]))])
        try:
            check_grid_cut(source, sink, None, pairs, np.array(labels), value)
            accepted.append((*labels, value))
        except tpr.VerificationError:
            pass
    assert set(accepted) == {(False, True, 3)}


@pytest.mark.cpu_only
def test_negative_floats_do_not_cancel_on_a_general_graph():
    for low in (-1e9, -1e18):
        assert tpr.grid_cut([low, 1e300], [0.3, 0.1], 1e300, verify=True).value == 0.4


def test_an_update_takes_no_mask():
    with pytest.raises(tpr.InputError, match="masked"):
        tpr.GridSolver([0, 9], [9, 0], 1).update(..., source_caps=np.ma.array([7, 9], mask=[1, 0]))
