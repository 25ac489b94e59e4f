"""Cost scaling in parallel rounds on the frontier: the method for GPUs.

In a round, every vertex with an excess finds its best offer, then lowers its price if it must, then pushes.
Prices stand still while flow moves, and of an arc's two ways only one has a negative reduced cost. So one
thread owns both, and only the excesses need atomics.
"""

from collections.abc import Iterator

from tpr.kernels.costs import scaling
from tpr.kernels.costs.network import LOWEST_PRICE, NO_OFFER, Network
from tpr.kernels.costs.problem import Answer, Problem, finish
from tpr.kernels.primitives.atomics import lower_to, peek
from tpr.kernels.primitives.frontier import rounds as frontiers
from tpr.kernels.primitives.frontier.crews import rowless
from tpr.kernels.runtime.language import Template, ti
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.run import Run

_FAR = 2**62
_LONGEST = 1 << 20  # an arc's length in the search; a shorter one is as valid
_LEAST_ROUNDS = 24  # between two searches


@ti.func
def _seed_deficit(net: Template, crew: Template, v: int) -> None:
    net.best[v] = ti.i64(_FAR)
    if net.excess[v] < 0:
        net.best[v] = 0
        crew.push(v)


@ti.func
def _reach_backwards(net: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(net, v)
    rank, epsilon = peek(net.best, v), net.epsilon[None]
    while slot < last:
        if net.residual[net.mate[slot]] > 0:
            reduced = net.offer(slot, net.factor[None]) - net.price[v]
            length = ti.min(ti.raw_div(ti.max(reduced + epsilon, 0), epsilon), _LONGEST)
            if lower_to(net.best, net.head[slot], rank + length):
                crew.push_once(net.head[slot])
        slot += crew.width


@kernel
def _lower_by_rank(net: Template, n: int) -> None:
    """No further than the furthest excess needs."""
    net.error[None] = 0
    for v in range(n):
        if net.excess[v] > 0:
            ti.atomic_max(net.error[None], net.best[v])
    for v in range(n):
        rank = ti.min(net.best[v], net.error[None])
        if rank == ti.i64(_FAR):
            net.is_stuck[None] = 1
        elif ti.f64(net.price[v]) - ti.f64(rank) * ti.f64(net.epsilon[None]) < LOWEST_PRICE * 1.0:
            net.is_spoilt[None] |= net.error[None] < ti.i64(_FAR)
        elif net.error[None] < ti.i64(_FAR):
            net.price[v] = net.price[v] - rank * net.epsilon[None]
        net.best[v] = ti.i64(NO_OFFER)


@rowless
@ti.func
def _seed_excess(net: Template, crew: Template, v: int) -> None:
    if (net.excess[v] > 0) & (net.is_stuck[None] == 0):
        crew.push_once(v)


@ti.func
def _gather_offers(net: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(net, v)
    best = ti.i64(NO_OFFER)
    while slot < last:
        if net.residual[slot] > 0:
            best = ti.max(best, net.offer(slot, net.factor[None]))
        slot += crew.width
    if best > ti.i64(NO_OFFER):
        ti.atomic_max(net.best[v], best)


@rowless
@ti.func
def _relabel(net: Template, crew: Template, v: int) -> None:
    best = net.best[v]
    net.best[v] = ti.i64(NO_OFFER)
    if (net.excess[v] > 0) & (best <= net.price[v]):
        if best >= ti.i64(LOWEST_PRICE):
            net.price[v] = best - net.epsilon[None]
        else:
            net.is_stuck[None] = 1
            net.is_spoilt[None] |= best > ti.i64(NO_OFFER)


@ti.func
def _push(net: Template, crew: Template, v: int) -> None:
    """Each thread of a crew takes from the excess all that its arc has room for, and gives back the rest."""
    slot, last = crew.row(net, v)
    while slot < last:
        if net.offer(slot, net.factor[None]) > net.price[v]:
            room = ti.i64(net.residual[slot])
            if room > 0:
                amount = ti.min(ti.max(ti.atomic_sub(net.excess[v], room), 0), room)
                if amount < room:
                    net.excess[v] += room - amount
                    last = slot
                if amount > 0:
                    net.send(slot, amount)
                    if ti.atomic_add(net.excess[net.head[slot]], amount) + amount > 0:
                        crew.push_once(net.head[slot])
        slot += crew.width


_ROUND = (_gather_offers, _relabel, _push, _seed_excess)


def _refine(net: Network, n: int, run: Run) -> Iterator[None]:
    while True:
        search = frontiers.drain(frontiers.seed(net, _seed_deficit, n), net, (_reach_backwards,))
        _lower_by_rank(net, n)
        run.count(global_relabels=1)
        if (state := net.read()).is_stuck or state.is_spoilt:
            return
        frontier = frontiers.seed(net, _seed_excess, n, search.rounds + _LEAST_ROUNDS)
        for progress in frontiers.batches(frontier, net, _ROUND):  # noqa: B007
            yield
        if not progress.size:
            return


@ti.func
def _seed_all(net: Template, crew: Template, v: int) -> None:
    crew.push(v)


@ti.func
def _relax(net: Template, crew: Template, v: int) -> None:
    slot, last = crew.row(net, v)
    price = peek(net.price, v)
    while slot < last:
        if net.residual[slot] > 0:
            if lower_to(net.price, net.head[slot], price + net.cost[slot]):
                crew.push_once(net.head[slot])
        slot += crew.width


def _lower_prices(net: Network, n: int, scans: float, run: Run) -> Iterator[bool]:
    rounds = int(min(scans * (n + 1) ** 0.5, frontiers.UNLIMITED))
    for progress in frontiers.batches(frontiers.seed(net, _seed_all, n, rounds), net, (_relax,)):
        yield not progress.size
        if progress.visited > scans * n:
            return


def solve(problem: Problem, run: Run) -> Answer:
    return finish(scaling.slices(scaling.Engine(_refine, _lower_prices), problem, run), run)
