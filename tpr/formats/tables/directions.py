"""A column that gives each row a direction: Gephi's Type, GMNS's directed, a map's oneway, an arrow."""

from dataclasses import replace

import numpy as np

from tpr.core.arrays import Vector, read_only
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.core.rows import Rows
from tpr.formats.symmetry import is_symmetric
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import end_pairs, is_nothing

FORWARD, BACKWARD, BOTH = 1, -1, 0


def _meanings(forward: str, both: str, backward: str = "") -> dict[str, int]:
    lists = ((FORWARD, forward), (BOTH, both), (BACKWARD, backward))
    return {word: way for way, words in lists for word in words.split()}


_YES, _NO = "1 1.0 true t yes y", "0 0.0 false f no n"
# These need no header to be understood.
_PLAIN = _meanings(
    "directed oneway one-way unidirectional -> --> => \u2192",
    "undirected mutual twoway two-way bidirectional bidirected <-> <--> <=> -- \u2194",
    "<- <-- \u2190",
)
_BY_NAME = {
    "directed oneway unidirectional": _meanings(_YES, _NO, "-1 reverse"),
    "undirected bidirectional twoway bothways symmetric": _meanings(_NO, _YES),
    # Tools disagree on 0, 2 and -1, so they are refused. A compass bearing is no direction of travel.
    "direction dir dirflag directionality": _meanings(
        "1 forward ft n s e w ne nw se sw nb sb eb wb north south east west",
        "both none",
        "backward back reverse tf",
    ),
}


def _meanings_for(table: Table, column: int) -> dict[str, int]:
    name = table.phrases[column].removeprefix("is ").removeprefix("edge ").replace(" ", "")
    return next((meanings for names, meanings in _BY_NAME.items() if name in names.split()), {})


def _normal(cell: str) -> str:
    return cell.lower().replace(" ", "-").replace("_", "-")


def find_direction(table: Table, free: list[int]) -> int | None:
    def is_plain(column: int) -> bool:
        cells = set(map(_normal, set(table.cells(column))))
        if not cells:  # Gephi may leave the usual direction out
            return table.phrases[column] == "type" and not table.complete
        only_dashes = cells == {"--"} and (column != 1 or table.is_named)  # they stand for nothing
        is_known = cells <= _PLAIN.keys() or table.phrases[column] == "type"
        return bool(cells & _PLAIN.keys()) and is_known and not only_dashes

    if table.keyed or table.width < 3:
        return None
    ends = {end for pair in end_pairs(table.phrases)[:1] if pair.telling for end in (pair.tail, pair.head)}
    free = [column for column in free if column not in ends]  # a vertex may be called "->"
    named = [column for column in free if _meanings_for(table, column)]
    named.sort(key=lambda column: table.phrases[column].split()[0] in ("direction", "directionality", "dir"))
    return next((column for column in [*filter(is_plain, free), *named]), None)


def ways_of(table: Table, column: int, arcs: Graph) -> Vector:
    (codes, cells), meanings = table.column(column).spelled(), _PLAIN | _meanings_for(table, column)
    blank = BOTH if table.phrases[column].replace(" ", "").endswith("oneway") else FORWARD  # as on a map
    meant = [meanings.get(_normal(cell), blank if is_nothing(cell) else None) for cell in cells]
    if None in meant:
        raise table.question(
            f"{table.quote(column)} seems to give directions, but {cells[meant.index(None)]!r} is none",
            f"use {Option('undirected', False)} or {Option('undirected', True)} for all rows",
        )
    both = (ways := np.array(meant, np.int8)[codes]) == BOTH
    # Street networks say of a street that it is two-way, and still give each way a row.
    has_rows = "way" in table.phrases[column] and is_symmetric(arcs.tails[both], arcs.heads[both])
    return np.where(both & has_rows, FORWARD, ways)


def oriented(graph: Graph, ways: Vector) -> Graph:
    """Turn the backward arcs round, and add the reverses of those that run both ways."""
    backward, both = ways == BACKWARD, ways == BOTH
    if backward.any():
        tails, heads = np.where(backward, [graph.heads, graph.tails], [graph.tails, graph.heads])
        rows = (graph.rows or Rows(graph.m))._replace(turned=backward)
        graph = replace(graph, tails=read_only(tails), heads=read_only(heads), rows=rows)
    direction = "directed" if not both.any() else "undirected" if both.all() else "mixed"
    graph = graph.mirrored(both) if both.any() else graph
    return replace(graph, read_as={**graph.read_as, "direction": direction})
