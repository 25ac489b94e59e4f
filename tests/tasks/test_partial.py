"""Assignments and plans that do as much as can be done, against linear programs."""

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment, linprog

import tpr
from tpr.verify.plans import check_partial

pytestmark = pytest.mark.cpu_only
seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@pytest.mark.parametrize("form", ["integers", "decimals", "floats", "sparse", "masked", "huge"])
@settings(max_examples=40)
@given(rng=seeds)
def test_the_most_pairs_and_then_the_cheapest(form, rng):
    shape, sign = rng.integers(1, 9, 2), rng.choice([-1, 1])
    costs = rng.integers(-20, 40, shape) * {"decimals": 0.1, "floats": np.pi, "huge": 2**45}.get(form, 1)
    is_given = rng.random(shape) < (1 if form in ("integers", "huge") else rng.choice([0.15, 0.5]))
    limit = rng.choice([None, *np.sort(sign * costs, axis=None)[: costs.size // 3 + 1] * sign])
    is_allowed = is_given & (limit is None or sign * costs <= sign * limit)
    forms = {
        "sparse": scipy.sparse.coo_array((costs[is_given], np.nonzero(is_given)), shape),
        "masked": np.ma.array(costs, mask=~is_given),
    }
    given_costs = forms.get(form, costs if is_given.all() else np.where(is_given, costs, np.nan))
    best = tpr.assignment(given_costs, sign < 0, partial=limit is None, limit=limit, verify=True)

    scale = np.abs(costs).max() or 1
    rows, columns = linear_sum_assignment(np.where(is_allowed, sign * costs / scale, 100))
    rows, columns = rows[is_allowed[rows, columns]], columns[is_allowed[rows, columns]]
    assert (best.size, best.verified) == (len(rows), True)
    assert best.cost == pytest.approx(costs[rows, columns].sum(), abs=1e-9)
    assert isinstance(best.cost, float) == (form in ("decimals", "floats"))
    assert is_allowed[tuple(best.pairs.T)].all()
    assert sorted([*best.pairs[:, 0], *best.unpaired_rows]) == list(range(shape[0]))
    assert sorted([*best.pairs[:, 1], *best.unpaired_columns]) == list(range(shape[1]))
    assert len(best.cover_rows) + len(best.cover_columns) == best.size


@pytest.mark.parametrize(
    ("pairs", "cover_rows", "complaint"),
    [([(0, 0)], [True, False], "cover touches"), ([(0, 0), (1, 1)], [True, True], "worth")],
)
def test_the_proof_refuses_too_few_pairs_and_dear_ones(pairs, cover_rows, complaint):
    costs, (rows, columns) = np.array([[4, 1, 99], [2, 3, 99]]), np.transpose(pairs)
    paid, cover = costs[rows, columns], (np.array(cover_rows), np.zeros(3, bool))
    potentials = [np.array([4, 3])], [np.zeros(3, int)]
    with pytest.raises(tpr.VerificationError, match=complaint):
        check_partial(costs, None, 1, 9, cover, paid.sum(), rows, columns, 0 * rows + 1, paid, potentials)


def by_linear_programs(n, tails, heads, room, costs, lower, supplies, limits):
    """The most that can be delivered and its least cost; or None."""
    m, leaves, enters = len(tails), *(np.eye(n)[:, ends] for ends in (tails, heads))
    net, takes = leaves - enters, supplies < 0
    is_limited, handled = limits < np.inf, np.where(takes[:, None], enters, leaves)
    rules = np.r_[net, -net, handled[is_limited]]
    bounds = np.r_[np.maximum(supplies, 0), np.maximum(-supplies, 0), limits[is_limited]]
    ranges, delivered = np.c_[lower, room].reshape(m, 2), -net[takes].sum(axis=0)
    if (most := linprog(-delivered, rules, bounds, bounds=ranges)).status:
        return None
    return -most.fun, linprog(costs, rules, bounds, [delivered], [-most.fun], ranges).fun


@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
@settings(max_examples=80)
@given(rng=seeds)
def test_as_much_as_can_be_shipped_and_then_the_cheapest(unit, rng):
    n, m = rng.integers(2, 8), rng.integers(1, 20)
    tails = rng.integers(0, n, m)
    heads = (tails + rng.integers(1, n, m)) % n
    room, costs, supplies = (
        rng.integers(1, 9, m) * unit,
        rng.integers(-3, 9, m),
        rng.integers(-9, 9, n) * unit,
    )
    lower = (rng.random(m) < rng.choice([0, 0.2])) * unit
    limits = np.where(rng.random(n) < rng.choice([0, 0.4]), rng.integers(0, 9, n) * unit, np.inf)
    room, supplies, limits = (np.round(each, 1) if unit == 0.1 else each for each in (room, supplies, limits))
    expected = by_linear_programs(n, tails, heads, room, costs, lower, supplies, limits)
    graph = tpr.Graph.from_edges(tails, heads, room, n)

    def solve():
        return tpr.min_cost_flow(
            graph, supplies, costs, lower, partial=True, vertex_capacities=limits, verify=True
        )

    if expected is None:
        with pytest.raises(tpr.InfeasibleError):
            solve()
        return
    plan = solve()
    assert (plan.value, plan.cost) == pytest.approx(expected, abs=1e-6)
    left = supplies - np.bincount(tails, plan.flows, n) + np.bincount(heads, plan.flows, n)
    assert plan.unsent - plan.unmet == pytest.approx(left, abs=1e-9)
    assert plan.verified and min(plan.unmet.min(), plan.unsent.min()) >= 0


def test_no_answer_offers_the_partial_one_and_tells_a_surplus():
    roads = tpr.Graph.from_edges(["mill"], ["shop"], [9])
    for supplies, option, is_surplus in (([3, -5], "partial", False), ([5, -3], "spare", True)):
        with pytest.raises(tpr.InfeasibleError) as raised:
            tpr.min_cost_flow(roads, supplies, 1)
        assert ([each.name for each in raised.value.options], raised.value.is_surplus) == (
            [option],
            is_surplus,
        )
    assert tpr.min_cost_flow(roads, [5, -3], 1, spare=True).unsent.tolist() == [2, 0]
    with pytest.raises(tpr.InfeasibleError, match="partial=True"):
        tpr.assignment([[1, np.nan], [2, np.nan]])
