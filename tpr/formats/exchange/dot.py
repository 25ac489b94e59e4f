"""DOT, parsed by Graphviz's own library. Nothing is laid out, so no program runs and no image is loaded."""

import os
import re
import tempfile
from collections import Counter
from typing import IO, Any

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.exchange.records import Records
from tpr.formats.libraries import library, parsing
from tpr.formats.options import Options
from tpr.formats.source import Source

_DRAWING = re.compile(
    r"(?:arrow|font|head|tail|label|edge|same|l?h?pen).+|.*(?:color|colorscheme|URL|href|tooltip|_draw_)"
    r"|pos|x?lp|lhead|ltail|minlen|style|dir|constraint|decorate|layer|target|showboxes|nojustify|radius"
)
_SHAPING = re.compile("shape|width|height|fixedsize|peripheries|margin|sides|group|image|orientation|x?label")
MOST_IMPLIED = 500_000
_LAST = "the last vertex, which tpr adds"


def _in_memory() -> IO[bytes]:
    """Graphviz reads only from a file descriptor."""
    return open(os.memfd_create("dot"), "w+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def _implied_edges(bare: str) -> int:
    """At most. A subgraph that is opened again has its earlier vertices too."""
    if not re.search(r"(?i)\}\s*-[->]|-[->]\s*(\{|subgraph)", bare):
        return 0
    sizes: Counter[str] = Counter()
    around: list[tuple[str, int, int]] = []
    edges = size = last = tails = 0
    tokens = re.findall(r"(?i)(?:subgraph\s+([^\s{]*)\s*)?(\{)|\[[^]]*\]|(\}|-[->])|(\w)\w*", bare)
    for name, opening, mark, word in tokens:
        if opening:
            around.append((name, size, tails))
            size, tails = sizes[name] if name else 0, 0
        elif word or (mark == "}" and around):
            name, outer, tails = ("", size, tails) if word else around.pop()
            sizes[name] = last = 1 if word else size
            edges, size, tails = edges + tails * last, min(outer + last, len(tokens)), 0
        elif mark:
            tails = last
    return edges


def _parsed(source: Source) -> Any:
    graphviz = library("pygraphviz", "DOT", source)
    text = source.whole().decode()
    hidden = r'(?s)"(?:[^"\\]|\\.)*"|/\*.*?\*/|//[^\n]*'
    bare = re.sub(hidden, lambda found: ("q" * (found[0][0] == '"')).ljust(len(found[0])), text)
    if _implied_edges(bare) > len(text) + MOST_IMPLIED:
        raise source.error(f"edges between subgraphs stand for more than the limit of {MOST_IMPLIED:,} edges")
    if re.search(r"(?i)\}\s*(?:strict\s+)?(?:di)?graph\b[^{}\[\]]*\{", bare):
        raise source.error("the file holds several graphs, and tpr reads one")
    with parsing("DOT", source), _in_memory() as file:
        end = max(bare.rfind("}"), 0)  # a last vertex shows whether Graphviz stopped short in silence
        file.write(f'{text[:end]} "{_LAST}" {text[end:]}'.encode())
        file.seek(0)
        graph = graphviz.AGraph()
        graph.read(file)
        graph.encoding = "utf-8"  # whatever the file's charset says
    if _LAST not in graph:
        raise source.error(
            "Graphviz stopped before the end, as it does in a chain of thousands of edges: split that"
        )
    graph.remove_node(_LAST)
    return graph


def read_dot(source: Source, options: Options) -> Graph:
    parsed = _parsed(source)
    own = [key for key in parsed.node_attr if not _DRAWING.fullmatch(key) and not _SHAPING.fullmatch(key)]
    attributes: list[Any] = [{key: node.attr[key] for key in own} for node in parsed.nodes()]
    records = Records(parsed.is_directed(), list(map(str, parsed.nodes())), attributes)
    defaults = dict(parsed.edge_attr)
    keys = [key for key in defaults if key == options.weight or not _DRAWING.fullmatch(key)]
    usual = (None, "", "forward") if records.directed else (None, "", "none", "both")
    minds_direction = "dir" in defaults and options.undirected is None and options.task != "triangles"
    for edge in parsed.edges_iter():
        if minds_direction and (drawn := edge.attr["dir"]) not in usual:
            raise source.error(
                f"the edge from {str(edge[0])!r} to {str(edge[1])!r} has dir={drawn}, which may be "
                f"only drawn: use {Option('undirected', False)} to take every edge as it is written, "
                f"or {Option('undirected', True)}"
            )
        records.add_edge(str(edge[0]), str(edge[1]), {key: edge.attr[key] for key in keys})
    return records.graph(source, options)
