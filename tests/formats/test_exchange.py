"""The formats of other graph tools, with NetworkX as the writer and the oracle."""

import gzip
import io
import json
import sys

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import read, read_lines, shown
from support import arcs

import tpr

pytestmark = pytest.mark.usefixtures("flags")


def written(write):
    def as_bytes(graph):
        write(graph, file := io.BytesIO())
        return file.getvalue()

    return as_bytes


WRITERS = {
    "graphml": written(nx.write_graphml_xml),
    "gexf": written(nx.write_gexf),
    "gml": written(nx.write_gml),
    "pajek": written(nx.write_pajek),
    "json": lambda graph: json.dumps(nx.node_link_data(graph, edges="links"), indent=1).encode(),
    "dot": lambda graph: nx.nx_agraph.to_agraph(graph).string().encode(),
}
NAMES = ["a", "Köln Hbf", "007", "7", "x & <y>"]
KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
SAVED_AS = [
    lambda text: text,
    lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n"),
    lambda text: text.decode().encode("utf-16"),
    gzip.compress,
]


@pytest.mark.parametrize("format", WRITERS)
@given(
    kind=st.sampled_from(KINDS),
    edges=st.lists(
        st.tuples(*[st.sampled_from(NAMES)] * 2, st.sampled_from([0, 2, -3, 0.25, 1e-7])), min_size=1
    ),
    saved_as=st.sampled_from(SAVED_AS),
)
def test_as_networkx_writes_it(format, kind, edges, saved_as):
    (oracle := kind()).add_nodes_from(NAMES)
    oracle.add_weighted_edges_from((tail, head, float(weight)) for tail, head, weight in edges)
    graph = read(saved_as(WRITERS[format](oracle)))
    assert (graph.format, sorted(graph.names)) == (format, sorted(NAMES))
    assert arcs(graph) == sorted(oracle.to_directed().edges(data="weight"))
    assert graph.read_as["direction"] == ("directed" if oracle.is_directed() else "undirected")


@pytest.mark.parametrize("format", [name for name in WRITERS if name != "pajek"])
def test_each_task_takes_its_own_key(format):
    oracle = nx.DiGraph([("s", "a", {"weight": 1}), ("a", "t", {"weight": 2, "capacity": 2**53 + 1})])
    graph = read(WRITERS[format](oracle))
    assert tpr.max_flow(graph.for_task("maxflow"), "s", "t").value == 2**53 + 1
    assert shown(graph.for_task("shortest-path")) == "s>a:1 a>t:2"


GRAPHML = '<graphml xmlns="urn:example">{}<graph edgedefault="directed">{}</graph></graphml>'
NODES = '<node id="a"/><node id="b"/>'
EDGE = '<edge source="a" target="b"/>'
VARIANTS = [
    (
        GRAPHML.format('<key id="d" for="edge" attr.name="Weight"><default>4</default></key>', NODES + EDGE),
        "a>b:4",
    ),
    (GRAPHML.format("", NODES + EDGE + '<edge source="a" target="b" directed="false"/>'), "a>b a>b b>a"),
    (GRAPHML.format("", f'<node id="g"><graph>{NODES}{EDGE}</graph></node>'), "a>b"),
    (
        '<gexf xmlns="urn:example"><graph defaultedgetype="directed"><nodes><node id="0"/><node id="1"/>'
        '</nodes><edges><edge source="0" target="1" type="mutual" weight="2"/></edges></graph></gexf>',
        "0>1:2 1>0:2",
    ),
    (
        'Creator "x [" / graph / [ / directed 1 / node [ id 1 label "v" ] node [ id 2 label "v" ] / '
        "edge [ source 2 target 1 value 1e3 ] / edge [ source 2 target 1 value 2 x -Inf ] ]",
        "2>1:1000 2>1:2",
    ),
    ('{"nodes":[{"name":"x"},{"name":"y"}],"links":[{"source":1,"target":0,"value":3}]}', "y>x:3 x>y:3"),
    ('{"nodes":[{"id":1},{"id":2}],"edges":[{"from":1,"to":2}]}', "1>2"),
    ('{"elements":{"nodes":[],"edges":[{"data":{"id":"e","source":"a","target":"b","weight":2}}]}}', "a>b:2"),
    ('{"graph":{"nodes":{"a":{},"b":{}},"edges":[{"source":"a","target":"b"}]}}', "a>b"),
    ('[{"source":"a","target":"b","cost":2}]', "a>b:2"),
    ("/* c */ strict digraph { a -> {b c} -> d:port; a -> b }", "a>b a>c b>d c>d"),
    ("graph G { edge [weight=2, penwidth=9]; subgraph s { a -- b } }", "a>b:2 b>a:2"),
    ('*Vertices 3 / 1 "v" / 2 "v" / 3 "w" / *Arcs / 1 2 5 c Red / *Edges / 2 3', "1>2:5 2>3:1 3>2:1"),
    ("A title / *vertices 3 / *arcslist / 1 2 3", "1>2 1>3"),
    ('*Vertices 2 / 1 "x y" 0.1 0.2 / 2 z / *Matrix / 0 4 / 0 0', "x y>z:4"),
    (
        "<NUMBER OF NODES> 3 / <NUMBER OF LINKS> 1 / <END OF METADATA> / ~ c / 1 2 900 6 5 0.15 4 0 0 1;",
        "1>2:6",
    ),
]


