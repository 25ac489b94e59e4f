"""The host's side: seed a frontier, and run its rounds."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tpr.kernels.primitives.frontier import on_cpu, on_gpu
from tpr.kernels.primitives.frontier.queue import Frontier
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.runtime.device import device
from tpr.kernels.runtime.run import current
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import acquire

UNLIMITED = 2**31 - 1
_BATCHES = (2, 4, 16)  # launches between two syncs
_GROWTH = 4  # of a frontier during a batch, that its grid allows for
_SOFTWARE_ROUNDS = 64  # its threads stop after 65,535 iterations of all their loops


class Progress(NamedTuple):
    size: int
    rounds: int
    visited: int
    cost: int  # vertices visited, and a charge for each barrier
    running: bool


def seed(graph: Any, step: Any, n: int, rounds: int = UNLIMITED, cost: int = UNLIMITED) -> Frontier:
    """Start afresh: `step` sees every vertex, alone, and pushes those of the first round.

    The rounds will stop by themselves after this many, or at this cost.
    """
    frontier = acquire(Frontier, n)
    limits = min(rounds, UNLIMITED), min(cost, UNLIMITED)
    if device.is_cpu:
        on_cpu.seed(frontier, graph, step, n, *limits, parts_for(n))
    else:
        on_gpu.seed(frontier, graph, step, n, *limits)
    return frontier


def batches(frontier: Frontier, graph: Any, steps: tuple[Any, ...]) -> Iterator[Progress]:
    """Run the rounds, reading their state once for a growing batch of launches."""

    def advance(batch: int, width: int | None) -> None:
        if device.is_cpu:
            on_cpu.advance(frontier, graph, steps, tuning.slice // 8, device.threads)
        else:
            most = min(tuning.rounds_per_launch, _SOFTWARE_ROUNDS if device.is_software else UNLIMITED)
            on_gpu.advance.repeat(batch, frontier, graph, steps, most, width=width)

    return batches_of(frontier, advance)


def batches_of(frontier: Frontier, advance: Callable[[int, int | None], None]) -> Iterator[Progress]:
    """`advance` gets a number of launches to make, and any guess at the length of their rounds."""
    run, launches, last = current.run, 0, Progress(0, 0, 0, 0, True)
    while last.running:
        # A launch after the last round is wasted, so a batch is a fraction of those before it.
        batch = 1 if device.is_cpu else max(each for each in _BATCHES if each <= 2 + launches // 3)
        # A frontier that has lasted this long grows slowly, if at all.
        advance(batch, _GROWTH * last.size if batch > _BATCHES[0] else None)
        state, launches = frontier.read(), launches + batch
        running = state.length > 0 and state.round <= state.round_limit and state.cost < state.cost_limit
        now = Progress(state.length, state.round - 1, state.visited, state.cost, running)
        run.count(rounds=now.rounds - last.rounds)
        yield (last := now)


def drain(frontier: Frontier, graph: Any, steps: tuple[Any, ...]) -> Progress:
    """Run all the rounds."""
    for progress in batches(frontier, graph, steps):  # noqa: B007
        current.run.tick()
    return progress
