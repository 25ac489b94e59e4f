"""Any task, with any mix of features, magnitudes and later changes, against the problem as stated."""

import itertools
import os
import random
from dataclasses import replace
from fractions import Fraction

import lp
import numpy as np
import pytest
import stated
from stated import INF, column, posed, typed

import tpr

pytestmark = pytest.mark.cpu_only
SEEDS = int(os.environ.get("TPR_EXAMPLES", 60))
FAR = 10**9  # only an answer with a number beyond this may be refused
NO_ANSWER = {
    lp.INFEASIBLE: tpr.InfeasibleError,
    lp.UNBOUNDED: (tpr.UnboundedFlowError, tpr.NegativeCycleError),
}


def compared(solve, expected, numbers):
    """The answer, or None if it is rightly an error. `numbers` are those that the true answer works with."""
    try:
        found = solve()
    except tpr.NoAnswerError as error:
        assert isinstance(error, NO_ANSWER.get(expected, ())), (error, expected)
        return None
    except tpr.InputError as error:
        assert max(map(abs, numbers), default=0) > FAR and (
            "too large" in str(error) or "far apart" in str(error)
        )
        return None
    assert expected not in NO_ANSWER and found.verified
    return found


def agrees(found, expected, size):
    return (
        found == expected
        if isinstance(found, int)
        else abs(Fraction(found) - expected) <= Fraction(size) / 10**9
    )


def all_numbers(network):
    amounts = [*network.limits.values(), *(each for row in network.rows for each in (row.capacity, row.cost))]
    return [each for each in amounts if each < INF]


def check_maximum(network, solve):
    if stated.has_no_direction(network, with_costs=False):
        with pytest.raises(tpr.InputError, match="both ways"):
            solve()
        return
    value, flows = stated.greatest_flow(network)
    if flow := compared(solve, value, flows or ()):
        size = abs(value) + sum(row.lower for row in network.rows)
        assert agrees(flow.value, value, size)
        frame = flow.to_frame()
        assert stated.breaches(network, frame.flow.tolist(), Fraction(size) / 10**8) == []
        if not any(row.lower for row in network.rows):
            cut = [row.capacity for row, is_in in zip(network.rows, frame.in_cut, strict=True) if is_in]
            assert agrees(flow.value, sum(cut + [network.limits[v] for v in flow.cut_vertices]), size)
            assert agrees(flow.paths.amounts.sum().item(), value, size)
            assert not (flow.source_side & flow.sink_side).any()


def maximum_flow(rng):
    network = stated.draw(rng, has_terminals=True)
    graph, arguments = posed(rng, network, ("lower", "vertex_capacities"))
    check_maximum(
        network, lambda: tpr.max_flow(graph, network.sources, network.sinks, verify=True, **arguments)
    )


def changing_flow(rng):
    network = stated.draw(rng, has_terminals=True)
    if stated.has_no_direction(network, with_costs=False):
        return
    graph, arguments = posed(rng, network, ("lower", "vertex_capacities"))
    solver = tpr.FlowSolver(graph, network.sources, network.sinks, **arguments)
    for _ in range(3):
        check_maximum(network, lambda: solver.solve(verify=True))
        chosen = sorted(rng.sample(range(len(network.rows)), 2))
        for row in map(network.rows.__getitem__, chosen):
            row.capacity = max(
                stated.draw_amount(rng, rng.choice(stated.UNITS), rng.choice([0, 10**15])), row.lower
            )
        where = chosen if rng.random() < 0.5 else np.isin(range(len(network.rows)), chosen)
        solver.update(where, typed(network.rows[each].capacity for each in chosen))
    check_maximum(network, lambda: tpr.max_flow(solver.graph, network.sources, network.sinks, verify=True))


def cheapest_flow(rng):
    network = stated.draw(rng, has_terminals=rng.random() < 0.4)
    graph, arguments = posed(rng, network, ("lower", "vertex_capacities", "costs", "supplies"))
    arguments |= (
        {"source": network.sources, "sink": network.sinks} if network.sources else {"spare": network.spare}
    )

    def solve():
        return tpr.min_cost_flow(graph, verify=True, **arguments)

    if stated.has_no_direction(network, with_costs=True):
        with pytest.raises(tpr.InputError, match="both ways"):
            solve()
        return
    cost, flows = stated.cheapest_flow(network)
    paid = [
        (row.cost, flow) for (row, *_), flow in zip(stated.ways(network), flows or (), strict=False) if flow
    ]
    gains = [row.cost for row in network.rows if row.cost < 0]
    numbers = [*itertools.chain(*paid), *gains] if flows else all_numbers(network)
    if plan := compared(solve, cost, numbers):
        assert agrees(plan.cost, cost, sum(abs(price * flow) for price, flow in paid))
        assert stated.breaches(network, plan.to_frame().flow.tolist(), Fraction(max(flows)) / 10**8) == []


