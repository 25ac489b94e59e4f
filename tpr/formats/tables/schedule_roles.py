"""Whether a table is a schedule, and which columns hold its tasks and their links.

Content decides: links refer to the tasks, and some task has none, or the project could never begin.
"""

from typing import NamedTuple

from tpr.core.messages import Option
from tpr.formats.options import SCHEDULE_OPTIONS, Options
from tpr.formats.tables.links import LinkParser, UnknownTaskError
from tpr.formats.tables.schedule_details import LinkColumn, holds_amounts, holds_types, with_details
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import NOTHING, end_pairs, is_measure, names_links, says

_MOST_COMPARED = 12


class ScheduleRoles(NamedTuple):
    task: int
    links: list[LinkColumn]
    spare: list[int]


def find_schedule(table: Table, options: Options, forced: bool) -> ScheduleRoles | None:
    forced |= bool(options.given(SCHEDULE_OPTIONS))
    if not forced and (options.ends is not None or table.keyed):
        return None
    ignored = table.find_all(options.ignore, "ignore")
    weight = [] if options.weight is None or options.unweighted else [table.find(options.weight, "weight")]
    given = {name: table.find_all(getattr(options, name), name) for name in SCHEDULE_OPTIONS}
    taken = [*ignored, *weight, *(column for columns in given.values() for column in columns)]
    if len(set(taken)) < len(taken) or len(given["activity"]) > 1:
        raise table.question(
            "the options give a column two roles, or the tasks two columns", "give each its own"
        )
    free = [column for column in range(table.width) if column not in taken]
    keys = given["activity"] or _keys(table, free)

    if given["predecessors"] or given["successors"]:
        listing = {
            column: name == "successors" for name in ("predecessors", "successors") for column in given[name]
        }
        links = [LinkColumn(c, _key_of(table, c, keys), forward) for c, forward in listing.items()]
    else:
        links = _links_by_name(table, free, keys, forced) or _links_by_content(
            table, free, keys, options, forced
        )
    if not links:
        if forced:
            raise table.question(
                "found no column of predecessors",
                f"use {Option('predecessors', 'COLUMN')} or {Option('successors', 'COLUMN')}",
            )
        return None
    task = min(links, key=lambda link: len(table.phrases[link.column])).key
    free = [c for c in free if c != task and all(c not in link[:2] for link in links)]
    links = with_details(table, links, free, given)
    free = [column for column in free if all(column not in link.details for link in links)]
    return ScheduleRoles(task, links, free)


def _keys(table: Table, free: list[int]) -> list[int]:
    """The columns that could name the tasks, the likeliest first."""

    def rank(column: int) -> tuple[bool, ...]:
        phrase = table.phrases[column]
        is_id = phrase.endswith(("id", "code", "#", "no"))
        is_named_so = says(phrase, "task")
        return (
            not is_named_so,
            not is_id,
            "unique" in phrase,
            phrase.endswith("name"),
            not table.is_unique(column),
        )

    def is_key(column: int) -> bool:
        phrase = table.phrases[column]
        is_index = table.is_named and phrase in ("", "unnamed 0", "index") and table.counts_rows(column)
        has_role = is_measure(phrase) or names_links(phrase) or says(phrase, "lag")
        return len(table.cells(column)) >= len(table.sample) / 2 and not is_index and not has_role

    return sorted(filter(is_key, free), key=rank)[:_MOST_COMPARED]


def references(table: Table, column: int, key: int) -> list[list[int] | None]:
    """For each sampled row, how many rows away the tasks are that it lists; None if one is no task."""
    position = {row[key]: index for index, row in reversed(list(enumerate(table.sample)))}
    parser = LinkParser(position, table.decimal_comma)

    def distances(index: int, cell: str) -> list[int] | None:
        try:
            return [position[link.task] - index for link in parser.parse(cell)]
        except UnknownTaskError:
            return None

    return [distances(index, row[column]) for index, row in enumerate(table.sample)]


