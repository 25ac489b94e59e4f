"""Graphs on which a torn 64-bit read gives a wrong answer, under the emulator's random interleaving."""

import emulator
import numpy as np
import pytest

import tpr

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]
SOURCE, SINK = 0, 1


def seeds(count=6):
    for seed in range(count):
        emulator.configure(seed=seed)
        yield np.random.default_rng(seed)


def network(*groups):
    return tpr.Graph.from_edges(*np.concatenate([np.broadcast_arrays(*each) for each in groups], axis=1))


def crowd(first):
    """So many active vertices that the round has the whole grid. Within one block, barriers hide the race."""
    others = first + np.arange(1100)
    return (SOURCE, others, 1), (others, first + 1100 + np.arange(1100), 1), (others + 1100, SINK, 1)


def test_critical_path():
    for rng in seeds():
        dag = tpr.generate("layered-dag", n=1500, edges=6000, layers=2, seed=int(rng.integers(99)))
        assert tpr.critical_path(dag, verify=True).length == dag.weights.max()


@pytest.mark.parametrize("method", ["frontier", "sweep"])
def test_offers_of_both_signs(method):
    middles = np.arange(1, 8001)
    for rng in seeds():
        targets, offers = 8001 + rng.integers(1000, size=8000), rng.integers(-100, 100, 8000)
        best = np.full(9001, 100)
        np.minimum.at(best, targets, offers)
        found = tpr.shortest_paths(network((0, middles, 0), (middles, targets, offers)), 0, method=method)
        assert np.array_equal(found.distances[targets], best[targets])


@pytest.mark.parametrize("method", ["async", "thread-centric", "vertex-centric"])
def test_a_push_carries_into_the_high_word_of_an_excess(method):
    """Empty arcs vary the timing."""
    feeder, collector, drain, idle = 2 + np.arange(1000).reshape(4, 250)
    for rng in seeds():
        padded = np.r_[feeder, collector].repeat(rng.integers(0, 6, 500))
        graph = network(
            (SOURCE, feeder, 1),
            (SOURCE, collector, 2**32 - 1),
            (feeder, collector, 1),
            (collector, drain, 2**40),
            (drain, SINK, 2**40),
            (padded, rng.choice(idle, len(padded)), 0),
            *crowd(1002),
        )
        assert tpr.max_flow(graph, SOURCE, SINK, method=method, verify=True).value == 250 * 2**32 + 1100


def test_the_same_between_teams():
    """Long rows hold a collector's read back until the feeders push."""
    collector, drain, idle = 2 + np.arange(300).reshape(3, 100)
    feeder = 302 + np.arange(24)
    for rng in seeds(12):
        padded = collector.repeat(rng.integers(8, 200, 100))
        graph = network(
            (SOURCE, feeder, 100),
            (SOURCE, collector, 2**32 - 1),
            (feeder.repeat(100), np.tile(collector, 24), 1),
            (collector, drain, 2**40),
            (drain, SINK, 2**40),
            (padded, rng.choice(idle, len(padded)), 1),
            *crowd(326),
        )
        assert tpr.max_flow(graph, SOURCE, SINK, verify=True).value == 100 * (2**32 + 23) + 1100
