"""GraphML and GEXF, parsed by defusedxml: it expands no entity and fetches nothing."""

import re
from typing import Any

from tpr.core.graph import Graph
from tpr.formats.exchange.records import Records
from tpr.formats.libraries import library, parsing
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.source import Source

_DYNAMIC = ("start", "end", "timestamp", "timestamps", "intervals")


def _root(source: Source, what: str) -> Any:
    """With namespaces left out, as every version of a format has its own."""
    parser = library("defusedxml.ElementTree", what, source)
    text = source.whole().lstrip()
    declared = re.match(rb"<\?xml[^>]*?encoding=.([\w-]+)", text)
    with parsing(what, source):
        try:
            document = text.decode()  # a source turns UTF-16 and --encoding into UTF-8
        except UnicodeDecodeError:
            is_legacy = declared and not declared[1].lower().startswith(b"utf")
            document = text.decode(declared[1].decode()) if declared and is_legacy else text.decode("cp1252")
        root = parser.fromstring(document)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    graphs = root.findall("graph")
    if root.tag != what.lower() or len(graphs) != 1:
        raise source.error(
            f"expected one <graph> within <{what.lower()}>, but found {len(graphs)} within <{root.tag}>"
        )
    return root


def read_graphml(source: Source, options: Options) -> Graph:
    root = _root(source, "GraphML")
    if root.find(".//hyperedge") is not None:
        raise source.error("the graph has hyperedges, which tpr does not read")
    keys = [
        key
        for key in root.iterfind("key")
        if key.get("for", "all") in ("edge", "all") and not key.get("yfiles.type")
    ]
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}
    known = {key.get("id") for key in root.iterfind("key")}
    defaults = {names[key.get("id")]: key.findtext("default") for key in keys if key.findtext("default")}
    default = root.find("graph").get("edgedefault")
    if default not in ("directed", "undirected") and options.undirected is None:
        source.note("the file does not say whether its edges are directed; took them to be: see --undirected")
    records = Records(default != "undirected", [node.get("id") for node in root.iter("node")])
    for graph in root.iter("graph"):  # a vertex may hold a graph of its own
        directed = graph.get("edgedefault", default) != "undirected"
        for edge in graph.iterfind("edge"):
            given = ((each.get("key"), each.text) for each in edge.iterfind("data"))
            data = {names.get(key, key): text for key, text in given if key in names or key not in known}
            if label := edge.findtext(".//EdgeLabel"):  # yEd
                data.setdefault("label", label)
            own = edge.get("directed")
            records.add_edge(
                edge.get("source"),
                edge.get("target"),
                defaults | data,
                directed if own is None else own.lower() in ("true", "1"),
            )
    return records.graph(source, options)


def read_gexf(source: Source, options: Options) -> Graph:
    graph = _root(source, "GEXF").find("graph")
    declared = graph.findall("attributes[@class='edge']/attribute")
    names = {each.get("id"): each.get("title") or each.get("id") for each in declared}
    defaults = {
        names[each.get("id")]: each.findtext("default") for each in declared if each.findtext("default")
    }
    default = graph.get("defaultedgetype", "undirected")
    records = Records(default == "directed", [node.get("id") for node in graph.iter("node")])
    for edge in graph.iter("edge"):
        values = edge.findall("attvalues/attvalue")
        data = {names.get(key := each.get("for", each.get("id")), key): each.get("value") for each in values}
        if len(data) < len(values) and not options.unweighted and options.task not in COUNTING_TASKS:
            raise source.error(
                "an edge's attribute changes over time: export one moment, or use --weight none"
            )
        if edge.find("spells") is not None or any(map(edge.get, _DYNAMIC)):
            source.note("the graph changes over time; every edge that it ever has was read")
        data.pop("networkx_key", None)
        own = {key: edge.get(key) for key in ("weight", "label") if edge.get(key)}
        records.add_edge(
            edge.get("source"),
            edge.get("target"),
            defaults | own | data,
            edge.get("type", default) == "directed",
        )
    return records.graph(source, options)
