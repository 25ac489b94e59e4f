"""The differential tester's cases, small enough for every arch and every regime."""

import numpy as np
import pytest
from differential.cases import Case
from differential.runner import check_case
from differential.tasks import TASKS
from differential.weights import NO_WEIGHTS


@pytest.mark.kernels
@pytest.mark.regimes
@pytest.mark.parametrize("task", TASKS)
def test_agrees_with_the_oracles(task, regime, arch, pytestconfig):
    rng = np.random.default_rng(regime)
    shapes, weights = TASKS[task].shapes, [NO_WEIGHTS, *TASKS[task].weights]
    for seed in range(1 if arch != "cpu" else 2 if pytestconfig.getoption("--check-bounds") else 12):
        shape, weight = (choices[rng.integers(len(choices))] for choices in (shapes, weights))
        check_case(
            Case(
                task,
                shape,
                int(rng.integers(100, 400 if arch == "cpu" else 160)),
                weight,
                seed=(regime, seed),
            )
        )
