"""A few small cases of the differential tester, and proof that it can fail."""

import os
from unittest import mock

import numpy as np
import pytest
from differential.cases import DECK, LARGEST, SMALLEST, Case, Series, deal
from differential.checks import MismatchError
from differential.runner import CaseFailedError, Worker, check_case
from differential.tasks import TASKS
from differential.weights import NO_WEIGHTS
from support import python

pytestmark = pytest.mark.cpu_only

# Each with the fields of its answer.
CASES = {
    Case("max_flow", "layers", 5000, "small integers", seed=(1,)): "value sink_side cut flows",
    Case("grid_cut", "grid", 5000, "decimals"): "value labels",
    Case("matching", "hubs", 5000, NO_WEIGHTS): "size pairs cover_rows cover_columns",
    Case("triangles", "dense core", 5000, NO_WEIGHTS): "count transitivity degrees per_vertex",
    Case("components", "uniform", 5000, NO_WEIGHTS): "count largest labels sizes order condensation",
    Case("shortest_paths", "grid", 5000, "huge integers"): "distances reached predecessors length path",
    Case("critical_path", "band", 5000, "negative decimals"): "length path earliest latest slack reached",
    Case("min_cost_flow", "grid", 5000, "negative integers", seed=(1,)): "cost flows",
    Case("transport", "uniform", 5000, "decimals"): "cost",
    Case("min_cut", "uniform", 5000, "small integers"): "value side",
}


def with_a_wrong_entry(answer, field):
    names = [name for name in dir(answer) if not name.startswith("_")]
    copy = mock.Mock(type(answer), **{name: getattr(answer, name) for name in names})
    values = np.array(getattr(answer, field))
    middle = values.size // 2
    values.flat[middle] = not values.flat[middle] if values.dtype == bool else values.flat[middle] + 1
    setattr(copy, field, values)
    return copy


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.task)
def test_tpr_agrees_and_one_wrong_entry_does_not(case):
    problem = TASKS[case.task].pose(np.random.default_rng(case.seed), case)
    answer = problem.solve()
    problem.check(answer)
    for field in CASES[case].split():
        with pytest.raises(MismatchError):
            problem.check(with_a_wrong_entry(answer, field))


@pytest.mark.parametrize("interruption", ["a callback", "a timeout"])
def test_runs_are_cut_short(interruption):
    case = Case("max_flow", "grid", 20_000, "small integers", interruption=interruption)
    assert any(check_case(case._replace(seed=(seed,))) for seed in range(10))


def test_one_deck_has_every_task_large_and_small_with_weights_and_without():
    cases = [deal(Series(seed=5), number) for number in range(len(DECK))]
    assert cases == [deal(Series(seed=5), number) for number in range(len(DECK))]
    assert all(SMALLEST <= case.n <= LARGEST for case in cases)
    large = {name: SMALLEST * (min(LARGEST, task.largest) / SMALLEST) ** 0.74 for name, task in TASKS.items()}
    kinds = {(case.task, case.weights == NO_WEIGHTS, case.n > large[case.task]) for case in cases}
    assert len(kinds) == 4 * len(TASKS)


def test_a_crash_is_a_failure():
    with pytest.raises(CaseFailedError, match="died, with status 7"), Worker(patience=60) as worker:
        worker.call(os._exit, 7)


def test_a_hang_is_a_failure_with_a_command_to_replay_it():
    finished = python("-m", "tests.differential", "--seed", 3, "--first", 8, "--patience", 0.01)
    assert finished.returncode == 1
    assert "it hangs" in finished.stdout
    assert finished.stdout.endswith("tests.differential --seed 3 --arch cpu --largest 1000000 --case 8\n")
