"""Formats whose lines begin with a letter: DIMACS, BK and n/e text."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.graph import Graph, Weights
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Layout, claim, require_count
from tpr.formats.fields import Fields, read_fields
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.symmetry import is_symmetric, with_missing_reverses

_COMMENTS = b"cC#%"
_COUNT = rb"[-+]?\d[\d.eE+]*"
DIMACS_HEADER = re.compile(rb"\s*p\s+[a-z]+\s+%s(\s.*)?" % _COUNT, re.IGNORECASE)
BK_HEADER = re.compile(rb"\s*p\s+%s\s+%s\s*" % (_COUNT, _COUNT), re.IGNORECASE)
NE_HEADER = re.compile(rb"\s*n\s+%s\s*" % _COUNT, re.IGNORECASE)
_ARC_LINE = re.compile(rb"\s*[ane]\s+\d+\s+\S+", re.IGNORECASE)
_MIN_FORMS = "a TAIL HEAD LOWER CAPACITY COST", "n VERTEX SUPPLY"
_ASN_FORMS = "a ROW COLUMN COST", "n ROW"
_LONGEST_TITLE = 10
_PROBLEMS = (b"max", b"sp", b"edge", b"edges", b"col", b"min", b"asn", b"mat", b"cnf", b"tw")


def find_header(source: Source, pattern: re.Pattern[bytes]) -> int | None:
    """The index of the header's line, if only comments and a short title stand before it."""
    titles = 0
    for index, line in enumerate(source.head):
        if pattern.fullmatch(line.rstrip()):
            return index
        titles += line.lstrip()[:1] not in _COMMENTS
        if titles > _LONGEST_TITLE or _ARC_LINE.match(line) or line.lstrip()[:1].isdigit():
            break
    return None


def _content(source: Source, begin: int = 0, end: int | None = None) -> list[bytes]:
    return [line for line in source.head[begin:end] if line.lstrip()[:1] not in _COMMENTS]


def resembles_dimacs(source: Source) -> bool:
    """An edge from a vertex called p names no problem, or lacks a count and is as wide as the next line."""
    if (index := find_header(source, DIMACS_HEADER)) is None:
        return False
    words, following = source.head[index].lower().split(), [*_content(source, index + 1), b""][0]
    is_wider = len(following.split()) > len(words) - (len(words) > 3)
    return (len(words) > 3 and words[1] in _PROBLEMS) or (is_wider and bool(_ARC_LINE.match(following)))


def opens_with(source: Source, pattern: re.Pattern[bytes]) -> bool:
    """Whether such a header is followed by a tagged line, as an edge from a vertex called n or p is not."""
    if (index := find_header(source, pattern)) is None:
        return False
    if not (following := [*_content(source, index + 1), b""][0].lower().split()):
        return not _content(source, 0, index)
    return following[0] in (b"a", b"n", b"e") and len(following) != len(source.head[index].split())


def lacks_header(source: Source) -> bool:
    """Whether the lines are those of DIMACS arcs, with nothing to say how many vertices there are."""
    lines, pattern = _content(source, 0, 200), rb"\s*([ae](\s+\S+){3}|n\s+\d+\s+[st]|p\s+(max|sp)\b.*)\s*$"
    is_tagged = sum(bool(re.match(pattern, line)) for line in lines) > 0.6 * len(lines)
    return is_tagged and any(re.match(rb"\s*[ae]\s+\d+\s+\d+\s+\S", line) for line in lines)


