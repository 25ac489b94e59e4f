"""Which columns a task takes its weights from."""

import re
from typing import NamedTuple

from tpr.core.messages import Option
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.quantities import is_unit
from tpr.formats.tables.ends import is_row_id
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_measure, plainest, says

_PREFERENCES = {
    "maxflow": ("capacity", "weight", "amount", "length", "time"),
    "shortest-path": ("weight", "length", "time", "amount", "capacity"),
    "critical-path": ("weight", "duration", "time", "length", "amount", "capacity"),
}
EARLIEST_TIMESTAMP = 10**8  # seconds since 1970; a weight called "time" is never so large


def find_weights(table: Table, options: Options, spare: list[int], task: str) -> tuple[int | None, str]:
    """The column, and a note on the choice. `spare` are the columns that have no role yet."""
    if options.weight is not None:
        return None if options.unweighted and "none" not in table.names else table.find(
            options.weight, "weight"
        ), ""
    if task in COUNTING_TASKS and table.keyed:
        return None, ""
    fitting, is_sure, is_plain = (_by_name if table.is_named else _by_position)(table, spare, task)
    if len(fitting) == 1 and is_sure:
        note = f"took the weights from the {table.quote(*fitting)}; {Option('weight')} picks another, or none"
        return fitting[0], note * (not is_plain)
    if fitting and task not in COUNTING_TASKS:
        raise table.ask_weights(fitting)
    return None, f"found no column of weights, so each is 1; {Option('weight')} picks one" * (not is_plain)


def _by_name(table: Table, spare: list[int], task: str) -> tuple[list[int], bool, bool]:
    """The columns that could be meant; whether one alone would do; and whether that goes without saying."""
    phrases, usable = table.phrases, [column for column in spare if not is_never_a_weight(table, column)]
    named = [c for c in usable if is_measure(phrases[c]) and _may_be_measure(table, c, task)]
    unknown = [c for c in usable if table.is_measured(c) and not says(phrases[c], "tag") and c not in named]
    # These are meant for another task, so any unknown column is as likely.
    last_resorts = ("length", "time") if task == "maxflow" else ("capacity",)
    for kind in _PREFERENCES.get(task, _PREFERENCES["shortest-path"]):
        if fitting := plainest(phrases, named, kind):
            if not all(_is_qualified(phrases[column], kind) for column in fitting):
                fitting += [c for c in named if c not in fitting and not says(phrases[c], *last_resorts)]
            if _may_be_a_moment(table, fitting[0]):
                return [*named, *unknown], True, False
            return fitting + unknown * (kind in last_resorts), True, len(named) == 1
    # An attribute may be anything, a colour or a year; a table's only other number is there to be the weight.
    is_odd = any(not table.names[c] or (table.counts_rows(c) and len(table.sample) > 3) for c in unknown)
    return unknown, not is_odd and not table.keyed, not unknown and (table.keyed or not spare)


def _by_position(table: Table, spare: list[int], task: str) -> tuple[list[int], bool, bool]:
    """The first spare column, by convention; but one before the ends is more likely an id."""
    spare = [
        c for c in spare if table.cells(c) and not is_row_id(table, c) and not (c == 0 and table.is_unique(0))
    ]
    numeric = list(filter(table.is_numeric, spare))
    if not spare or 0 in numeric:
        return numeric, False, True
    has_number = any(value is not None for value in table.numbers_in(spare[0]))
    if has_number or (task not in COUNTING_TASKS and table.is_measured(spare[0])):
        return spare[:1], True, True
    return numeric, True, False


def _is_qualified(phrase: str, kind: str) -> bool:
    """Whether it names one of this kind, as "road length in km" does and "weight limit" does not."""
    subject = re.split(" (?:in|per) ", phrase)[0]
    words = ["", *(each for each in subject.split() if says(each, kind) or not is_unit(each))]
    return says(" ".join(words[-2:]).strip(), kind) and (says(words[-1], kind) or not says(words[-2], kind))


class Prices(NamedTuple):
    """The columns of a min-cost problem."""

    capacity: int | None
    cost: int | None
    lower: int | None
    doubt: str | None = None  # about the costs, which the caller may yet bring


def find_prices(table: Table, options: Options, spare: list[int]) -> Prices:
    phrases, left = table.phrases, [column for column in spare if table.cells(column) or not table.sample]

    def take(option: str, *kinds: str) -> int | None:
        if (given := getattr(options, option)) is not None:
            return None if option == "weight" and options.unweighted else table.find(given, option)
        usable = [column for column in left if option == "lower" or not is_never_a_weight(table, column)]
        for kind in kinds:
            if len(fitting := plainest(phrases, usable, kind)) > 1:
                raise table.question(
                    f"{table.quote(*fitting)} could each be the {kind}", f"say which with {Option(option)}"
                )
            if fitting:
                return left.pop(left.index(fitting[0]))
        return None

    lower, capacity = take("lower", "lower bound"), take("weight", "capacity")
    cost = take("cost", "cost", "weight", "length", "time")
    rivals = [column for column in left if says(phrases[column], "length", "time")]
    if options.cost is None and cost is not None and rivals and says(phrases[cost], "toll"):
        choices = ", ".join(table.option("cost", column) for column in (cost, *rivals))
        doubt = table.question(f"{table.quote(cost, *rivals)} could hold the costs", f"use {choices}")
        return Prices(capacity, None, lower, doubt.message)
    unknown = [c for c in left if table.is_measured(c) and not is_never_a_weight(table, c)]
    unknown = [column for column in unknown if not says(phrases[column], "tag", "length", "time")]
    if unknown and (cost is None or (capacity is None and options.weight is None)) and not table.keyed:
        raise table.question(
            f"{table.quote(*unknown[:6])} could hold the {'costs' if cost is None else 'capacities'}",
            f"name the costs with {Option('cost')}, and the capacities with {Option('weight')}, "
            f"or {Option('weight', 'none')} for no limits",
        )
    return Prices(capacity, cost, lower)


def is_never_a_weight(table: Table, column: int) -> bool:
    phrase = table.phrases[column]
    if is_measure(phrase) and not says(phrase, "moment", "lower bound", "reverse", "tag"):
        values = table.numbers_in(column) if says(phrase, "time") else []
        return min((each or 0 for each in values), default=0) >= EARLIEST_TIMESTAMP
    is_other = says(phrase, "lower bound", "reverse", "moment", "place") or is_measure(phrase)
    return is_other or is_row_id(table, column)


def _may_be_measure(table: Table, column: int, task: str) -> bool:
    """A "time" that is a date is none. A "cost" of "five" cannot be read, which is an error to report."""
    if table.is_numeric(column) or task in COUNTING_TASKS:
        return table.is_numeric(column)
    if not (cells := table.cells(column)):
        return not table.sample
    is_date = table.phrases[column].endswith("time") and any(mark in cells[0] for mark in ":-/")
    return table.is_measured(column) or says(table.phrases[column], "time taken") or not is_date


def _may_be_a_moment(table: Table, column: int) -> bool:
    """As a "time" of 08:15 may be. No day is mostly midnight."""
    cells, phrase = table.cells(column), table.phrases[column]
    is_on_a_clock = bool(cells) and all(re.fullmatch(r"([01]?\d|2[0-3]):[\d:]+", cell) for cell in cells)
    is_early = 2 * sum(cell.startswith(("0:", "00:")) for cell in cells) > len(cells)
    return phrase.endswith("time") and not says(phrase, "time taken") and is_on_a_clock and not is_early
