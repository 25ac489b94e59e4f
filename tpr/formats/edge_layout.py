"""Works out, from an edge list's first lines, where its edges begin and which column is which."""

import re
from collections import Counter
from dataclasses import dataclass

from tpr.formats import numbers
from tpr.formats.arcs import Options
from tpr.formats.dialects import columns_with_role, sniff
from tpr.formats.fields import Dialect, Fields, decode, head_fields
from tpr.formats.source import Source

_SAMPLE = 200
_LONGEST_TITLE = 20


@dataclass
class EdgeLayout:
    dialect: Dialect
    first_line: int  # of the edges
    width: int
    tail: int
    head: int
    weight: int | None
    header: list[str] | None
    counts: list[int]  # on lines of their own before the edges
    counts_line: int
    named: bool


def _is_number(cell: str, dialect: Dialect) -> bool:
    return numbers.parse(cell, dialect.decimal_comma) is not None


def _ends(names: list[str]) -> tuple[int, int] | None:
    tails, heads = columns_with_role(names, "tail"), columns_with_role(names, "head")
    return (tails[0], heads[0]) if tails and heads else None


def commented_header(source: Source, before: int, dialect: Dialect, width: int) -> list[str] | None:
    """SNAP names its columns in the last comment before the edges."""
    for line in reversed(source.head[: before - 1]):
        if line.strip():
            names = [decode(cell) for cell in line.strip().lstrip(b"#%").split(dialect.delimiter or None)]
            return names if line.strip()[:1] in b"#%" and len(names) == width and _ends(names) else None
    return None


def find_layout(source: Source, options: Options) -> EdgeLayout:
    dialect = sniff(source, options)
    head = head_fields(source, dialect)
    rows = [head.row(row) for row in range(min(len(head), _SAMPLE))]
    # Lines of counts or titles are seldom the last, so a tie goes to the later width.
    width = Counter(len(row) for row in reversed(rows) if len(row) > 1).most_common(1)
    if not width:
        raise source.error("expected at least two fields on a line, for an edge's ends", head.lines[0])
    start, header = _skip_headings(rows, width[0][0], head, options)
    counts: list[int] = []
    counts_line = int(head.lines[min(start, len(rows) - 1)])
    while start < len(rows) and not header and len(counts) < 2 and options.header is not False:
        values = [numbers.parse(cell) for cell in rows[start]]
        apart = len(values) == 1 or (start + 1 < len(rows) and all(len(row) != len(values) for row in rows[start + 1 :]))
        whole = all(isinstance(value, int) and value >= 0 for value in values)
        square = len(values) == 3 and values[0] == values[1]
        if not (whole and apart and (len(values) <= 2 or square)):
            break
        counts += values[square:]
        start += 1
    first_line = int(head.lines[start]) if start < len(rows) else int(head.lines[-1]) + 1
    body = rows[start:]
    most = Counter(map(len, body)).most_common(1)[0][0] if body else len(header or "th")
    header = header or commented_header(source, first_line, dialect, most)
    unnamed_index = bool(header) and header is not None and not header[0] and len(header) > 2
    tail, head_column = (header and _ends(header)) or (int(unnamed_index), 1 + unnamed_index)
    weight = _weight_column(source, options, header, body, (tail, head_column), dialect)
    ids = [row[column] for row in body for column in (tail, head_column) if column < len(row)]
    named = options.names or sum(not isinstance(numbers.parse(cell), int) for cell in ids) > max(1, len(ids) // 50)
    return EdgeLayout(dialect, first_line, most, tail, head_column, weight, header, counts, counts_line, named)


def _skip_headings(rows: list[list[str]], width: int, head: Fields, options: Options) -> tuple[int, list[str] | None]:
    """The index of the first row that is neither title nor header; and the header."""
    dialect, source = head.dialect, head.source
    if options.header is False:
        return 0, None

    def numeric(row: list[str]) -> list[bool]:
        return [_is_number(cell, dialect) for cell in row]

    for index, row in enumerate(rows[:_LONGEST_TITLE]):
        rest = rows[index + 1 :]
        if len(row) > 1 and all(numeric(row)[:2]) and len(row) == width and not options.header:
            break
        recurs = any(cell in later for later in rest for cell in row if cell)
        # Single letters are as likely to be vertices as column names.
        ends = _ends(row)
        telling = ends is not None and (min(len(row[end]) for end in ends) > 1 or [row[end].lower() for end in ends] in (["u", "v"], ["i", "j"]))
        above_numbers = len(row) >= width and any(
            not is_number and cell and all(_is_number(later[column], dialect) for later in rest[:20] if column < len(later) and later[column])
            for column, (cell, is_number) in enumerate(zip(row[:width], numeric(row), strict=False))
        )
        is_header = not any(numeric(row)) and ((telling and (not recurs or len(row[0]) > 1)) or (above_numbers and bool(rest)))
        if (is_header and (ends or len(row) == width)) or (options.header and len(row) == width):
            if index:
                source.note(f"skipped the title above line {head.lines[index]}")
            if not ends:
                source.note(f"took line {head.lines[index]} for a header; if it is an edge, use --no-header")
            return index + 1, row

    start = 0
    while start < min(len(rows) - 1, _LONGEST_TITLE) and _is_title(rows[start], rows[start + 1 :], width, dialect):
        start += 1
    if start:
        source.note(f"skipped the title above line {head.lines[start]}; if those are edges, use --no-header")
    return start, None


def _is_title(row: list[str], rest: list[list[str]], width: int, dialect: Dialect) -> bool:
    if _is_number(row[0], dialect):
        return False
    if len(row) == width:  # a phrase as long as an edge, above nothing but numbers
        return len(row) > 2 and not _is_number(row[1], dialect) and not _is_number(row[2], dialect) and _is_number([*rest[-1], "", ""][2], dialect)
    weighted_or_not = {len(row), width} == {2, 3} and any(cell in later for later in rest for cell in row[:2])
    return not weighted_or_not


def _weight_column(
    source: Source, options: Options, header: list[str] | None, body: list[list[str]], ends: tuple[int, int], dialect: Dialect
) -> int | None:
    width = max(map(len, [header or [], *body]))
    if options.weight is not None:
        wanted = str(options.weight).lower()
        names = [name.lower() for name in header or []]
        if wanted in names:
            return names.index(wanted)
        if wanted == "none":
            return None
        if re.fullmatch("[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
            return int(wanted) - 1
        raise source.error(f"there is no column {options.weight!r}: give a name from the header, 1 to {width}, or none")
    spare = [column for column in range(width) if column not in ends]
    if header:
        roles = ("capacity", "weight", "length") if options.task in (None, "maxflow") else ("weight", "length", "capacity")
        known = [column for role in roles for column in columns_with_role(header, role) if column in spare]
        if len(known) > 1:
            source.note(f"took the weights from the column {header[known[0]]!r}; --weight picks another")
        if known:
            return known[0]
        spare = [c for c in spare if c not in columns_with_role(header, "other") and c < len(header) and header[c]]
    for column in spare if header else spare[:1]:
        cells = [row[column] for row in body if column < len(row) and row[column]]
        numeric = any(_is_number(cell, dialect) or cell.lower() == "nan" for cell in cells)
        if numeric or (not header and len(cells) == 1 and options.task not in ("triangles", "scc")):
            if header:
                source.note(f"took the weights from the column {header[column]!r}; --weight picks another, or none")
            return column
    if spare or (header and width > 2):
        source.note("found no column of weights, so each is 1; --weight picks one")
    return None
