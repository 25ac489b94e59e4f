"""Which column a task takes its weights from, and which unused columns would change its answer."""

import math
import re
from typing import NamedTuple

from tpr.formats import numbers
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.tables.durations import parse_amount, unit_in
from tpr.formats.tables.ends import is_row_id
from tpr.formats.tables.links import link_type
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_bare, is_measure, is_nothing, says

_PREFERENCES = {
    "maxflow": ("capacity", "weight", "amount", "length", "time"),
    "shortest-path": ("weight", "length", "time", "amount", "capacity"),
    "critical-path": ("weight", "duration", "time", "length", "amount", "capacity"),
}
_EARLIEST_TIMESTAMP = 10**8  # seconds since 1970; a weight called "time" is never so large
_UNIT = re.compile(
    r"[kcm]?m|mi|nmi|ft|yd|miles?|feet|(kilo)?met(er|re)s?|[mun]s|k?g|t|lbs?|[kmg]wh?|[kmgt]?(bps|b(it)?(/s)?)"
)


class Weighing(NamedTuple):
    column: int | None
    missing: float | None = 1
    note: str = ""
    role: str = "weight"


def find_weights(table: Table, options: Options, spare: list[int], task: str) -> Weighing:
    """`spare` are the columns that have no role yet."""
    if options.unweighted and "none" not in table.names:
        return Weighing(None)
    if options.weight is not None:
        column, note = table.find(options.weight, "weight"), ""
    elif task in COUNTING_TASKS and table.keyed:
        return Weighing(None)
    else:
        column, note = _choose(table, spare, task)  # type: ignore[assignment]
    if task == "assignment":
        return Weighing(column, math.inf, note)
    if column is not None and task == "maxflow" and says(table.phrases[column], "capacity"):
        return Weighing(
            column, math.inf if table.keyed else None, note
        )  # NetworkX leaves out an unlimited one
    return Weighing(column, 1, note)


class Prices(NamedTuple):
    """The columns of a min-cost problem."""

    capacity: int | None
    cost: int | None
    lower: int | None


def find_prices(table: Table, options: Options, spare: list[int]) -> Prices:
    """`spare` are the columns that have no role yet."""
    left = [column for column in spare if table.cells(column) or not table.sample]

    def take(option: str, *kinds: str) -> int | None:
        if (given := getattr(options, option)) is not None:
            return None if option == "weight" and options.unweighted else table.find(given, option)
        for kind in kinds:
            fitting = [
                c
                for c in left
                if says(table.phrases[c], kind) and (option == "lower" or not _is_never_a_weight(table, c))
            ]
            fitting = [c for c in fitting if is_bare(table.phrases[c], kind)] or fitting
            if len(fitting) > 1:
                raise table.question(
                    f"{table.quote(*fitting)} could each be the {kind}", f"say which with --{option}"
                )
            if fitting:
                left.remove(fitting[0])
                return fitting[0]
        return None

    lower, capacity = take("lower", "lower bound"), take("weight", "capacity")
    cost = take("cost", "cost", "weight", "length", "time")
    unknown = [
        c
        for c in left
        if table.is_numeric(c)
        and not _is_never_a_weight(table, c)
        and not says(table.phrases[c], "tag", "length", "time")
    ]
    if unknown and (cost is None or (capacity is None and options.weight is None)) and not table.keyed:
        raise table.question(
            f"{table.quote(*unknown[:6])} could hold the {'costs' if cost is None else 'capacities'}",
            "name the costs with --cost, and the capacities with --weight, or --weight none for no limits",
        )
    return Prices(capacity, cost, lower)


def _choose(table: Table, spare: list[int], task: str) -> tuple[int | None, str]:
    if not table.is_named:
        return _by_position(table, spare, task)
    usable = [column for column in spare if not _is_never_a_weight(table, column)]
    named = [
        column
        for column in usable
        if is_measure(table.phrases[column]) and _may_be_measure(table, column, task)
    ]
    for kind in _PREFERENCES.get(task, _PREFERENCES["shortest-path"]):
        if fitting := [column for column in named if says(table.phrases[column], kind)]:
            fitting = [column for column in fitting if is_bare(table.phrases[column], kind)] or fitting
            return _only(table, fitting, task, announce=len(named) > 1)
    unknown = [
        column for column in usable if table.is_numeric(column) and not says(table.phrases[column], "tag")
    ]
    # An attribute may be anything, a colour or a year; a table's only other number is there to be the weight.
    doubtful = table.keyed or not all(table.names[column] for column in unknown)
    doubtful |= any(table.counts_rows(column) and len(table.sample) > 3 for column in unknown)
    unknown += [c for c in usable if table.keyed and table.phrases[c] == "label" and table.is_numeric(c)]
    if unknown:
        return _only(table, unknown, task, announce=True, doubtful=doubtful)
    return (
        None,
        "found no column of weights, so each is 1; --weight picks one" if spare and not table.keyed else "",
    )


def _only(
    table: Table, columns: list[int], task: str, announce: bool, doubtful: bool = False
) -> tuple[int | None, str]:
    if len(columns) == 1 and not doubtful:
        note = f"took the weights from the {table.quote(*columns)}; --weight picks another, or none"
        return columns[0], note if announce else ""
    if task in COUNTING_TASKS:
        return None, ""
    choices = ", ".join(table.option("weight", column) for column in columns[:6])
    raise table.question(
        f"{table.quote(*columns[:6])} could hold the weights",
        f"use {choices}, or --weight none to count each as 1",
    )


