"""A table's arcs with the weights, costs and bounds that each task takes from its columns."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.rows import Rows
from tpr.formats import numbers
from tpr.formats.arcs import weighed
from tpr.formats.matrices import ENDLESS, with_readings
from tpr.formats.options import COUNTING_TASKS, WEIGHING_TASKS, Options
from tpr.formats.tables.accounting import account, refuse_totals
from tpr.formats.tables.ends import Ends
from tpr.formats.tables.table import BLANK, CellError, Table
from tpr.formats.tables.vocabulary import NOTHING, may_bound_below, says
from tpr.formats.tables.weights import find_prices, find_weights

_FILLING = {"capacity": "write inf for no limit, or 0 for no arc"}
_UNCLEAR = f"no column is clearly the weights. Name one with {Option('weight')}; triangles and scc need none"


class _GapError(InputError):
    """A row has no weight. A task that takes another column does not mind."""


@dataclass
class Views:
    table: Table
    options: Options
    arcs: Graph
    ends: Ends
    spare: list[int]  # the columns that have no role yet
    direction: int | None
    may_reverse: bool  # a column may weigh arcs that run the other way
    _graphs: dict[Any, Graph] = field(default_factory=dict)
    _notes: dict[str, str] = field(default_factory=dict)

    def of(self, task: str) -> Graph:
        graph = (
            self._priced() if task == "min-cost-flow" else self._weighed(task.replace("min-cut", "maxflow"))
        )
        if self.options.task == task:
            self.table.origin.note(next(iter(self._notes.values()), ""))
        return self._described(graph)

    def of_every_task(self) -> Graph:
        """What one task would have to ask about is asked only if that task is run."""
        table, phrases = self.table, [self.table.phrases[column] for column in self.spare]
        has_bounds, named = any(map(may_bound_below, phrases)), " ".join(phrases)
        has_two = says(named, "capacity") and any(says(each, "weight", "length", "time") for each in phrases)
        # Unless the names suggest prices, the weights are capacities, for the caller's own costs.
        is_priced = self.options.cost is not None or has_bounds or has_two or says(named, "cost")
        views, questions, note = dict[str, Graph](), dict[str, str](), _UNCLEAR
        for task in (*WEIGHING_TASKS, *["min-cost-flow"] * is_priced):
            try:
                views[task] = self.of(task)
            except InputError as error:
                is_for_all = task == "shortest-path" and any(map(table.is_numeric, self.spare))
                is_torn = self.options.task == "convert" and table.width > len(table.header or table.names)
                if (isinstance(error, CellError) or is_torn) and is_for_all:
                    raise
                questions[task], note = error.message, error.message if isinstance(error, _GapError) else note
        columns = {task: views[task].read_as["weight"] for task in WEIGHING_TASKS if task in views}
        first = views[next(iter(columns))] if columns else self._described(self.arcs)
        note = self._notes[next(iter(columns))] if columns else note
        if len(set(columns.values())) > 1:
            uses = ", ".join(f"{task} from {column!r}" for task, column in columns.items())
            note = f"each task takes its own weights: {uses}; {Option('weight')} picks one column for all"
        table.origin.note(note)
        own = {
            task: each for task, each in views.items() if task not in columns or each.read_as != first.read_as
        }
        graph = with_readings(first, {**own, **questions})
        if isinstance(doubt := graph.by_task.get("min-cost-flow"), str):  # whatever new weights it is given
            lower = doubt if has_bounds and graph.lower is None else graph.lower
            graph = graph.with_columns(costs=doubt, lower=lower)
        unused = set.intersection(*({*each.read_as.get("unused", ())} for each in (first, *views.values())))
        left = [column for column in range(table.width) if table.label(column) in unused]
        is_kept = table.is_at_hand or self.options.task == "convert"
        return replace(
            graph, others={table.label(column): table.column(column) for column in left if is_kept}
        )

    def _described(self, graph: Graph) -> Graph:
        table, read_as = self.table, self.arcs.read_as | {"ends": list(map(self.table.label, self.ends))}
        used = {graph.read_as.get(role) for role in ("weight", "cost", "lower", "reverse")}
        columns = [c for c in range(table.width) if c not in (*self.ends, self.direction)]
        labels = [table.label(column) for column in columns if table.names[column] or table.cells(column)]
        unused = [each for each in labels if each not in used]
        read_as |= {"weight": None, **graph.read_as} | ({"unused": unused} if unused else {})
        return replace(graph, read_as=read_as)

    def _account(self, task: str, *used: int | None) -> None:
        account(self.table, self.options, self.ends, [c for c in self.spare if c not in used], used[0], task)

    def _weighed(self, task: str) -> Graph:
        table, options, is_flow = self.table, self.options, task == "maxflow"
        if options.cost is not None and not is_flow and task not in COUNTING_TASKS:
            options = replace(options, weight=options.cost)  # the other is the capacity
        column, self._notes[task] = find_weights(table, options, self.spare, task)
        reverse = None if column is None or task == "triangles" else self._reverse_of(column)
        lower = table.find(options.lower, "lower") if is_flow and options.lower is not None else None
        self._account(task, column, reverse)
        if column is None:
            return self._with(self.arcs, "lower", lower)
        if reverse is not None:
            return self._both_ways(column, reverse)
        # Exchange formats define a missing capacity as unlimited, and a missing "weight" as 1.
        is_open = task == "assignment" or (
            table.keyed and is_flow and says(table.phrases[column], "capacity")
        )
        is_one = task in COUNTING_TASKS or (table.keyed and table.phrases[column] == "weight")
        graph = self._by(
            column, math.inf if is_open else 1 if is_one else None, "capacity" if is_flow else "weight"
        )
        if options.task == "maxflow" and graph.weight_range[0] < 0:
            raise table.error(
                "a capacity is negative, but must be 0 or more", np.argmax(graph.weights_of() < 0)
            )
        return self._with(graph, "lower", lower)

    def _priced(self) -> Graph:
        capacity, cost, lower, doubt = find_prices(self.table, self.options, self.spare)
        self._account("min-cost-flow", cost if capacity is None else capacity, cost, lower)
        if capacity is None:
            graph = self.arcs if cost is None else self._by(cost, 0 if self.table.keyed else None, "cost")
            graph = replace(
                graph, by_task={"min-cost-flow": ENDLESS}, read_as=graph.read_as | {"weight": None}
            )
        else:
            graph = self._by(capacity, math.inf if self.table.keyed else None, "capacity")
        graph = self._with(self._with(graph, "cost", cost), "lower", lower)
        return graph if doubt is None else graph.with_columns(costs=doubt)

    def _by(self, column: int, missing: float | None, role: str, gaps: frozenset[str] = BLANK) -> Graph:
        """Weighed by this column. With nothing to stand for a missing cell, one is refused."""
        table, (values, given, unit) = self.table, self.table.amounts(column, gaps)
        if (key := (column, gaps, len(values) < len(given) and (missing,))) in self._graphs:
            return self._graphs[key]
        if len(values) < len(given):
            if missing is None:
                advice = _FILLING.get(role, "fill it in, or take the row out")
                raise _GapError(table.error(f"the {role} is missing: {advice}", int(given.argmin())))
            if table.keyed:
                table.origin.note(f"not every edge has a {table.names[column]!r}; a missing one is {missing}")
            values = numbers.merged(given, values, missing)
        read_as = {"weight": table.label(column)} | ({"unit": unit} if unit else {})
        graph = replace(weighed(self.arcs, values), read_as=read_as)
        if not self.options.names:
            refuse_totals(table, graph)
        return self._graphs.setdefault(key, graph)

    def _with(self, graph: Graph, role: str, column: int | None) -> Graph:
        if column is None:
            return graph
        read = self._by(column, 0 if role == "lower" or self.table.keyed else None, role)
        unit = {"cost_unit": read.read_as["unit"]} if role == "cost" and "unit" in read.read_as else {}
        graph = replace(graph, read_as=graph.read_as | {role: self.table.label(column)} | unit)
        return graph.with_columns(**{"costs" if role == "cost" else role: read.weights})

    def _reverse_of(self, column: int) -> int | None:
        """As reverse_cost is of cost."""
        own = set(self.table.phrases[column].split()) - {"forward", "ab"}
        for other in self.spare if self.may_reverse else ():
            words = set(self.table.phrases[other].replace("rcost", "reverse cost").split())
            if words > own == {each for each in words if not says(each, "reverse")}:
                return other
        return None

    def _both_ways(self, column: int, reverse: int) -> Graph:
        """As in pgRouting, a negative weight or a gap means that there is no arc that way."""
        graph, back = (self._by(each, -1, "weight", NOTHING) for each in (column, reverse))
        tails, heads = np.r_[graph.tails, graph.heads], np.r_[graph.heads, graph.tails]
        both = replace(self.arcs, tails=tails, heads=heads, rows=Rows(graph.m, self.table.index, back=True))
        both = both.with_weights(
            np.ma.masked_less(np.r_[graph.weights_of(), back.weights_of()], 0), by_arc=True
        )
        return replace(both, read_as=graph.read_as | {"reverse": self.table.label(reverse)})
