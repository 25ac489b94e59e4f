"""GraphML and GEXF, parsed by defusedxml: it expands no entity and fetches nothing."""

import re
from typing import Any

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.exchange.records import Records
from tpr.formats.libraries import library, parsing
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.source import Source

_DYNAMIC = ("start", "end", "timestamp", "timestamps", "intervals")


def _root(source: Source, what: str) -> Any:
    """With namespaces left out, as every version of a format has its own."""
    parser = library("defusedxml.ElementTree", what, source)
    is_declared = re.match(rb"<\?xml[^>]*?encoding=.(?!(?i:utf))", source.magic) and not source.encoding
    with parsing(what, source):
        root = parser.fromstring(
            source.seekable().read() if is_declared else source.whole().decode().lstrip()
        )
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
    keys = [key for key in root.iterfind("key") if not key.get("yfiles.type")]
    names = {key.get("id"): key.get("attr.name") or key.get("id") for key in keys}
    drawn = {key.get("id") for key in root.iterfind("key")} - names.keys()

    def defaults_of(kind: str) -> dict[str, Any]:
        own = (key for key in keys if key.findtext("default") and key.get("for", "all") in (kind, "all"))
        return {names[key.get("id")]: key.findtext("default") for key in own}

    node_defaults, defaults = defaults_of("node"), defaults_of("edge")

    def data_of(element: Any) -> dict[str, Any]:
        """Whatever its key was declared for."""
        cells = {each.get("key"): each.text for each in element.iterfind("data")}
        return {names.get(key, key): text for key, text in cells.items() if key not in drawn}

    default = root.find("graph").get("edgedefault")
    if default not in ("directed", "undirected") and options.undirected is None:
        source.note(f"the file does not say that its edges are directed: see {Option('undirected', True)}")
    nodes = list(root.iter("node"))
    attributes: list[Any] = [node_defaults | data_of(node) for node in nodes]
    records = Records(default != "undirected", [node.get("id") for node in nodes], attributes)
    for graph in root.iter("graph"):  # a vertex may hold a graph of its own
        directed = graph.get("edgedefault", default) != "undirected"
        for edge in graph.iterfind("edge"):
            data = data_of(edge)
            if label := edge.findtext(".//EdgeLabel"):  # yEd
                data.setdefault("label", label)
            own = edge.get("directed")
            is_directed = directed if own is None else own.lower() in ("true", "1")
            records.add_edge(edge.get("source"), edge.get("target"), defaults | data, is_directed)
    return records.graph(source, options)


def read_gexf(source: Source, options: Options) -> Graph:
    graph = _root(source, "GEXF").find("graph")
    declared = {kind: graph.findall(f"attributes[@class='{kind}']/attribute") for kind in ("node", "edge")}

    def data_of(element: Any) -> dict[str, Any]:
        """Its own XML attributes, and the declared ones."""
        names = {each.get("id"): each.get("title") or each.get("id") for each in declared[element.tag]}
        usual = {names[each.get("id")]: each.findtext("default") for each in declared[element.tag]}
        data = {name: text for name, text in usual.items() if text}
        data |= {key: element.get(key) for key in ("weight", "label") if element.get(key)}
        values = element.findall("attvalues/attvalue")
        own = {names.get(key := each.get("for", each.get("id")), key): each.get("value") for each in values}
        matters = element.tag == "edge" and not options.unweighted and options.task not in COUNTING_TASKS
        if len(own) < len(values) and matters:
            raise source.error(
                f"an edge's attribute changes over time: export one moment, or use {Option('weight', 'none')}"
            )
        own.pop("networkx_key", None)
        return data | own

    default = graph.get("defaultedgetype", "undirected")
    nodes = list(graph.iter("node"))
    records = Records(default == "directed", [node.get("id") for node in nodes], list(map(data_of, nodes)))
    for edge in graph.iter("edge"):
        if edge.find("spells") is not None or any(map(edge.get, _DYNAMIC)):
            source.note("the graph changes over time; every edge that it ever has was read")
        records.add_edge(
            edge.get("source"), edge.get("target"), data_of(edge), edge.get("type", default) == "directed"
        )
    return records.graph(source, options)
