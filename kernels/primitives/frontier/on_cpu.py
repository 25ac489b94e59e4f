"""Rounds on the CPU. A crew is one thread, and a small round is cheaper on one thread than a barrier."""

from tpr.kernels.primitives.frontier.crews import Crew
from tpr.kernels.primitives.frontier.queue import BARRIER_COST
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import cpu_kernel


@ti.func
def _take(frontier: Template, graph: Template, step: Template, v: int) -> None:
    round = frontier.round[None]
    next_start = frontier.start_of(round + 1)
    crew = ti.static(Crew(frontier, round, next_start))
    step(graph, crew, v)


@ti.func
def _queued(frontier: Template, index: int) -> int:
    return frontier.queue[frontier.start_of(frontier.round[None]) + index]


@cpu_kernel
def seed(frontier: Template, graph: Template, step: Template, n: int, rounds: int, cost: int) -> None:
    frontier.restart(rounds, cost)
    for v in range(n):
        frontier.stamp[v] = 0
    for v in range(n):
        _take(frontier, graph, step, v)
    frontier.swap(0)


@cpu_kernel
def advance(frontier: Template, graph: Template, steps: Template, budget: int) -> None:
    """Small rounds for `budget` arcs, then one round on all threads."""
    spent = 0
    while spent < budget and 0 < frontier.due() <= frontier.small[None]:
        load = 0
        for i in range(frontier.length[None]):
            load += graph.degree(_queued(frontier, i)) + 1
        if load > frontier.small[None]:
            break
        for step in ti.static(steps):
            for i in range(frontier.length[None]):
                _take(frontier, graph, step, _queued(frontier, i))
            spent += load + 2
        frontier.swap(0)
    due = frontier.due()
    for step in ti.static(steps):
        for i in range(due):
            _take(frontier, graph, step, _queued(frontier, i))
    if due > 0:
        frontier.swap(BARRIER_COST)
