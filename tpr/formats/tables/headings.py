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

Row = list[str]


@dataclass
class EdgeLayout:
    dialect: Dialect
    first_line: int  # of the edges
    width: int
    tail: int
    head: int
    weight: int | None
    header: Row | None
    counts: list[int]  # on lines of their own before the edges
    counts_line: int
    named: bool


def _is_number(cell: str, dialect: Dialect) -> bool:
    return numbers.parse(cell, dialect.decimal_comma) is not None


def _ends(names: list[str]) -> tuple[int, int] | None:
    tails, heads = columns_with_role(names, "tail"), columns_with_role(names, "head")
    return (tails[0], heads[0]) if tails and heads else None


def commented_header(source: Source, before: int, dialect: Dialect, width: int) -> Row | None:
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
    if all(len(row) < 2 for row in rows):
        raise source.error("expected at least two fields on a line, for an edge's ends", [*head.lines, 1][0])
    lines = [*head.lines.tolist(), int(head.lines[-1]) + 1]

    start, header = (0, None) if options.header is False else _skip_headings(rows, head, options)
    counts_line = lines[start]
    counts: list[int] = []
    while header is None and options.header is None and len(counts) < 2 and (more := _counts(rows[start:])):
        counts += more
        start += 1
    body = rows[start:]
    width = _usual_width(body or rows)
    header = header or commented_header(source, lines[start], dialect, width)
    has_index = header is not None and len(header) > 2 and not header[0]  # as pandas writes
    ends = _ends(header or []) or ((1, 2) if has_index else (0, 1))
    ids = [row[column] for row in body for column in ends if column < len(row)]
    words = sum(not isinstance(numbers.parse(cell), int) for cell in ids)
    weight = _weight_column(source, options, header, body, ends, dialect)
    named = options.names or not is_stray(words, len(ids))
    return EdgeLayout(dialect, lines[start], width, *ends, weight, header, counts, counts_line, named)


def is_stray(words: int, ids: int) -> bool:
    """Whether so few ids are words that they are more likely mistakes than names."""
    return words <= max(1, ids // 50)


def _usual_width(rows: list[Row]) -> int:
    # Counts and titles come first, so a tie goes to the later width.
    return Counter([*(len(row) for row in reversed(rows) if len(row) > 1), 2]).most_common(1)[0][0]


def _counts(rows: list[Row]) -> list[int]:
    """The first row's `n`, `m`, `n m` or `n n m`, if its width sets it apart from the edges."""
    values = [numbers.parse(cell) for cell in rows[0]] if rows else []
    if not all(isinstance(value, int) and value >= 0 for value in values):
        return []
    if len(values) > 1 and (len(rows) == 1 or any(len(row) == len(values) for row in rows[1:])):
        return []
    return values if len(values) <= 2 else values[1:] if len(values) == 3 and values[0] == values[1] else []


def _skip_headings(rows: list[Row], head: Fields, options: Options) -> tuple[int, Row | None]:
    """The index of the first row that is neither title nor header; and the header."""
    dialect, source, width = head.dialect, head.source, _usual_width(rows)
    for index, row in enumerate(rows[:_LONGEST_TITLE]):
        rest = rows[index + 1 :]
        if any(_is_number(cell, dialect) for cell in row):
            if len(row) == width and _is_number(row[0], dialect):
                break
        elif _names_the_ends(row) or (len(row) == width and _heads_numbers(row, rest, dialect)):
            if index:
                source.note(f"skipped the title above line {head.lines[index]}")
            if options.header is None and (not _ends(row) or _recurs(row, rest)):
                source.note(f"took line {head.lines[index]} for a header; if it is an edge, use --no-header")
            return index + 1, row
    if options.header:
        return 1, rows[0]
    start = 0
    while start < min(len(rows) - 1, _LONGEST_TITLE) and _is_title(rows[start:], width, dialect):
        start += 1
    if start:
        source.note(f"skipped the title above line {head.lines[start]}; if those are edges, use --no-header")
    return start, None


def _names_the_ends(row: Row) -> bool:
    """Single letters do not count: they are as likely to be vertices."""
    ends = _ends(row)
    return ends is not None and all(len(row[end]) > 1 for end in ends)


def _heads_numbers(row: Row, rest: list[Row], dialect: Dialect) -> bool:
    """Whether one of these words stands above a column of numbers."""
    columns = (
        [later[i] for later in rest[:20] if i < len(later) and later[i]] for i in range(len(row)) if row[i]
    )
    return any(cells and all(_is_number(cell, dialect) for cell in cells) for cells in columns)


def _recurs(row: Row, rest: list[Row]) -> bool:
    return any(cell in later for later in rest for cell in row[:2] if cell)


def _is_title(rows: list[Row], width: int, dialect: Dialect) -> bool:
    """Whether the first row is a phrase, and not an edge; one may lack the weight that the others have."""
    row = rows[0]
    if _is_number(row[0], dialect) or len(row) == width:
        return False
    return not ({len(row), width} == {2, 3} and _recurs(row, rows[1:]))


def _weight_column(
    source: Source,
    options: Options,
    header: Row | None,
    body: list[Row],
    ends: tuple[int, int],
    dialect: Dialect,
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
        raise source.error(
            f"there is no column {options.weight!r}: give a name from the header, 1 to {width}, or none"
        )
    spare = [column for column in range(width) if column not in ends]
    if header:
        roles = (
            ("capacity", "weight", "length")
            if options.task in (None, "maxflow")
            else ("weight", "length", "capacity")
        )
        known = [column for role in roles for column in columns_with_role(header, role) if column in spare]
        if len(known) > 1:
            source.note(f"took the weights from the column {header[known[0]]!r}; --weight picks another")
        if known:
            return known[0]
        spare = [
            c for c in spare if c not in columns_with_role(header, "other") and c < len(header) and header[c]
        ]
    for column in spare if header else spare[:1]:
        cells = [row[column] for row in body if column < len(row) and row[column]]
        numeric = any(_is_number(cell, dialect) or cell.lower() == "nan" for cell in cells)
        if numeric or (not header and len(cells) == 1 and options.task not in ("triangles", "scc")):
            if header:
                source.note(
                    f"took the weights from the column {header[column]!r}; --weight picks another, or none"
                )
            return column
    if spare or (header and width > 2):
        source.note("found no column of weights, so each is 1; --weight picks one")
    return None
