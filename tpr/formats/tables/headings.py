"""Finds where a text table's rows begin: below its title, its header and any lines of counts."""

import itertools
import re
from collections import Counter
from typing import NamedTuple

from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.fields import Dialect
from tpr.formats.options import Options
from tpr.formats.quantities import is_quantity
from tpr.formats.source import Source
from tpr.formats.tables.table import Row
from tpr.formats.tables.vocabulary import NO_PAIR, end_pairs, is_nothing, names_a_schedule, phrase_of, says

_LONGEST_TITLE, _TRIED_CELLS = 20, 64


class Head(NamedTuple):
    """The first rows of a text, before anything is known of their meaning. None ends in an empty cell."""

    source: Source
    dialect: Dialect
    rows: list[Row]
    lines: list[int]
    is_whole: bool

    def is_number(self, cell: str) -> bool:
        return numbers.parse(cell, self.dialect.decimal_comma) is not None


def is_value(cell: str) -> bool:
    """Whether a matrix could hold it."""
    return cell.lower() in NO_PAIR or numbers.parse(cell) is not None or is_quantity(cell)


def find_headings(head: Head, options: Options) -> tuple[int, Row | None, list[int]]:
    """The first row of the body, the header, and the counts of vertices and edges."""
    start, header = (0, None) if options.header is False else _header(head, options)
    counts: list[int] = []
    while (
        header is None and options.header is None and len(counts) < 2 and (more := _counts(head.rows[start:]))
    ):
        counts, start = counts + more, start + 1
    body = head.rows[start:]
    if header is None and options.header is None:
        header = _commented(head, [*head.lines, head.lines[-1] + 1][start], body or head.rows)
    elif header and body:
        header = _aligned(head, header, body, head.lines[start - 1])
    return start, header, counts


def _usual_width(rows: list[Row]) -> int:
    # Counts and titles come first, so a tie goes to the later width.
    return Counter([*(len(row) for row in reversed(rows) if len(row) > 1), 2]).most_common(1)[0][0]


def _phrases(row: Row) -> list[str]:
    return list(map(phrase_of, row[:_TRIED_CELLS]))


def rise(cells: Row) -> bool:
    """As ids do."""
    are_whole = all(cell.isascii() and cell.isdigit() and len(cell) < 20 for cell in cells)
    return are_whole and all(int(a) < int(b) for a, b in itertools.pairwise(cells))


def _header(head: Head, options: Options) -> tuple[int, Row | None]:
    """The index of the first row that is neither title nor header; and the header."""
    rows, source, width = head.rows, head.source, _usual_width(head.rows)
    for index, row in enumerate(rows[:_LONGEST_TITLE]):
        rest, line = rows[index + 1 :], head.lines[index]
        title = f"skipped the title above line {line}"
        fits = len(row) == width or (bool(head.dialect.delimiter) and len(row) == max(map(len, rows[index:])))
        if _heads_a_matrix(head, row, rest):
            source.note(title * bool(index))
            return index + 1, row
        if any(map(head.is_number, row[:_TRIED_CELLS])):
            if len(row) == width and head.is_number(row[0]):
                break
            continue
        known = _names_roles(row, rest) or _is_asked_for(row, options)
        if known and rest and not fits and _names_roles(rest[0], rest[1:]):
            continue  # a title that happens to have such words
        if known or (fits and (_heads_numbers(row, rest) or _stands_out(row, rest))):
            source.note(title * bool(index))
            if options.header is None and (not known or _recurs(row, rest)):
                source.note(f"took line {line} for a header; if it is an edge, use {Option('header', False)}")
            return index + 1, row
        if fits and options.header is None and head.dialect.delimiter and _could_be_either(row, rest):
            below = " / ".join(" | ".join(later[:6]) for later in rest[:3])
            ways = f"use {Option('header', True)} or {Option('header', False)}"
            raise source.error(
                f"{' | '.join(row[:6])} could name the columns or be an edge, above [{below}]: {ways}", line
            )
        if fits and _recurs(row, rest):
            break  # the rows have begun
    start = 0
    while start < min(len(rows) - 1, _LONGEST_TITLE) and _is_title(head, rows[start:], width):
        start += 1
    if options.header:
        return (start + 1, rows[start]) if len(rows[0]) == 1 else (1, rows[0])
    if start:
        remedy = f"if those are edges, use {Option('header', False)}"
        source.note(f"skipped the title above line {head.lines[start]}; {remedy}")
    return start, None


