"""A table whose rows are edges."""

import math
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.formats.options import COUNTING_TASKS, PRICED_TASKS, WEIGHING_TASKS, Options
from tpr.formats.symmetry import is_symmetric
from tpr.formats.tables.directions import BOTH, FORWARD, find_direction, oriented, ways_of
from tpr.formats.tables.ends import Ends, find_ends
from tpr.formats.tables.table import Coded, EdgeColumns, Table
from tpr.formats.tables.vocabulary import is_total, says
from tpr.formats.tables.weights import Weighing, find_prices, find_weights, refuse_mixed_units, refuse_unused


def edge_roles(table: Table, options: Options) -> tuple[Ends, int | None, list[int]]:
    """The ends, the column of directions, and the columns that are left."""
    taken = set(table.find_all(options.ignore, "ignore"))
    if options.weight is not None and not options.unweighted:
        if (weight := table.find(options.weight, "weight")) in taken or (table.keyed and weight < 2):
            raise table.question(f"{table.quote(weight)} has another role", "give --weight another column")
        taken.add(weight)
    taken |= {table.find(getattr(options, name), name) for name in options.given(("cost", "lower"))}
    chosen = {0, 1} if table.keyed else set(table.find_all(options.ends, "ends"))
    direction = find_direction(table, [c for c in range(table.width) if c not in taken | chosen])
    taken |= set() if direction is None else {direction}
    ends = (0, 1) if table.keyed else find_ends(table, options, taken)
    return ends, direction, [column for column in range(table.width) if column not in taken | set(ends)]


def read_edges(table: Table, options: Options, ways: Vector | None = None) -> Graph:
    """Without a task, the graph holds each task's weights. `ways` are the format's own directions."""
    reader = _Reader(table, options, ways if options.undirected is None else None)
    if options.task == "min-cost-flow":
        graph, note = reader.priced(), ""
    elif options.task in (*WEIGHING_TASKS, *COUNTING_TASKS, *PRICED_TASKS):
        weighing = reader.weighing(str(options.task))
        graph, note = reader.seen_by(str(options.task), weighing), weighing.note
    else:
        graph, note = _for_every_task(reader)
    if note:
        table.origin.note(note)
    return graph if reader.ways is None else oriented(graph, reader.ways)


class _Reader:
    """Reads the rows once for each choice of weights."""

    def __init__(self, table: Table, options: Options, ways: Vector | None) -> None:
        self.table, self.options, self.ways = table, options, ways
        self.ends, direction, self.spare = edge_roles(table, options)
        self.direction = direction if options.undirected is None else None
        self._graphs: dict[int | None, tuple[Graph, float | None]] = {}

    def weighing(self, task: str) -> Weighing:
        options = self.options
        if options.cost is not None and task not in ("maxflow", *COUNTING_TASKS):
            options = replace(options, weight=options.cost)  # the other is the capacity
        weighing = find_weights(self.table, options, self.spare, task)
        unused = [each for each in self.spare if each != weighing.column]
        refuse_unused(self.table, self.options, unused, task)
        if weighing.column is not None and task in WEIGHING_TASKS:
            refuse_mixed_units(self.table, unused, weighing.column)
        return weighing

    def graph(self, weighing: Weighing) -> Graph:
        table, (column, missing, _, role) = self.table, weighing
        if column in self._graphs and self._graphs[column][1] in (missing, None):
            return self._graphs[column][0]
        graph, coded = table.edges(
            EdgeColumns(*self.ends, column, missing, self.direction, role), self.options
        )
        if _ends_in_totals(graph):
            raise table.origin.error("the last row adds the others up, and is no edge: take it out")
        if coded is not None and self.direction is not None:
            self._follow(self.direction, coded, graph)
        columns = {
            "ends": list(map(table.label, self.ends)),
            "weight": None if column is None else table.label(column),
        }
        self._graphs[column] = (replace(graph, read_as=graph.read_as | columns), missing)
        return self._graphs[column][0]

    def seen_by(self, task: str, weighing: Weighing) -> Graph:
        graph = self.graph(weighing)
        if task != "maxflow" or self.options.lower is None:
            return graph
        return self._with(graph, "lower", self.table.find(self.options.lower, "lower"))

    def priced(self) -> Graph:
        capacity, cost, lower = find_prices(self.table, self.options, self.spare)
        refuse_unused(
            self.table,
            self.options,
            [c for c in self.spare if c not in (capacity, cost, lower)],
            "min-cost-flow",
        )
        graph = self.graph(Weighing(cost, None if cost is None or not self.table.keyed else 0, role="cost"))
        if capacity is None:
            graph = replace(
                graph,
                weights=None,
                unlimited=None,
                uncapacitated=True,
                read_as=graph.read_as | {"weight": None},
            )
        else:
            graph = self.graph(Weighing(capacity, math.inf if self.table.keyed else None))
        return self._with(self._with(graph, "cost", cost), "lower", lower)

    def _with(self, graph: Graph, role: str, column: int | None) -> Graph:
        if column is None:
            return graph
        values = self.graph(
            Weighing(column, 0 if role == "lower" or self.table.keyed else None, role=role)
        ).weights
        read_as = graph.read_as | {role: self.table.label(column)}
        return (
            replace(graph, costs=values, read_as=read_as)
            if role == "cost"
            else replace(graph, lower=values, read_as=read_as)
        )

    def _follow(self, column: int, coded: Coded, graph: Graph) -> None:
        self.direction = None
        try:
            self.ways = ways = ways_of(self.table, column, coded)
        except InputError:
            if self.options.task == "triangles":  # which have no direction
                return
            raise
        # Street networks say of a street that it is two-way, and still give each way a row.
        both = ways == BOTH
        if (
            "way" in self.table.phrases[column]
            and both.any()
            and is_symmetric(graph.tails[both], graph.heads[both])
        ):
            self.ways = np.where(both, FORWARD, ways)


