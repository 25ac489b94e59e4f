"""Formats whose lines begin with a letter: DIMACS, BK and n/e text."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph, Weights
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, claim
from tpr.formats.fields import Dialect, Fields, read_fields
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.symmetry import is_symmetric, with_missing_reverses

_DIALECT = Dialect(comments=b"cC#%")
_COUNT = rb"[-+]?\d[\d.eE+]*"
DIMACS_HEADER = re.compile(rb"\s*p\s+[a-z]+\s+%s(\s.*)?" % _COUNT, re.IGNORECASE)
BK_HEADER = re.compile(rb"\s*p\s+%s\s+%s\s*" % (_COUNT, _COUNT), re.IGNORECASE)
NE_HEADER = re.compile(rb"\s*n\s+%s\s*" % _COUNT, re.IGNORECASE)
_ARC_LINE = re.compile(rb"\s*[ane]\s+\d+\s+\S+", re.IGNORECASE)
_LONGEST_TITLE = 10
_PROBLEMS = (b"max", b"sp", b"edge", b"edges", b"col", b"min", b"asn", b"mat", b"cnf", b"tw")


def find_header(source: Source, pattern: re.Pattern[bytes]) -> int | None:
    """The index of the header's line, if only comments and a short title stand before it."""
    titles = 0
    for index, line in enumerate(source.head):
        if pattern.fullmatch(line.rstrip()):
            return index
        titles += line.lstrip()[:1] not in _DIALECT.comments
        if titles > _LONGEST_TITLE or _ARC_LINE.match(line) or line.lstrip()[:1].isdigit():
            break
    return None


def _line_after(source: Source, index: int) -> list[bytes] | None:
    lines = (line for line in source.head[index + 1 :] if line.lstrip()[:1] not in _DIALECT.comments)
    return next(map(bytes.split, lines), None)


def resembles_dimacs(source: Source) -> bool:
    """An edge from a vertex called p names no problem, or lacks a count and is as wide as the next line."""
    index = find_header(source, DIMACS_HEADER)
    if index is None:
        return False
    words, following = source.head[index].lower().split(), _line_after(source, index)
    if len(words) > 3 and words[1] in _PROBLEMS:
        return True
    return following is not None and len(following) > len(words) - (len(words) > 3) and _is_tagged(following)


def _is_tagged(words: list[bytes]) -> bool:
    return words[0].lower() in (b"a", b"n", b"e") and all(word.isdigit() for word in words[1:2])


def opens_with(source: Source, pattern: re.Pattern[bytes]) -> bool:
    """Whether such a header is followed by a tagged line, as an edge from a vertex called n or p is not."""
    index = find_header(source, pattern)
    if index is None:
        return False
    following = _line_after(source, index)
    if following is None:
        return not any(line.lstrip()[:1] not in _DIALECT.comments for line in source.head[:index])
    return following[0].lower() in (b"a", b"n", b"e") and len(following) != len(source.head[index].split())


def lacks_header(source: Source) -> bool:
    """Whether the lines are those of DIMACS arcs, with nothing to say how many vertices there are."""
    lines = [line for line in source.head[:200] if line.lstrip()[:1] not in _DIALECT.comments]
    tagged = sum(
        bool(re.match(rb"\s*([ae](\s+\S+){3}|n\s+\d+\s+[st]|p\s+(max|sp)\b.*)\s*$", line)) for line in lines
    )
    return tagged > 0.6 * len(lines) and any(re.match(rb"\s*[ae]\s+\d+\s+\d+\s+\S", line) for line in lines)


def _header(source: Source, pattern: re.Pattern[bytes], form: str) -> tuple[Fields, int, Vector]:
    """The header line, its number, and the counts in it."""
    index = find_header(source, pattern)
    if index is None:
        near = next(
            (i for i, line in enumerate(source.head) if line.lstrip()[:1] not in _DIALECT.comments), 0
        )
        raise source.error(f"expected the line '{form}' before any other", near + 1)
    if any(line.lstrip()[:1] not in _DIALECT.comments for line in source.head[:index]):
        source.note(f"skipped the title above line {index + 1}")
    header, width = Fields(source, source.head[index] + b"\n", index + 1), len(form.split())
    header.require_widths(slice(None), width, width, f"'{form}'")
    return header, index + 1, numbers.integers(header, np.arange(max(1, width - 2), width), "a count")


