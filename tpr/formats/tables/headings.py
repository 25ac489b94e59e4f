"""Finds where a text table's rows begin: below its title, its header and any lines of counts."""

import re
from collections import Counter
from typing import NamedTuple

from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.fields import Dialect, Fields, decode
from tpr.formats.options import Options
from tpr.formats.source import Source
from tpr.formats.tables.table import Row
from tpr.formats.tables.vocabulary import end_pairs, names_a_schedule, phrase_of, says

_LONGEST_TITLE = 20


class Headings(NamedTuple):
    start: int  # the first row of the body
    header: Row | None
    counts: list[int]  # on lines of their own before the body
    counts_line: int


def find_headings(head: Fields, rows: list[Row], options: Options) -> Headings:
    lines = [*head.lines.tolist(), int(head.lines[-1]) + 1]
    start, header = (0, None) if options.header is False else _skip_headings(rows, head, options)
    counts_line = lines[start]
    counts: list[int] = []
    while header is None and options.header is None and len(counts) < 2 and (more := _counts(rows[start:])):
        counts += more
        start += 1
    if header and rows[start:] and all(re.fullmatch(":?-{3,}:?|:-+:?|-+:|", cell) for cell in rows[start]):
        start += 1  # a rule under the header
    body = rows[start:]
    if header is None and options.header is None:
        header = commented_header(head.source, lines[start], head.dialect, body or rows)
    elif header and body:
        header = _aligned(header, body, head, lines[start - 1])
    return Headings(start, header, counts, counts_line)


def commented_header(source: Source, before: int, dialect: Dialect, body: list[Row]) -> Row | None:
    """SNAP names its columns in the last comment before the edges; and a header may begin with a cell "#"."""
    line = next((line.strip() for line in reversed(source.head[: before - 1]) if line.strip()), b"")
    if line[:1] not in (b"#", b"%"):
        return None
    names = [decode(cell).strip('"') for cell in line.lstrip(b"#%").split(dialect.delimiter or None)]
    width = usual_width(body)
    if dialect.delimiter and not names[0]:  # the mark is a cell of its own, or only parted from the first
        is_cell = len(names) != width + 1 or names_a_schedule(_phrases(names))
        names = ["#"] * is_cell + names[1:]
    fits = len(names) == width or (bool(dialect.delimiter) and len(names) > width)
    phrases = _phrases(names)
    # Ends that stand apart are prose, as in "from here to there".
    has_ends = any(dialect.delimiter or abs(pair.head - pair.tail) == 1 for pair in end_pairs(phrases))
    return names if fits and (has_ends or (len(names) > 2 and names_a_schedule(phrases))) else None


def usual_width(rows: list[Row]) -> int:
    # Counts and titles come first, so a tie goes to the later width.
    return Counter([*(len(row) for row in reversed(rows) if len(row) > 1), 2]).most_common(1)[0][0]


def _phrases(row: Row) -> list[str]:
    return list(map(phrase_of, row))


def _is_number(cell: str, dialect: Dialect) -> bool:
    return numbers.parse(cell, dialect.decimal_comma) is not None


def _aligned(header: Row, body: list[Row], head: Fields, line: int) -> Row:
    """The header with a name above each column, where its cells are fewer or more than the columns."""
    width = max(map(len, body))
    is_short = len(header) + 1 == min(map(len, body)) and not _ends_blank(head, line)
    if is_short and _begins_with_row_numbers(body, head.source.head[line:]):
        return ["", *header]  # R and pandas put nothing above them
    if head.dialect.delimiter or len(header) <= width:
        return header
    spaced = [decode(cell) for cell in re.split(rb"\s{2,}|\t", head.source.head[line - 1].strip())]
    if len(spaced) == width:
        return spaced
    pairs = end_pairs(_phrases(header))
    if names_a_schedule(_phrases(header)) or (pairs and {pairs[0].tail, pairs[0].head} == {0, 1}):
        return header
    head.source.note(f"the words on line {line} are more than the columns, which were taken in their order")
    return []


def _ends_blank(head: Fields, line: int) -> bool:
    """Whether this line ends in a delimiter and the next does not: then its last cell is there, but empty."""
    delimiter, lines = head.dialect.delimiter, head.source.head[line - 1 : line + 1]
    return bool(delimiter) and [each.rstrip(b" \r\n").endswith(delimiter) for each in lines] == [True, False]


