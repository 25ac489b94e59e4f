"""The columns of a schedule that go with its tasks and links: durations, lags and link types."""

import re
from typing import NamedTuple

from tpr.core.arrays import Vector, as_objects
from tpr.core.messages import Option
from tpr.formats.options import Options
from tpr.formats.quantities import parse_amount, unit_in
from tpr.formats.tables.ends import is_row_id
from tpr.formats.tables.links import link_type
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_bare, is_measure, is_nothing, says

_ABOUT_UNITS = frozenset(["unit", "units", "uom", "of", "measure", "duration", "dur", "time"])


class LinkColumn(NamedTuple):
    column: int
    key: int  # the column that it refers to
    lists_successors: bool
    lag: int | None = None
    link_type: int | None = None

    @property
    def details(self) -> list[int]:
        return [column for column in (self.lag, self.link_type) if column is not None]


def holds_types(table: Table, column: int) -> bool:
    items = [item for cell in table.cells(column) if not is_nothing(cell) for item in re.split("[;,|]", cell)]
    return bool(items) and all(map(link_type, items))


def holds_amounts(table: Table, column: int) -> bool:
    cells = [cell for cell in table.cells(column) if not is_nothing(cell)]
    amounts = sum(bool(parse_amount(cell, table.decimal_comma) or parse_amount(cell)) for cell in cells)
    return amounts >= max(1, len(cells) / 2)


def with_details(
    table: Table, links: list[LinkColumn], free: list[int], given: dict[str, list[int]]
) -> list[LinkColumn]:
    """A column of lags or types belongs to the column of links before it, or else to the first."""
    lags = [column for column in free if says(table.phrases[column], "lag")]
    types = [column for column in free if column not in lags and _is_for_types(table, column)]
    links = sorted(links)
    for option, columns in (("lag", given["lag"] or lags), ("link_type", given["link_type"] or types)):
        for place, column in enumerate(columns):
            before = [index for index, link in enumerate(links) if link.column < column]
            owner = place if len(columns) == len(links) else before[-1] if before else 0
            link = links[owner]
            if getattr(link, option) is not None or (
                len(columns) == 1 and _is_shared(table, column, link, links)
            ):
                both = f"{table.option('predecessors', link.column)} with {table.option(option, column)}"
                raise table.question(
                    f"it is not clear which links {table.quote(column)} belongs to",
                    f"use {both}, or {table.option('ignore', column)}",
                )
            links[owner] = link._replace(lag=column) if option == "lag" else link._replace(link_type=column)
    return links


def _is_for_types(table: Table, column: int) -> bool:
    """A bare "type" may be the task's, as Milestone is; it counts if it holds link types, or nothing yet."""
    phrase = table.phrases[column]
    about_links = says(phrase, "surely links") or any(word in phrase for word in ("link", "relation"))
    return holds_types(table, column) or (
        says(phrase, "link type") and ((about_links and "type" in phrase) or not table.cells(column))
    )


def _is_shared(table: Table, column: int, owner: LinkColumn, links: list[LinkColumn]) -> bool:
    """Whether a row that has a lag or a type also has links of the same kind in another column."""
    others = [link for link in links if link != owner and link.lists_successors == owner.lists_successors]
    rows = [row for row in table.sample if not is_nothing(row[column]) and row[column] not in ("0", "FS")]
    return any(not is_nothing(row[other.column]) for row in rows for other in others)


def find_durations(table: Table, free: list[int], options: Options) -> int | None:
    if options.weight is not None:
        return None if options.unweighted else table.find(options.weight, "weight")
    phrases = table.phrases
    usable = [
        c for c in free if says(phrases[c], "duration") or not says(phrases[c], "moment", "tag", "milestone")
    ]
    usable = [
        c for c in usable if holds_amounts(table, c) or not table.sample or _is_plain(phrases[c], "duration")
    ]
    for kind in ("duration", "time", "length", "weight"):
        if fitting := [column for column in usable if says(phrases[column], kind)]:
            fitting = [column for column in fitting if _is_plain(phrases[column], kind)] or fitting
            break
    else:
        fitting = [c for c in usable if not is_row_id(table, c) and not is_measure(phrases[c])]
        if len(fitting) == 1 and table.is_named:
            table.origin.note(
                f"took the durations from the {table.quote(*fitting)}; {Option('weight')} picks another"
            )
    if len(fitting) == 1 or (fitting and len({tuple(table.texts(each)) for each in fitting}) == 1):
        return fitting[0]
    if fitting:
        raise table.ask_weights(fitting, "durations")
    remedy = f"name it with {Option('weight')}, or use {Option('weight', 'none')} to count each task as 1"
    raise table.question("found no column of durations", remedy)


def with_units(table: Table, free: list[int], durations: Vector) -> Vector:
    """The durations, each followed by its unit if those have a column of their own."""
    for column in free:
        phrase = table.phrases[column]
        if not says(phrase, "unit") or not set(phrase.split()) <= _ABOUT_UNITS:
            continue
        units = table.texts(column)
        if all(is_nothing(unit) or _is_time_unit(unit) for unit in set(units)):
            pairs = zip(durations, units, strict=True)
            return as_objects(
                [cell + f" {unit}" * (cell[-1:].isdigit() and not is_nothing(unit)) for cell, unit in pairs]
            )
    return durations


def _is_time_unit(cell: str) -> bool:
    amount = parse_amount(f"1 {cell}")
    return amount is not None and amount.unit not in (None, "%")


def _is_plain(phrase: str, kind: str) -> bool:
    """As "Task duration in days" is, and "Remaining duration" is not."""
    words = [word for word in phrase.split() if word not in ("in", "task", "activity")]
    return is_bare(" ".join([word for word in words if not unit_in(word)] or words), kind)
