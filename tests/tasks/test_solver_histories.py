"""Whatever updates led to them, a solver answers as a fresh solve of the same numbers does."""

import math
import sys

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

import tpr

pytestmark = pytest.mark.cpu_only
INTEGERS = st.integers(0, 9)
DECIMALS = st.builds(lambda digits, places: digits / 10**places, st.integers(1, 9), st.integers(1, 3))
FLOATS = st.sampled_from([math.pi, math.e * 1e-7, math.sqrt(2) * 1e9])
NUMBERS = INTEGERS | DECIMALS | FLOATS | st.sampled_from([math.inf, sys.maxsize, 2**53 + 1, 2**31])
ARCS = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
CELLS = 3


def outcome(solve, side):
    try:
        result = solve()
    except (tpr.InputError, tpr.UnboundedFlowError) as error:
        return type(error), None
    return result.value, getattr(result, side).tolist()


class Histories(RuleBasedStateMachine):
    """`numbers` is what a caller who kept a plain list would hold."""

    @rule(data=st.data(), among=st.sampled_from([NUMBERS, INTEGERS, DECIMALS]), in_a_solve=st.booleans())
    def update(self, data, among, in_a_solve):
        changes = [data.draw(st.lists(st.tuples(st.integers(0, len(self.numbers) - 1), among), min_size=1))]

        def apply(_=None):
            while changes:
                places, values = map(list, zip(*changes.pop(), strict=True))
                self.change(places, values)
                for place, value in zip(places, values, strict=True):
                    self.numbers[place] = value

        if in_a_solve:
            self.compare(list(self.numbers), apply)
        apply()

    @rule()
    def solve(self):
        self.compare(self.numbers)

    def teardown(self):
        if hasattr(self, "numbers"):
            self.compare(self.numbers)

    def compare(self, numbers, progress=None):
        found = outcome(lambda: self.solver.solve(verify=True, progress=progress), self.side)
        fresh = outcome(lambda: self.fresh(numbers), self.side)
        has_floats = any(isinstance(each, float) and each < math.inf for each in numbers)
        is_rounded = has_floats and any(each != round(each, 3) or 2**50 < each < math.inf for each in numbers)
        if is_rounded and fresh[1] is not None:
            assert found[0] == pytest.approx(fresh[0], rel=1e-9, abs=0)
        else:
            assert found == fresh


class Flows(Histories):
    side = "sink_side"

    @initialize(
        numbers=st.one_of(
            *(st.lists(each, min_size=5, max_size=5) for each in (INTEGERS, DECIMALS | INTEGERS, FLOATS))
        )
    )
    def begin(self, numbers):
        self.numbers, self.solver = numbers, tpr.FlowSolver(self.graph(numbers), 0, 3)

    def graph(self, numbers):
        return tpr.Graph.from_edges(*zip(*ARCS, strict=True), numbers)

    def change(self, places, values):
        self.solver.update(places, values)

    def fresh(self, numbers):
        return tpr.max_flow(self.graph(numbers), 0, 3)


class Grids(Histories):
    side = "labels"

    @initialize(
        numbers=st.one_of(*(st.lists(each, min_size=6, max_size=6) for each in (INTEGERS, DECIMALS, FLOATS))),
        link=st.sampled_from([2, 0.3]),
    )
    def begin(self, numbers, link):
        self.numbers, self.link = numbers, link
        self.solver = tpr.GridSolver(numbers[:CELLS], numbers[CELLS:], link)

    def change(self, places, values):
        for place, value in zip(places, values, strict=True):
            self.solver.update(place % CELLS, **{("source_caps", "sink_caps")[place // CELLS]: value})

    def compare(self, numbers, progress=None):
        super().compare([*numbers, self.link], progress)

    def fresh(self, numbers):
        both = tpr.core.arrays.as_numbers(numbers[:-1], "costs")
        return tpr.grid_cut(both[:CELLS], both[CELLS:], self.link)


@pytest.mark.parametrize("machine", [Flows, Grids])
def test_a_solver_equals_a_fresh_solve(machine):
    examples = 4 * settings().max_examples
    run_state_machine_as_test(machine, settings=settings(max_examples=examples, stateful_step_count=12))


def test_floats_leave_no_trace():
    solver = tpr.FlowSolver(tpr.Graph.from_edges([0, 1], [1, 2], [2.25, 1.5]), 0, 2)
    values = [solver.solve().value]
    for arcs, capacities in (([0, 1], [sys.maxsize, 7]), (1, 0.5), (1, sys.maxsize - 1), (0, math.inf)):
        solver.update(arcs, capacities)
        values.append(solver.solve(verify=True).value)
    assert values == [1.5, 7, 0.5, sys.maxsize - 1, sys.maxsize - 1]


def test_an_update_keeps_nothing_of_the_callers():
    flow, grid = (
        tpr.FlowSolver(tpr.Graph.from_edges([0, 1], [1, 2], [5, 5]), 0, 2),
        tpr.GridSolver([0, 9], [9, 0], 7),
    )
    for solver in (flow, grid):
        solver.solve()
        solver.update(where := np.array([1]), values := np.array([2]))
        where[0], values[0] = 0, 1
        assert solver.solve(verify=True).value == 2


def test_a_solve_inside_a_solve():
    flow, grid = (
        tpr.FlowSolver(tpr.Graph.from_edges([0, 1], [1, 2], [5, 5]), 0, 2),
        tpr.GridSolver([0, 9], [9, 0], 7),
    )
    inner = []

    def again(_):
        if not inner:
            inner.append(flow.update(0, 2))
            inner.append(flow.solve().value)

    assert [flow.solve(progress=again).value, inner[1], flow.solve().value] == [5, 2, 2]
    with pytest.raises(tpr.InputError, match="still solving"):
        grid.solve(progress=lambda _: grid.solve())
    assert grid.solve().value == 7


def test_a_flow_that_outgrows_the_funnel_for_huge_totals():
    wide = [2**60] * 6 + [2**59]
    solver = tpr.FlowSolver(tpr.Graph.from_edges([0] * 6 + [1], [1] * 6 + [2], wide), 0, 2)
    for capacity in (2**59, 2**59 + 5, 7):
        solver.update(6, capacity)
        assert solver.solve(verify=True).value == capacity


def test_decimals_are_exact_again_beside_a_huge_capacity():
    graph = tpr.Graph.from_edges([0, 1, 1, 0], [1, 2, 2, 2], [1e15, 1.38, 5 * math.pi, 14.48])
    (solver := tpr.FlowSolver(graph, 0, 2)).solve()
    solver.update(2, 16.16)
    assert solver.solve().value == 32.02
