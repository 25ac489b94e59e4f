"""Which two columns hold an edge's ends. It takes evidence: their names, or their content."""

import re
from itertools import combinations

from tpr.core.errors import InputError
from tpr.core.messages import Option
from tpr.formats.options import Options
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import Pair, end_pairs, is_measure, names_rows, names_tails, says

Ends = tuple[int, int]
_MOST_COMPARED = 24


def find_ends(table: Table, options: Options, taken: set[int]) -> Ends:
    """`taken` are the columns that have another role."""
    if options.ends is not None:
        given = table.find_all(options.ends, "ends")
        if len(given) != 2 or given[0] == given[1] or taken & set(given):
            raise table.question(
                "an edge has two ends", f"give {Option('ends')} two columns that have no other role"
            )
        return given[0], given[1]
    free = [column for column in range(table.width) if column not in taken]
    ends = _by_name(table, free) or _index_first(table, *_by_content(table, free, options))
    if not options.names and _lists_vertices(table, *ends):
        raise table.question(
            f"{table.quote(ends[1])} seems to list several vertices in a cell",
            f"give each edge a row, or use {table.option('ends', *ends)} if these are names",
        )
    return ends


def _index_first(table: Table, one: int, other: int) -> Ends:
    """As the frame is printed; unless the other column's name says that it holds the tails."""
    is_turned = other in table.index_columns and one not in table.index_columns
    return (other, one) if is_turned and not names_tails(table.phrases[one]) else (one, other)


def _lists_vertices(table: Table, tail: int, head: int) -> bool:
    """As `b;c` does, where b and c are vertices and no tail is written so."""
    tails, heads = set(table.cells(tail)), set(table.cells(head))
    lists = [re.split(r"\s*[,;|]\s*", cell) for cell in heads if re.search("[,;|]", cell)]
    if not lists or any(re.search("[,;|]", cell) for cell in tails):
        return False
    vertices = tails | heads
    return sum(set(items) <= vertices for items in lists) > len(lists) / 2


def is_row_id(table: Table, column: int) -> bool:
    """Called so, or an index: a first column that counts, or one that the header leaves blank."""
    if _is_called_row_id(table, column):
        return table.is_unique(column) or table.phrases[column] not in ("num", "number")
    return column == 0 and table.is_named and table.counts_rows(0)


def _is_called_row_id(table: Table, column: int) -> bool:
    is_blank = column < len(table.header or ()) and not table.names[column]
    return names_rows(table.phrases[column]) or (is_blank and table.is_unique(column))


def _ask(table: Table, cause: str, *pairs: Ends) -> InputError:
    choices = " or ".join(table.option("ends", *pair) for pair in pairs[:3]) or f"{Option('ends', 'A,B')}"
    return table.question(cause, f"say which with {choices}")


def _by_name(table: Table, free: list[int]) -> Ends | None:
    pairs = [pair for pair in end_pairs(table.phrases) if {pair.tail, pair.head} <= set(free)]
    pairs = [pair for pair in pairs if pair.telling or not _holds_fractions(table, pair.tail, pair.head)]
    if not pairs:
        return None
    best, *others = pairs
    ends = (best.tail, best.head)
    rivals = [(pair.tail, pair.head) for pair in others if _is_rival(table, pair, best)]
    if not best.telling and table.is_numeric(best.tail):  # "start" and "end" may be hours
        rivals += [pair for pair in _linked_words(table, free) if not _are_aliases(table, pair, ends)]
    if rivals:
        raise _ask(
            table, "more than one pair of columns could hold the ends", *dict.fromkeys([ends, *rivals])
        )
    return ends


def _is_rival(table: Table, pair: Pair, best: Pair) -> bool:
    ends, best_ends = (pair.tail, pair.head), (best.tail, best.head)
    if _are_aliases(table, ends, best_ends):
        return False
    if pair.rank == best.rank:
        return table.overlap(*ends) > 0 or table.overlap(*best_ends) == 0
    # A worse name, but only these columns share their values, as the ends of a connected graph do.
    plausible = not set(ends) & set(best_ends) and (pair.telling or not table.is_numeric(pair.tail))
    return plausible and table.is_numeric(best.tail) and table.overlap(*best_ends) == 0 < table.overlap(*ends)


def _are_aliases(table: Table, one: Ends, other: Ends) -> bool:
    """Whether two pairs of columns call the same vertices by two names."""
    matched = {(row[a], row[b]) for row in table.sample for a, b in zip(one, other, strict=True)}
    one_to_one = len(matched) == len(dict(matched)) == len({b for _, b in matched})
    return one_to_one and len(matched) < 2 * len(table.sample)  # some vertex recurs, or that proves nothing


def _holds_fractions(table: Table, *columns: int) -> bool:
    return any(table.is_numeric(column) and not table.is_whole(column) for column in columns)


def _linked_words(table: Table, columns: list[int]) -> list[Ends]:
    words = [column for column in columns[:_MOST_COMPARED] if not table.is_numeric(column)]
    return [pair for pair in combinations(words, 2) if table.overlap(*pair)]