def _begins_with_row_numbers(body: list[Row], lines: list[bytes]) -> bool:
    """A path's tails count up too, so among numbers it takes R's quotes, or columns to spare, to be sure."""
    firsts = [numbers.parse(row[0]) for row in body]
    counts = firsts in (list(range(len(body))), list(range(1, len(body) + 1)))
    return counts and (lines[0][:1] == b'"' or len(body[0]) > 3 or numbers.parse(body[0][1]) is None)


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
    dialect, source, width = head.dialect, head.source, usual_width(rows)
    for index, row in enumerate(rows[:_LONGEST_TITLE]):
        rest = rows[index + 1 :]
        if _is_default_header(row, rest):
            return index + 1, row
        if any(_is_number(cell, dialect) for cell in row):
            if len(row) == width and _is_number(row[0], dialect):
                break
            continue
        known = names_roles(row, rest) or _is_asked_for(row, options)
        fits = len(row) == width or (bool(dialect.delimiter) and len(row) == max(map(len, rows[index:])))
        if known and rest and not fits and names_roles(rest[0], rest[1:]):
            continue  # a title that happens to have such words
        if known or (fits and (_heads_numbers(row, rest, dialect) or _stands_out(row, rest))):
            if index:
                source.note(f"skipped the title above line {head.lines[index]}")
            if options.header is None and (not known or _recurs(row, rest)):
                source.note(
                    f"took line {head.lines[index]} for a header; if it is an edge, "
                    f"use {Option('header', False)}"
                )
            return index + 1, row
        if fits and options.header is None and dialect.delimiter and _could_be_either(row, rest):
            raise source.error(
                f"{' | '.join(row[:6])} could name the columns or be an edge, above "
                f"[{' / '.join(' | '.join(later[:6]) for later in rest[:3])}]: "
                f"use {Option('header', True)} or {Option('header', False)}",
                head.lines[index],
            )
        if fits and _recurs(row, rest):
            break  # the rows have begun
    if options.header:
        return 1, rows[0]
    start = 0
    while start < min(len(rows) - 1, _LONGEST_TITLE) and _is_title(rows[start:], width, dialect):
        start += 1
    if start:
        source.note(
            f"skipped the title above line {head.lines[start]}; if those are edges, "
            f"use {Option('header', False)}"
        )
    return start, None


def _is_default_header(row: Row, rest: list[Row]) -> bool:
    """pandas numbers columns that have no names: `,0,1` above rows that begin with their own number."""
    numbered = len(row) > 2 and row == ["", *map(str, range(len(row) - 1))]
    return numbered and bool(rest) and bool(rest[0][0])


def names_roles(row: Row, rest: list[Row]) -> bool:
    """Whether the words alone make this a header. `u v`, or `n1 n2` above `n2 n3`, are as likely vertices."""
    phrases = _phrases(row)
    if len(row) > 1 and names_a_schedule(phrases) and not _recurs(row, rest):
        return True
    if sum(says(phrase, "tag") and " " not in phrase for phrase in phrases) > 1 and not _recurs(row, rest):
        return True  # as Id and Label are
    for pair in end_pairs(phrases)[:1]:
        names = (row[pair.tail], row[pair.head])
        if pair.telling:
            return True
        shapes = {re.sub(r"\d+", "0", cell) for later in rest for cell in later}
        return (
            not _recurs(row, rest)
            and all(len(n) > 1 and re.sub(r"\d+", "0", n) not in shapes for n in names)
            and bool(rest)
        )
    return False


def _is_asked_for(row: Row, options: Options) -> bool:
    """Whether an option calls a column by one of these words."""
    given = (options.ends, options.weight, options.activity, options.predecessors, options.successors)
    words = {word.strip().lower() for each in given if each for word in re.split("[,'()\\[\\]]", str(each))}
    return len(row) > 1 and any(cell.lower() in words for cell in row if cell and cell.lower() != "none")


def _heads_numbers(row: Row, rest: list[Row], dialect: Dialect) -> bool:
    """Whether one of these words stands above a column of numbers."""
    columns = (
        [later[i] for later in rest[:20] if i < len(later) and later[i]] for i in range(len(row)) if row[i]
    )
    return any(cells and all(_is_number(cell, dialect) for cell in cells) for cells in columns)


def _stands_out(row: Row, rest: list[Row]) -> bool:
    """Whether these words are unlike the cells below them, which are alike: `actor` above `Ann` and `Bo`."""

    def shape(cell: str) -> tuple[bool, ...]:
        return len(cell) == 1, cell[:1].isupper(), any(map(str.isdigit, cell))

    columns = [{shape(later[i]) for later in rest if i < len(later)} for i in range(len(row))]
    unlike = [
        len(shapes) == 1 and shape(cell) not in shapes for cell, shapes in zip(row, columns, strict=True)
    ]
    return len(rest) > 1 and sum(unlike) > 1 and all(map(_is_a_word, row)) and not _recurs(row, rest)


def _could_be_either(row: Row, rest: list[Row]) -> bool:
    """Whether these are words, and as an edge would be the only one that touches no other."""
    uses = Counter(cell for later in rest for cell in set(later))
    joined = all(any(uses[cell] > 1 for cell in later) for later in rest)
    return len(rest) > 1 and joined and all(map(_is_a_word, row)) and not any(uses[cell] for cell in row)


def _is_a_word(cell: str) -> bool:
    return len(cell) > 2 and cell.replace("_", "").replace(" ", "").isalpha()


def _recurs(row: Row, rest: list[Row]) -> bool:
    return any(cell in later for later in rest for cell in row[:2] if cell)


def _is_title(rows: list[Row], width: int, dialect: Dialect) -> bool:
    """Whether the first row is a phrase, and not a row; one may lack the last cell that the others have."""
    row = rows[0]
    if _is_number(row[0], dialect) or len(row) == width:
        return False
    return not (len(row) > 1 and abs(len(row) - width) == 1 and _recurs(row, rows[1:]))
