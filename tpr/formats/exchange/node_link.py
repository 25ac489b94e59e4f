"""JSON with a list of nodes and a list of links, as NetworkX, D3, Cytoscape, Graphology and JGF write it."""

import itertools
import json
from typing import Any

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import foreign
from tpr.formats.exchange.records import Records
from tpr.formats.libraries import parsing
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.frames import table_of
from tpr.formats.tables.reader import read_table
from tpr.formats.tables.vocabulary import end_pairs, phrase_of

_ENDS = (("source", "target"), ("from", "to"), ("src", "dst"))
_NESTED = ("data", "attributes", "metadata", "properties")
_PARTS = {"nodes", "links", "edges", "graph", "elements", "adjacency", "type"}
_MOST_OBJECTS = 20_000_000
_IDS = ("id", "key", "name", "label")
_NOT_DATA = ("id", "key", "index", "directed", "undirected", "selected", "SUID")


def read_node_link(source: Source, options: Options) -> Graph:
    text = source.whole()
    if max(text.count(b"{") + text.count(b"["), text.count(b",") // 4) > _MOST_OBJECTS:
        raise source.error(f"the JSON has more objects than the limit of {_MOST_OBJECTS:,}: save it as CSV")
    with parsing("JSON", source):
        document = _graph_in(_parsed(text.decode()), source)
    nodes, links = document.get("nodes") or [], document.get("links", document.get("edges"))
    if isinstance(nodes, dict):
        nodes = [{"id": name} for name in nodes]
    if not isinstance(nodes, list) or not isinstance(links, list) or set(map(type, links)) - {dict}:
        raise source.error('expected JSON with a list of "nodes", and "links" or "edges" that are objects')
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    links = list(map(_flat, links))
    ends = next((pair for pair in _ENDS if all(key in link for link in links for key in pair)), None)
    if document.get("is_table"):
        columns = {key: [row.get(key) for row in links] for key in dict.fromkeys(itertools.chain(*links))}
        return read_table(table_of(columns, source), options)
    if ends is None:
        raise source.error('expected every link to have a "source" and a "target"')

    key = next((key for key in _IDS if nodes and all(key in node for node in nodes)), None)
    names = [node[key] for node in nodes] if key else list(range(len(nodes)))
    pairs = [[_end(link[side], key) for side in ends] for link in links]
    attributes: list[Any] = [{name: each for name, each in node.items() if name != key} for node in nodes]
    records = Records(_is_directed(document, ends, source, options), names, attributes)
    if key and _are_positions(pairs, names, key):
        records.vertices, records.has_own_ids = list(range(len(nodes))), False
        records.attributes = [each | {"label": name} for each, name in zip(attributes, names, strict=True)]
    for (tail, head), link in zip(pairs, links, strict=True):
        own = not link["undirected"] if "undirected" in link else link.get("directed")
        data = {name: value for name, value in link.items() if name not in (*ends, *_NOT_DATA)}
        records.add_edge(tail, head, data, own if isinstance(own, bool) else None)
    return records.graph(source, options)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data" or "\n" in text[: error.pos].strip():
            raise
    return list(map(json.loads, filter(str.strip, text.split("\n"))))  # JSON Lines


def _graph_in(document: Any, source: Source) -> dict[str, Any]:
    if isinstance(document, dict) and isinstance(rows := document.get("data"), list):
        if "columns" in document:  # pandas' orient="split"
            document = [dict(zip(document["columns"], row, strict=True)) for row in rows]
        elif "schema" in document:  # and its orient="table"
            document = rows
    if isinstance(document, dict) and document and not document.keys() & _PARTS:
        document = _from_mapping(document)
    if isinstance(document, list):
        return {"links": document, "directed": True, "is_table": True}
    if document.get("type") in ("FeatureCollection", "Feature", "Topology"):
        raise source.error(foreign.unread("GeoJSON"))
    if "adjacency" in document:
        raise source.error(foreign.unread("NetworkX's adjacency JSON (node_link_data writes the other kind)"))
    if isinstance(inner := document.get("graph"), dict) and "edges" in inner and "nodes" not in document:
        return {"directed": True, **inner}  # JGF's default
    if isinstance(elements := document.get("elements"), list):
        is_link = [("source" in _flat(each)) for each in elements]
        nodes = [each for each, link in zip(elements, is_link, strict=True) if not link]
        elements = {"nodes": nodes, "edges": list(itertools.compress(elements, is_link))}
    is_cytoscape = isinstance(elements, dict)
    return {"directed": True, "edges": [], **document, **elements} if is_cytoscape else dict(document)


def _from_mapping(document: dict[str, Any]) -> Any:
    """Columns by their names; or each vertex's neighbours, in a list or as the keys of their weights."""
    if not all(isinstance(each, (list, dict)) for each in document.values()):
        return document
    if any(pair.telling for pair in end_pairs(list(map(phrase_of, document)))):
        columns = [each.values() if isinstance(each, dict) else each for each in document.values()]
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    links = []
    for tail, heads in document.items():
        for head, data in (
            heads.items() if isinstance(heads, dict) else ((each, dict[str, Any]()) for each in heads)
        ):
            if not isinstance(head, (str, int)):
                return document
            own = data if isinstance(data, dict) else {"weight": data}
            links.append({**own, "source": tail, "target": str(head)})
    is_closed = not document.keys().isdisjoint(link["target"] for link in links)
    nodes = list(dict.fromkeys([*document, *(link["target"] for link in links)]))
    return {"nodes": nodes, "links": links, "directed": True} if is_closed else document


def _flat(item: dict[str, Any]) -> dict[str, Any]:
    for key in _NESTED:
        if isinstance(item.get(key), dict):
            item = item[key] | item
    return item


def _end(value: Any, key: str | None) -> Any:
    """After a simulation, D3 has put the node itself in place of its id."""
    return value.get(key or "index") if isinstance(value, dict) else value


def _are_positions(pairs: list[list[Any]], names: list[Any], key: str) -> bool:
    """D3 links count the nodes from 0, unless they give their ids."""
    ends = [end for pair in pairs for end in pair]
    if not all(type(end) is int and 0 <= end < len(names) for end in ends):
        return False
    return not set(map(str, ends)) <= set(map(str, names)) or (
        key in ("name", "label") and isinstance(names[0], str)
    )


def _is_directed(document: dict[str, Any], ends: tuple[str, str], source: Source, options: Options) -> bool:
    stated = document.get("directed")
    if isinstance(settings := document.get("options"), dict) and "type" in settings:
        stated = settings["type"] != "undirected"
    if stated is None:
        stated = ends[0] == "from"
        if options.undirected is None and options.task != "triangles":
            taken = "directed" if stated else "undirected, as NetworkX does"
            cause = f"the file does not say whether its links are directed; took them as {taken}"
            source.note(f"{cause}: see {Option('undirected', stated)}")
    return stated not in (False, "false")