def _header(source: Source, pattern: re.Pattern[bytes], form: str) -> tuple[Fields, int, list[int]]:
    """The header line, its number, and the counts in it."""
    if (index := find_header(source, pattern)) is None:
        line = source.head.index([*_content(source), source.head[0]][0]) + 1
        raise source.error(f"expected the line '{form}' before any other", line)
    source.note(f"skipped the title above line {index + 1}" * bool(_content(source, 0, index)))
    header, width = Fields(source, source.head[index] + b"\n", index + 1), len(form.split())
    header.require_form(form)
    counts = numbers.integers(header, np.arange(max(1, width - 2), width), "a count")
    return header, index + 1, counts.tolist()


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
    if (problem := header.row(0)[1].lower()) not in ("max", "sp", "edge", "edges", "col", "min", "asn"):
        raise header.error(
            1, "is a DIMACS problem that tpr does not read: it reads max, min, asn, sp and edge"
        )
    claim(source, n, m, line)
    if problem in ("min", "asn"):
        return _read_priced(source, n, m, line, problem == "min")
    tag = "a" if (directed := problem in ("max", "sp")) else "e"
    # The lines before the first arc would make the kernel give up on a whole block.
    body = next(
        (i for i in range(line, len(source.head)) if source.head[i].lstrip()[:1] == tag.encode()), line
    )
    weighted = directed or any(len(each.split(b"#")[0].split()) == 4 for each in source.head[body : body + 1])
    layout = Layout(ord(tag), weighted=weighted, least_id=1, greatest_id=n, signed=problem != "max")
    arcs, terminals = ArcCollector(source), {"s": list[int](), "t": list[int]()}

    def general(block: bytes, first_line: int) -> None:
        arc_rows, vertex_rows = _rows_by_tag(
            fields := Fields(source, block, first_line, _COMMENTS), tag + "n"
        )
        fields.require_form(f"{tag} TAIL HEAD{' WEIGHT' * weighted}", arc_rows)
        arcs.add_rows(fields, arc_rows, layout)
        rows = vertex_rows[: None if directed else 0]
        fields.require_widths(2 + (problem == "max"), 3, "'n VERTEX s' or 'n VERTEX t'", rows)
        vertices = numbers.integers(fields, fields.first[rows] + 1, "a vertex", 1, n)
        for row, vertex in zip(rows, vertices.tolist(), strict=True):
            if (role := [*fields.row(row), "s"][2].lower()) not in terminals:
                raise fields.error(fields.first[row] + 2, "is neither s, for a source, nor t, for a sink")
            terminals[role].append(vertex)

    general(b"\n".join(source.head[line:body]) + b"\n", line + 1)
    arcs.read(body, layout, general)
    if both := set(terminals["s"]) & set(terminals["t"]):
        raise source.error(f"the vertex {min(both)} is both the source and the sink")
    named: list[Any] = [(each[0] if len(each) == 1 else each or None) for each in terminals.values()]
    task = {"max": "maxflow", "sp": "shortest-path"}.get(problem, "triangles")
    graph = arcs.graph(n, 1, source=named[0], sink=named[1], task=task)
    if directed or graph.m != 2 * m or not is_symmetric(graph.tails, graph.heads):
        require_count(source, graph.m, m, "arcs", line)
    return graph if directed or options.undirected is False else with_missing_reverses(graph, source)


def _read_priced(source: Source, n: int, m: int, line: int, has_bounds: bool) -> Graph:
    """`p min`; or `p asn`, which lists the vertices of one side."""
    arcs, listed = ArcCollector(source), ArcCollector(source)
    lower: list[Vector] = []
    capacities: list[Vector] = []
    forms = _MIN_FORMS if has_bounds else _ASN_FORMS
    for fields in read_fields(source, line, _COMMENTS):
        for rows, form in zip(tagged := _rows_by_tag(fields, "an"), forms, strict=True):
            fields.require_form(form, rows)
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
    require_count(source, arcs.count, m, "arcs", line)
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
    claim(source, n, 0, line)
    layout, arcs = Layout(ord("e"), greatest_id=n - 1), ArcCollector(source)

    def general(block: bytes, first_line: int) -> None:
        (rows,) = _rows_by_tag(fields := Fields(source, block, first_line, _COMMENTS), "e")
        fields.require_form("e TAIL HEAD WEIGHT")
        arcs.add_rows(fields, rows, layout)

    arcs.read(line, layout, general)
    return arcs.graph(n, 0, task="maxflow", **({"source": 0, "sink": n - 1} if n else {}))


def read_bk(source: Source, options: Options) -> Graph:
    """The terminals are implicit in the file; they become vertices n and n + 1."""
    _, line, (n, m) = _header(source, BK_HEADER, "p VERTICES EDGES")
    claim(source, n + 2, 2 * m, line)
    arcs, edges = ArcCollector(source), 0
    for fields in read_fields(source, line, _COMMENTS):
        edge_rows, vertex_rows = _rows_by_tag(fields, "an")
        fields.require_form("n VERTEX FROM_SOURCE TO_SINK", vertex_rows)
        fields.require_form("a TAIL HEAD CAPACITY REVERSE_CAPACITY", edge_rows)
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
    require_count(source, min(edges, m), m, "edges", line)
    return arcs.graph(n + 2, 0, source=n, sink=n + 1, task="maxflow")
