"""Hochbaum's pseudoflow (2008), highest label first: the method for long paths, as in networks over time.

Vertices hang in trees, and only roots hold an excess or a deficit. A tree with an excess looks for a residual
arc to a vertex one label lower, hangs itself from that arc, and sends its excess to the new root. The tree
splits wherever an arc is too narrow. A path that has once been found is thus used again without a search, and
excesses merge on their way. Labels never rise towards a root. A tree that finds no such arc has its lowest
label raised, and one above an empty label can reach no deficit.

It pays for each vertex on the side where it starts, so it moves whichever is scarcer, the excess or the
deficit.
"""

from functools import partial
from typing import Any

import numpy as np

from tpr.kernels.maxflow import labels
from tpr.kernels.maxflow.network.bcsr import Preflow
from tpr.kernels.maxflow.network.turning import turn
from tpr.kernels.maxflow.progress import Gain, Slices, slice_for
from tpr.kernels.maxflow.survey import face_scarcer, survey
from tpr.kernels.primitives.parallel import parts_for
from tpr.kernels.primitives.prefetch import prefetch
from tpr.kernels.runtime.language import Template, Value, ti
from tpr.kernels.runtime.launch import cpu_kernel
from tpr.kernels.runtime.run import Run
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

_NONE = -1
_UNSEEN = -1  # in place of a current arc


class Branches(Workspace):
    def declare(self) -> None:
        # link: the slot towards the parent. A root with an excess uses `after` for the queue of its label.
        records = self.per_vertex(*[np.int32] * 6)
        self.parent, self.link, self.child, self.before, self.after, self.current = records
        self.first, self.last, self.population = self.per_vertex(np.int32, np.int32, np.int32)  # up to `top`
        self.top, self.highest, self.active = self.scalars(3)
        self.steps, self.settled, self.merges, self.relabels = self.scalars(4)  # in the last launch
        self.gained = self.scalar(np.float64)

    @ti.func
    def open(self, label: int) -> None:
        while self.top[None] < label:
            top = self.top[None] + 1
            self.top[None], self.first[top], self.population[top] = top, _NONE, 0

    @ti.func
    def activate(self, root: int, label: int) -> None:
        self.after[root] = _NONE
        if self.first[label] == _NONE:
            self.first[label] = root
        else:
            self.after[self.last[label]] = root
        self.last[label] = root
        self.highest[None], self.active[None] = ti.max(self.highest[None], label), self.active[None] + 1

    @ti.func
    def attach(self, v: int, parent: int, link: int) -> None:
        sibling = self.child[parent]
        self.parent[v], self.link[v], self.before[v], self.after[v] = parent, link, _NONE, sibling
        if sibling != _NONE:
            self.before[sibling] = v
        self.child[parent] = v

    @ti.func
    def detach(self, v: int) -> None:
        before, after = self.before[v], self.after[v]
        if before == _NONE:
            self.child[self.parent[v]] = after
        else:
            self.after[before] = after
        if after != _NONE:
            self.before[after] = before
        self.parent[v] = _NONE


@cpu_kernel
def _plant(net: Template, trees: Template, n: int, is_first: int, is_turned: int) -> None:
    """At first every vertex is a tree, with label 1 if it has an excess, and else 0.

    Later the labels are the heights, and the trees keep the arcs along which those do not rise.
    People number vertices the way the flow goes, and roots do best if those upstream have their turn first.
    """
    trees.top[None], trees.highest[None], trees.active[None] = -1, -1, 0
    for v in range(n):
        trees.child[v] = _NONE
        trees.current[v] = ti.select(is_first, _UNSEEN, ti.min(trees.current[v], 0))
        if is_first:
            trees.parent[v], net.height[v] = _NONE, ti.select(net.excess[v] > 0, 1, 0)
    v = ti.select(is_turned, n - 1, 0)
    while 0 <= v < n:
        label, parent = net.height[v], trees.parent[v]
        trees.parent[v] = _NONE
        if label < n:
            trees.open(label)
            trees.population[label] = trees.population[label] + 1
            if net.excess[v] > 0:
                trees.activate(v, label)
            elif parent != _NONE and net.height[parent] <= label:
                trees.attach(v, parent, trees.link[v])
        v += ti.select(is_turned, -1, 1)


