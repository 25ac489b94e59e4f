"""A table whose rows are edges."""

import math
from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, as_objects
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.roles import UNTOLD
from tpr.core.rows import Rows
from tpr.formats.numbers import NotPlainError
from tpr.formats.options import COUNTING_TASKS, PRICED_TASKS, WEIGHING_TASKS, Options
from tpr.formats.readings import ENDLESS, with_readings
from tpr.formats.symmetry import is_symmetric
from tpr.formats.tables.accounting import account, missing_marks, refuse_false_vertices
from tpr.formats.tables.directions import BOTH, FORWARD, find_direction, oriented, ways_of
from tpr.formats.tables.ends import Ends, find_ends
from tpr.formats.tables.memory import Column, MemoryTable
from tpr.formats.tables.table import NO_ARC, Coded, EdgeColumns, GapError, LacksEndError, Table, filled
from tpr.formats.tables.vocabulary import may_bound_below, says
from tpr.formats.tables.weights import Weighing, find_prices, find_weights


def edge_roles(table: Table, options: Options) -> tuple[Ends, int | None, list[int]]:
    """The ends, the column of directions, and the columns that are left."""
    taken = set(table.find_all(options.ignore, "ignore"))
    if options.weight is not None and not options.unweighted:
        if (weight := table.find(options.weight, "weight")) in taken or (table.keyed and weight < 2):
            raise table.question(
                f"{table.quote(weight)} has another role", f"give {Option('weight')} another column"
            )
        taken.add(weight)
    taken |= {table.find(getattr(options, name), name) for name in options.given(("cost", "lower"))}
    chosen = {0, 1} if table.keyed else set(table.find_all(options.ends, "ends"))
    direction = find_direction(table, [c for c in range(table.width) if c not in taken | chosen])
    taken |= set() if direction is None else {direction}
    ends = (0, 1) if table.keyed else find_ends(table, options, taken)
    return ends, direction, [column for column in range(table.width) if column not in taken | set(ends)]


def read_edges(table: Table, options: Options, ways: Vector | None = None) -> Graph:
    """Without a task, the graph holds each task's weights. `ways` are the format's own directions."""
    if options.lone_vertices:
        return _among_vertex_rows(table, options, None)
    try:
        reader = _Reader(table, options, ways if options.undirected is None else None)
        if options.task == "min-cost-flow":
            graph, note = reader.priced(), ""
        elif options.task in (*WEIGHING_TASKS, *COUNTING_TASKS, *PRICED_TASKS):
            weighing = reader.weighing(str(options.task))
            graph, note = reader.seen_by(str(options.task), weighing), weighing.note
        else:
            graph, note = _for_every_task(reader)
    except LacksEndError as error:
        if table.keyed:
            raise
        return _among_vertex_rows(table, options, error)
    if note:
        table.origin.note(note)
    if reader.ways is not None:
        return oriented(graph, reader.ways)
    is_told = (
        options.undirected is not None or ways is not None or graph.read_as.keys() & {"reverse", "direction"}
    )
    return graph if is_told else graph.with_columns(direction=UNTOLD)


def _among_vertex_rows(table: Table, options: Options, refusal: InputError | None) -> Graph:
    """Rows that lack an end name vertices. Unasked, only if they have no end, and list all in one column."""
    ends, columns = (
        edge_roles(table, options)[0],
        [as_objects(each) for each in table.texts(list(range(table.width)))],
    )
    marks = (
        [""]
        if refusal or options.names
        else ["", *missing_marks(table, Graph.from_edges(columns[ends[0]], columns[ends[1]]))]
    )
    has_end = [~np.isin(columns[end], np.array(marks, object)) for end in ends]
    is_edge = has_end[0] & has_end[1]
    named = {*columns[ends[0]][is_edge], *columns[ends[1]][is_edge]}
    listing = next((each[~is_edge] for each in columns if named and named <= set(each[~is_edge])), None)
    if refusal and (listing is None or (has_end[0] != has_end[1]).any()):
        raise refusal
    lone = [columns[end][has & ~is_edge] for end, has in zip(ends, has_end, strict=True)]
    vertices = list(
        dict.fromkeys(filter(None, np.concatenate(lone if listing is None else [listing, *lone])))
    )
    edges = MemoryTable(
        table.origin,
        table.names,
        int(is_edge.sum()),
        lambda column, rows: Column.of(columns[column][is_edge][:rows]),
        textual=True,
        vertices=vertices,
    )
    edges.decimal_comma = table.decimal_comma
    graph = read_edges(edges, replace(options, lone_vertices=False, ends=[end + 1 for end in ends]))
    if not is_edge.all():
        table.origin.note(
            f"took {np.count_nonzero(~is_edge):,} rows that lack an end for vertices, and not edges"
        )
    return replace(graph, rows=(graph.rows or Rows(edges.rows))._replace(labels=table.index).among(is_edge))


