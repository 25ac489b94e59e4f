"""Which column a task takes its weights from, and which unused columns would change its answer."""

import math
import re
from typing import NamedTuple

from tpr.core.messages import Option
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.quantities import is_unit
from tpr.formats.tables.ends import is_row_id
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_bare, is_measure, says

_PREFERENCES = {
    "maxflow": ("capacity", "weight", "amount", "length", "time"),
    "shortest-path": ("weight", "length", "time", "amount", "capacity"),
    "critical-path": ("weight", "duration", "time", "length", "amount", "capacity"),
}
EARLIEST_TIMESTAMP = 10**8  # seconds since 1970; a weight called "time" is never so large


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
    # Exchange formats define a missing "weight" as 1.
    is_one = column is None or task in COUNTING_TASKS or (table.keyed and table.phrases[column] == "weight")
    return Weighing(column, 1 if is_one else None, note, "weight" if task == "maxflow" else "length")


class Prices(NamedTuple):
    """The columns of a min-cost problem."""

    capacity: int | None
    cost: int | None
    lower: int | None
    doubt: str | None = None  # about the costs, which the caller may yet bring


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
                if says(table.phrases[c], kind) and (option == "lower" or not is_never_a_weight(table, c))
            ]
            fitting = [c for c in fitting if is_bare(table.phrases[c], kind)] or fitting
            if len(fitting) > 1:
                raise table.question(
                    f"{table.quote(*fitting)} could each be the {kind}", f"say which with {Option(option)}"
                )
            if fitting:
                left.remove(fitting[0])
                return fitting[0]
        return None

    lower, capacity = take("lower", "lower bound"), take("weight", "capacity")
    cost = take("cost", "cost", "weight", "length", "time")
    rivals = [c for c in left if says(table.phrases[c], "length", "time")]
    if options.cost is None and cost is not None and rivals and says(table.phrases[cost], "toll"):
        choices = ", ".join(table.option("cost", column) for column in (cost, *rivals))
        return Prices(
            capacity,
            None,
            lower,
            table.question(f"{table.quote(cost, *rivals)} could hold the costs", f"use {choices}").message,
        )
    unknown = [
        c
        for c in left
        if table.is_measured(c)
        and not is_never_a_weight(table, c)
        and not says(table.phrases[c], "tag", "length", "time")
    ]
    if unknown and (cost is None or (capacity is None and options.weight is None)) and not table.keyed:
        raise table.question(
            f"{table.quote(*unknown[:6])} could hold the {'costs' if cost is None else 'capacities'}",
            f"name the costs with {Option('cost')}, and the capacities with {Option('weight')}, "
            f"or {Option('weight', 'none')} for no limits",
        )
    return Prices(capacity, cost, lower)


def _choose(table: Table, spare: list[int], task: str) -> tuple[int | None, str]:
    if not table.is_named:
        return _by_position(table, spare, task)
    usable = [column for column in spare if not is_never_a_weight(table, column)]
    named = [
        column
        for column in usable
        if is_measure(table.phrases[column]) and _may_be_measure(table, column, task)
    ]
    unknown = [
        column
        for column in usable
        if table.is_measured(column) and not says(table.phrases[column], "tag") and column not in named
    ]
    for kind in _PREFERENCES.get(task, _PREFERENCES["shortest-path"]):
        if fitting := [column for column in named if says(table.phrases[column], kind)]:
            bare = [column for column in fitting if is_bare(table.phrases[column], kind)]
            fitting = bare or fitting
            if not bare and not all(_is_qualified(table.phrases[column], kind) for column in fitting):
                fitting += [
                    c for c in named if c not in fitting and not says(table.phrases[c], *_last_resorts(task))
                ]
            if _may_be_a_moment(table, fitting[0]):
                fitting = [*named, *unknown]
            elif kind in _last_resorts(task):
                fitting += unknown
            return _only(table, fitting, task, announce=len(named) > 1 or _may_be_a_moment(table, fitting[0]))
    # An attribute may be anything, a colour or a year; a table's only other number is there to be the weight.
    doubtful = table.keyed or not all(table.names[column] for column in unknown)
    doubtful |= any(table.counts_rows(column) and len(table.sample) > 3 for column in unknown)
    if unknown:
        return _only(table, unknown, task, announce=True, doubtful=doubtful)
    return (
        None,
        f"found no column of weights, so each is 1; {Option('weight')} picks one"
        if spare and not table.keyed
        else "",
    )


def _last_resorts(task: str) -> tuple[str, ...]:
    """They are meant for another task, so any unknown column is as likely."""
    return ("length", "time") if task == "maxflow" else ("capacity",)


def _is_qualified(phrase: str, kind: str) -> bool:
    """Whether it names one of this kind, as "road length in km" does and "weight limit" does not."""
    words = [
        each for each in re.split(" (?:in|per) ", phrase)[0].split() if says(each, kind) or not is_unit(each)
    ]
    return (
        bool(words)
        and says(" ".join(words[-2:]), kind)
        and (says(words[-1], kind) or not says(words[-2], kind))
    )


def _only(
    table: Table, columns: list[int], task: str, announce: bool, doubtful: bool = False
) -> tuple[int | None, str]:
    if len(columns) == 1 and not doubtful:
        note = f"took the weights from the {table.quote(*columns)}; {Option('weight')} picks another, or none"
        return columns[0], note if announce else ""
    if task in COUNTING_TASKS:
        return None, ""
    choices = ", ".join(table.option("weight", column) for column in columns[:6])
    raise table.question(
        f"{table.quote(*columns[:6])} could hold the weights",
        f"use {choices}, or {Option('weight', 'none')} to count each as 1",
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
    has_number = any(value is not None for value in table.numbers_in(spare[0]))
    if has_number or (task not in COUNTING_TASKS and table.is_measured(spare[0])):
        return spare[0], ""
    if numeric := list(filter(table.is_numeric, spare)):
        return _only(table, numeric, task, announce=True)
    return None, f"found no column of weights, so each is 1; {Option('weight')} picks one"


def is_never_a_weight(table: Table, column: int) -> bool:
    phrase = table.phrases[column]
    if is_measure(phrase) and not says(phrase, "moment", "lower bound", "reverse", "tag"):
        values = table.numbers_in(column)
        return (
            says(phrase, "time")
            and bool(values)
            and all((each or 0) >= EARLIEST_TIMESTAMP for each in values)
        )
    is_other = says(phrase, "lower bound", "reverse", "moment", "place") or is_measure(phrase)
    return is_other or is_row_id(table, column)


def _may_be_measure(table: Table, column: int, task: str) -> bool:
    """A "time" that is a date is none. A "cost" of "five" cannot be read, which is an error to report."""
    if table.is_numeric(column):
        return True
    if task in COUNTING_TASKS:
        return False
    if not (cells := table.cells(column)):
        return not table.complete or not table.sample
    is_date = table.phrases[column].endswith("time") and any(mark in cells[0] for mark in ":-/")
    return table.is_measured(column) or says(table.phrases[column], "time taken") or not is_date


def _may_be_a_moment(table: Table, column: int) -> bool:
    """As a "time" of 08:15 may be. No day is mostly midnight."""
    cells, phrase = table.cells(column), table.phrases[column]
    on_a_clock = [cell for cell in cells if re.fullmatch(r"([01]?\d|2[0-3]):[\d:]+", cell)]
    is_early = 2 * sum(cell.startswith(("0:", "00:")) for cell in cells) > len(cells)
    return (
        phrase.endswith("time")
        and not says(phrase, "time taken")
        and 0 < len(on_a_clock) == len(cells)
        and not is_early
    )
