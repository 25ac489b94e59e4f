"""The views in which an input is changed: all of its links, and the changes so far."""

from dataclasses import replace

import numpy as np

from tpr.core.graph import Graph
from tpr.running import wording
from tpr.running.changes import CLOSE, OF_VERTICES, ROLES, Changed
from tpr.running.jobs import Outcome, reading_task
from tpr.tui.worker.many_views import first_arcs
from tpr.tui.worker.priced_views import places
from tpr.tui.worker.tables import Column, Names, Table

_MOST_LINKS = 200_000


def _links(graph: Graph, task: str) -> Table:
    arcs = np.arange(graph.m)
    if graph.rows is not None and "reverse" not in graph.read_as:
        arcs = (arcs := first_arcs(graph, np.arange(graph.rows.size)))[arcs >= 0]
    title, arcs = "Every link" if len(arcs) <= _MOST_LINKS else "The first links", arcs[:_MOST_LINKS]
    names = Names.of(graph.names)
    columns: dict[str, Column] = {"from": names[graph.tails[arcs]], "to": names[graph.heads[arcs]]}
    role = next(each for each in ROLES[task] if each not in OF_VERTICES)
    if task != "critical-path" or graph.durations is None:
        weights = graph.weights_of(arcs)
        columns[role] = (
            weights if graph.unlimited is None else np.where(graph.unlimited[arcs], np.inf, weights)
        )
    if task == "min-cost-flow":
        columns["cost"] = graph.costs[arcs]
    return Table(title, columns, tab="Input", arcs=arcs)


def _listed(made: Changed) -> Table:
    changes = tuple(each.change for each in made.made)
    columns: dict[str, Column] = {
        "where": Names.of([" → ".join(each.names) for each in changes]),
        "what": Names.of(["closed" if each.role == CLOSE else each.role for each in changes]),
        "before": Names.of(
            ["" if each.before is None else wording.amount(each.before) for each in made.made]
        ),
        "after": Names.of(["" if each.after is None else wording.amount(each.after) for each in made.made]),
    }
    return Table("Your changes: Del takes one back, and x all", columns, tab="Changes", changes=changes)


def with_input(tables: list[Table], outcome: Outcome) -> list[Table]:
    """With the changed rows marked."""
    made, task = outcome.changed, reading_task(outcome.job.task)
    if made is None or task not in ROLES:
        return tables + ([_listed(made)] if made and made.made else [])
    if task == "min-cost-flow" and outcome.result is None:
        tables = [*tables, places(made.graph, None, Names.of(made.graph.names))]
    tables = [*tables, _links(made.graph, task)]
    if not made.made:
        return tables
    arcs, vertices = made.touched_arcs(), made.touched_vertices()

    def marked(table: Table) -> Table:
        if table.arcs is not None:
            return replace(table, is_changed=arcs[table.arcs])
        return table if table.vertices is None else replace(table, is_changed=vertices[table.vertices])

    return [*map(marked, tables), _listed(made)]
