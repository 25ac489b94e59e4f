"""What if? Changes to an input, by the names that its user knows, and the graph that they make."""

import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import EXACT_IN_FLOAT, INT64_MAX, Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.problem import pose
from tpr.core.tabulating import stated_weights
from tpr.formats.numbers import parse
from tpr.running.naming import titles_of

CLOSE, OF_VERTICES = "close", ("supply", "demand", "duration")
# By the task whose view of an input is changed.
ROLES = {
    "maxflow": ("capacity",),
    "min-cost-flow": ("capacity", "cost", "supply", "demand"),
    "assignment": ("cost",),
    "shortest-path": ("length",),
    "critical-path": ("duration", "length"),
}
_MAY_BE_NEGATIVE = ("cost", "length")


class Change(NamedTuple):
    role: str
    names: tuple[str, ...]  # a vertex; or a link's two ends, with #2 after them for the second such link
    value: str = ""

    def words(self) -> list[str]:
        """For the command line, where a space keeps a name from passing for an option."""
        given = (
            " " * bool(re.match(r"-(?!\d+$)", each)) + each for each in (*self.names, self.value) if each
        )
        return ["--close" if self.role == CLOSE else f"--set-{self.role}", *given]

    def __str__(self) -> str:
        return f"{' -> '.join(self.names)}: " + (
            "closed" if self.role == CLOSE else f"{self.role} {self.value}"
        )


class Made(NamedTuple):
    """A change, as it was found in the graph."""

    change: Change
    places: Vector  # its arcs, or its vertex
    before: Any
    after: Any


class Changed(NamedTuple):
    graph: Graph
    original: Graph
    made: tuple[Made, ...] = ()
    kept: Vector | None = None  # the original of each arc, if some are gone

    def touched_arcs(self) -> Vector:
        """A mask."""
        is_touched = np.zeros(self.original.m, bool)
        for each in self.made:
            if each.change.role not in OF_VERTICES:
                is_touched[each.places] = True
        return is_touched if self.kept is None else is_touched[self.kept]

    def touched_vertices(self) -> Vector:
        return np.isin(
            np.arange(self.graph.n), [each.places[0] for each in self.made if each.change.role in OF_VERTICES]
        )


class Subject(NamedTuple):
    """A link or a vertex, with what can be changed about it."""

    names: tuple[str, ...]
    values: dict[str, Any]  # by role


def amount_of(role: str, text: str) -> Any:
    """Raises InputError."""
    text = text.strip()
    is_grouped = re.fullmatch(r"-?[1-9]\d?\d?(,\d\d\d)+(\.\d*)?", text)
    if re.fullmatch(r"-?[1-9]\d?\d?,(?!000)\d\d\d", text):
        raise InputError(
            f"{text} could be two numbers: write {text.replace(',', '')} or {text.replace(',', '.')}"
        )
    value = parse(text.replace(",", "") if is_grouped else text.replace("\u221e", "inf"))
    if value is None or value != value:
        raise InputError(f"a {role} is a number such as 1000 or 2.5, and not {text!r}")
    if value < 0 and role not in _MAY_BE_NEGATIVE:
        raise InputError(f"a {role} must be zero or more, and not {text}")
    if abs(value) > INT64_MAX and (role != "capacity" or value != math.inf):
        raise InputError(f"the {role} {text} is too large")
    return value


def _called(graph: Graph, name: str) -> Vector:
    """Two vertices, if a matrix has a row and a column of that name."""
    spellings = (name, name.strip(), *[parse(name)] * name.isdecimal())
    known = next((each for each in spellings if each in graph), None)
    if known is None and (titles := titles_of(graph)) is not None and np.count_nonzero(titles == name) == 1:
        return np.flatnonzero(titles == name)
    place = graph.position(name if known is None else known)
    has_twins = graph.labels is not None and graph.labels.dtype == object
    return np.flatnonzero(graph.labels == graph.name_of(place)) if has_twins else np.array([place])


def _rows_of(graph: Graph) -> Vector:
    return graph.rows.of_arcs()[0] if graph.rows else np.arange(graph.m)


def _between(graph: Graph, tails: Vector, heads: Vector) -> Vector:
    """In the order of their rows."""
    arcs = np.flatnonzero(np.isin(graph.tails, tails) & np.isin(graph.heads, heads))
    return arcs[np.argsort(_rows_of(graph)[arcs], kind="stable")] if len(arcs) > 1 else arcs


def _link(graph: Graph, names: tuple[str, ...], role: str) -> Vector:
    """Its arc, and then that of the way back, if one number stands for both."""
    tail, head = names
    numbered = None if head in graph else re.fullmatch(r"(.*)#([1-9]\d*)", head, re.DOTALL)
    head, place = (numbered[1], int(numbered[2]) - 1) if numbered else (head, 0)
    ends = _called(graph, tail), _called(graph, head)
    arcs, back = _between(graph, *ends), _between(graph, *ends[::-1])
    if place >= len(arcs):
        hint = "; there is one the other way" * bool(len(back) and not len(arcs))
        raise InputError(f"there is no link from {tail!r} to {names[1]!r}{hint}")
    if len(arcs) > 1 and not numbered:
        raise InputError(
            f"there are {len(arcs)} links from {tail!r} to {head!r}: write {head + '#1'!r} for the first"
        )
    rows = _rows_of(graph)
    own = back[rows[back] == rows[arcs[place]]]
    own = back[place : place + 1] if graph.is_undirected and not len(own) else own
    has_own_number = "reverse" in graph.read_as and role != CLOSE
    return np.r_[arcs[place], own[(own != arcs[place]) & (not has_own_number)]]