@pytest.mark.parametrize(("text", "expected"), VARIANTS, ids=[expected for _, expected in VARIANTS])
def test_as_other_tools_write_it(text, expected):
    assert shown(read_lines(text, task="shortest-path")) == expected


@pytest.mark.parametrize("text", [text for text, _ in VARIANTS], ids=range(len(VARIANTS)))
@given(data=st.data())
def test_damage_is_an_input_error_or_a_graph(text, data):
    at, length = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from([0, 1, 3, 9, 999]))
    filler = data.draw(st.sampled_from(["", "[", "{}", '"', "null", "-1", " / ", "9" * 30]))
    try:
        graph = read_lines(text[:at] + filler + text[at + length :])
    except tpr.InputError:
        return
    assert all(((ends >= 0) & (ends < graph.n)).all() for ends in (graph.tails, graph.heads))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.format("", NODES + EDGE)[:-12], "cut short"),
        (GRAPHML.format("", NODES + NODES), "same id"),
        (GRAPHML.format("", "<hyperedge/>"), "hyperedges"),
        ("digraph { a -> b", "cut short"),
        ("digraph { a -> b } digraph { c }", "several graphs"),
        ("digraph { a -> b [dir=both] }", "dir=both.*--directed"),
        ("digraph { a -> b [label=5] }", "--weight label"),
        ("<NUMBER OF NODES> 3 / <NUMBER OF LINKS> 2 / 1 2 9 6 5 ;", "declares 2 links"),
        ("*Vertices 2 / *Arcs / 1 3", "line 3: '3' is out of range"),
        ('{"type": "FeatureCollection"}', "GeoJSON"),
        ('<?xml version="1.0"?> / <osm version="0.6"></osm>', "OpenStreetMap"),
        ("DL n=2 / format=edgelist1 / data: / 1 2", "UCINET"),
        ("1 Ann / 2 Bo / # / 1 2", "Trivial Graph Format"),
        ("nodedef>name VARCHAR / a", "GDF"),
        ("graph TD / a --> b", "Mermaid"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(tpr.InputError, match=message):
        read_lines(text, task="shortest-path")


@pytest.mark.parametrize(
    ("start", "name"),
    [(b"\x80\x04K\x01.", "pickle"), (b"\x93NUMPY\x01\0", "NumPy"), (b"\xd0\xcf\x11\xe0", "xls")],
)
def test_a_binary_format_is_named(start, name):
    with pytest.raises(tpr.InputError, match=f"{name}.*does not read"):
        read(start)


def test_no_entity_is_followed(tmp_path):
    (private := tmp_path / "private").write_text("text")
    doctype = f'<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY e SYSTEM "{private.as_uri()}">]>'
    with pytest.raises(tpr.InputError, match="EntitiesForbidden"):
        read(doctype + GRAPHML.format("", '<node id="a"><data key="k">&e;</data></node>'))


@pytest.mark.parametrize(
    ("format", "module"), [("graphml", "defusedxml.ElementTree"), ("gml", "networkx"), ("dot", "pygraphviz")]
)
def test_a_missing_library_is_named(format, module, monkeypatch):
    content = WRITERS[format](nx.path_graph(2))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(tpr.InputError, match=f"pip install {module.partition('.')[0]}"):
        read(content)