def _by_position(table: Table, spare: list[int], task: str) -> tuple[int | None, str]:
    """The first spare column, by convention; but one before the ends is more likely an id."""
    spare = [
        c for c in spare if table.cells(c) and not is_row_id(table, c) and not (c == 0 and table.is_unique(0))
    ]
    if not spare:
        return None, ""
    if spare[0] == 0 and table.is_numeric(0):
        return _only(table, list(filter(table.is_numeric, spare)), task, announce=True, doubtful=True)
    if any(value is not None for value in table.numbers_in(spare[0])) or _is_number_gone_wrong(
        table, spare[0], task
    ):
        return spare[0], ""
    if numeric := list(filter(table.is_numeric, spare)):
        return _only(table, numeric, task, announce=True)
    return None, "found no column of weights, so each is 1; --weight picks one"


def _is_number_gone_wrong(table: Table, column: int, task: str) -> bool:
    """Such as `5km`, `$5` or `nan`: reading it names the line, where passing it over would count 1."""
    cells = table.cells(column)
    spoiled = all(cell.lstrip("$\u20ac\u00a3-+")[:1].isdigit() or cell.lower() == "nan" for cell in cells)
    dated = all(cell[4:5] == "-" or cell.count("/") == 2 for cell in cells)
    return task not in COUNTING_TASKS and not dated and (spoiled or (len(cells) == 1 < len(table.sample)))


def _is_never_a_weight(table: Table, column: int) -> bool:
    phrase = table.phrases[column]
    if is_measure(phrase) and not says(phrase, "moment", "lower bound", "reverse", "tag"):
        values = table.numbers_in(column)
        return (
            says(phrase, "time")
            and bool(values)
            and all((each or 0) >= _EARLIEST_TIMESTAMP for each in values)
        )
    is_other = says(phrase, "lower bound", "reverse", "moment", "place") or is_measure(phrase)
    return is_other or is_row_id(table, column)


def _may_be_measure(table: Table, column: int, task: str) -> bool:
    """A "time" of 08:15 is none. A "cost" of $5 is one that cannot be read, which is an error to report."""
    if table.is_numeric(column):
        return True
    if task in COUNTING_TASKS:
        return False
    cells = table.cells(column)
    if not cells:
        return not table.complete or not table.sample
    if says(table.phrases[column], "time taken") or parse_amount(cells[0]):
        return True
    if 2 * sum(cell.startswith(("0:", "00:")) for cell in cells) > len(cells):  # no day is mostly midnight
        return True
    return not table.phrases[column].endswith("time") or not any(mark in cells[0] for mark in ":-/")


def refuse_unused(table: Table, options: Options, unused: list[int], task: str) -> None:
    """Raise if one of these columns would change the task's answer."""
    for column in unused:
        phrase, why, obeying = table.phrases[column], "", ""
        if task == "maxflow" and says(phrase, "lower bound") and _has_effect(table, column):
            why = "lower bounds"
            obeying = f"{table.option('lower', column)} to obey them, or "
        elif task == "critical-path" and says(phrase, "lag") and _has_effect(table, column):
            why = "lags, which tpr adds only in a schedule, with a row for each task"
        elif task == "critical-path" and _has_other_links(table, column):
            why = "link types, which tpr follows only in a schedule, with a row for each task"
        elif task != "triangles" and options.undirected is None and _weighs_reverses(table, column):
            why = "the weights of reverse arcs, which need rows of their own"
        if why:
            raise table.question(
                f"{table.quote(column)} holds {why}",
                f"use {obeying}{table.option('ignore', column)} to do without them",
            )


def refuse_mixed_units(table: Table, unused: list[int], weight: int) -> None:
    """Raise if a column gives the weights' units, and they differ."""
    for column in unused:
        phrase = table.phrases[column]
        if not says(phrase, "unit") or table.is_numeric(column):
            continue
        subject = set(phrase.split()) - {"unit", "units", "uom", "of", "measure", "currency"}
        if not subject <= set(table.phrases[weight].split()):
            continue
        units = {cell.lower() for cell in set(table.texts([column])[0]) if not is_nothing(cell)}
        if subject or phrase != "currency":  # a bare "unit" may be a department
            units = {unit for unit in units if subject or _UNIT.fullmatch(unit) or unit_in(unit)}
        elif not says(table.phrases[weight], "amount") and "cost" not in table.phrases[weight]:
            continue
        if len(units) > 1:
            raise table.question(
                f"{table.quote(column)} gives the weights in {' and '.join(sorted(units)[:4])}",
                f"convert them to one unit, or use {table.option('ignore', column)} to take them as they are",
            )


def _has_effect(table: Table, column: int) -> bool:
    cells = set(table.texts([column])[0])
    return any(not is_nothing(cell) and numbers.parse(cell, table.decimal_comma) != 0 for cell in cells)


def _weighs_reverses(table: Table, column: int) -> bool:
    phrase = table.phrases[column]
    return says(phrase, "reverse") and (is_measure(phrase) or phrase == "rcost") and table.is_numeric(column)


def _has_other_links(table: Table, column: int) -> bool:
    cells = table.cells(column)
    if not (says(table.phrases[column], "link type") or cells) or not all(map(link_type, cells)):
        return False
    return bool(set(map(link_type, set(table.texts([column])[0]))) - {"FS", None})