def _rows_by_tag(fields: Fields, tags: str) -> list[Vector]:
    letters = fields.text[fields.starts[fields.first]] | 0x20
    known = np.isin(letters, list(tags.encode())) & ((fields.ends - fields.starts)[fields.first] == 1)
    if not known.all():
        raise fields.error(
            fields.first[known.argmin()], f"begins a line, where only {', '.join(tags)} or c can"
        )
    return [np.flatnonzero(letters == tag) for tag in tags.encode()]


def read_dimacs(source: Source, options: Options) -> Graph:
    header, line, (n, m) = _header(source, DIMACS_HEADER, "p PROBLEM VERTICES ARCS")
    n, problem = int(n), header.row(0)[1].lower()
    if problem not in ("max", "sp", "edge", "edges", "col", "min", "asn"):
        raise header.error(
            1, "is a DIMACS problem that tpr does not read: it reads max, min, asn, sp and edge"
        )
    claim(source, n, int(m), line)
    if problem in ("min", "asn"):
        return _read_priced(source, n, int(m), line, problem == "min")
    directed = problem in ("max", "sp")
    signed = options.signed and problem != "max"
    tag = b"a" if directed else b"e"
    # The lines before the first arc would make the kernel give up on a whole block.
    body = next((i for i in range(line, len(source.head)) if source.head[i].lstrip()[:1] == tag), line)
    weighted = directed or any(len(each.split(b"#")[0].split()) == 4 for each in source.head[body : body + 1])
    layout = Layout(_DIALECT, tag, weighted, 0, 1, n, signed)
    arcs = ArcCollector(source)
    terminals: dict[str, list[int]] = {"s": [], "t": []}

    def general(fields: Fields) -> None:
        arc_rows, vertex_rows = _rows_by_tag(fields, layout.tag.decode() + "n")
        form = f"'{tag.decode()} TAIL HEAD{' WEIGHT' * weighted}'"
        fields.require_widths(arc_rows, 3 + weighted, 3 + weighted, form)
        arcs.add_rows(fields, arc_rows, layout)
        if directed:
            fields.require_widths(
                vertex_rows, 3 if problem == "max" else 2, 3, "'n VERTEX s' or 'n VERTEX t'"
            )
            vertices = numbers.integers(fields, fields.first[vertex_rows] + 1, "a vertex", 1, n)
            for row, vertex in zip(vertex_rows, vertices.tolist(), strict=True):
                role = [*fields.row(row), "s"][2].lower()
                if role not in terminals:
                    raise fields.error(fields.first[row] + 2, "is neither s, for a source, nor t, for a sink")
                if vertex in terminals["t" if role == "s" else "s"]:
                    raise fields.error(fields.first[row] + 1, "is both the source and the sink")
                terminals[role].append(vertex)

    general(Fields(source, b"\n".join([*source.head[line:body], b""]) or b"\n", line + 1, _DIALECT))
    arcs.read(body, layout, _DIALECT, general)
    named: list[Any] = [(each[0] if len(each) == 1 else each or None) for each in terminals.values()]
    task = {"max": "maxflow", "sp": "shortest-path"}.get(problem, "triangles")
    graph = arcs.graph(n, 1, source=named[0], sink=named[1], task=task)
    if directed or graph.m != 2 * m or not is_symmetric(graph.tails, graph.heads):
        arcs.require_count(int(m), "arcs", line)
    return graph if directed or options.undirected is False else with_missing_reverses(graph, source)


