"""Opposite arcs share their slots, in whatever order they are listed."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_maxflow import check_against_scipy

import tpr
from benchmarks import networks

pytestmark = [pytest.mark.kernels, pytest.mark.cpu_only]
SORT = "tpr.kernels.maxflow.network.staging._link_rows"
LAYOUTS = {
    "one way": lambda ends: ends,
    "mirrored": lambda ends: np.c_[ends, ends[::-1]],
    "mirrored twice": lambda ends: np.c_[ends, ends[::-1], ends],
    "in turn": lambda ends: np.stack([ends, ends[::-1]], axis=2).reshape(2, -1),
    "to and fro": lambda ends: np.stack([ends, ends[::-1], ends], axis=2).reshape(2, -1),
    "back to front": lambda ends: np.c_[ends, ends[::-1, ::-1]],
}


def listed(seed, n, groups):
    rng = np.random.default_rng(seed)
    ends = np.concatenate([LAYOUTS[layout](rng.integers(0, n, (2, size))) for layout, size in groups], axis=1)
    terminals = ((rng.integers(0, n, n // 3), rng.integers(1, 90, n // 3)) for _ in range(2))
    return networks.joined(n, (*ends, rng.integers(0, 9, ends.shape[1])), *terminals)


@given(
    seed=st.integers(0, 10**6),
    n=st.sampled_from([3, 40, 200]),
    groups=st.lists(st.tuples(st.sampled_from(list(LAYOUTS)), st.integers(1, 150)), min_size=1, max_size=5),
)
def test_any_mix_of_layouts(seed, n, groups):
    graph = listed(seed, n, groups)
    check_against_scipy(graph, method="push-relabel")
    check_against_scipy(tpr.Graph(**{**vars(graph), "source": 0, "sink": 1}), method="push-relabel")


@pytest.mark.parametrize(
    ("layouts", "sorts"),
    [
        (["mirrored"], 0),
        (["in turn"], 0),
        (["mirrored", "one way", "in turn", "mirrored"], 0),
        (["back to front"], 1),
    ],
)
def test_runs_spare_the_sort(layouts, sorts, launched):
    check_against_scipy(listed(0, 9000, [(layout, 20_001) for layout in layouts]))
    assert (launched()[SORT], launched()["tpr.kernels.maxflow.network.mirrors._extend"] > 0) == (sorts, True)
