"""The attributes of vertices: durations, capacities and demands are used, and the rest is accounted for."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats.numbers import NotPlainError
from tpr.formats.options import Options
from tpr.formats.source import Origin
from tpr.formats.tables.accounting import could_be_a_weight
from tpr.formats.tables.memory import Column, MemoryTable
from tpr.formats.tables.table import filled
from tpr.formats.tables.vocabulary import is_bare, is_measure, says

PREFIX = "vertex."  # of such an attribute, in --ignore and in `read_as`
MOST_KEYS = 200
_TASKS = ("critical-path", "maxflow", "min-cost-flow")  # that have a use for some


def split_ignored(options: Options) -> tuple[Options, list[str]]:
    """The options for the edges, and the attributes of vertices that they leave out."""
    given = options.ignore.split(",") if isinstance(options.ignore, str) else options.ignore
    if not isinstance(given, (list, tuple)) or not any(str(each).startswith(PREFIX) for each in given):
        return options, []
    own = [each for each in given if str(each).startswith(PREFIX)]
    return replace(options, ignore=[each for each in given if each not in own] or None), own


class Vertices:
    def __init__(self, attributes: Sequence[Mapping[Any, Any]], origin: Origin, ignored: list[str]) -> None:
        keys = list(dict.fromkeys(itertools.chain.from_iterable(attributes)))[:MOST_KEYS]

        def load(column: int, rows: int) -> Column:
            return Column.of([each.get(keys[column]) for each in attributes[:rows]])

        self._table = table = MemoryTable(origin, list(map(str, keys)), len(attributes), load, keyed=True)
        table.noun, self._names = "vertex", [PREFIX + each for each in table.names]
        if unknown := set(ignored) - set(self._names):
            raise origin.error(f"--ignore names {min(unknown)!r}, which the vertices do not have")
        self._free = [c for c, name in enumerate(self._names) if name not in ignored and table.cells(c)]

    def added_to(self, graph: Graph, options: Options) -> Graph:
        """For the task, or for each. What one would have to ask about is asked only if it is run."""
        if not self._names:
            return graph
        if options.task not in (None, "", "convert"):
            return self._seen_by(graph, str(options.task), options)
        views = {
            task: each if isinstance(each, str) else self._listed(each, [])
            for task, each in graph.by_task.items()
        }
        for task in _TASKS:
            try:
                if (seen := self._seen_by(graph.for_task(task), task, options)).read_as.get("vertices"):
                    views[task] = seen
            except InputError as question:
                views[task] = str(question)
        if "maxflow" in views:  # which must not take the flow's view for want of their own
            views = dict.fromkeys(("min-cut", "min-cost-flow"), graph.by_task.get("maxflow", graph)) | views
        return replace(self._listed(graph, []), by_task=views)

    def _seen_by(self, graph: Graph, task: str, options: Options) -> Graph:
        if task == "critical-path" and not options.unweighted:
            column = self._only("duration", "time")
            if column is not None:
                durations = self._values(column, graph.n, 0, options)
                return self._listed(replace(graph, durations=durations), [column])
            if graph.weights is None:
                self._refuse(
                    [
                        c
                        for c in self._free
                        if could_be_a_weight(self._table, c) and is_measure(self._table.phrases[c])
                    ],
                    "could hold the durations",
                    "call it duration",
                )
        elif task in ("maxflow", "min-cost-flow"):
            column = self._only("capacity")
            if task == "maxflow" and column is not None:
                limits = self._values(column, graph.n, math.inf, options)
                return self._listed(replace(graph, vertex_capacities=limits), [column])
            if task == "min-cost-flow":
                self._refuse([] if column is None else [column], "limits the vertices", "split them in two")
                return self._with_supplies(graph, options)
        return self._listed(graph, [])

    def _with_supplies(self, graph: Graph, options: Options) -> Graph:
        signs = {"supply": 1, "demand": -1}
        used = [c for c in self._free if self._table.phrases[c] in signs]
        if not used or options.supplies is not None or graph.supplies is not None:
            return self._listed(graph, used if graph.supplies is not None else [])
        supplies = sum(signs[self._table.phrases[c]] * self._values(c, graph.n, 0, options) for c in used)
        return self._listed(replace(graph, supplies=np.asarray(supplies)), used)

    def _only(self, *kinds: str) -> int | None:
        table = self._table
        for kind in kinds:
            fitting = [c for c in self._free if says(table.phrases[c], kind) and could_be_a_weight(table, c)]
            fitting = [c for c in fitting if is_bare(table.phrases[c], kind)] or fitting
            if len(fitting) > 1:
                self._refuse(fitting, f"could each be the {kind}", "keep one")
            if fitting:
                return fitting[0]
        return None

    def _refuse(self, columns: list[int], why: str, remedy: str) -> None:
        if columns:
            names = [self._names[each] for each in columns]
            raise self._table.origin.error(
                f"the attribute {' and '.join(names)} {why}: {remedy}, or use --ignore {','.join(names)}"
            )

    def _values(self, column: int, n: int, missing: float, options: Options) -> Vector:
        try:
            values, given = self._table.numbers_of(column, options), self._table.column(column).given
        except NotPlainError:
            values, given, _ = self._table.quantities(column, options.decimal)
        return filled(values, np.pad(given, (0, n - len(given))), missing)

    def _listed(self, graph: Graph, used: list[int]) -> Graph:
        unused = [
            *graph.read_as.get("unused", ()),
            *(name for c, name in enumerate(self._names) if c not in used),
        ]
        found = {
            "vertices": [self._table.names[each] for each in used],
            "unused": list(dict.fromkeys(unused)),
        }
        return replace(graph, read_as=graph.read_as | {key: each for key, each in found.items() if each})
