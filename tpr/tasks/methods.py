"""The one table of methods. Help, menus, experiments and tests are derived from it."""

import functools
import importlib
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

from tpr.core.errors import InputError, did_you_mean


@dataclass(frozen=True)
class Method:
    task: str
    name: str
    module: str  # under `kernels`
    cpu_only: bool
    summary: str

    def runs_on(self, arch: str) -> bool:
        return arch == "cpu" or not self.cpu_only

    def load(self) -> ModuleType:
        return _loaded(self.module)


@functools.cache
def _loaded(module: str) -> ModuleType:
    return importlib.import_module(f"tpr.kernels.{module}")


# fmt: off
METHODS = tuple(Method(*row) for row in (
    ("maxflow", "waves", "maxflow.named", False, "push-relabel over a grid's planes, in lanes or tiles"),
    ("maxflow", "push-relabel", "maxflow.push_relabel", True, "highest label, partial augmentation"),
    ("maxflow", "search-trees", "maxflow.named", True, "two search forests, regions in parallel"),
    ("maxflow", "breadth-first", "maxflow.named", True, "two forests of shortest paths (IBFS)"),
    ("maxflow", "pseudoflow", "maxflow.named", True, "trees that merge and split, highest label first"),
    ("maxflow", "two-ended", "maxflow.named", True, "blocking flows, searching from both ends"),
    ("maxflow", "serial", "maxflow.baselines.serial", True, "plain push-relabel on one thread"),
    ("maxflow", "vertex-centric", "maxflow.vertex_centric", False, "a queue of active vertices, with tiles"),
    ("maxflow", "thread-centric", "maxflow.baselines.thread_centric", False, "a thread a vertex, in step"),
    ("maxflow", "async", "maxflow.baselines.asynchronous", False, "a thread a vertex, no barriers"),
    ("maxflow", "matrix", "maxflow.baselines.matrix", False, "a thread a vertex on a dense matrix"),
    ("maxflow", "coloring", "maxflow.baselines.coloring", False, "pushes by edge colour; repeatable flows"),
    ("matching", "double-push", "matching.matrices", True, "push-relabel on the rows, from a greedy start"),
    ("min-cost-flow", "network-simplex", "costs.simplex", True, "exchanges the arcs of a spanning tree"),
    ("min-cost-flow", "cost-scaling", "costs.discharging", True, "push-relabel on ever finer prices"),
    ("min-cost-flow", "parallel-scaling", "costs.parallel", False, "cost scaling in parallel rounds"),
    ("min-cut", "contraction", "cuts.contraction", True, "contracts what no light cut can part"),
    ("min-cut", "hao-orlin", "cuts.hao_orlin", True, "push-relabel, with each vertex the sink in turn"),
    ("triangles", "bitmap", "triangles.bitmap", True, "rows packed into 64-bit words"),
    ("triangles", "serial", "triangles.serial", True, "merges sorted rows on one thread"),
    ("triangles", "merge", "triangles.merge", False, "merges sorted rows, a thread an edge"),
    ("triangles", "tiled", "triangles.tiled", False, "a block a row, in shared memory"),
    ("scc", "contraction", "scc.contraction", True, "contracts the giant component, then Tarjan"),
    ("scc", "tarjan", "scc.tarjan", True, "iterative Tarjan on one thread"),
    ("scc", "forward-backward", "scc.forward_backward", False, "trims, finds the giant, then propagates"),
    ("scc", "propagation", "scc.propagation", False, "least labels forward and backward"),
    ("distances", "lanes", "many.tables", False, "one search for 16 sources, each in a lane"),
    ("betweenness", "lanes", "many.loads", False, "Brandes's method for 16 sources, each in a lane"),
    ("max-flows", "two-ended", "many.flows", False, "blocking flows, a pair to a thread of the CPU"),
    ("critical-links", "two-ended", "many.flows", False, "a flow round each link, on the CPU"),
    ("cut-tree", "gusfield", "many.cut_tree", False, "n - 1 flows, several at once on the CPU"),
    ("route", "bidirectional", "paths.bidirectional", True, "Dijkstra from both ends; no negative weights"),
    ("shortest-path", "buckets", "paths.buckets", True, "delta-stepping; no negative weights"),
    ("critical-path", "topological", "paths.topological", True, "Kahn's order, forward and back"),
    ("critical-path", "peel", "paths.peel", False, "level by level, in parallel"),
    *(
        (task, *row)
        for task in ("shortest-path", "critical-path")
        for row in (
            ("serial", "paths.serial", True, "Bellman-Ford on one thread"),
            ("frontier", "paths.frontier", False, "Bellman-Ford from the vertices that changed"),
            ("sweep", "paths.sweep", False, "Bellman-Ford over all arcs in each round"),
        )
    ),
))
# fmt: on


# The max-flow methods that take turns in `auto` on any CPU. Each also runs on a grid's network.
FLOW_CONTENDERS = ("two-ended", "search-trees", "breadth-first", "waves", "pseudoflow", "push-relabel")
NEED_ARC_LISTS = ("matrix", "coloring")
_BORROWS_FROM = {
    "segment": "maxflow",
    "matching": "maxflow",
    "route": "shortest-path",
    "assignment": "min-cost-flow",
}


def methods_of(task: str, arch: str = "cpu") -> list[Method]:
    tasks = (task, _BORROWS_FROM.get(task))
    return [method for each in tasks for method in METHODS if method.task == each and method.runs_on(arch)]


@functools.cache
def find_method(task: str, name: str, arch: str = "cpu") -> Method:
    for method in methods_of(task):
        if method.name == name:
            if not method.runs_on(arch):
                raise InputError(f"the {name} method runs on the cpu arch only, not on {arch}")
            return method
    known = ["auto", *(method.name for method in methods_of(task))]
    names = ", ".join(known) + did_you_mean(name, known)
    raise InputError(f"{task} has no method {name!r}: choose from {names}")


class Auto(NamedTuple):
    """What `auto` means for a task."""

    on_cpu: Method
    on_gpu: Method

    @classmethod
    def of(cls, task: str, on_cpu: str, on_gpu: str) -> "Auto":
        return cls(find_method(task, on_cpu), find_method(task, on_gpu))

    def on(self, arch: str) -> Method:
        return self.on_cpu if arch == "cpu" else self.on_gpu


_POLICY = Method("maxflow", "search-trees", "maxflow.auto", True, "the contenders take turns")
FLOW = Auto(_POLICY, Method("maxflow", "vertex-centric", "maxflow.on_gpu", False, "waves on a grid"))
_RACE = Method("min-cost-flow", "network-simplex", "costs.auto", True, "races cost scaling")
COSTS = Auto(_RACE, find_method("min-cost-flow", "parallel-scaling"))