class _Reader:
    """Reads the rows once for each choice of weights."""

    def __init__(self, table: Table, options: Options, ways: Vector | None) -> None:
        self.table, self.options, self.ways = table, options, ways
        self.ends, direction, self.spare = edge_roles(table, options)
        self.direction = self._followed = direction if options.undirected is None else None
        self._graphs: dict[int | None, tuple[Graph, float | None]] = {}

    def weighing(self, task: str) -> Weighing:
        options = self.options
        if options.cost is not None and task not in ("maxflow", *COUNTING_TASKS):
            options = replace(options, weight=options.cost)  # the other is the capacity
        weighing = find_weights(self.table, options, self.spare, task)
        used = weighing.column, self._reverse_of(weighing.column, task)
        self._account(used, task)
        return weighing

    def _account(self, used: tuple[int | None, ...], task: str) -> None:
        unused = [each for each in self.spare if each not in used]
        account(self.table, self.options, self.ends, unused, used[0], task)

    def _reverse_of(self, column: int | None, task: str) -> int | None:
        """As reverse_cost is of cost."""
        if (
            column is None
            or self.options.undirected is not None
            or self.ways is not None
            or self.direction is not None
        ):
            return None
        own = set(self.table.phrases[column].split()) - {"forward", "ab"}
        for other in self.spare:
            phrase = self.table.phrases[other].replace("rcost", "reverse cost")
            if (
                says(phrase, "reverse")
                and {each for each in phrase.split() if not says(each, "reverse")} == own
            ):
                return None if task == "triangles" else other
        return None

    def graph(self, weighing: Weighing) -> Graph:
        table, (column, missing, _, role) = self.table, weighing
        if column in self._graphs and self._graphs[column][1] in (missing, None):
            return self._graphs[column][0]
        columns = EdgeColumns(*self.ends, column, missing, self.direction, role)
        try:
            graph, coded = table.edges(columns, self.options)
        except NotPlainError:
            graph, coded = self._in_quantities(columns)
        refuse_false_vertices(table, self.options, self.ends, graph)
        if coded is not None and self.direction is not None:
            self._follow(self.direction, coded, graph)
        read_as = {
            "ends": list(map(table.label, self.ends)),
            "weight": None if column is None else table.label(column),
        }
        rows = None if table.index is None else Rows(graph.m, table.index)
        self._graphs[column] = (replace(graph, read_as=graph.read_as | read_as, rows=rows), missing)
        return self._graphs[column][0]

    def _in_quantities(self, columns: EdgeColumns) -> tuple[Graph, Coded | None]:
        assert columns.weight is not None
        values, given, unit = self.table.quantities(
            columns.weight, self.options.decimal, columns.missing == NO_ARC
        )
        if not given.all():
            if columns.missing is None:
                raise GapError(self.table.error(columns.gap, int(given.argmin())))
            values = filled(values, given, columns.missing)
        graph, coded = self.table.edges(columns._replace(weight=None), replace(self.options, weight="none"))
        graph = graph.with_weights(values[len(values) - graph.m :])  # a line of counts may come first
        return replace(graph, read_as=graph.read_as | ({"unit": unit} if unit else {})), coded

    def seen_by(self, task: str, weighing: Weighing) -> Graph:
        used = [weighing.column, reverse := self._reverse_of(weighing.column, task)]
        if reverse is not None:
            graph = self._both_ways(weighing, reverse)
        elif task == "maxflow" and self.options.lower is not None:
            used.append(self.table.find(self.options.lower, "lower"))
            graph = self._with(self.graph(weighing), "lower", used[-1])
        else:
            graph = self.graph(weighing)
        return self._listing_unused(graph, used)

    def _listing_unused(self, graph: Graph, used: list[int | None]) -> Graph:
        table, taken = self.table, {*used, *self.ends, self._followed}
        unused = [
            table.label(c)
            for c in range(table.width)
            if c not in taken and (table.names[c] or table.cells(c))
        ]
        return replace(graph, read_as=graph.read_as | {"unused": unused}) if unused else graph

    def _both_ways(self, weighing: Weighing, reverse: int) -> Graph:
        """As in pgRouting, a negative weight or a gap means that there is no arc that way."""
        options, self.options = (
            self.options,
            replace(self.options, task=None),
        )  # which lets a weight be negative
        graph, back = (self.graph(Weighing(column, NO_ARC)) for column in (weighing.column, reverse))
        self.options, self._graphs = options, {}
        weights = np.concatenate([graph.weights_of(), back.weights_of()])
        both = replace(
            graph,
            tails=np.r_[graph.tails, graph.heads],
            heads=np.r_[graph.heads, graph.tails],
            weights=None,
            unlimited=None,
            rows=Rows(graph.m, self.table.index, back=True),
            read_as=graph.read_as | {"reverse": self.table.label(reverse)},
        )
        return both.with_weights(np.ma.masked_less(weights, 0), by_arc=True)

    def priced(self) -> Graph:
        capacity, cost, lower, doubt = find_prices(self.table, self.options, self.spare)
        self._account((cost if capacity is None else capacity, cost, lower), "min-cost-flow")
        graph = self.graph(Weighing(cost, None if cost is None or not self.table.keyed else 0, role="cost"))
        if capacity is None:
            graph = replace(
                graph, by_task={"min-cost-flow": ENDLESS}, read_as=graph.read_as | {"weight": None}
            )
        else:
            graph = self.graph(Weighing(capacity, math.inf if self.table.keyed else None))
        graph = self._with(self._with(graph, "cost", cost), "lower", lower)
        return self._listing_unused(
            graph if doubt is None else graph.with_columns(costs=doubt), [capacity, cost, lower]
        )

    def _with(self, graph: Graph, role: str, column: int | None) -> Graph:
        if column is None:
            return graph
        values = self.graph(
            Weighing(column, 0 if role == "lower" or self.table.keyed else None, role=role)
        ).weights
        graph = replace(graph, read_as=graph.read_as | {role: self.table.label(column)})
        return graph.with_columns(**{"costs" if role == "cost" else role: values})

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


