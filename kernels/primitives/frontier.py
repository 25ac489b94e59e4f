"""The frontier that every parallel algorithm shares: a compacted queue of vertices, round by round.

A round applies each of its `steps` to every queued vertex, with a barrier between steps. A step is a
function `(graph, frontier, vertex)` that may `push` vertices for the next round. While the frontier is
small, one thread runs round after round inside a single launch, so depth costs no host syncs.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from kernels.runtime.device import device
from kernels.runtime.language import Template, Value, ti
from kernels.runtime.launch import kernel
from kernels.runtime.run import current
from kernels.runtime.tuning import tuning
from kernels.runtime.workspace import Workspace, acquire

UNLIMITED = 2**31 - 1
_LAUNCHES_PER_SYNC = 32
_BARRIER_COST = 1024  # in vertex visits


class Frontier(Workspace):
    def declare(self) -> None:
        self.queue = self.per_vertex(np.int32, times=2)
        self.stamp = self.per_vertex(np.int32)
        self.side_list = self.per_vertex(np.int32)  # vertices that a step sets aside, within a round
        self.length, self.next_length, self.rounds, self.visited, self.cost, self.set_aside = self.scalars(6)
        self.round_limit, self.cost_limit = self.scalars(2)
        self.half = self.constant(self.vertex_room)
        self.small = self.constant(tuning.small_round if device.is_cpu else tuning.small_gpu_round)
        self.stretch = min(tuning.slice, 1 << 20 if device.is_cpu else 1 << 13)

    @ti.func
    def size(self) -> int:
        return self.length[None]

    @ti.func
    def round(self) -> int:
        """Counts from 1; the seeds are pushed in round 0."""
        return self.rounds[None]

    @ti.func
    def vertex(self, index: int) -> int:
        return self.queue[(self.rounds[None] & 1) * self.half[None] + index]

    @ti.func
    def push(self, v: int) -> None:
        """Queue a vertex that no other thread will queue in this round."""
        index = ti.atomic_add(self.next_length[None], 1)
        self.queue[(~self.rounds[None] & 1) * self.half[None] + index] = v

    @ti.func
    def push_once(self, v: int) -> None:
        stamp = self.rounds[None] + 1
        if ti.atomic_max(self.stamp[v], stamp) < stamp:
            self.push(v)

    @ti.func
    def is_running(self) -> Value:
        within = (self.round() <= self.round_limit[None]) & (self.cost[None] < self.cost_limit[None])
        return (self.size() > 0) & within

    @ti.func
    def swap(self, barrier_cost: int) -> None:
        self.visited[None] = ti.min(self.visited[None] + self.size(), 1 << 30)
        self.cost[None] = ti.min(self.cost[None] + self.size() + barrier_cost, 1 << 30)
        self.length[None] = self.next_length[None]
        self.next_length[None] = 0
        self.rounds[None] = self.rounds[None] + 1

    @ti.func
    def run_small_rounds(self, graph: Template, steps: Template, budget: int) -> None:
        spent = 0
        while spent < budget and self.size() <= self.small[None] and self.is_running():
            load = 0
            for i in range(self.size()):
                load += graph.degree(self.vertex(i)) + 1
            if load > self.small[None]:
                break
            for step in ti.static(steps):
                for i in range(self.size()):
                    step(graph, self, self.vertex(i))
                spent += load + 2
            self.swap(0)

    @ti.func
    def run_steps(self, graph: Template, steps: Template, budget: int) -> None:
        """One round in parallel, short of its swap. Call it at the top level of a kernel."""
        for step in ti.static(steps):
            for i in range(self.size() if budget > 0 and self.is_running() else 0):
                step(graph, self, self.vertex(i))

    @ti.func
    def end_round(self, budget: int) -> None:
        if budget > 0 and self.is_running():
            self.swap(_BARRIER_COST)


class Progress(NamedTuple):
    size: int
    rounds: int
    visited: int
    cost: int  # vertices visited, and a charge for each barrier
    running: bool


@kernel
def _seed(frontier: Template, graph: Template, step: Template, n: int, rounds: int, cost: int) -> None:
    for v in range(n):
        frontier.stamp[v] = 0
    frontier.length[None] = frontier.next_length[None] = frontier.set_aside[None] = 0
    frontier.rounds[None] = frontier.visited[None] = frontier.cost[None] = 0
    frontier.round_limit[None], frontier.cost_limit[None] = rounds, cost
    for v in range(n):
        step(graph, frontier, v)
    frontier.swap(0)


@kernel
def advance(frontier: Template, graph: Template, steps: Template, budget: int) -> None:
    frontier.run_small_rounds(graph, steps, budget)
    frontier.run_steps(graph, steps, budget)
    frontier.end_round(budget)


def seed(graph: Any, step: Any, n: int, rounds: int = UNLIMITED, cost: int = UNLIMITED) -> Frontier:
    """Start afresh: `step` sees every vertex, and pushes those of the first round.

    The rounds will stop by themselves after this many, or at this cost.
    """
    frontier = acquire(Frontier, n)
    _seed(frontier, graph, step, n, min(rounds, UNLIMITED), min(cost, UNLIMITED))
    return frontier


def read(frontier: Frontier) -> Progress:
    state = frontier.read()
    running = state.length > 0 and state.rounds <= state.round_limit and state.cost < state.cost_limit
    return Progress(state.length, state.rounds - 1, state.visited, state.cost, running)


def batches(
    frontier: Frontier, graph: Any, steps: tuple[Any, ...], launch: Callable[..., None] = advance
) -> Iterator[Progress]:
    """Run the rounds, reading their state once for a growing batch of launches."""
    launches, last = 2, Progress(0, 0, 0, 0, True)
    while last.running:
        for _ in range(launches):
            launch(frontier, graph, steps, frontier.stretch)
        launches = min(2 * launches, 4 if device.is_cpu else _LAUNCHES_PER_SYNC)
        now = read(frontier)
        current.run.count(rounds=now.rounds - last.rounds)
        yield (last := now)


def drain(frontier: Frontier, graph: Any, steps: tuple[Any, ...], figure: str = "") -> Progress:
    """Run all the rounds. `figure` names the frontier's size in progress reports."""
    for progress in batches(frontier, graph, steps):
        current.run.tick(**({figure: progress.size} if figure else {}))
    return progress
