"""Reads a schedule's columns of links whole: which task each link joins to which, its type and its lag."""

import itertools
import re
from typing import Any, NamedTuple

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.messages import Option
from tpr.formats.quantities import Amount, parse_amount, unit_in
from tpr.formats.tables.links import Link, LinkParser, UnknownTaskError, link_type
from tpr.formats.tables.schedule_details import LinkColumn
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_nothing

_AS_COMMAS = str.maketrans(";|\t", ",,,")
Detail = tuple[str, Amount | None]


class Links(NamedTuple):
    """By the rows of the table. Most links are plain finish-to-start ones, which have no details."""

    before: Vector
    after: Vector
    details: dict[int, Detail]


def read_links(table: Table, role: LinkColumn, cells: Vector, keys: Vector) -> Links:
    spread = {column: table.texts(column) for column in role.details}
    row_of = dict(zip(reversed(keys), range(len(keys) - 1, -1, -1), strict=True))
    row_of.pop("", None)
    owners, others, unusual = _plain_links(cells, row_of)
    for column in role.details:
        unusual |= ~np.isin(spread[column], ["", "0", "FS"])
    kept = ~unusual[owners]
    rows, listed, details = owners[kept].tolist(), others[kept].tolist(), {}
    parser = LinkParser(row_of, table.decimal_comma)
    for row in np.flatnonzero(unusual).tolist():
        try:
            links = parser.parse(cells[row])
        except UnknownTaskError as unknown:
            what = "successor" if role.lists_successors else "predecessor"
            cause = f"the {what} {unknown.args[0]!r} is not a task"
            if unknown.args[0][:1].isdigit() and not any(map(str.isdigit, row_of)):
                cause += f"; if it is a row's number, add a column of those, and use {Option('activity')}"
            raise table.error(cause, row) from None
        for link in _with_columns(table, role, links, spread, row):
            if link.type or link.lag:
                details[len(rows)] = (link.type or "FS", link.lag)
            rows.append(row)
            listed.append(row_of[link.task])
    order = np.argsort(np.array(rows, np.int64), kind="stable")
    place = np.argsort(order) if details else order
    ends = np.array(listed, np.int64)[order], np.array(rows, np.int64)[order]
    before, after = ends[::-1] if role.lists_successors else ends
    return Links(before, after, {int(place[index]): detail for index, detail in details.items()})


def _plain_links(cells: Vector, row_of: dict[str, int]) -> tuple[Vector, Vector, Vector]:
    """All cells at once, as lists of names: each item's row and task; and the rows left to parse."""
    marked = "\0".join(cells).translate(_AS_COMMAS)
    counts = np.fromiter(map(str.count, marked.split("\0"), itertools.repeat(",")), np.int64) + 1
    items = list(map(str.strip, marked.replace("\0", ",").split(",")))
    if len(counts) != len(cells):
        return np.empty(0, np.int64), np.empty(0, np.int64), np.ones(len(cells), bool)
    tasks = np.fromiter(map({**row_of, "": -2}.get, items, itertools.repeat(-1)), np.int64, len(items))
    owners = np.repeat(np.arange(len(cells)), counts)
    unusual = (counts > 1) & np.fromiter(map(row_of.__contains__, cells), bool, len(cells))
    unusual[owners[tasks == -1]] = True
    return owners[tasks >= 0], tasks[tasks >= 0], unusual


def _with_columns(
    table: Table, role: LinkColumn, links: list[Link], spread: dict[int, Vector], row: int
) -> list[Link]:
    """A cell of lags or types holds one for each link, or one for them all."""

    def lag_of(text: str) -> Amount | None:
        amount = parse_amount(text, table.decimal_comma)
        assert role.lag is not None
        return amount and Amount(amount.value, amount.unit or unit_in(table.phrases[role.lag]))

    for field, column, parse in (("lag", role.lag, lag_of), ("type", role.link_type, link_type)):
        if column is None or is_nothing(cell := spread[column][row]):
            continue
        is_one = parse(cell) is not None and ("," not in cell or table.decimal_comma or len(links) == 1)
        items = [cell] if is_one else re.split("[;|]" if re.search("[;|]", cell) else ",", cell)
        values: list[Any] = [None if is_nothing(item.strip()) else parse(item) or False for item in items]
        if False in values:
            what = "a lag" if field == "lag" else "one of the link types FS, SS, FF and SF"
            raise table.error(
                f"{cell!r} is not {what}; {table.option('ignore', column)} leaves the column out", row
            )
        if not links and (field == "type" or not any(lag and lag.value for lag in values)):
            continue
        if len(values) not in (1, len(links)) or not links:
            raise table.error(
                f"the row has {len(links)} links, which does not fit {cell!r} in {table.quote(column)}", row
            )
        for index, value in enumerate(values * len(links) if len(values) == 1 else values):
            own = getattr(links[index], field)
            if own is not None and value is not None and own != value and (field == "type" or value.value):
                raise table.error(
                    f"a link has one {field} in its cell, and another in {table.quote(column)}", row
                )
            links[index] = links[index]._replace(**{field: own or value})
    return links


def merged(columns: list[Links], vertex_of: Vector) -> Links:
    """By vertex. A plain link that another column has too, perhaps with its type, is the same link."""
    before, after = (vertex_of[np.concatenate([each[end] for each in columns])] for end in (0, 1))
    starts = itertools.accumulate((len(each.before) for each in columns), initial=0)
    listed = zip(starts, columns, strict=False)
    details = {start + i: detail for start, each in listed for i, detail in each.details.items()}
    if len(columns) == 1:
        return Links(before, after, details)
    pairs = before.astype(np.int64) * len(vertex_of) + after
    kept = np.zeros(len(pairs), bool)
    kept[np.unique(pairs, return_index=True)[1]] = True
    kept &= ~np.isin(pairs, pairs[list(details)])
    once = {(pairs[index], detail): index for index, detail in details.items()}
    kept[list(once.values())] = True
    place = np.cumsum(kept) - 1
    return Links(before[kept], after[kept], {int(place[index]): details[index] for index in once.values()})