def _key_of(table: Table, column: int, keys: list[int]) -> int:
    """The column that these links refer to. "Unique ID Predecessors" says so itself."""
    if not (keys := [key for key in keys if key != column]):
        raise table.question("found no column that names the tasks", f"use {Option('activity', 'COLUMN')}")

    def fit(key: int) -> tuple[int, bool]:
        found = sum(0 not in each for each in references(table, column, key) if each)
        return found, table.phrases[key] not in ("", "id") and table.phrases[key] in table.phrases[column]

    return max(keys, key=fit)


def _links_by_name(table: Table, free: list[int], keys: list[int], forced: bool) -> list[LinkColumn]:
    named = [
        column for column in free if names_links(table.phrases[column]) and not holds_types(table, column)
    ]
    if not named or not (keys or forced):
        return []
    links = [
        LinkColumn(c, _key_of(table, c, keys), not says(table.phrases[c], "predecessors")) for c in named
    ]
    # "Next review" or "after tax" is no list of tasks; but a slip in "predecessors" is an error.
    sure = {link for link in links if says(table.phrases[link.column], "surely links")}
    links = [link for link in links if link in sure or any(references(table, *link[:2]))]
    if forced or not links:
        return links
    found = [references(table, *link[:2]) for link in links]
    # One name in every row is an edge's end; links have gaps, or come several to a cell.
    has_lists = any(each == [] or len(each or ()) > 1 for rows in found for each in rows)
    if pairs := [pair for pair in end_pairs(table.phrases) if pair.telling]:
        if {pairs[0].tail, pairs[0].head} <= {link.column for link in links}:
            return links if has_lists else []
        return links if any(map(any, found)) else []
    timed = any(says(table.phrases[column], "duration", "time", "length") for column in range(table.width))
    return links if has_lists or (timed and says(table.phrases[links[0].key], "task")) else []


def _links_by_content(
    table: Table, free: list[int], keys: list[int], options: Options, forced: bool
) -> list[LinkColumn]:
    if not forced and (table.width < 3 or any(pair.telling for pair in end_pairs(table.phrases))):
        return []
    gaps = NOTHING | {"0"} if forced else NOTHING
    gapped = [c for c in free[:_MOST_COMPARED] if any(row[c].lower() in gaps for row in table.sample)]
    for key in filter(table.is_unique, keys if gapped else []):
        if listing := [c for c in gapped if c != key and lists_tasks(table, c, key)]:
            break
    else:
        positional = forced and not table.is_named and table.width <= 3 and table.sample and 2 in free
        return [LinkColumn(2, 0, False)] if positional else []
    steps = {step > 0 for column in listing for each in references(table, column, key) for step in each or ()}
    others = [column for column in range(table.width) if column != key and column not in listing]
    timed = any(holds_amounts(table, column) for column in others)
    if not forced and not timed:
        return []
    if forced or (
        steps == {False} and not table.is_numeric(key) and options.task not in ("maxflow", "shortest-path")
    ):
        if table.is_named or not forced:
            others_too = f"see {Option('predecessors')} and {Option('successors')}"
            table.origin.note(f"took {table.quote(*listing)} for the predecessors; {others_too}")
        return [LinkColumn(column, key, False) for column in listing]
    if table.is_numeric(key) and options.task != "critical-path" and steps != {False}:
        return []  # as likely weights with gaps
    raise table.question(
        f"this may be a schedule, as {table.quote(*listing)} lists the tasks of {table.quote(key)}",
        f"use {table.option('predecessors', *listing)} or {table.option('successors', *listing)}, "
        f"or else {Option('format', 'edges')}",
    )


def lists_tasks(table: Table, column: int, key: int) -> bool:
    """Whether a column refers to other rows' tasks, and to nothing else that the sample could show."""
    found = references(table, column, key)
    unknown, known = found.count(None), sum(map(bool, found))
    if any(0 in each for each in found if each):
        return False
    return known > 0 and not unknown if table.complete else known > unknown
