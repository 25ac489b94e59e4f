"""Nothing in an input is dropped in silence: it is used, listed as unused, or refused."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read, read_lines, shown
from support import ROOT

import tpr
from tpr import Graph
from tpr.formats.quantities import Amount, parse_quantity
from tpr.kernels.runtime.tuning import tuning

pytestmark = [pytest.mark.cpu_only, pytest.mark.usefixtures("flags")]
PATH = "shortest-path"

# Each writes a whole number so that it is read as that number.
SPELLINGS = [
    lambda w: w,
    lambda w: f"${w:,}.00",
    lambda w: f"{w:,}.0".replace(",", " ").replace(".", ",") + " \u20ac",
    lambda w: f"{w // 60}:{w % 60:02}",
    lambda w: f"{w // 3600}:{w // 60 % 60:02}:{w % 60:02}",
    lambda w: f"{w} km",
    lambda w: f"{w // 60}h {w % 60 or 60}min" if w % 60 else f"{w} min",
]
DECOYS = {
    "edge_id": lambda rng, row: row + 100,
    "year": lambda rng, row: int(rng.integers(1990, 2020)),
    "colour": lambda rng, row: "red",
    "score": lambda rng, row: int(rng.integers(50)),
    "created": lambda rng, row: "2021-03-04",
    "capacity": lambda rng, row: int(rng.integers(50)),
}


def as_networkx(frame):
    return nx.from_pandas_edgelist(frame, "from", "to", True, nx.DiGraph)


def as_psql(frame):
    lines = [" | ".join(map(str, row)) for row in (frame.columns, *frame.to_numpy())]
    return "\n".join([lines[0], "+".join(["---"] * frame.shape[1]), *lines[1:], f"({len(frame)} rows)\n"])


FORMS = {
    "csv": lambda frame: read(frame.to_csv(index=False)),
    "csv with an index": lambda frame: read(frame.to_csv()),
    "semicolons": lambda frame: read(frame.to_csv(index=False, sep=";")),
    "no header": lambda frame: read(frame.to_csv(index=False, header=False, sep="\t")),
    "psql": lambda frame: read(as_psql(frame)),
    "records": lambda frame: read(frame.to_json(orient="records")),
    "frame": Graph.from_table,
    "networkx": lambda frame: Graph.from_networkx(as_networkx(frame)),
    "graphml": lambda frame: read("\n".join(nx.generate_graphml(as_networkx(frame)))),
    "gexf": lambda frame: read("\n".join(nx.generate_gexf(as_networkx(frame)))),
    "gml": lambda frame: read("\n".join(nx.generate_gml(as_networkx(frame)))),
    "edge list": lambda frame: read("\n".join(nx.generate_edgelist(as_networkx(frame)))),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=25)
@given(seed=st.integers(0, 10**9))
def test_any_form_with_a_decoy_is_right_or_refused(form, seed):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(6, 14, seed, directed=True)
    edges = [(f"v{u}", f"v{v}", int(rng.integers(1, 3000))) for u, v in graph.edges]
    name, decoy = (
        rng.choice(["length", "cost", "toll", "time", "weight", "travel_time"]),
        rng.choice(list(DECOYS)),
    )
    spell = SPELLINGS[rng.integers(len(SPELLINGS))]
    columns = {
        str(name): [spell(w) for *_, w in edges],
        str(decoy): [DECOYS[decoy](rng, row) for row in range(14)],
    }
    frame = pd.DataFrame({"from": [each[0] for each in edges], "to": [each[1] for each in edges]})
    frame = frame.assign(**dict(list(columns.items())[:: rng.choice([1, -1])]))
    (oracle := nx.DiGraph()).add_weighted_edges_from(edges)
    try:
        seen = FORMS[form](frame).for_task(PATH)
    except tpr.InputError as refusal:
        assert "--" in str(refusal) and (form == "no header" or decoy in ("score", "capacity"))
        return
    paths = tpr.shortest_paths(seen, edges[0][0])
    found = dict(
        zip(seen.names[paths.reached].tolist(), paths.distances[paths.reached].tolist(), strict=True)
    )
    assert found == nx.single_source_dijkstra_path_length(oracle, edges[0][0])
    assert form == "no header" or decoy in seen.read_as["unused"]


@pytest.mark.parametrize(
    ("text", "point", "value", "unit"),
    [
        ("1,234,567.5", ".", "1234567.5", None),
        ("1.234,5", ",", "1234.5", None),
        ("12'500", ".", 12500, None),
        ("1,23,456", ".", 123456, None),
        ("-$4.10", ".", "-4.1", "$"),
        ("($1,200)", ".", -1200, "$"),
        ("EUR 7", ".", 7, "EUR"),
        ("2.5 Mbps", ".", "2.5", "Mbps"),
        ("1 days 02:00:00", ".", 93600, "seconds"),
        ("PT1H30M", ".", 90, "minutes"),
        ("1h30", ".", 90, "minutes"),
        *(
            (text, ".", None, None)
            for text in ("1,23", "1:75", "5 apples", "(4)", "$4 km", "2021-03-04", "A1", "p")
        ),
    ],
)
def test_a_quantity(text, point, value, unit):
    assert parse_quantity(text, point) == (None if value is None else Amount(Fraction(value), unit))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('from,to,cost / a,b,"1,200" / b,c,950', "a>b:1200 b>c:950"),
        ('from,to,cost / a,b,"1,25" / b,c,"2,125"', "a>b:1.25 b>c:2.125"),
        ("from;to;cost / a;b;1.200,50 / b;c;950", "a>b:1200.5 b>c:950"),
        ("from,to,length / a,b,1.5 km / b,c,300 m", "a>b:1500 b>c:300"),
        ("from,to,time (min) / a,b,2 h / b,c,45", "a>b:120 b>c:45"),
        ("from,to,time,distance / a,b,08:15,7 / b,c,09:30,2", "a>b:7 b>c:2"),
        ("source,target,cost,reverse_cost / 1,2,5,7 / 2,3,-1,4 / 3,4,2,", "1>2:5 3>4:2 2>1:7 3>2:4"),
        ("+---+---+ / | from | to | / +---+---+ / | a | b | / +---+---+ / 1 row in set (0.00 sec)", "a>b"),
        ("from,to / NA,ZA / ZA,BW", "NA>ZA ZA>BW"),
        ('"from","to" / "Ann","NA" / "Bo","Ann"', "Ann>NA Bo>Ann"),
        ("from,to / void,null / null,empty", "void>null null>empty"),
        (
            "from,to,value / Tax,Total,5 / Fees,Total,2 / Total,Roads,7 / Total,Debt,1",
            "Tax>Total:5 Fees>Total:2 Total>Roads:7 Total>Debt:1",
        ),
        ("from,B,C,All / A,$5,$1,$6 / B,,$3,$3 / All,$5,$4,$9", "A>B:5 A>C:1 B>C:3"),
        ("origin,X,Y,Z / A,1,,2 / B,,3,", "A>X:1 A>Z:2 B>Y:3"),
        ("from,2,3,4 / 1,5,, / 2,,6,7 / 3,,,8", "1>2:5 2>3:6 2>4:7 3>4:8"),
    ],
)
def test_ordinary_forms(text, expected):
    assert shown(read_lines(text, task=PATH)) == expected


@pytest.mark.parametrize(
    ("text", "message", "options", "expected"),
    [
        ('from,to,cost / a,b,"1,125" / b,c,"2,375"', "--decimal", {"decimal": ","}, "a>b:1.125 b>c:2.375"),
        ("from,to,cost / a,b,$5 / b,c,\u20ac4", "mixes", {"weight": "none"}, "a>b b>c"),
        ("from,to,time / a,b,1:30 / b,c,1:10:00", "mixes", {"weight": "none"}, "a>b b>c"),
        ("from,to,size / a,b,3 lanes / b,c,2 lanes", "--weight none", {"weight": "none"}, "a>b b>c"),
        ("2 3 9 5 / 1 2 4 7", "has no name", {"weight": 4}, "2>3:5 1>2:7"),
        ("from,to,cost / a,b,1,200 / b,c,2,500", "--ignore 4", {"ignore": 4}, "a>b:1 b>c:2"),
        ("from,to / a,b / c,\\N", "--lone-vertices", {"lone_vertices": True}, "a>b"),
        ("from,to / Ann,NA / Bo,Ann", "--names", {"names": True}, "Ann>NA Bo>Ann"),
        (
            "from,to,cost / a,b,1 / a,c,2 / a,All,3",
            "adds the others up",
            {"names": True},
            "a>b:1 a>c:2 a>All:3",
        ),
        (",A,B,C / A,0,1,2 / B,1,0,0", "--format matrix", {"format": "matrix"}, "A>B:1 A>C:2 B>A:1"),
    ],
)
def test_a_refusal_names_a_way_out_that_works(text, message, options, expected):
    with pytest.raises(tpr.InputError, match=message):
        read_lines(text, task=PATH)
    assert shown(read_lines(text, task=PATH, **options)) == expected


def test_lone_vertices_count():
    assert read_lines("from,to / a,b / c, / ,d / b,NULL", lone_vertices=True).n == 4


@pytest.mark.parametrize("rows", [10, 300, 60_000])
def test_size_does_not_merge_padded_ids(rows):
    with tuning.lowered():
        assert read("from,to\n7,8\n" + "1,2\n" * rows + "18,007\n").n == 6


def test_zones_are_ends_only():
    path = ROOT / "tests/inputs/zones.tntp"
    zoned, free = tpr.read(path), tpr.read(path, ignore="zones")
    assert [tpr.route(each, 1, 3, verify=True).length for each in (zoned, free)] == [11, 4]
    assert [tpr.max_flow(each, 1, 3, verify=True).value for each in (zoned, free)] == [100, 900]
    assert (tpr.route(zoned, 2, 3).length, tpr.FlowSolver(zoned, 1, 3).solve().value) == (2, 100)


WRITERS = {
    "object": Graph.from_networkx,
    "graphml": lambda graph, **options: read("\n".join(nx.generate_graphml(graph)), **options),
    "gexf": lambda graph, **options: read("\n".join(nx.generate_gexf(graph)), **options),
    "gml": lambda graph, **options: read("\n".join(nx.generate_gml(graph)), **options),
    "json": lambda graph, **options: read(json.dumps(nx.node_link_data(graph, edges="edges")), **options),
    "dot": lambda graph, **options: read(str(nx.nx_agraph.to_agraph(graph)), **options),
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_attributes_of_vertices_count(form):
    (plan := nx.DiGraph([("A", "C"), ("B", "C")])).add_nodes_from(
        [("A", {"duration": 4}), ("B", {"duration": 9, "crew": 2})]
    )
    graph = WRITERS[form](plan)
    assert (tpr.critical_path(graph).length, graph.for_task("critical-path").read_as["unused"]) == (
        9,
        ["vertex.crew"],
    )
    assert tpr.route(graph, "A", "C").length == 1
    (pipes := nx.DiGraph()).add_edges_from([("A", "B"), ("B", "C")], capacity=5)
    pipes.nodes["B"]["capacity"] = 2
    assert tpr.max_flow(WRITERS[form](pipes), "A", "C", verify=True).cut_vertices.tolist() == ["B"]
    if form != "object":
        assert tpr.max_flow(WRITERS[form](pipes, ignore="vertex.capacity"), "A", "C").value == 5


def test_a_name_and_an_id_both_find_a_vertex():
    (graph := nx.DiGraph([("n0", "n1")])).add_nodes_from([("n0", {"name": "Ann"}), ("n1", {"name": "Bo"})])
    for ends in (("Ann", "Bo"), ("n0", "n1")):
        assert tpr.route(WRITERS["graphml"](graph), *ends).path.tolist() == ["Ann", "Bo"]


def test_networkx_hops_only_where_nothing_could_be_a_weight():
    streets = nx.DiGraph([(1, 2, {"length": 5, "osmid": 77, "lanes": "2"}), (2, 3, {"length": 3})])
    assert tpr.route(Graph.from_networkx(streets), 1, 3).length == 8
    with pytest.raises(tpr.InputError, match="did you mean 'length'"):
        Graph.from_networkx(streets, weight="lenght")
    odd = Graph.from_networkx(nx.DiGraph([(1, 2, {"effort": 5})]))
    with pytest.raises(tpr.InputError, match="'effort' could hold the weights"):
        tpr.route(odd, 1, 2)
    assert tpr.strong_components(odd).count == 2


def test_pandas_labels_go_by_name():
    pipes = pd.DataFrame({"from": list("AABC"), "to": list("BCCD"), "cap": [5, 1, 3, 9]}, index=list("wxyz"))
    for pivot in (
        pipes.pivot(index="from", columns="to", values="cap"),
        pipes.pivot(index="from", columns="to"),
        pipes.pivot_table("cap", "from", "to", "sum", fill_value=0, margins=True),
    ):
        assert tpr.max_flow(Graph.from_table(pivot), "A", "D").value == 4
    square = pipes.pivot(index="from", columns="to", values="cap")
    assert tpr.max_flow(Graph.from_dense(square), "A", "D").value == 4
    graph, durations = Graph.from_table(pipes, weight="none"), pd.Series({"D": 1, "C": 2, "B": 30, "A": 400})
    assert tpr.critical_path(graph, durations=durations).length == 433
    assert shown(graph.with_weights(pipes.cap[::-1])) == "A>B:5 A>C:1 B>C:3 C>D:9"
    with pytest.raises(tpr.InputError, match="different orders"):
        Graph.from_edges(pipes["from"], pipes.to, pipes.cap.sort_values())


def test_other_objects():
    padded = sp.bsr_array(np.array([[0, 1], [0, 0]]), blocksize=(2, 2))
    assert (Graph.from_scipy(padded).m, tpr.bipartite_matching(padded).size) == (1, 1)
    assert tpr.route(Graph.from_edges([0, 1], [1, 2], np.array([1, 2], "m8[m]")), 0, 2).length == 180
    pairs = pd.DataFrame({"worker": [1, 2, 3], "job": [11, 12, 12]})
    assert tpr.bipartite_matching(pairs).pairs[0].tolist() == [1, 11]
    assert tpr.bipartite_matching(pd.crosstab(pairs.worker, pairs.job)).pairs[0].tolist() == [1, 11]


@pytest.mark.parametrize("names", ["airport destination", "page links_to", "o d", "from to"])
def test_an_index_comes_before_the_columns(names, tmp_path):
    tail, head = names.split()
    rows = pd.DataFrame({tail: ["a", "b"], head: ["b", "c"], "cost": [5, 2]})
    rows.set_index(tail).to_parquet(path := tmp_path / "g.parquet")
    tables = rows.set_index(tail), rows.groupby([tail, head]).cost.sum()
    assert {shown(each) for each in (*map(Graph.from_table, tables), tpr.read(path))} == {"a>b:5 b>c:2"}


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("from,to,length_m / a,b,5 km / b,c,300", "a>b:5000 b>c:300"),
        ("from,to,kilometres / a,b,500 m / b,c,3", "a>b:0.5 b>c:3"),
        ("from,to,cost / a,b,$5 / b,c,3", "a>b:5 b>c:3"),
        ("from,to,duration / a,b,2 h / b,c,45", "mixes h and plain numbers"),
        ("from,to,duration / a,b,1:30 / b,c,45", "mixes h:mm and plain numbers"),
        ("from,to,miles / a,b,5 km / b,c,3", "mixes km and plain numbers"),
        ("from;to;cost / a;b;$1,200 / b;c;$950", "thousands or decimals"),
        ("from,to,cost / a,b,1.200 \u20ac / b,c,950 \u20ac", "thousands or decimals"),
        (",a,b,Kokku / a,0,5,5 / b,7,0,7 / Kokku,7,5,12", "a>b:5 b>a:7"),
        ("source,target,cost,reverse_cost / 1,2,5,NULL / 2,3,4,7", "1>2:5 2>3:4 3>2:7"),
        ("src dst / a b / b c / (2 rows)", "a>b b>c"),
        ("src | dst / ----+---- / a | b / (1 row) / Time: 0.4 ms", "a>b"),
        ("from,to / a,b / b,(null)", "marks a missing value"),
    ],
)
def test_units_marks_and_trailers(text, arcs):
    if ">" in arcs:
        assert shown(read_lines(text, task=PATH)) == arcs
    else:
        with pytest.raises(tpr.InputError, match=arcs):
            read_lines(text, task=PATH)


def test_what_is_merged_or_filled_in_is_told():
    graph = read_lines('*Vertices 3 / *Arcs :1 "likes" / 1 2 1 [1-2] / *Arcs :2 "hates" / 2 3', weight="none")
    assert graph.read_as["unused"] == ["relation", "the edges' attributes"]
    graph = Graph.from_networkx(nx.DiGraph([(1, 2, {"weight": 30}), (2, 3, {"weight": None})]))
    assert shown(graph) == "1>2:30 2>3:1" and "a missing one is 1" in graph.notes[0]
    with pytest.raises(tpr.InputError, match="mix spans of time"):
        Graph.from_edges([0, 1], [1, 2]).with_weights([pd.Timedelta(hours=1), 4])


@pytest.mark.parametrize("other", ["B\u00c9", "b\u00e9.", "\uff42\u00e9", "be"])
def test_names_that_look_alike_get_a_note(other):
    graph = read_lines(f"from,to / a,b\u00e9 / {other},c")
    assert (graph.n, any("look alike" in note for note in graph.notes)) == (4, other != "be")