def transport(rng):
    height, width, is_assignment = rng.randint(1, 4), rng.randint(1, 4), rng.random() < 0.4
    price, unit, dear = rng.choice(stated.UNITS), rng.choice(stated.UNITS), rng.choice([INF, *stated.HUGE])
    costs = [dear if rng.random() < 0.3 else price * rng.randint(-3, 9) for _ in range(height * width)]
    plan = np.array([unit * rng.randrange(4) * (each < dear or rng.random() < 0.1) for each in costs], object)
    masses = [plan.reshape(height, width).sum(axis).tolist() for axis in (1, 0)]
    spare = 0 if rng.random() < 0.3 else None
    masses[0][0] += 0 if spare is None else rng.choice([unit, 10**18])
    if is_assignment:
        masses, spare = [[1] * height, [1] * width], int(width > height)
    places, constraints = np.indices((height, width)).reshape(2, -1), []
    for axis in range(2):
        for i, mass in enumerate(masses[axis]):
            constraints.append((0 if axis == spare else mass, (1 * (places[axis] == i)).tolist(), mass))
    constraints.append((0, [int(each == INF) for each in costs], 0))
    cost, flows = lp.minimize([0 if each == INF else each for each in costs], constraints)
    matrix = np.array(typed(costs), object).reshape(height, width).tolist()
    options = {
        "verify": True,
        "method": rng.choice(["auto", "auto", "cost-scaling"]) if dear == INF else "auto",
    }

    def solve():
        if is_assignment:
            return tpr.assignment(matrix, **options)
        return tpr.transport(*map(typed, masses), matrix, spare=spare is not None, **options)

    paid = [price * flow for price, flow in zip(costs, flows or (), strict=False) if flow]
    if found := compared(solve, cost, paid):
        assert agrees(found.cost, cost, sum(map(abs, paid)))
        if is_assignment:  # whatever the total can show
            assert sum(costs[row * width + each] for row, each in found.pairs.tolist()) == cost


def lightest_cut(rng):
    network = replace(stated.draw(rng, has_terminals=True), zones=set())
    sides = itertools.product((False, True), repeat=network.n)
    value = min(
        sum(row.capacity for row, tail, head in stated.ways(network) if side[tail] > side[head])
        for side in sides
        if 0 < sum(side) < network.n
    )
    expected = lp.UNBOUNDED if value == INF else value
    if cut := compared(lambda: tpr.min_cut(stated.bare_graph(network), verify=True), expected, [value]):
        assert agrees(cut.value, value, value)


def shortest_route(rng):
    network = stated.draw(rng, has_terminals=True)
    source, target = network.sources[0], network.sinks[0]
    for row in network.rows:
        row.cost, row.capacity, row.lower = abs(row.cost), INF, 0
    length, _ = stated.cheapest_flow(
        replace(network, limits={}, sources=[], sinks=[], supplies={source: 1, target: -1})
    )
    graph = posed(rng, network, ())[0].with_weights(column(network, "cost"))
    task = rng.choice([tpr.route, tpr.shortest_paths])
    if found := compared(lambda: task(graph, source, target, verify=True), None, all_numbers(network)):
        assert found.length is None if length == lp.INFEASIBLE else agrees(found.length, length, length)


def schedule(rng):
    n, unit = rng.randint(2, 5), rng.choice([1, Fraction(1, 10)])
    old, new = ([unit * rng.randint(1, 9) for _ in range(n)] for _ in range(2))
    lags = [*range(-2, 4), "50%"]
    pairs = [pair for pair in itertools.combinations(range(n), 2) if rng.random() < 0.6 or pair == (0, 1)]
    links = [(*pair, rng.choice(["FS", "SS", "FF", "SF"]), rng.choice(lags)) for pair in pairs]
    cells = [
        ",".join(
            f"{a + 1}{kind}{lag if str(lag) < '0' else f'+{lag}'}" for a, b, kind, lag in links if b == v
        )
        for v in range(n)
    ]
    graph = tpr.Graph.from_table(
        {"task": list(range(1, n + 1)), "duration": typed(old), "predecessors": cells}
    )
    starts = [0] * n
    for a, b, kind, lag in sorted(links, key=lambda link: link[1]):
        wait = Fraction(new[a]) / 2 if lag == "50%" else lag
        starts[b] = max(starts[b], starts[a] + new[a] * (kind[0] == "F") + wait - new[b] * (kind[1] == "F"))
    plan = tpr.critical_path(graph, durations=dict(enumerate(typed(new), 1)), verify=True)
    assert plan.earliest.tolist() == list(map(float, starts))


TASKS = [maximum_flow, changing_flow, cheapest_flow, transport, lightest_cut, shortest_route, schedule]


@pytest.mark.parametrize("task", TASKS)
def test_the_answer_is_that_of_the_stated_problem(task):
    for seed in range(SEEDS):
        try:
            task(random.Random(seed))
        except BaseException as error:
            raise AssertionError(f"seed {seed}") from error
