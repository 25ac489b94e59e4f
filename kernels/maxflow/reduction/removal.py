"""Takes vertices out of a network with lists, and puts them back.

A vertex whose excess fills all its arcs out is on the source's side, whatever else happens; likewise a
deficit that fills all its arcs in. It fills them, and goes. Any other vertex with at most two arcs hands all
it holds to its neighbours, and goes too: its two arcs become one. Either may let a neighbour go next.
"""

import numpy as np

from tpr.kernels.primitives.parallel import lanes, share
from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.primitives.sampling import scattered
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.workspace import Workspace

STAYS, QUEUED, GONE = range(3)
_NONE, _SHUT = -1, -2  # in place of a slot. One that is shut cannot reach the sink
_AHEAD = 12  # slots


class Removals(Workspace):
    def declare(self) -> None:
        self.state = self.per_vertex(np.uint8)
        # Of a vertex that stays: how many of its slots do, and later its number in the remainder.
        # Of one that joined two arcs: their slots in its row.
        self.degree, self.number = self.per_vertex(np.int32), self.per_vertex(np.int32)
        self.queue, self.trail = (
            self.per_vertex(np.int32),
            self.per_vertex(np.int32),
        )  # a ring; those that went
        self.front, self.waiting, self.gone, self.slots = self.scalars(4)  # `slots`: that stay
        self.steps = self.scalar()  # of the last launch

    @ti.func
    def leads_on(self, net: Template, v: int, slot: int) -> Value:
        """Whether a slot stays. Joining can make a loop, which does not."""
        head = net.head[slot]
        return (self.state[head] != GONE) & (head != v)

    @ti.func
    def enqueue(self, v: int, n: int, back: Template) -> None:
        """The ring has a place to spare, which saves a branch."""
        self.queue[back] = v
        back, self.state[v] = back + QUEUED - self.state[v], ti.u8(QUEUED)
        back = ti.select(back > n, 0, back)


@ti.func
def _fills(net: Template, removals: Template, v: int, side: Template, steps: Template) -> Value:
    """Whether an excess (side 1) or a deficit (-1) is at least the room that it has to move in."""
    first, last = net.row(v)
    left, slot = net.excess[v] * side, first
    while (slot < last) & (left >= 0):
        leads_on = removals.leads_on(net, v, slot)
        room = net.residual[ti.select(leads_on & (side < 0), net.mate[slot], slot)]
        left, slot = left - ti.select(leads_on, room, 0), slot + 1
    steps += slot - first + 1
    return left >= 0


@ti.func
def _side_of(net: Template, removals: Template, v: int, steps: Template) -> int:
    """0 if it is still open."""
    side, excess, has_way_in = 0, net.excess[v], False
    if excess > 0:
        side = ti.select(_fills(net, removals, v, 1, steps), 1, 0)
    elif excess == 0:  # a full slot has room the other way, nearly always, which spares a cache miss
        side, steps = 1, steps + net.degree(v)
        for slot in range(net.offset[v], net.offset[v + 1]):
            leads_on, has_room = removals.leads_on(net, v, slot), net.residual[slot] > 0
            side, has_way_in = ti.select(leads_on & has_room, 0, side), has_way_in | leads_on & (not has_room)
    if (excess <= 0) & (side == 0) & (not has_way_in):
        side = ti.select(_fills(net, removals, v, -1, steps), -1, 0)
    return side


@cpu_kernel
def find_first(net: Template, removals: Template, n: int, spacing: int, parts: int) -> None:
    """Queue those that can go at once, of one in each `spacing` vertices. Leaves their slots in `steps`."""
    count = n // ti.max(spacing, 1)
    for v in range(n):
        removals.state[v] = ti.u8(STAYS)
    for lane in range(lanes(count, parts)):
        _, begin, end = share(lane, count, parts)
        for i in range(begin, end):
            v = i * spacing + ti.i32(ti.i64(scattered(i)) * spacing >> 32)
            degree, can_go, steps = net.degree(v), True, 0
            if degree > 2:
                can_go = _side_of(net, removals, v, steps) != 0
            removals.degree[i], removals.number[i] = degree, ti.select(can_go, QUEUED, STAYS)
    i, waiting, slots = 0, 0, 0
    while i < count:
        state = removals.number[i]
        removals.state[i], removals.queue[waiting] = ti.u8(state), i
        i, waiting, slots = i + 1, waiting + state, slots + state * removals.degree[i]
    removals.front[None], removals.waiting[None], removals.gone[None] = 0, waiting, 0
    removals.slots[None], removals.steps[None] = net.offset[n], slots


@ti.func
def _hand_on(net: Template, slot: int, amount: Value) -> None:
    net.send(slot, amount)
    net.excess[net.head[slot]] = net.excess[net.head[slot]] + amount


