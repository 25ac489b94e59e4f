"""Tells a file's format from its content. "table" leaves it to the columns: edges, a matrix or a schedule."""

import re
from collections.abc import Collection

from tpr.formats import foreign, matrix_market, metis, projects, tagged
from tpr.formats.fields import head_fields
from tpr.formats.options import COLUMN_OPTIONS, Options
from tpr.formats.source import Source

_OPENINGS = {
    "json": rb'\{\s*["}]|\[\s*\{',
    "tntp": rb"(?i:<NUMBER OF \w+>|<FIRST THRU NODE>|<TOTAL OD FLOW>)",
    "pajek": rb"(?i:\*network\b|(?:[^\n{\[]*\n){0,5}?\*vertices\s+\d)",
    "dot": rb'(?i:(?:strict\s+)?(?:di)?graph\b\s*(?:[^\s{}"]+|"(?:[^"\\]|\\.)*")?)\s*(?:(?://.*|/\*.*?\*/)\s*)?'
    rb"\{(?!'|\}\s*\S+ \S+ \{)",  # and no NetworkX edge from a vertex called graph
    "gml": rb'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+){0,8}graph\s*\[',
}
_COMMENTS = re.compile(rb"(?:\s+|(?:[#%~]|//)[^\n]*|/\*.*?\*/)*", re.DOTALL)
_ROOT = re.compile(
    rb"(?:\s|<\?[^>]*>|<!--(?:(?!-->).)*-->|<!DOCTYPE[^\[>]*(?:\[[^\]]*\]\s*)?>)*<(?:\w+:)?([\w.-]+)[\s>]",
    re.DOTALL,
)


def binary_format(source: Source, members: Collection[str] | None) -> str | None:
    """Some formats are zip archives themselves."""
    if not members:
        return "parquet" if is_parquet(source) else None
    for member in foreign.ZIPPED.keys() & members:
        raise source.error(foreign.unread(foreign.ZIPPED[member]))
    is_npz = all(each.endswith(".npy") for each in members)
    return "xlsx" if "xl/workbook.xml" in members else "npz" if is_npz else None


def is_parquet(source: Source) -> bool:
    return source.magic.startswith(b"PAR1\x15")


def detect(source: Source, options: Options) -> str:
    """Of a text."""
    if options.columns is not None:
        return "csr"
    if matrix_market.find_banner(source) is not None:
        return "mtx"
    if tagged.resembles_dimacs(source):
        return "dimacs"
    if name := _by_opening(source):
        return name
    if projects.resembles_psplib(source):
        return "psplib"
    for name, pattern in (("bk", tagged.BK_HEADER), ("ne", tagged.NE_HEADER)):
        if tagged.opens_with(source, pattern):
            return name
    if tagged.lacks_header(source):
        return "dimacs"
    return "table" if _is_called_a_table(source, options) else _by_shape(source)


def _by_opening(source: Source) -> str | None:
    start = b"\n".join(source.head[:2000])[: 1 << 16] + b"\n"
    first = start.lstrip().partition(b"\n")[0]
    is_row = b"," in first and first[:1].isalnum() and not any(mark in first for mark in b'>{[=:"')
    if is_row or (first[:1].isdigit() and b"\n#" not in start):  # compiling the patterns takes a while
        return None
    foreign.refuse_text(source, start.lstrip()[:4096])
    if root := _ROOT.match(start):
        if root[1] in (b"graphml", b"gexf"):
            return root[1].decode()
        if root[1] in foreign.XML or start.lstrip().startswith(b"<?xml"):
            raise source.error(foreign.unread(foreign.XML.get(root[1], f"XML of <{root[1].decode()}>")))
    opening = start[_COMMENTS.match(start).end() :]  # type: ignore[union-attr]
    return next((name for name, pattern in _OPENINGS.items() if re.match(pattern, opening)), None)


def _is_called_a_table(source: Source, options: Options) -> bool:
    """By an option that only a table has, or by a comment that names the columns or the collection."""
    if set(options.given((*COLUMN_OPTIONS, "header"))) - {"weight"}:
        return True
    comments = b"\n".join(line for line in source.head[:30] if line.lstrip()[:1] in (b"#", b"%"))
    columns = rb"^[#%]\s*(from|source|src)\w*\s+(to|target|dst)\w*(\s+\w+)?\s*$"
    return bool(comments and re.search(rb"(?im)^%\s*(a?sym|bip)\s|^#\s*nodes:|^# GMT |" + columns, comments))


def _by_shape(source: Source) -> str:
    """The formats that are nothing but numbers and white space."""
    lines = [line for line in source.head[:50] if line.strip()[:1] not in b"#%"]
    if sum(bool(re.search(rb'[,;|{"]', line)) for line in lines) > len(lines) / 2:
        return "table"
    head = head_fields(source)
    if len(head) and head.widths.max() == 1 and head.row(0)[0].isdigit():
        return "csr"
    return "stg" if projects.resembles_stg(source) else "metis" if metis.resembles_metis(source) else "table"
