"""Finds a table's delimiter and decimal mark, and the meaning of its column names."""

import re

from tpr.formats.arcs import Options
from tpr.formats.fields import Dialect
from tpr.formats.source import Source

_SAMPLED_LINES, _SAMPLED_BYTES = 200, 1024
_THOUSANDS = re.compile(rb"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_NUMERIC_LINE = re.compile(rb"[-+\d.,eE\s]*")

_ROLES = {
    "tail": "source src from tail start origin u i node1 vertex1 v1 n1 id1 a row parent predecessor sender",
    "head": "target dst dest destination to head end v j node2 vertex2 v2 n2 id2 b col column child "
    "successor receiver sink tgt trg",
    "capacity": "capacity cap capacities bandwidth",
    "weight": "weight w wt weights value",
    "length": "length len cost distance dist duration",
    "other": "time timestamp ts date datetime year id index edge label type name key",
    "task": "task activity job id name",
    "duration": "duration durations dur days hours time length weeks minutes",
    "predecessors": "predecessors predecessor preds pred dependencies dependency dependson depends deps "
    "after prerequisites immediatepredecessors requires",
}


def columns_with_role(names: list[str], role: str) -> list[int]:
    """The columns whose names fit the role, the best first. "From node ID" fits as "from" does."""
    spellings = _ROLES[role].split()
    ranks = {}
    for column, name in enumerate(names):
        bare = re.sub(r"\(.*|\[.*|[\W_]", "", name.lower())
        for form in (
            bare,
            re.sub(r"(node|vertex|task|n)?(ids?|name)?$", "", bare),
            re.sub("^(node|edge|task)", "", bare),
        ):
            if form in spellings and column not in ranks:
                ranks[column] = (spellings.index(form), "name" in bare)
    return sorted(ranks, key=ranks.__getitem__)


def sniff(source: Source, options: Options) -> Dialect:
    sample = {}
    for index, line in enumerate(source.head):
        if line.strip()[:1] not in b"#%" and line[:2] != b"//":
            sample[index + 1] = re.sub(rb'"[^"]*"', b"q", line.strip(b" \r")[:_SAMPLED_BYTES])
            if len(sample) == _SAMPLED_LINES:
                break
    lines = list(sample.values())
    if sum(bool(re.fullmatch(rb"\S+\s\S+\s\{.*\}", line)) for line in lines) > len(lines) / 2:
        return Dialect(attributes=True)
    delimiter = _delimiter(lines)
    return Dialect(delimiter, decimal_comma=has_decimal_comma(source, options, delimiter))


def _delimiter(lines: list[bytes]) -> bytes:
    def common(mark: bytes) -> bool:
        return sum(mark in line for line in lines) >= len(lines) / 2 and any(
            mark in line for line in lines[-2:]
        )

    delimiter = next((mark for mark in (b"\t", b";", b"|") if common(mark)), b"")
    if not delimiter:
        return b"," if common(b",") and not _commas_are_decimal(lines) else b""
    if common(b",") and delimiter not in lines[0] and all(b"," in line.split(delimiter)[0] for line in lines):
        return b","  # the other mark only parts the items within a cell
    if delimiter == b"\t" and all(re.match(rb"\d+ +\d+[-+\d.eE ]*\t", line) for line in lines[1:] or lines):
        return b""  # spaces part the numbers, and a tab only sets off a remark
    if delimiter == b"\t" and all(map(_NUMERIC_LINE.fullmatch, lines[1:] or lines)):
        # Among numbers, tabs are only padding, unless they keep a cell open or a column's name together.
        cells = [line.rstrip().split(b"\t") for line in lines]
        spaced = any(b" " in cell.strip() for row in cells[1:] or cells for cell in row)
        if spaced or (_NUMERIC_LINE.fullmatch(lines[0]) and len({sum(map(bool, row)) for row in cells}) == 1):
            return b""
    return delimiter


def has_decimal_comma(source: Source, options: Options, delimiter: bytes) -> bool:
    """Refuses to guess where every mark could as well part the thousands."""
    if options.decimal or delimiter == b",":
        return options.decimal == ","
    lines = source.head[: 5 * _SAMPLED_LINES]
    text = b"\n".join(line[:_SAMPLED_BYTES] if line.strip()[:1] not in b"#%" else b"" for line in lines)
    commas, points = (list(_marked(mark).finditer(text)) if mark in text else [] for mark in (b",", b"."))
    # Semicolons come with decimal commas, other delimiters with points; the other mark is suspect.
    suspects, usual = (points, commas) if delimiter == b";" else (commas, points)
    if suspects and not usual and all(_THOUSANDS.fullmatch(each[0]) for each in suspects):
        raise source.error(
            f"the mark in {suspects[0][0].decode()} may part decimals or thousands: use --decimal "
            f"{'.' if suspects is points else ','} for decimals, or remove the thousands separators",
            text.count(b"\n", 0, suspects[0].start()) + 1,
        )
    return not points if delimiter == b";" and not commas else bool(commas)


def _marked(mark: bytes) -> re.Pattern[bytes]:
    """A whole cell that is a number with this decimal mark."""
    return re.compile(rb"(?<![^\s;|])[-+]?\d*%s\d+([eE][-+]?\d+)?(?![^\s;|])" % re.escape(mark))


def _commas_are_decimal(lines: list[bytes]) -> bool:
    """As in `1 2 0,5`."""
    rows = [line.split() for line in lines if b"," in line]
    return all(
        len(row) > 2 and all(b"," not in cell or _marked(b",").fullmatch(cell) for cell in row)
        for row in rows
    )