def _heads_a_matrix(head: Head, row: Row, rest: list[Row]) -> bool:
    """Its names may be numbers, and it may have nothing above the names of the rows."""
    firsts, width = [later[0] for later in rest], max(map(len, rest), default=0)
    if len(row) < max(2, width - 1) or (row[0] and not rest) or (firsts and not any(firsts)):
        return False
    if not row[0]:
        return len(row) > 2 and all(row[1:])
    if not all(is_value(cell) for later in rest[:3] for cell in later[1:_TRIED_CELLS]):
        return False
    words = [not head.is_number(cell) for cell in row[:_TRIED_CELLS]]
    are_named = len(set(firsts)) == len(rest) > 1
    if len(row) < width:
        is_from_r = rise(firsts) and head.source.head[head.lines[-1] - 1][:1] == b'"'
        is_even = set(map(len, rest)) == {width} and (is_from_r or not any(map(head.is_number, firsts[:3])))
        return are_named and (set(firsts) <= set(row) or (is_even and width > 3 and all(words)))
    if words[0]:
        is_over_ids = all(map(head.is_number, firsts)) and rise(row[1:])
        has_word = not all(words) and _heads_numbers(["", *row[1:]], rest)
        return len(row) > 2 and are_named and (set(firsts) <= set(row[1:]) or is_over_ids or has_word)
    is_hollow = all(later[v:] and numbers.parse(later[v]) == 0 for v, later in enumerate(rest))
    is_counted = len(row) > 2 and row == list(map(str, range(len(row))))
    return is_counted and is_hollow and len(rest) >= min(len(row), 10)


def _commented(head: Head, before: int, body: list[Row]) -> Row | None:
    """SNAP names its columns in the last comment before the edges; and a header may begin with a cell "#"."""
    line = next((line.strip() for line in reversed(head.source.head[: before - 1]) if line.strip()), b"")
    if line[:1] not in (b"#", b"%"):
        return None
    mark, width = head.dialect.delimiter, _usual_width(body)
    names = [cell.decode(errors="replace").strip(' "') for cell in line.lstrip(b"#%").split(mark or None)]
    if mark and not names[0]:  # the mark is a cell of its own, or only parted from the first
        names = ["#"] * (len(names) != width + 1 or names_a_schedule(_phrases(names))) + names[1:]
    fits, phrases = len(names) == width or (bool(mark) and len(names) > width), _phrases(names)
    # Ends that stand apart are prose, as in "from here to there".
    has_ends = any(mark or abs(pair.head - pair.tail) == 1 for pair in end_pairs(phrases))
    is_header = len(names) > 2 and (names_a_schedule(phrases) or (names[0] == "#" and len(names) == width))
    return names if fits and (has_ends or is_header) else None


def _aligned(head: Head, header: Row, body: list[Row], line: int) -> Row | None:
    """The header with a name above each column, where its cells are fewer or more than the columns."""
    width, firsts, mark = max(map(len, body)), [row[0] for row in body], head.dialect.delimiter
    own, below = (each.strip(b" \r") for each in [*head.source.head[line - 1 : line + 1], b""][:2])
    if len(header) + 1 == width and not (mark and own.endswith(mark) and not below.endswith(mark)):
        # R and pandas put nothing above the rows' names. But a path's tails count up too.
        is_counted = firsts in (list(map(str, range(i, i + len(body)))) for i in (0, 1))
        is_index = is_counted and (below[:1] == b'"' or width > 3 or not head.is_number(body[0][-2]))
        if (is_index and len(set(map(len, body))) == 1) or (
            _heads_a_matrix(head, header, body) and not _names_roles(header, [])
        ):
            return ["", *header]
    if mark or len(header) <= width:
        return header
    if len(spaced := re.split(r"\s{2,}|\t", own.decode(errors="replace"))) == width:
        return spaced
    pairs = end_pairs(_phrases(header))
    if names_a_schedule(_phrases(header)) or (pairs and {pairs[0].tail, pairs[0].head} == {0, 1}):
        return header
    head.source.note(f"the words on line {line} are more than the columns, which were taken in their order")
    return []


