"""Sends an amount to each vertex in turn from all those before it, by Dinic's blocking flows.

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
    """From this way on to v. Returns the amount."""
    amount = most
    for is_sending in ti.static(range(2)):
        along = way
        while along >= 0:
            if ti.static(is_sending):
                room[along], room[along ^ 1] = room[along] - amount, room[along ^ 1] + amount
            else:
                amount = ti.min(amount, room[along])
            along = ti.select(origin[along ^ 1] == v, -1, onward[origin[along ^ 1]])
    return amount


@ti.func
def _move_on(offset: Template, cursor: Template, v: int) -> None:
    """Round its row, so that no part of that is drained first and then passed over each time."""
    cursor[v] = ti.select(cursor[v] + 1 < offset[v + 1], cursor[v] + 1, offset[v])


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
    level: Array,
    left: Array,
    onward: Array,
    queue: Array,
    state: Array,
) -> None:
    """`state` has how many are served, what the next lacks or -1 if that cannot come, and the searches."""
    served, lack, search, steps = ti.i32(state[0]), state[1], ti.i32(state[2]), ti.i64(0)
    while (served < n) & (lack > 0) & (steps < budget):
        v, front, back, began, found_at = order[served], 0, 1, steps, ti.i64(0)
        search += 1
        queue[0], seen[v], level[v] = v, search, 0
        # Levels, until a served vertex is met, and for as long again.
        while (front < back) & ((found_at == 0) | (steps - began < 2 * found_at)):
            w, front = queue[front], front + 1
            left[w] = offset[w + 1] - offset[w]  # ways that the flow has yet to try
            for _ in range(left[w]):
                way, steps = ways[cursor[w]], steps + 1
                u = origin[way]
                if (room[way] > 0) & (seen[u] == _SERVED):
                    found_at = ti.select(found_at == 0, steps - began, found_at)
                    break
                if (room[way] > 0) & (seen[u] != search):
                    seen[u], level[u], left[u], queue[back], back = search, level[w] + 1, 0, u, back + 1
                _move_on(offset, cursor, w)
        w = v
        while (lack > 0) & (left[v] > 0):
            way, steps = ways[cursor[w]], steps + 1
            u = origin[way]
            if left[w] == 0:
                w = origin[onward[w] ^ 1]
            elif (room[way] > 0) & (seen[u] == _SERVED):
                lack, w = lack - _augment(origin, room, onward, way, v, lack), v
            elif (room[way] > 0) & (seen[u] == search) & (level[u] == level[w] + 1) & (left[u] > 0):
                onward[u], w = way, u
            else:
                left[w] = left[w] - 1
                _move_on(offset, cursor, w)
        if lack == 0:
            seen[v], served, lack = _SERVED, served + 1, need
        elif found_at == 0:
            lack = -1
    state[0], state[1], state[2] = served, lack, search


def supplies_each(n: int, tails: Vector, heads: Vector, capacities: Vector, need: int) -> bool:
    origin = np.column_stack([tails, heads]).ravel()
    room = np.column_stack([capacities, np.zeros_like(capacities)]).ravel()
    degrees = np.bincount(origin, minlength=n)
    order = np.argsort(np.random.default_rng(0).exponential(size=n) / (degrees + 1)).astype(np.int32)
    offset = np.append(0, np.cumsum(degrees)).astype(np.int32)
    _list_ways(len(origin), origin, cursor := offset[1:].copy(), ways := np.empty_like(origin))
    seen, *notes = (np.zeros(n, np.int32) for _ in range(5))
    seen[order[0]], state = _SERVED, np.array([1, need, 0], np.int64)
    while state[0] < n and state[1] > 0:
        if state[2] > 2**30:
            seen[seen > 0] = state[2] = 0
        _serve(n, need, tuning.slice, order, offset, ways, origin, room, cursor, seen, *notes, state)
        current.run.tick()
    return bool(state[0] == n)