def _vertex(graph: Graph, name: str, role: str) -> Vector:
    places = _called(graph, name)
    if len(places) > 1 and graph.supplies is not None:
        places = places[np.argsort(graph.supplies[places] * (1 if role == "demand" else -1), kind="stable")]
    return places[:1]


def _column_of(role: str, task: str) -> str:
    named = {"supply": "supplies", "demand": "supplies", "duration": "durations"}
    return "costs" if (role, task) == ("cost", "min-cost-flow") else named.get(role, "weights")


def _values(graph: Graph, column: str, task: str) -> Vector | None:
    """None if the input has no such numbers to change."""
    if isinstance(stated := graph.columns.get(column), str):  # the reader's question about them
        raise InputError(stated)
    if column == "supplies" and graph.supplies is None:
        return np.zeros(graph.n, np.int32)
    if column != "weights":
        return stated
    if task == "critical-path" and graph.durations is not None:
        return None  # its links have lags
    return stated_weights(graph)


def _shown(role: str, value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    return {"supply": max(value, 0), "demand": max(0 - value, 0)}.get(role, value)


def _holding(values: Vector, new: list[Any]) -> Vector:
    """A copy, of a type in which all are exact."""
    if all(isinstance(each, int) for each in new) and values.dtype.kind == "i":
        return values.astype(np.int64)
    are_whole = values.dtype.kind != "f" and all(isinstance(each, int) or each == math.inf for each in new)
    is_huge = (
        are_whole
        and max(abs(values).max(), *(abs(each) for each in new if each < math.inf), 0) >= EXACT_IN_FLOAT
    )
    return values.astype(object if is_huge else np.float64)


def changed(graph: Graph, task: str, changes: tuple[Change, ...]) -> Changed:
    """`graph` is as that task sees it. Of two changes to one thing, the later counts."""
    made, by_column, is_gone = [], dict[str, list[Made]](), np.zeros(graph.m, bool)
    for change in changes:
        role, names, text = change
        places = _vertex(graph, names[0], role) if role in OF_VERTICES else _link(graph, names, role)
        if role == CLOSE:
            is_gone[places] = True
            made.append(Made(change, places, None, None))
            continue
        if (values := _values(graph, column := _column_of(role, task), task)) is None:
            other = {"duration": "--set-length", "length": "--set-duration"}.get(role)
            raise InputError(f"this input has no {role}s" + f": see {other}" * bool(other))
        made.append(Made(change, places, _shown(role, values[places[0]]), amount_of(role, text)))
        by_column.setdefault(column, []).append(made[-1])
    new = graph
    for column, own in by_column.items():
        values = _holding(np.asarray(_values(graph, column, task)), [each.after for each in own])
        for each in own:
            values[each.places] = 0 - each.after if each.change.role == "demand" else each.after
        new = _with(new, column, values)
    if is_gone.any() and task == "assignment":  # so that nobody drops out with their last pair
        values = _holding(np.asarray(_values(new, "weights", task)), [math.inf])
        values[is_gone] = math.inf
        return Changed(_with(new, "weights", values), graph, tuple(made))
    if is_gone.any():
        return Changed(new.without_arcs(is_gone), graph, tuple(made), np.flatnonzero(~is_gone))
    return Changed(new, graph, tuple(made))


def _with(graph: Graph, column: str, values: Vector) -> Graph:
    if column == "weights":
        return graph.with_weights(values, by_arc=True)
    if column == "durations":  # which some lags go by
        graph = replace(pose("critical-path", graph, durations=values).graph, by_task={})
    return graph.with_columns(**{column: values})


def subject_of(made: Changed, task: str, place: int, is_vertex: bool) -> Subject:
    """Of an arc or a vertex of the changed graph."""
    graph, original = made.graph, made.original
    roles = [each for each in ROLES.get(task, ()) if (each in OF_VERTICES) == is_vertex]
    columns = {role: _values(graph, _column_of(role, task), task) for role in roles}
    values = {role: _shown(role, each[place]) for role, each in columns.items() if each is not None}
    if is_vertex:
        name = str(graph.name_of(place))
        own = {role: each for role, each in values.items() if _vertex(original, name, role)[0] == place}
        return Subject((name,), own)
    arc = place if made.kept is None else int(made.kept[place])
    tail, head = (str(original.name_of(each[arc])) for each in (original.tails, original.heads))
    arcs = _between(original, _called(original, tail), _called(original, head)).tolist()
    return Subject((tail, head + f"#{arcs.index(arc) + 1}" * (len(arcs) > 1)), values)