def _counts(rows: list[Row]) -> list[int]:
    """The first row's `n`, `m`, `n m` or `n n m`, if its width sets it apart from the edges."""
    values = [numbers.parse(cell) for cell in rows[0][:4]] if len(rows) > 1 else []
    if not all(isinstance(value, int) and value >= 0 for value in values):
        return []
    if len(values) > 1 and any(len(row) == len(values) for row in rows[1:]):
        return []
    return values if len(values) <= 2 else values[1:] if len(values) == 3 and values[0] == values[1] else []


def _names_roles(row: Row, rest: list[Row]) -> bool:
    """Whether the words alone make this a header. `u v`, or `n1 n2` above `n2 n3`, are as likely vertices."""
    phrases, is_new = _phrases(row), len(row) > 1 and not _recurs(row, rest)
    if is_new and (names_a_schedule(phrases) or sum(says(p, "tag") and " " not in p for p in phrases) > 1):
        return True
    if not (pairs := end_pairs(phrases)) or pairs[0].telling:
        return bool(pairs)
    shapes = {re.sub(r"\d+", "0", cell) for later in rest for cell in later}
    names = row[pairs[0].tail], row[pairs[0].head]
    return is_new and bool(rest) and all(len(n) > 1 and re.sub(r"\d+", "0", n) not in shapes for n in names)


def _is_asked_for(row: Row, options: Options) -> bool:
    """Whether an option calls a column by one of these words."""
    given = (options.ends, options.weight, options.activity, options.predecessors, options.successors)
    words = {word.strip().lower() for each in given if each for word in re.split("[,'()\\[\\]]", str(each))}
    return len(row) > 1 and any(cell.lower() in words for cell in row if cell and cell.lower() != "none")


def _heads_numbers(row: Row, rest: list[Row]) -> bool:
    """Whether one of these words stands above a column of numbers."""
    words = [i for i, cell in enumerate(row[:_TRIED_CELLS]) if not is_nothing(cell) and not is_quantity(cell)]
    columns = (
        [later[i] for later in rest[:20] if later[i:] and later[i].lower() not in NO_PAIR] for i in words
    )
    return any(cells and all(map(is_value, cells)) for cells in columns) and not all(map(is_value, row))


def _stands_out(row: Row, rest: list[Row]) -> bool:
    """Whether these words are unlike the cells below them, which are alike: `actor` above `Ann` and `Bo`."""

    def shape(cell: str) -> tuple[bool, ...]:
        return len(cell) == 1, cell[:1].isupper(), any(map(str.isdigit, cell))

    columns = [{shape(later[i]) for later in rest if i < len(later)} for i in range(len(row))]
    unlike = sum(
        len(shapes) == 1 and shape(cell) not in shapes for cell, shapes in zip(row, columns, strict=True)
    )
    return len(rest) > 1 and unlike > 1 and all(map(_is_a_word, row)) and not _recurs(row, rest)


def _could_be_either(row: Row, rest: list[Row]) -> bool:
    """Whether these are words, and as an edge would be the only one that touches no other."""
    uses = Counter(cell for later in rest for cell in set(later))
    joined = all(any(uses[cell] > 1 for cell in later) for later in rest)
    return len(rest) > 1 and joined and all(map(_is_a_word, row)) and not any(uses[cell] for cell in row)


def _is_a_word(cell: str) -> bool:
    return len(cell) > 2 and cell.replace("_", "").replace(" ", "").isalpha()


def _recurs(row: Row, rest: list[Row]) -> bool:
    return any(cell in later for later in rest for cell in row[:2] if cell)


def _is_title(head: Head, rows: list[Row], width: int) -> bool:
    """Whether the first row is a phrase, and not a row; one may lack the last cell that the others have."""
    row = rows[0]
    if head.is_number(row[0]) or len(row) == width or (len(row) > 2 and all(map(is_value, row[1:]))):
        return False
    return not (len(row) > 1 and abs(len(row) - width) == 1 and _recurs(row, rows[1:]))