@ti.func
def _abandon(net: Template, trees: Template, root: int, n: int) -> int:
    """The whole tree is dead. Returns its size."""
    v, size = root, 0
    while v != _NONE:
        child = trees.child[v]
        if child == _NONE:
            trees.population[net.height[v]] = trees.population[net.height[v]] - 1
            net.height[v], v, size = n, trees.parent[v], size + 1
        else:
            trees.child[v], v = trees.after[child], child
    return size


@ti.func
def _carry(net: Template, trees: Template, start: int, sent: Value, gained: Template) -> int:
    """From a vertex towards its root; the tree splits at each arc that is too narrow. Returns the steps."""
    v, parent, amount, steps = start, trees.parent[start], ti.i64(sent), 0
    while (amount > 0) & (parent != _NONE):
        room = net.residual[net.at(trees.link[v])]
        if room < amount:
            net.excess[v], amount = amount - room, room
            trees.detach(v)
            trees.activate(v, net.height[v])
        net.send(trees.link[v], amount)
        v, parent, steps = parent, trees.parent[parent], steps + 2
    had = net.excess[v]
    net.excess[v], gained = had + amount, gained + ti.min(amount, ti.max(-had, 0))
    if (had <= 0) & (had + amount > 0):
        trees.activate(v, net.height[v])
    return steps


@ti.func
def _fill_narrow_arcs(
    net: Template, trees: Template, root: int, first: int, gained: Template, steps: Template
) -> int:
    """A root would split off at once from an arc that cannot take all its excess, so it only fills those.

    Returns the next arc that can, or -1.
    """
    start, last = net.row(root)
    slot, lower, excess, arc = first, net.height[root] - 1, net.excess[root], -1
    while slot < last:
        w = net.reached_over(root, slot, slot - start)
        if net.height[w] == lower:
            room = net.residual[net.at(slot)]
            if room >= excess:
                arc = slot
                break
            net.send(slot, room)
            excess, steps = excess - room, steps + _carry(net, trees, w, room, gained) + 2
        slot += 1
    net.excess[root], trees.current[root], steps = excess, slot, steps + slot - first
    return arc


@ti.func
def _merge(net: Template, trees: Template, root: int, start: int, arc: int, gained: Template) -> int:
    """Hang the tree from this arc of `start`, and send its excess on. Returns the steps taken."""
    v, parent, link = start, net.head_of(arc), arc
    while v != root:
        old_parent, old_link = trees.parent[v], trees.link[v]
        trees.detach(v)
        trees.attach(v, parent, link)
        v, parent, link = old_parent, v, net.mate_of(old_link)
    trees.attach(root, parent, link)
    amount = net.excess[root]
    net.excess[root] = 0
    return _carry(net, trees, root, amount, gained)


@ti.func
def _find_merger(net: Template, trees: Template, root: int, steps: Template, seen: Template) -> Value:
    """Depth first, over the tree's vertices of the root's label; each with no such arc below it is raised.

    Returns a vertex and its arc, or -1 for the arc; and how many were raised.
    """
    label, v, arc, raised = net.height[root], root, -1, 0
    while (v != _NONE) & (arc < 0):
        start, last = net.row(v)
        slot, following = trees.current[v], ti.select(trees.child[v] != _NONE, trees.child[v], trees.after[v])
        prefetch(net.hints, 6, trees.after, ti.max(following, 0))
        net.expect_row(ti.max(following, 0))
        seen += ti.select(slot == _UNSEEN, 1, 0)
        slot = ti.select(label == 0, last, ti.max(slot, start))
        steps += 4 - slot
        while slot < last:
            if net.height[net.reached_over(v, slot, slot - start)] == label - 1:
                arc = slot
                break
            slot += 1
        trees.current[v], steps = slot, steps + slot
        child = trees.child[v]
        while (arc < 0) & (v != _NONE):
            while child != _NONE and net.height[child] != label:
                child, steps = trees.after[child], steps + 1
            if child != _NONE:
                v = child
                break
            net.height[v], trees.current[v], raised = label + 1, 0, raised + 1
            child, v = trees.after[v], trees.parent[v]
    return v, arc, raised