@ti.func
def _settle(net: Template, removals: Template, v: int, side: int, n: int, back: Template) -> None:
    first, last = net.row(v)
    excess = net.excess[v]
    for slot in range(first, ti.select(removals.degree[v] > 0, last, first)):
        prefetch(net.hints, 0, net.head, net.mate[ti.min(slot + _AHEAD, last - 1)])
        if removals.leads_on(net, v, slot):
            w, amount = net.head[slot], net.residual[slot]
            if side < 0:
                amount = -net.residual[net.mate[slot]]
            _hand_on(net, slot, amount)
            excess, removals.degree[w] = excess - amount, removals.degree[w] - 1
            removals.enqueue(w, n, back)
    net.excess[v], removals.degree[v] = excess, ti.select(side > 0, _SHUT, _NONE)


@ti.func
def _fitting(net: Template, slot: int, amount: Value) -> Value:
    """As much of an excess, or of a deficit with its sign, as an arc can take away."""
    return ti.max(ti.min(amount, net.residual[slot]), -net.residual[net.mate[slot]])


@ti.func
def _bypass(net: Template, removals: Template, v: int, n: int, back: Template) -> int:
    """A vertex with one or two slots, whose arcs can take all that it holds. Returns the slots that go."""
    one, other = _NONE, _NONE
    for slot in range(net.offset[v], net.offset[v + 1]):
        leads_on = removals.leads_on(net, v, slot)
        one, other = ti.select(leads_on, slot, one), ti.select(leads_on, one, other)
    x, lost, excess = net.head[one], 2, net.excess[v]
    if other == _NONE:
        _hand_on(net, one, excess)
        removals.degree[x] = removals.degree[x] - 1
    else:
        y, from_x, from_y = net.head[other], net.mate[one], net.mate[other]
        # What cancels at the second neighbour goes there first, which leaves the least to move.
        cancels = _fitting(net, other, ti.min(ti.max(-net.excess[y], ti.min(excess, 0)), ti.max(excess, 0)))
        for_x = _fitting(net, one, excess - cancels)
        _hand_on(net, other, excess - for_x)
        _hand_on(net, one, for_x)
        for way in ti.static(range(2)):  # its own slots note by how much they are the wider half
            into, onward = (from_x, from_y)[way], (other, one)[way]
            room, next_room = net.residual[into], net.residual[onward]
            net.residual[into], net.residual[onward] = ti.min(room, next_room), next_room - room
            net.head[into], net.mate[into] = (y, x)[way], (from_y, from_x)[way]
        if x == y:
            removals.degree[x], lost = removals.degree[x] - 2, 4
        else:
            removals.enqueue(y, n, back)
    removals.enqueue(x, n, back)
    net.excess[v], removals.degree[v], removals.number[v] = 0, other, one
    return lost


@cpu_kernel
def remove(net: Template, removals: Template, n: int, budget: int) -> None:
    front, gone, slots, steps = removals.front[None], removals.gone[None], 0, 0
    back = (front + removals.waiting[None]) % (n + 1)
    while (front != back) & (steps < budget):
        if front + 8 < ti.select(back < front, n, back):
            net.expect(removals.queue[front + 8])
            net.expect_row(removals.queue[front + 4])
            net.expect_neighbours(removals.queue[front + 2], removals.degree, True)
        v, front = removals.queue[front], ti.select(front == n, 0, front + 1)
        side, degree = _side_of(net, removals, v, steps), removals.degree[v]
        removals.state[v] = ti.u8(STAYS)
        if (side != 0) | (degree <= 2):
            if side != 0:
                _settle(net, removals, v, side, n, back)
                slots += 2 * degree
            else:
                slots += _bypass(net, removals, v, n, back)
            removals.state[v], removals.trail[gone], gone = ti.u8(GONE), v, gone + 1
            steps += net.degree(v)
    removals.front[None], removals.waiting[None], removals.gone[None] = front, (back - front) % (n + 1), gone
    removals.slots[None], removals.steps[None] = removals.slots[None] - slots, steps


@cpu_kernel
def put_back(net: Template, removals: Template, n: int, gone: int) -> None:
    """The last to go first. If the heights of those that stayed show their sides, then all heights do."""
    i = gone
    while i > 0:
        i -= 1
        v = removals.trail[i]
        if i >= 8:
            net.expect(removals.trail[i - 8])
            net.expect_row(removals.trail[i - 4])
        other, reaches_sink = removals.degree[v], net.excess[v] < 0
        if other >= 0:
            one = removals.number[v]
            for way in ti.static(range(2)):
                back, onward = (one, other)[way], (other, one)[way]
                into, surplus = net.mate[back], net.residual[onward]
                room = net.residual[into]
                net.residual[into], net.residual[onward] = (
                    room + ti.max(-surplus, 0),
                    room + ti.max(surplus, 0),
                )
                net.head[into], net.mate[into] = v, back
                reaches_sink |= (room + ti.max(surplus, 0) > 0) & (net.height[net.head[onward]] < n)
        elif (other == _NONE) & (not reaches_sink):
            for slot in range(net.offset[v], net.offset[v + 1]):
                reaches_sink |= net.height[net.reached_over(v, slot, 0)] < n
        net.height[v] = ti.select(reaches_sink, 0, n)