def _for_every_task(reader: _Reader) -> tuple[Graph, str]:
    """What one task would have to ask about is asked only if that task is run."""
    seen: dict[str, Graph | str] = {}
    gaps: list[str] = []
    notes, priced = [], _priced_view(reader)  # first, since the others can use the columns that it has read
    for task in WEIGHING_TASKS:
        weighing = None
        try:
            weighing = reader.weighing(task)
            seen[task] = reader.seen_by(task, weighing)
            notes.append(weighing.note)
        except InputError as question:
            if isinstance(question, LacksEndError) or (
                weighing
                and not isinstance(question, GapError)
                and _concerns_every_task(reader.table, weighing)
            ):
                raise
            seen[task] = question.message
            gaps += [question.message] * isinstance(question, GapError)
    graphs = {task: graph for task, graph in seen.items() if isinstance(graph, Graph)}
    if not graphs:
        unweighted = _with_prices(reader, with_readings(reader.graph(Weighing(None)), seen), priced)
        if gaps:
            return unweighted, gaps[-1]
        return (
            unweighted,
            f"no column is clearly the weights. Name one with {Option('weight')}; "
            "triangles and scc need none",
        )
    first = next(iter(graphs.values()))
    columns = {task: graph.read_as["weight"] for task, graph in graphs.items()}
    if len(set(columns.values())) > 1:
        uses = ", ".join(f"{task} from {column!r}" for task, column in columns.items())
        notes = [f"each task takes its own weights: {uses}; {Option('weight')} picks one column for all"]
    others = {
        task: each
        for task, each in seen.items()
        if isinstance(each, str) or each.read_as != first.read_as or each.weights is not first.weights
    }
    return _with_prices(reader, with_readings(first, others), priced), notes[0]


def _with_prices(reader: _Reader, graph: Graph, priced: Graph | str | None) -> Graph:
    """A question about the costs or the bounds stays open, whatever new weights the graph is given."""
    graph = graph if priced is None else with_readings(graph, {"min-cost-flow": priced})
    if isinstance(question := graph.by_task.get("min-cost-flow"), str):
        has_bounds = any(may_bound_below(reader.table.phrases[column]) for column in reader.spare)
        graph = graph.with_columns(
            costs=question, **{"lower": question} if has_bounds and graph.lower is None else {}
        )
    return graph


def _priced_view(reader: _Reader) -> Graph | str | None:
    """Only where the columns' names suggest one. Else the weights are capacities, for the caller's costs."""
    phrases = [reader.table.phrases[column] for column in reader.spare]
    has_two = any(says(each, "capacity") for each in phrases) and any(
        says(each, "weight", "length", "time") for each in phrases
    )
    if (
        reader.options.cost is None
        and not has_two
        and not any(says(each, "cost") or may_bound_below(each) for each in phrases)
    ):
        return None
    noted = len(reader.table.origin.notes)
    try:
        return reader.priced()
    except InputError as question:
        del reader.table.origin.notes[noted:]
        return question.message


def _concerns_every_task(table: Table, weighing: Weighing) -> bool:
    """A fault in the rows does; a "price" column full of words does not."""
    if weighing.column is None or not table.is_named:
        return True
    return not says(table.phrases[weighing.column], "capacity") and table.is_numeric(weighing.column)