def _ends_in_totals(graph: Graph) -> bool:
    if graph.m < 3 or graph.weights is None or not is_total(str(graph.name_of(graph.tails[-1]))):
        return False
    return bool(np.isclose(graph.weights[:-1].sum(dtype=np.float64), graph.weights[-1]))


def _for_every_task(reader: _Reader) -> tuple[Graph, str]:
    """What one task would have to ask about is asked only if that task is run."""
    seen: dict[str, Graph | str] = {}
    notes, priced = [], _priced_view(reader)  # first, since the others can use the columns that it has read
    for task in WEIGHING_TASKS:
        weighing = None
        try:
            weighing = reader.weighing(task)
            seen[task] = reader.seen_by(task, weighing)
            notes.append(weighing.note)
        except InputError as question:
            if weighing is not None and _concerns_every_task(reader.table, weighing):
                raise
            seen[task] = str(question)
    graphs = {task: graph for task, graph in seen.items() if isinstance(graph, Graph)}
    if not graphs:
        unweighted = replace(reader.graph(Weighing(None)), by_task=seen | priced)
        return unweighted, "the weights are not settled, and only triangles and scc need none: see --weight"
    first = next(iter(graphs.values()))
    columns = {task: graph.read_as["weight"] for task, graph in graphs.items()}
    if len(set(columns.values())) > 1:
        uses = ", ".join(f"{task} from {column!r}" for task, column in columns.items())
        notes = [f"each task takes its own weights: {uses}; --weight picks one column for all"]
    others = {task: each for task, each in seen.items() if each is not first}
    return replace(first, by_task=others | priced), notes[0]


def _priced_view(reader: _Reader) -> dict[str, Graph | str]:
    """Only where the columns' names suggest one. Else the weights are capacities, for the caller's costs."""
    phrases = [reader.table.phrases[column] for column in reader.spare]
    has_two = any(says(each, "capacity") for each in phrases) and any(
        says(each, "weight", "length", "time") for each in phrases
    )
    if (
        reader.options.cost is None
        and not has_two
        and not any(says(each, "cost", "lower bound") for each in phrases)
    ):
        return {}
    noted = len(reader.table.origin.notes)
    try:
        return {"min-cost-flow": reader.priced()}
    except InputError as question:
        del reader.table.origin.notes[noted:]
        return {"min-cost-flow": str(question)}


def _concerns_every_task(table: Table, weighing: Weighing) -> bool:
    """A fault in the rows does; a gap among capacities, or a "price" column full of words, does not."""
    if weighing.column is None or not table.is_named:
        return True
    return weighing.missing is not None and table.is_numeric(weighing.column)
