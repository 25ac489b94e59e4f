"""Tables of distances, loads and the k best routes, against all simple paths in exact arithmetic."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import assume, given
from hypothesis import strategies as st
from support import arcs, chiefly

import tpr
from tpr.kernels.many import loads, tables
from tpr.tasks import distances as distances_task

pytestmark = pytest.mark.kernels
LENGTHS = {
    "small": st.integers(1, 4),
    "zeros": st.integers(0, 2),
    "signed": st.integers(-2, 6),
    "decimals": st.sampled_from([0.1, 0.2, 0.3, 0.4, math.inf]),
    "huge": st.sampled_from([1, 2, 2**29, 2**55]),
    "floats": st.sampled_from([math.pi, math.e, 2**0.5, 1e-7 / 3]),
}
KINDS = pytest.mark.parametrize("kind", chiefly(list(LENGTHS), "small", "zeros", "signed", "decimals"))


def roads(data, kind):
    """A graph, and its rows as (tail, head, length, both ways)."""
    n = data.draw(st.integers(1, 7))
    row = st.tuples(st.integers(0, n - 1), st.integers(0, n - 1), LENGTHS[kind], st.booleans())
    rows = [(a, b, w, both and w >= 0) for a, b, w, both in data.draw(st.lists(row, min_size=1, max_size=14))]
    tails, heads, lengths, both = zip(*rows, strict=True)
    graph = tpr.Graph.from_edges(tails, heads, lengths, n=n).mirrored(np.array(both))
    zones = data.draw(st.none() | st.lists(st.booleans(), min_size=n, max_size=n).map(np.array))
    return graph.with_columns(zones=zones), rows


def simple_paths(graph, rows, source):
    """For each target, the length, the rows and the stops of each. None if a negative cycle is in reach."""
    found, is_zone = defaultdict(list), graph.zones if graph.zones is not None else [False] * graph.n
    ways = [(a, b, w, row) for row, (a, b, w, _) in enumerate(rows) if w < math.inf]
    ways += [(b, a, w, row) for a, b, w, row in ways if rows[row][3] and a != b]
    waiting = [([0], [], [source])]
    while waiting:
        sums, taken, stops = waiting.pop()
        found[stops[-1]].append((sums[-1], taken, stops))
        for a, b, w, row in ways if not (taken and is_zone[stops[-1]]) else ():
            total = sums[-1] + Fraction(repr(w))
            if a == stops[-1] and b not in stops:
                waiting.append(([*sums, total], [*taken, row], [*stops, b]))
            elif a == stops[-1] and not is_zone[b] and total < sums[stops.index(b)]:
                return None
    return found


@KINDS
@given(data=st.data(), verify=st.booleans(), limit=st.sampled_from([None, None, 0, 0.3, 4]))
def test_distances(kind, data, verify, limit):
    graph, rows = roads(data, kind)
    sources, targets = (data.draw(st.lists(st.integers(0, graph.n - 1), max_size=20)) for _ in range(2))
    paths = [simple_paths(graph, rows, source) for source in sources]
    if None in paths:
        with pytest.raises(tpr.NegativeCycleError):
            tpr.distances(graph, sources, targets, limit, verify=verify)
        return
    least = [min((each[0] for each in own[target]), default=math.inf) for own in paths for target in targets]
    least = [each if limit is None or each <= Fraction(repr(limit)) else math.inf for each in least]
    result = tpr.distances(graph, sources, targets, limit, verify=verify)
    assert (result.matrix.shape, result.verified) == ((len(sources), len(targets)), verify)
    expected = (
        least
        if kind == "huge"
        else pytest.approx(list(map(float, least)), rel=1e-14 * (kind == "floats"), abs=0)
    )
    assert result.matrix.ravel().tolist() == expected
    assert result.routes == result.to_frame()["distance"].count() == sum(each < math.inf for each in least)


def on_free_cycles(graph, rows):
    """The arcs that lie on a cycle of no length, which passes through no zone."""
    is_zone, ways = graph.zones if graph.zones is not None else [False] * graph.n, set()
    for row, (a, b, w, both) in enumerate(rows):
        for tail, head in [(a, b), (b, a)][: 1 + both]:
            back = not (is_zone[tail] or is_zone[head] or w == math.inf) and simple_paths(graph, rows, head)
            ways |= (
                {(row, tail)}
                if back and any(each[0] + Fraction(repr(w)) == 0 for each in back[tail])
                else set()
            )
    return ways


@KINDS
@given(data=st.data(), verify=st.booleans())
def test_betweenness(kind, data, verify):
    graph, rows = roads(data, kind)
    pair = st.tuples(*[st.integers(0, graph.n - 1)] * 2)
    trips = data.draw(st.none() | st.dictionaries(pair, st.sampled_from([0, 1, 2.5, 7]), max_size=12))
    paths = [simple_paths(graph, rows, source) for source in range(graph.n)]
    assume(None not in paths)
    edges, vertices, unrouted, hairs = np.zeros(len(rows)), np.zeros(graph.n), 0, on_free_cycles(graph, rows)
    for a, b in itertools.permutations(range(graph.n), 2):
        amount = 1 if trips is None else trips.get((a, b), 0)
        ranks = [
            (length, len(hairs & set(zip(taken, stops, strict=False))))
            for length, taken, stops in paths[a][b]
        ]
        best = [each for each, rank in zip(paths[a][b], ranks, strict=True) if rank == min(ranks)]
        unrouted += amount * (not best)
        for _, taken, stops in best:
            edges[taken] += amount / len(best)
            vertices[stops[1:-1]] += amount / len(best)
    result = tpr.betweenness(graph, trips, verify=verify)
    assert (result.edges, result.vertices) == (pytest.approx(edges), pytest.approx(vertices))
    assert (result.unrouted, result.verified) == (pytest.approx(unrouted), verify)


@pytest.mark.cpu_only
@pytest.mark.parametrize("kind", LENGTHS)
@given(data=st.data(), k=st.sampled_from([1, 2, 5, 50]), verify=st.booleans())
def test_the_best_routes(kind, data, k, verify):
    graph, rows = roads(data, kind)
    target, paths = data.draw(st.integers(0, graph.n - 1)), simple_paths(graph, rows, 0)
    assume(paths is not None)
    result, known = (
        tpr.route(graph, 0, target, k=k, verify=verify),
        {(*t, *s): w for w, t, s in paths[target]},
    )
    lengths = [known.pop((*way.rows.tolist(), *way.path.tolist())) for way in result.routes]
    assert lengths == sorted(each[0] for each in paths[target])[:k]
    assert [way.length for way in result.routes] == pytest.approx(list(map(float, lengths)), rel=1e-14)
    if kind != "signed" and (single := tpr.route(graph, 0, target)).path is not None:
        assert sum(rows[row][2] for row in single.rows) == pytest.approx(result.length)


@pytest.mark.regimes
@pytest.mark.parametrize("family", ["road", "rmat"])
def test_many_batches(family, arch):
    side = 15 if arch == "cpu" else 7
    sizes = (
        {"width": side, "height": side} if family == "road" else {"scale": side.bit_length() + 3, "degree": 4}
    )
    graph = tpr.generate(family, **sizes, high=4)
    (theirs := nx.empty_graph(graph.n, nx.DiGraph)).add_weighted_edges_from(arcs(graph))
    graph = tpr.Graph.from_networkx(theirs, weight="weight")
    assert np.array_equal(
        tpr.distances(graph).matrix, scipy.sparse.csgraph.dijkstra(nx.to_scipy_sparse_array(theirs))
    )
    result, options = tpr.betweenness(graph, verify=True), {"normalized": False, "weight": "weight"}
    assert result.edges == pytest.approx(list(nx.edge_betweenness_centrality(theirs, **options).values()))


def test_distances_that_outgrow_their_type():
    line = tpr.Graph.from_edges(np.arange(9), np.arange(1, 10), [1] * 5 + [2**29] * 4)
    assert tpr.distances(line, 0, 9).matrix.tolist() == [[2**31 + 5]]
    assert tpr.betweenness(line).edges.tolist() == [(v + 1) * (9 - v) for v in range(9)]
    longer = line.with_weights([1] * 5 + [2**61] * 4)
    assert tpr.distances(longer, 0, 6, verify=False).matrix.tolist() == [[2**61 + 5]]
    with pytest.raises(tpr.InputError, match="does not fit"):
        tpr.distances(longer, 0, 9)


def test_floats_that_are_no_decimals():
    ring = tpr.Graph.from_edges([0, 1, 2], [1, 2, 0], [math.pi, 1e-30 / 3, math.e])
    assert tpr.distances(ring, 1, verify=True).matrix.tolist() == [[math.e, 0, 1e-30 / 3]]


@pytest.mark.cpu_only
def test_more_routes_than_a_float_counts():
    doubled = tpr.Graph.from_edges(*(np.repeat(np.arange(1500) + end, 2) for end in (0, 1)))
    assert tpr.betweenness(doubled, {(0, 1500): 2}, verify=True).edges == pytest.approx(1)
    tripled = tpr.Graph.from_edges(*(np.repeat(np.arange(1500) + end, 3) for end in (0, 1)))
    with pytest.raises(tpr.InputError, match="too many to count"):
        tpr.betweenness(tripled, {(0, 1500): 2})


TOWNS = tpr.Graph.from_table(
    pd.DataFrame({"from": ["a", "=b", "a"], "to": ["=b", "c", "c"], "km": [2, 3, 9]}, index=list("xyz")),
    undirected=True,
)


@pytest.mark.cpu_only
def test_trips_as_people_have_them(tmp_path):
    square = np.array([[0, 0, 10], [0, 0, 0], [4, 1, 0]])
    texts = {
        "long": "origin,destination,trips\na,c,6\nc,a,4\nc,=b,1\na,c,4\n",
        "square": ",a,=b,c\na,0,0,10\n=b,,,\nc,4,1,0\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    frames = pd.read_csv(tmp_path / "long"), pd.DataFrame(square, TOWNS.names, TOWNS.names)
    listed = [("a", "c", 10), ("c", "a", 4), ("c", "=b", 1), ("a", "a", 9)]
    series = frames[0].groupby(["origin", "destination"]).trips.sum()
    for trips in (
        square,
        scipy.sparse.csr_array(square),
        listed,
        series,
        *frames,
        *(tmp_path / name for name in texts),
    ):
        assert tpr.betweenness(TOWNS, trips).to_frame()["load"].to_dict() == {"x": 14, "y": 15, "z": 0}
    (path := tmp_path / "tntp").write_text(
        "<NUMBER OF ZONES> 2\n\nOrigin  1\n 1 : 0.0;  2 :  5.5;\nOrigin 2\n1 : 2;\n"
    )
    result = tpr.betweenness(tpr.Graph.from_edges([1], [2]), path)
    assert (result.edges.tolist(), result.unrouted, len(result.notes)) == ([5.5], 2, 1)
    for bad, cause in (
        ({("a", "z"): 1}, "unknown vertex"),
        ({("a", "c"): -1}, "from 0 up"),
        (np.eye(2), "each of the 3"),
    ):
        with pytest.raises(tpr.InputError, match=cause):
            tpr.betweenness(TOWNS, bad)


@pytest.mark.cpu_only
def test_a_table_streams_to_its_file(tmp_path, monkeypatch):
    monkeypatch.setattr(distances_task, "_CELLS_AT_ONCE", 1)
    graph = tpr.generate("road", width=15, height=15)
    whole = tpr.distances(graph, limit=2000)
    assert np.array_equal(tpr.distances(graph, limit=2000, output=tmp_path / "a.npy").matrix, whole.matrix)
    streamed = tpr.distances(graph, limit=2000, output=tmp_path / "a.csv")
    assert (streamed.matrix, streamed.routes, streamed.longest) == (None, whole.routes, whole.longest)
    assert pd.read_csv(tmp_path / "a.csv").equals(whole.to_frame())
    tpr.distances(TOWNS, "a", ["=b"], output=tmp_path / "b.csv")
    assert (tmp_path / "b.csv").read_text() == 'source,target,distance\n"a","\'=b",2\n'
    with pytest.raises(tpr.OutOfMemoryError, match="output"):
        tpr.distances(tpr.Graph.from_edges([0], [1], n=3_000_000))


@pytest.mark.cpu_only
def test_the_verifiers_find_a_wrong_entry(monkeypatch):
    graph, fill, carry = tpr.generate("road", width=6, height=6), tables.fill, loads.carry
    for change in (1, -1, math.inf):
        monkeypatch.setattr(
            tables, "fill", lambda *given, by=change: fill(*given) + np.where(np.arange(36) == 20, by, 0)
        )
        with pytest.raises(tpr.VerificationError):
            tpr.distances(graph, [3], verify=True)
    monkeypatch.setattr(tables, "fill", fill)
    monkeypatch.setattr(
        loads, "carry", lambda *given: (found := carry(*given))._replace(arcs=np.roll(found.arcs, 1))
    )
    with pytest.raises(tpr.VerificationError):
        tpr.betweenness(graph, verify=True)
    from tpr.kernels.many import spurs

    best = spurs.best_routes
    monkeypatch.setattr(spurs, "best_routes", lambda *given: best(*given[:3], 4, given[4])[1:])
    with pytest.raises(tpr.VerificationError):
        tpr.route(graph, 0, 35, k=3, verify=True)


@pytest.mark.cpu_only
@pytest.mark.regimes
def test_many_best_routes_agree_with_networkx():
    graph = tpr.generate("road", width=9, height=9, high=9)
    (theirs := nx.DiGraph()).add_weighted_edges_from(arcs(graph))
    paths = itertools.islice(nx.shortest_simple_paths(theirs, 0, 80, "weight"), 60)
    result = tpr.route(graph, 0, 80, k=60)
    assert [way.length for way in result.routes] == [nx.path_weight(theirs, path, "weight") for path in paths]
    assert result.to_frame().groupby("route").distance.max().tolist() == [way.length for way in result.routes]


def test_the_nearest_source():
    line = tpr.Graph.from_edges(list("abcdx"), list("bcdey"), [1, 1, 5, 1, 1]).undirected()
    result = tpr.shortest_paths(line, ["a", "e"])
    nearest = result.to_frame().set_index("vertex").nearest.dropna().to_dict()
    assert (nearest, result.nearest[line.position("x")]) == (dict(zip("abcde", "aaaee", strict=True)), -1)


@pytest.mark.cpu_only
@pytest.mark.parametrize("task", [tpr.distances, tpr.betweenness])
def test_progress_can_stop_it(task):
    def stop(event):
        if 0 < event.figures.get("remaining", 0) < 3600:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        task(tpr.generate("road", width=60, height=60), progress=stop)


def test_no_way_goes_on_from_a_zone_that_is_a_source():
    zones = np.array([True, True, False])
    roads = tpr.Graph.from_edges([0, 1], [1, 2], [-3, 1]).with_columns(zones=zones)
    with pytest.raises(tpr.InputError, match="zone 1 is one of several sources"):
        tpr.shortest_paths(roads, [0, 1])
    loop = tpr.Graph.from_edges([0, 2, 2], [2, 0, 1], [1, -5, -1]).with_columns(zones=zones)
    assert tpr.shortest_paths(loop, 0, verify=True).distances.tolist() == [0, 0, 1]
    assert tpr.distances(loop, 0).matrix.tolist() == [[0, 0, 1]]
