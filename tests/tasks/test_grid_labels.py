import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import chiefly

import tpr

pytestmark = pytest.mark.kernels
seeds = st.integers(0, 10**9).map(np.random.default_rng)
GAPS = np.subtract.outer(np.arange(4), np.arange(4))
TABLES = {
    "potts": (3 * (GAPS != 0), "expansion"),
    "truncated": (0.7 * np.minimum(abs(GAPS), 2), "expansion"),
    "one-way": (np.where(GAPS > 0, 3 * GAPS, -GAPS) - 2, "expansion"),
    "squares": (GAPS**2, "swap"),
    "uneven squares": (np.pi * GAPS**2 + (GAPS > 0), "swap"),
}


def energies(costs, pairwise, links, labellings):
    """Of many labellings at once, by the definition."""
    total = np.zeros(len(labellings))
    for cell in np.ndindex(costs.shape[:-1]):
        mine = labellings[(slice(None), *cell)]
        total += costs[cell][mine]
        for offset, caps in links.items():
            other = np.add(cell, offset)
            if ((other >= 0) & (other < costs.shape[:-1])).all():
                total += (
                    np.broadcast_to(caps, costs.shape[:-1])[cell]
                    * pairwise[mine, labellings[(slice(None), *other)]]
                )
    return total


@pytest.mark.parametrize("table", chiefly(TABLES, "squares"))
@given(rng=seeds)
def test_no_move_of_any_cells_gains(table, arch, rng):
    (pairwise, moves), shape = TABLES[table], [(9,), (3, 3), (2, 2, 2)][rng.integers(3)]
    costs = rng.integers(-5, 12, (*shape, 4)) * rng.choice([1, 0.37])
    if rng.random() < 0.3:
        costs = np.where(np.arange(4) == rng.integers(4, size=(*shape, 1)), rng.choice([np.inf, 1e30]), costs)
    costs = costs.astype(int) if np.abs(costs).max() < 99 and rng.random() < 0.5 else costs
    offsets = {tuple(rng.integers(-1, 2, len(shape)).tolist()) for _ in range(4)} - {(0,) * len(shape)}
    if arch != "cpu":  # every type and every number of links compiles anew
        costs, offsets = costs.astype(float), sorted(offsets)[:2]
    links = {offset: rng.integers(0, 4, shape if rng.random() < 0.6 else ()) for offset in offsets}
    found = tpr.grid_labels(costs, pairwise, links, verify=True)
    assert found.moves == moves
    assert found.energy == pytest.approx(energies(costs, pairwise, links, found.labels[None])[0])

    subsets = np.array(list(itertools.product((False, True), repeat=found.labels.size))).reshape(-1, *shape)
    for a, b in itertools.product(range(4), repeat=2):
        moved = (
            a
            if moves == "expansion"
            else np.where(found.labels == a, b, np.where(found.labels == b, a, found.labels))
        )
        assert (
            energies(costs, pairwise, links, np.where(subsets, moved, found.labels)).min()
            > found.energy - 1e-5
        )


@pytest.mark.cpu_only
def test_two_labels_are_a_minimum_cut_and_progress_falls_to_it():
    costs, events = np.random.default_rng(0).integers(0, 20, (14, 15, 2)), []
    found = tpr.grid_labels(costs, [[0, 1], [1, 0]], 4, progress=events.append, verify=True)
    assert found.energy == tpr.grid_cut(costs[..., 1], costs[..., 0], 4).value
    reported = [event.figures["energy"] for event in events if "energy" in event.figures]
    assert reported == sorted(reported, reverse=True)
    assert reported[-1] == found.energy


@pytest.mark.cpu_only
def test_a_move_that_is_not_the_best_fails_verification(monkeypatch):
    def idle(grid, n, run):
        grid.height.fill(n, n)
        return grid

    monkeypatch.setattr("tpr.kernels.maxflow.auto.solve", idle)
    with pytest.raises(tpr.VerificationError, match="minimum cut"):
        tpr.grid_labels([[0, 1], [1, 0], [0, 1]], [[0, 5], [5, 0]], verify=True)


@pytest.mark.parametrize(("shape", "energy"), [((0, 3), 0), ((2, 2, 1), 4), ((1, 5), 1)])
def test_tiny_problems(shape, energy):
    found = tpr.grid_labels(np.ones(shape, int), 1 - np.eye(shape[-1], dtype=int), verify=True)
    assert (found.energy, found.labels.shape) == (energy, shape[:-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [[0, 1], [1, 0]]), "one for the labels"),
        (([[1, 2]], [[0]]), r"shape \(2, 2\)"),
        (([[1, 2], [np.nan, 0]], [[0, 1], [1, 0]]), r"cell \(1,\)"),
        (([[1, 2], [np.inf, np.inf]], [[0, 1], [1, 0]]), r"cell \(1,\)"),
        (([[1, 2]] * 2, [[1, 0], [0, 1]]), "rather differ"),
        (([[1, 2]] * 2, [[0, np.inf], [1, 0]]), "finite"),
        (([[1, 2]] * 2, [[0, 1], [1, 0]], -1), "zero or more"),
        (([[1, 2]] * 2, [[0, 1], [1, 0]], {1: (1, 2)}), "no pairs"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.grid_labels(*arguments)


@pytest.mark.cpu_only
@pytest.mark.parametrize("scale", [1, np.pi])
def test_one_strong_link_leaves_the_others_their_say(scale):
    rng = np.random.default_rng(0)
    costs, down, right = rng.random((20, 20, 2)), rng.random((19, 20)) / 4, rng.random((20, 19)) / 4
    down[5, 5] = 1e9 if scale == 1 else 1e7
    found = tpr.grid_labels(costs, scale * (1 - np.eye(2)), [down, right], verify=True)
    best = tpr.grid_cut(costs[..., 1], costs[..., 0], [scale * down, scale * right])
    assert found.energy == pytest.approx(best.value, rel=1e-6)
    with pytest.raises(tpr.InputError, match="no precision"):
        tpr.grid_labels(costs, 1e18 * (1 - np.eye(2)), [down, right])
