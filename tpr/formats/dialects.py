"""Finds a table's delimiter and decimal mark, and the meaning of its column names."""

import re

from tpr.formats.arcs import Options
from tpr.formats.fields import Dialect
from tpr.formats.source import Source

_SAMPLE = 300
_COMMA_NUMBER = re.compile(rb"[-+]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2},\d{3}")
_NUMERIC_LINE = re.compile(rb"[-+\d.,eE\s]*")

_ROLES = {
    "tail": "source src from tail start origin u i node1 vertex1 v1 n1 id1 a row parent predecessor sender",
    "head": "target dst dest destination to head end v j node2 vertex2 v2 n2 id2 b col column child successor "
    "receiver sink tgt trg",
    "capacity": "capacity cap capacities bandwidth",
    "weight": "weight w wt weights value",
    "length": "length len cost distance dist duration",
    "other": "time timestamp ts date datetime year id index edge label type name key",
    "task": "task activity job id name",
    "duration": "duration durations dur days hours time length weeks minutes",
    "predecessors": "predecessors predecessor preds pred dependencies dependency dependson depends deps after "
    "prerequisites immediatepredecessors requires",
}


def columns_with_role(names: list[str], role: str) -> list[int]:
    """The columns whose names fit the role, the best first. "From node ID" fits as "from" does."""
    spellings = _ROLES[role].split()
    ranks = {}
    for column, name in enumerate(names):
        bare = re.sub(r"\(.*|\[.*|[\W_]", "", name.lower())
        for form in (bare, re.sub(r"(node|vertex|task|n)?(ids?|name)?$", "", bare), re.sub("^(node|edge|task)", "", bare)):
            if form in spellings and column not in ranks:
                ranks[column] = (spellings.index(form), "name" in bare)
    return sorted(ranks, key=ranks.__getitem__)


def sniff(source: Source, options: Options) -> Dialect:
    numbered = [(i + 1, line.strip(b" \r")[:4096]) for i, line in enumerate(source.head[: 20 * _SAMPLE])]
    numbered = [(i, line) for i, line in numbered if line.strip()[:1] not in b"#%" and line[:2] != b"//"][:_SAMPLE]
    lines = [re.sub(rb'"[^"]*"', b"q", line) for _, line in numbered]
    if lines and all(re.fullmatch(rb"\S+\s\S+\s\{.*\}", line) for line in lines):
        return Dialect(attributes=True)

    def common(mark: bytes) -> bool:
        return sum(mark in line for line in lines) >= len(lines) / 2 and any(mark in line for line in lines[-2:])

    delimiter = next((mark for mark in (b"\t", b";", b"|") if common(mark)), b"")
    if common(b","):
        if delimiter and b"," in lines[0] and delimiter not in lines[0] and common(delimiter) and not _NUMERIC_LINE.fullmatch(lines[0]) and all(b"," in line.split(delimiter)[0] for line in lines):
            delimiter = b","  # the other mark parts the items within a cell
        elif not delimiter and not _commas_are_decimal(lines):
            delimiter = b","
    if delimiter == b"\t" and all(_NUMERIC_LINE.fullmatch(line) for line in lines[1:] or lines):
        # Among numbers, tabs are only padding, unless they keep a cell open or a name together.
        cells = [line.rstrip().split(b"\t") for line in lines]
        spaced = any(b" " in cell.strip() for row in cells[1:] or cells for cell in row)
        if spaced or (_NUMERIC_LINE.fullmatch(lines[0]) and len({sum(map(bool, row)) for row in cells}) == 1):
            delimiter = b""
    if delimiter == b"," or options.decimal:
        return Dialect(delimiter, decimal_comma=options.decimal == ",")

    commas = [(i, cell.strip()) for (i, _), line in zip(numbered, lines, strict=True) for cell in line.split(delimiter or None)]
    commas = [(i, cell) for i, cell in commas if _COMMA_NUMBER.fullmatch(cell)]
    if commas and delimiter != b";" and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise source.error(
            f"the comma in {cell.decode()} may mark decimals or thousands: use --decimal , for decimals, "
            "or save the file without thousands separators",
            line,
        )
    return Dialect(delimiter, decimal_comma=bool(commas) or (delimiter == b";" and not any(re.search(rb"\d\.\d|;\.\d", line) for line in source.head)))


def _commas_are_decimal(lines: list[bytes]) -> bool:
    """As in `1 2 0,5`."""
    rows = [line.split() for line in lines if b"," in line]
    return all(len(row) > 2 and all(b"," not in cell or _COMMA_NUMBER.fullmatch(cell) for cell in row) for row in rows)
