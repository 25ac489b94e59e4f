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
from tpr.core.messages import Option
from tpr.core.roles import DUTIES
from tpr.formats.numbers import NotPlainError
from tpr.formats.options import Options
from tpr.formats.source import Origin
from tpr.formats.tables.accounting import could_be_a_weight
from tpr.formats.tables.memory import Column, MemoryTable
from tpr.formats.tables.table import filled
from tpr.formats.tables.vocabulary import is_bare, is_measure, says

PREFIX = "vertex."  # of such an attribute, in --ignore and in `read_as`
MOST_KEYS = 200
_TASKS = ("critical-path", "maxflow", "min-cost-flow", "min-cut")  # whose readings list them apart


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
            raise origin.error(f"{Option('ignore')} names {min(unknown)!r}, which the vertices do not have")
        self._free = [c for c, name in enumerate(self._names) if name not in ignored and table.cells(c)]

    def added_to(self, graph: Graph, options: Options) -> Graph:
        """With the roles that concern the task, or with all. A doubt waits for a task that it concerns."""
        if not self._names:
            return graph
        duty, used = DUTIES.get(str(options.task)), {}
        for role, read in (
            ("durations", self._durations),
            ("vertex_capacities", self._limits),
            ("supplies", self._supplies),
        ):
            if duty is None or (
                role not in duty.irrelevant and (role != "supplies" or "costs" in duty.obeys)
            ):
                try:
                    values, used[role] = read(graph, options)
                except InputError as question:
                    if duty:
                        raise
                    values = question.message
                graph = graph if values is None else graph.with_columns(**{role: values})

        def listed(read_as: Mapping[str, Any], task: str | None) -> dict[str, Any]:
            own = [
                c
                for role, columns in used.items()
                if task in DUTIES and role in DUTIES[task].obeys
                for c in columns
            ]
            unused = [
                *read_as.get("unused", ()),
                *(name for c, name in enumerate(self._names) if c not in own),
            ]
            found = {
                "vertices": [self._table.names[each] for each in own],
                "unused": list(dict.fromkeys(unused)),
            }
            return {**read_as, **{key: each for key, each in found.items() if each}}

        users = _TASKS if duty is None and any(used.values()) else ()
        by_task = {task: graph.weights_for(task) for task in (*graph.by_task, *users)}
        for task, each in by_task.items():
            if not isinstance(each, str):
                by_task[task] = each._replace(read_as=listed(each.read_as or graph.read_as, task))
        return replace(graph, by_task=by_task, read_as=listed(graph.read_as, options.task))

    def _durations(self, graph: Graph, options: Options) -> tuple[Any, list[int]]:
        if not options.unweighted and (column := self._only("duration", "time")) is not None:
            return self._values(column, graph.n, 0, options), [column]
        lags, table = graph.weights_for("critical-path"), self._table
        if not options.unweighted and not isinstance(lags, str) and lags.values is None:
            measures = [c for c in self._free if could_be_a_weight(table, c) and is_measure(table.phrases[c])]
            self._refuse(measures, "could hold the durations", "call it duration")
        return None, []

    def _limits(self, graph: Graph, options: Options) -> tuple[Any, list[int]]:
        column = self._only("capacity")
        return (None, []) if column is None else (self._values(column, graph.n, math.inf, options), [column])

    def _supplies(self, graph: Graph, options: Options) -> tuple[Any, list[int]]:
        signs = {"supply": 1, "demand": -1}
        used = [c for c in self._free if self._table.phrases[c] in signs]
        if not used or options.supplies is not None:
            return None, []
        return sum(signs[self._table.phrases[c]] * self._values(c, graph.n, 0, options) for c in used), used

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
                f"the attribute {' and '.join(names)} {why}: {remedy}, "
                f"or use {Option('ignore', ','.join(names))}"
            )

    def _values(self, column: int, n: int, missing: float, options: Options) -> Vector:
        try:
            values, given = self._table.numbers_of(column, options), self._table.column(column).given
        except NotPlainError:
            values, given, _ = self._table.quantities(column, options.decimal)
        return filled(values, np.pad(given, (0, n - len(given))), missing)
