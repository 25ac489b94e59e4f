"""What a planner's export holds beside its tasks: columns that would change the answer, and sums."""

from itertools import pairwise

import numpy as np

from tpr.core.arrays import Vector
from tpr.formats import numbers
from tpr.formats.quantities import parse_amount
from tpr.formats.tables.columns import QUOTED
from tpr.formats.tables.schedule_roles import ScheduleRoles, lists_tasks, references
from tpr.formats.tables.table import Table
from tpr.formats.tables.vocabulary import is_measure, is_total, names_links, says

_NO_CONSTRAINT = {"as soon as possible", "asap", "as late as possible", "alap", "no", "false", "0"}


def refuse_unused(table: Table, roles: ScheduleRoles, unused: list[int]) -> None:
    predecessors = [link.column for link in roles.links if not link.lists_successors]
    for column in unused:
        phrase, ignore = table.phrases[column], table.option("ignore", column)
        if _lists_more_tasks(table, column, roles):
            cause = "lists tasks too"
            both = table.option("predecessors", *predecessors, column)
            remedy = f"use {both} if it holds more links, or {ignore}"
        elif says(phrase, "lag", "like a lag") and _holds_a_time(table, column):
            cause, remedy = "may hold lags", f"use {table.option('lag', column)} to add them, or {ignore}"
        elif says(phrase, "constraint") and set(map(str.lower, table.spellings(column))) - _NO_CONSTRAINT:
            cause = "ties tasks to dates, which tpr does not know"
            remedy = f"use {ignore} to go by the links alone"
        elif phrase == "active" and {"no", "false", "0"} & set(map(str.lower, table.texts(column))):
            cause, remedy = "marks some tasks as inactive", f"delete those, or use {ignore} to count them"
        else:
            continue
        raise table.question(f"{table.quote(column)} {cause}", remedy)


def _lists_more_tasks(table: Table, column: int, roles: ScheduleRoles) -> bool:
    phrase = table.phrases[column]
    is_spilt = (
        table.header and column > max(link.column for link in roles.links) and not any(table.names[column:])
    )
    is_other = is_spilt or is_measure(phrase) or says(phrase, "about links", "moment")
    if is_other or not lists_tasks(table, column, roles.task):
        return False
    found = references(table, column, roles.task)
    if names_links(phrase):  # the links that were asked for, seen from their other end, are no new ones
        return says(phrase, "predecessors") != roles.links[0].lists_successors
    # Numbers may be anything, unless they behave as links do.
    steps = [step for each in found for step in each or ()]
    has_gaps = len(table.cells(column)) < len(table.sample)
    return not table.is_numeric(column) or (has_gaps and max(steps) < 0 and (len(steps) > 1 or not phrase))


def _holds_a_time(table: Table, column: int) -> bool:
    amounts = (parse_amount(cell, table.decimal_comma) for cell in table.spellings(column))
    return any(amount and amount.value for amount in amounts)


def summary_rows(table: Table, roles: ScheduleRoles, tasks: Vector, linked: Vector) -> Vector:
    """The rows that only add others up: a last one called Total, and the headings of an outline."""
    summaries = np.zeros(len(tasks), bool)
    for column in (*roles.spare, roles.task):
        if column in roles.spare or (says(table.phrases[column], "task") and table.phrases[column] != "wbs"):
            summaries |= _headings_by(table, column)
        if (both := summaries & linked).any():
            way = f"use {table.option('ignore', column)}" if column in roles.spare else "remove the indents"
            raise table.error(
                f"{tasks[both.argmax()]!r} is a summary task, whose link would bind its subtasks: link "
                f"those instead, or {way} to take it for an ordinary task",
                int(both.argmax()),
            )
    if summaries.any():
        table.origin.note(f"left out {summaries.sum():,} summary tasks, whose subtasks are there")
    word = next(filter(is_total, [tasks[-1], *(table.sample[-1][:3] if table.complete else ())]), None)
    if word and len(tasks) > 1 and not linked[-1]:
        table.origin.note(f"left out the last row, {word!r}, as a sum and not a task")
        summaries[-1] = True
    return summaries


def _headings_by(table: Table, column: int) -> Vector | bool:
    """The rows that this column shows to have subtasks, if it is about the outline."""
    phrase = table.phrases[column]
    if phrase in ("name", "task name", "task", "activity name", "activity", "description"):
        codes, names = table.column(column).coded()
        steps = np.diff(np.array([len(each) - len(each.lstrip(QUOTED + " ")) for each in names])[codes])
        return len(steps) > 0 and np.append(steps > 1, False)
    if phrase not in ("summary", "outline level", "outline number", "wbs"):
        return False
    cells = table.texts(column)
    if phrase == "summary":
        return np.array([cell.lower() in ("yes", "true") for cell in cells])
    if phrase == "outline level":
        return np.append(np.diff([numbers.parse(cell) or 0 for cell in cells]) > 0, False)
    own_codes = len(set(cells)) == len(cells)  # else the column says which branch a task is in
    return own_codes and np.array([*(after.startswith(f"{code}.") for code, after in pairwise(cells)), False])