@cpu_kernel
def _discharge(net: Template, trees: Template, n: int, budget: int) -> None:
    steps, settled, merges, relabels, gained = 0, 0, 0, 0, 0.0
    while (trees.active[None] > 0) & (steps < budget):
        label = trees.highest[None]
        root = trees.first[label]
        if root == _NONE:
            trees.highest[None] = label - 1
            continue
        trees.first[label], trees.active[None] = trees.after[root], trees.active[None] - 1
        waiting = trees.first[label]
        if waiting != _NONE:
            net.expect_row(waiting)
            prefetch(net.hints, 5, trees.after, ti.max(trees.after[waiting], 0))
        if (label >= n) | ((label > 0) & (trees.population[ti.max(label - 1, 0)] == 0)):
            size = _abandon(net, trees, root, n)
            steps, settled = steps + 2 * size, settled + size
            continue
        v, arc, raised = _find_merger(net, trees, root, steps, settled)
        if raised > 0:
            trees.open(label + 1)
            trees.population[label] = trees.population[label] - raised
            trees.population[label + 1] = trees.population[label + 1] + raised
            relabels += raised
        if (arc >= 0) & (v == root):
            arc = _fill_narrow_arcs(net, trees, root, arc, gained, steps)
        if arc < 0:
            trees.activate(root, net.height[root])
        else:
            steps, merges = steps + _merge(net, trees, root, v, arc, gained), merges + 1
    trees.steps[None], trees.settled[None] = steps, settled
    trees.merges[None], trees.relabels[None] = merges, relabels
    trees.gained[None] = gained


def _relabel_globally(
    net: Preflow, trees: Branches, n: int, deficits: int, is_turned: bool, run: Run
) -> bool:
    """Exact labels spare the trees a long climb. If they would harm, it only notes the dead, and says False.

    In a deep network with many deficits, each one that fills would send the trees up a tall ladder of labels.
    """
    before = net.height.download(n)
    depth = labels.relabel_exactly(net, acquire(labels.Search, n), n, run, False, parts_for(n)).level
    if not (helps := bool(depth * deficits <= 4 * n)):
        net.height.upload(np.where(net.height.download(n) < n, before, n))
    _plant(net, trees, n, False, is_turned)
    return helps


def slices(net: Preflow, n: int, run: Run, ends: Any = None, is_contrary: bool = False) -> Slices:
    ends, trees, size = ends or survey(net, n), acquire(Branches, n), net.slot_count(n) + n
    is_turned = face_scarcer(net, n, run, ends, is_contrary)
    _plant(net, trees, n, True, is_turned)
    run.sides = partial(net.sides, n, is_turned)
    until_relabel = period = tuning.relabel_after * size
    while True:
        _discharge(net, trees, n, slice_for(8 * size))
        state = trees.read()
        run.count(rounds=1, merges=state.merges, relabels=state.relabels)
        if not state.active or not (yield Gain(state.steps, state.gained, state.settled, state.active)):
            break
        if (until_relabel := until_relabel - state.steps) <= 0:
            deficits = ends.excesses if is_turned else ends.deficits
            helps = _relabel_globally(net, trees, n, deficits, is_turned, run)
            until_relabel = period = period if helps else 2 * period
    if is_turned:
        turn(net, n)
    if state.active:
        return None
    labels.relabel_exactly(net, acquire(labels.Search, n), n, run, is_turned, parts_for(n))
    return net