def _read_priced(source: Source, n: int, m: int, line: int, has_bounds: bool) -> Graph:
    """`p min`; or `p asn`, which lists the vertices of one side."""
    arcs, listed = ArcCollector(source), ArcCollector(source)
    lower: list[Vector] = []
    capacities: list[Vector] = []
    forms = (
        ("'a TAIL HEAD LOWER CAPACITY COST'", "'n VERTEX SUPPLY'")
        if has_bounds
        else ("'a ROW COLUMN COST'", "'n ROW'")
    )
    for fields in read_fields(source, line, _DIALECT):
        for rows, form in zip(tagged := _rows_by_tag(fields, "an"), forms, strict=True):
            fields.require_widths(rows, len(form.split()), len(form.split()), form)
        of_arcs, of_vertices = (fields.first[rows] for rows in tagged)
        tails, heads = (numbers.integers(fields, of_arcs + end, "a vertex", 1, n) for end in (1, 2))
        arcs.add(tails, heads, numbers.weights(fields, of_arcs + (5 if has_bounds else 3), "a cost"))
        vertices = numbers.integers(fields, of_vertices + 1, "a vertex", 1, n) - 1
        listed.add(
            vertices, vertices, numbers.weights(fields, of_vertices + 2, "a supply") if has_bounds else None
        )
        if has_bounds:
            lower.append(numbers.compact(numbers.weights(fields, of_arcs + 3, "a lower bound")))
            capacities.append(numbers.compact(numbers.weights(fields, of_arcs + 4, "a capacity")))
    arcs.require_count(m, "arcs", line)
    lengths, (vertices, _, amounts) = arcs.graph(n, 1), listed.arrays()
    if (repeats := np.bincount(vertices)).max(initial=0) > 1:
        raise source.error(f"the vertex {repeats.argmax() + 1} has more than one 'n' line")
    supplies = np.full(n, 0 if has_bounds else -1, np.int64 if amounts is None else amounts.dtype)
    supplies[vertices] = 1 if amounts is None else amounts
    graph = lengths.with_columns(costs=lengths.weights_of(), supplies=supplies)
    if not has_bounds:
        return replace(graph, task="assignment", by_task={"min-cost-flow": Weights()})
    room, bounds = numbers.join(capacities), numbers.join(lower)
    if (is_open := (room < 0) & (room < bounds)).any():
        source.note("took each negative capacity for an unlimited one")
        room = np.where(is_open, np.inf, room if room.max() < 2**53 else room.astype(object))
    graph = graph.with_weights(room).with_columns(lower=bounds if bounds.any() else None)
    costs = Weights(lengths.weights, lengths.unlimited, read_as={"weight": "cost"})
    by_task = {"shortest-path": costs, "critical-path": costs}
    if (is_shut := graph.weights_of() < 1).any():
        by_task |= {"assignment": costs._replace(absent=is_shut), "matching": Weights(absent=is_shut)}
    return replace(
        graph, task="min-cost-flow", by_task=by_task, read_as={"weight": "capacity", "cost": "cost"}
    )


def read_ne(source: Source, options: Options) -> Graph:
    _, line, (n,) = _header(source, NE_HEADER, "n VERTICES")
    claim(source, n := int(n), 0, line)
    layout, arcs = Layout(_DIALECT, b"e", True, 0, 0, n - 1, options.signed), ArcCollector(source)

    def general(fields: Fields) -> None:
        (rows,) = _rows_by_tag(fields, "e")
        fields.require_widths(rows, 4, 4, "'e TAIL HEAD WEIGHT'")
        arcs.add_rows(fields, rows, layout)

    arcs.read(line, layout, _DIALECT, general)
    graph = arcs.graph(n, 0, task="maxflow")
    return replace(graph, source=0, sink=n - 1) if n else graph


def read_bk(source: Source, options: Options) -> Graph:
    """The terminals are implicit in the file; they become vertices n and n + 1."""
    _, line, (n, m) = _header(source, BK_HEADER, "p VERTICES EDGES")
    claim(source, (n := int(n)) + 2, 2 * int(m), line)
    arcs, edges = ArcCollector(source), 0
    for fields in read_fields(source, line, _DIALECT):
        edge_rows, vertex_rows = _rows_by_tag(fields, "an")
        fields.require_widths(vertex_rows, 4, 4, "'n VERTEX FROM_SOURCE TO_SINK'")
        fields.require_widths(edge_rows, 5, 5, "'a TAIL HEAD CAPACITY REVERSE_CAPACITY'")
        # Each line is two arcs, kept together and in the file's order.
        near = numbers.integers(fields, fields.first + 1, "a vertex", 0, n - 1)
        tails = np.column_stack([np.full(len(near), n), near])
        heads = np.column_stack([near, np.full(len(near), n + 1)])
        far = numbers.integers(fields, fields.first[edge_rows] + 2, "a vertex", 0, n - 1)
        tails[edge_rows] = np.column_stack([near[edge_rows], far])
        heads[edge_rows] = tails[edge_rows, ::-1]
        capacities = ((fields.first + fields.widths)[:, None] - [2, 1]).ravel()
        arcs.add(
            tails.ravel(), heads.ravel(), numbers.weights(fields, capacities, "a capacity", signed=False)
        )
        edges += len(edge_rows)
    if edges < m:
        raise source.error(
            f"this line declares {m:,} edges, but the file has {edges:,}; it may be cut short", line
        )
    return arcs.graph(n + 2, 0, source=n, sink=n + 1, task="maxflow")