def _by_content(table: Table, free: list[int], options: Options) -> Ends:
    free = _could_be_ends(table, free)
    if len(free) < 2:
        raise _ask(table, "found no two columns that could hold an edge's ends")
    first, linked = (free[0], free[1]), _linked_words(table, free)
    overlap = table.overlap(*first)
    if first in linked and table.header is None and len(free) > 2 and _lists_neighbours(table, free):
        lists = f"the third column holds vertices too (see {Option('format', 'adjacency')})"
        raise _ask(table, lists, first)
    if not overlap and linked and all(table.cells(one) == table.cells(other) for one, other in linked):
        raise table.question(
            "the only columns that share values are copies of each other",
            f"give each end a column of its own, and use {Option('ends', 'A,B')}",
        )
    if not overlap and len(linked) == 1:
        return linked[0]
    if not overlap and linked:
        raise _ask(table, "more than one pair of columns could hold the ends", *linked)
    are_words = table.is_named and not table.is_numeric(free[0])
    if are_words and table.cells(free[0]) == table.cells(free[1]) != []:
        raise _ask(table, "two columns are the same, as in a list of vertices", first)
    if len(free) > 3 and all(says(table.phrases[column], "place") for column in free[:4]):
        raise _ask(table, "these columns seem to hold coordinates, and no vertices")
    if len(free) > 2 and _is_shifted(table, free):
        shifted = table.option("ends", *free[1:3]) + (
            f" {table.option('weight', free[3])}" if free[3:] else ""
        )
        raise table.question(
            f"{table.quote(free[0])} may number the rows, and not hold an edge's tail",
            f"use {shifted} if it does, or else {table.option('ends', *first)}",
        )
    if not overlap and not options.names and (doubt := _doubt(table, free)):
        raise _ask(table, f"nothing shows which columns hold an edge's ends, and {doubt}", first)
    return first


def _could_be_ends(table: Table, free: list[int]) -> list[int]:
    def is_other(phrase: str) -> bool:
        return is_measure(phrase) or says(phrase, "moment", "lag", "lower bound")

    free = [c for c in free if (table.cells(c) or not table.sample) and not is_other(table.phrases[c])]
    ids = [column for column in free if _is_called_row_id(table, column)]
    others = [column for column in free if column not in ids]
    if len(others) == 1:  # a column called "id" is a vertex if it repeats, or if the other refers to it
        ids = [c for c in ids if table.names[c] and (not table.is_unique(c) or table.overlap(c, others[0]))]
        return sorted(others + ids)
    return others


def _lists_neighbours(table: Table, free: list[int]) -> bool:
    vertices, third = {*table.cells(free[0]), *table.cells(free[1])}, table.cells(free[2])
    return not table.is_numeric(free[2]) and sum(cell in vertices for cell in third) > len(third) / 2


def _is_shifted(table: Table, free: list[int]) -> bool:
    """Whether the first column counts the rows, and the next two look at least as much like ends."""
    first, second, third = free[:3]
    if not table.counts_rows(first) or not table.is_whole(second) or not table.is_whole(third):
        return False
    as_written, shifted = table.overlap(first, second), table.overlap(second, third)
    if all(row[first] == row[second] for row in table.sample):  # nothing but loops
        return True
    if len(free) > 3 or any(is_measure(phrase) for phrase in table.phrases):
        return as_written < 0.5 or shifted >= min(as_written, 0.5)
    varied = len(set(table.cells(third))) > 2
    tops = [max(filter(None, table.numbers_in(column)), default=0) for column in (second, third)]
    same_range = len(table.sample) >= 20 and max(tops) < 1.25 * min(tops) and as_written < 0.5
    return varied and (same_range or (shifted >= 0.5 and shifted > 2 * as_written))


def _doubt(table: Table, free: list[int]) -> str:
    """Why two columns that share no value may not be the two sides of a bipartite graph."""
    tail, head = free[:2]
    if _holds_fractions(table, tail, head):
        return "these hold fractions"
    words = sum(not table.is_numeric(column) for column in free)
    if table.is_named and not words and not table.names[0] and table.cells(0) and not table.is_numeric(0):
        return "this looks like a matrix whose rows are not named as its columns are"
    if not table.is_named:
        return "these look like sentences" if words > 3 and len(table.sample) > 1 else ""
    naming = [table.phrases[end] for end in (free[:2] if table.width > 2 else [head])]
    described = any(says(phrase, "tag") and not phrase.endswith("id") for phrase in naming)
    mixed = table.is_numeric(tail) != table.is_numeric(head)
    worded = table.complete and len(table.sample) > 2 and words > 2
    names_tasks = says(table.phrases[tail], "task") and any(says(each, "time") for each in table.phrases)
    listing = described or (table.width > 2 and (mixed or worded or names_tasks))
    return "each row seems to describe one thing" if listing and table.is_unique(tail) else ""
