"""Sends an amount to each vertex in turn from all those before it, by augmenting paths.

The flow so far stays, since it runs between vertices that are all served. In a random order those soon lie
everywhere, so the searches are short. Hubs tend to come first, which keeps the searches out of their rows.
"""

import numpy as np

from tpr.kernels.runtime.language import Array, Input, Long, Template, Value, Vector, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import current
from tpr.kernels.runtime.tuning import tuning

_SERVED = -1  # in place of the number of the last search that saw a vertex


@cpu_kernel
def _list_ways(count: int, origin: Input, cursor: Array, ways: Array) -> None:
    """Way 2a runs along arc a, and way 2a + 1 against it. A row has those that enter its vertex."""
    way = 0
    while way < count:
        v = origin[way ^ 1]
        cursor[v] = cursor[v] - 1
        ways[cursor[v]], way = way, way + 1


@ti.func
def _augment(origin: Template, room: Template, onward: Template, way: int, v: int, most: Value) -> Value:
    """From this way on to v. Returns the amount, the steps, and whether the ways after the first are full."""
    amount, rest, w, steps = ti.min(most, room[way]), most, origin[way ^ 1], 1
    while w != v:
        rest, w, steps = ti.min(rest, room[onward[w]]), origin[onward[w] ^ 1], steps + 1
    amount, along = ti.min(amount, rest), way
    while along >= 0:
        room[along], room[along ^ 1], w = room[along] - amount, room[along ^ 1] + amount, origin[along ^ 1]
        along = ti.select(w == v, -1, onward[w])
    return amount, steps, amount == rest


@cpu_kernel
def _serve(
    n: int,
    need: Long,
    budget: Long,
    order: Input,
    offset: Input,
    ways: Input,
    origin: Input,
    room: Array,
    cursor: Array,
    seen: Array,
    onward: Array,
    queue: Array,
    state: Array,
) -> None:
    """`state` has how many are served, what the next lacks or -1 if that cannot come, and the searches."""
    served, lack, search, steps = ti.i32(state[0]), state[1], ti.i32(state[2]), ti.i64(0)
    while (served < n) & (lack > 0) & (steps < budget):
        v, front, back, began, useful = order[served], 0, 1, steps, ti.i64(0)
        search += 1
        queue[0], seen[v] = v, search
        # A search goes on after a path, for as long again as it has taken.
        while (front < back) & (lack > 0) & ((useful == 0) | (steps - began < 2 * useful)):
            w, front = queue[front], front + 1
            left = offset[w + 1] - offset[w]
            while left > 0:
                way, left, steps = ways[cursor[w]], left - 1, steps + 1
                u = origin[way]
                if (room[way] > 0) & (seen[u] == _SERVED):
                    amount, length, is_full = _augment(origin, room, onward, way, v, lack)
                    lack, steps, left = lack - amount, steps + length, ti.select(is_full, 0, left)
                    useful = ti.select(amount > 0, steps - began, useful)
                elif (room[way] > 0) & (seen[u] != search):
                    seen[u], onward[u], queue[back], back = search, way, u, back + 1
                cursor[w] = ti.select(cursor[w] + 1 < offset[w + 1], cursor[w] + 1, offset[w])
        if lack == 0:
            seen[v], served, lack = _SERVED, served + 1, need
        elif useful == 0:
            lack = -1
    state[0], state[1], state[2] = served, lack, search


def supplies_each(n: int, tails: Vector, heads: Vector, capacities: Vector, need: int) -> bool:
    origin = np.column_stack([tails, heads]).ravel()
    room = np.column_stack([capacities, np.zeros_like(capacities)]).ravel()
    degrees = np.bincount(origin, minlength=n)
    order = np.argsort(np.random.default_rng(0).exponential(size=n) / (degrees + 1)).astype(np.int32)
    offset = np.append(0, np.cumsum(degrees)).astype(np.int32)
    _list_ways(len(origin), origin, cursor := offset[1:].copy(), ways := np.empty_like(origin))
    seen, onward, queue = (np.zeros(n, np.int32) for _ in range(3))
    seen[order[0]], state = _SERVED, np.array([1, need, 0], np.int64)
    while state[0] < n and state[1] > 0:
        if state[2] > 2**30:
            seen[seen > 0] = state[2] = 0
        _serve(n, need, tuning.slice, order, offset, ways, origin, room, cursor, seen, onward, queue, state)
        current.run.tick()
    return bool(state[0] == n)
