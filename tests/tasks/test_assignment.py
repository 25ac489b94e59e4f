"""Assignment and transport, against SciPy."""

import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, linprog
from support import chiefly

import tpr

pytestmark = pytest.mark.kernels
SEEDS, SIZES = st.integers(0, 2**32 - 1), st.integers(1, 6) | st.integers(30, 80)
COSTS = {
    "floats": lambda rng, shape: np.where(rng.random(shape) < 0.1, 1e18, rng.normal(size=shape)),
    "ties": lambda rng, shape: rng.integers(0, 3, shape),
    "decimals": lambda rng, shape: rng.integers(-999, 999, shape) / 100,
    "products": lambda rng, shape: np.outer(*(rng.random(each) for each in shape)).astype(np.float32),
    "narrow": lambda rng, shape: rng.integers(0, 2**31, shape, np.int32),
}
FORMS = {
    "dense": lambda costs, allowed, never: costs if allowed.all() else np.where(allowed, costs, never),
    "by columns": lambda costs, allowed, never: np.asfortranarray(np.where(allowed, costs, np.nan)),
    "masked": lambda costs, allowed, never: np.ma.array(costs, mask=~allowed),
    "frame": lambda costs, allowed, never: pd.DataFrame(costs).where(allowed),
    "sparse": lambda costs, allowed, never: scipy.sparse.coo_array(
        (costs[allowed], np.nonzero(allowed)), costs.shape
    ),
}


def matrix(kind, seed, height, width, arch):
    rng, shape = (
        np.random.default_rng(seed),
        (height, width) if arch == "cpu" else (height % 7 + 1, width % 7 + 1),
    )
    return COSTS[kind](rng, shape), rng.random(shape) < rng.choice([1, 1, 0.7, 0.2]), rng


@pytest.mark.parametrize("kind", chiefly(COSTS, "floats", "ties"))
@given(SEEDS, SIZES, SIZES, st.booleans(), st.sampled_from(list(FORMS)))
def test_an_assignment_agrees_with_scipy(kind, arch, seed, height, width, maximize, form):
    costs, allowed, _ = matrix(kind, seed, height, width, arch)
    costs, never = (-costs, -math.inf) if maximize else (costs, math.inf)
    given = FORMS[form](costs, allowed, never)
    try:
        best = linear_sum_assignment(np.where(allowed, costs.astype(float), never), maximize)
    except ValueError:
        with pytest.raises(tpr.InfeasibleError):
            tpr.assignment(given, maximize, verify=True)
        return
    found = tpr.assignment(given, maximize, verify=True)
    rows, columns = found.pairs.astype(int).T
    assert (
        len(set(rows)) == len(set(columns)) == found.size == min(costs.shape) and allowed[rows, columns].all()
    )
    assert np.array_equal(found.pair_costs, costs[rows, columns])
    assert found.cost == pytest.approx(costs[best].sum(dtype=float), rel=1e-9, abs=1e-9)


@pytest.mark.slow_on_vulkan
@given(SEEDS, SIZES, st.integers(1, 9), st.booleans(), st.booleans(), st.sampled_from(list(FORMS)))
def test_a_transport_agrees_with_a_linear_program(arch, seed, height, width, spare, is_whole, form):
    costs, allowed, rng = matrix("decimals", seed, height, width, arch)
    lots = rng.integers(0, 5, costs.shape) * (1 if is_whole else rng.random(costs.shape))
    supplies, demands = lots.sum(axis=1) + spare, lots.sum(axis=0)
    sums = np.kron(np.eye(len(supplies)), np.ones(len(demands))), np.tile(np.eye(len(demands)), len(supplies))
    bounds = [(0, None if each else 0) for each in allowed.ravel()]
    best = linprog(costs.ravel(), sums[0], supplies, sums[1], demands, bounds)
    given = FORMS[form](costs, allowed, math.inf)
    if not best.success:
        with pytest.raises(tpr.InfeasibleError):
            tpr.transport(supplies, demands, given, spare=spare, verify=True)
        return
    found = tpr.transport(supplies, demands, given, spare=spare, verify=True)
    plan = found.plan.toarray() if form == "sparse" else np.asarray(found.plan)
    assert [found.cost, (plan * costs).sum()] == pytest.approx([best.fun] * 2, abs=1e-6)
    assert plan.sum(axis=0) == pytest.approx(demands) and not plan[~allowed].any()


def test_a_frame_answers_by_name():
    hours = pd.DataFrame([[4, 1, np.nan], [2, 0, 5]], ["Ann", "Bo"], ["till", "bar", "door"])
    assert tpr.assignment(hours).pairs.tolist() == [["Ann", "bar"], ["Bo", "till"]]
    moved = tpr.transport({"Bo": 2, "Ann": 1}, pd.Series({"door": 1, "bar": 1, "till": 1}), hours)
    assert (moved.cost, moved.plan.loc["Bo", "door"], moved.plan.loc["Ann", "bar"]) == (8, 1, 1)
    with pytest.raises(tpr.InfeasibleError) as raised:
        tpr.assignment(hours.where([[False, True, False]] * 2), verify=True)
    assert (raised.value.witness, raised.value.shortfall) == (["Ann", "Bo", "bar"], 1)


@pytest.mark.cpu_only
def test_an_undirected_graph_is_split_in_two_sides():
    path = tpr.Graph.from_networkx(
        nx.Graph([("a", "x", {"weight": 3}), ("x", "b", {"weight": 1}), ("y", "a", {"weight": 4})])
    )
    assert (tpr.assignment(path).cost, tpr.bipartite_matching(path).pairs.tolist()) == (
        5,
        [["a", "y"], ["b", "x"]],
    )
    with pytest.raises(tpr.InputError, match="two sides"):
        tpr.bipartite_matching(tpr.Graph.from_networkx(nx.cycle_graph(5)))


@pytest.mark.cpu_only
def test_exact_costs_single_precision_masses_and_no_arc_list(launched):
    assert tpr.assignment([[0.1, 9], [9, 0.2]]).cost == 0.3
    assert tpr.assignment([[2**55 + 1, 2**63 - 1], [2**55, 2**55 + 2]], verify=True).cost == 2**56 + 3
    masses = np.random.default_rng(0).random((2, 50), np.float32)
    masses /= masses.sum(axis=1, keepdims=True)
    moved = tpr.transport(*masses, np.abs(np.subtract.outer(*[np.arange(50)] * 2)), verify=True)
    assert moved.cost == pytest.approx(np.abs(np.cumsum(masses[0] - masses[1])).sum(), rel=1e-4)
    assert not launched()["tpr.kernels.costs.simplex._load"]


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0)])
def test_nobody_to_assign(shape):
    assert (
        tpr.assignment(np.zeros(shape), verify=True).cost,
        tpr.assignment(np.zeros(shape)).pairs.shape,
    ) == (0, (0, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tpr.assignment([1, 2]), "matrix"),
        (lambda: tpr.assignment([[1, -math.inf]]), "no answer is best"),
        (lambda: tpr.assignment([[1, math.inf]], True), "no answer is best"),
        (lambda: tpr.assignment([[2**62]]), "too large"),
        (lambda: tpr.transport([1, 2], [3], [[1]]), "2 supplies"),
        (lambda: tpr.transport([-1], [-1], [[1]]), "zero or more"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(tpr.InputError, match=message):
        call()
