"""Accounts for what a task leaves unused in a table, and refuses what could change its answer."""

import re

import numpy as np

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats.options import COUNTING_TASKS, PAIRING_TASKS, Options
from tpr.formats.quantities import is_unit
from tpr.formats.tables import declared
from tpr.formats.tables.ends import Ends, is_row_id
from tpr.formats.tables.links import link_type
from tpr.formats.tables.table import CellError, Table
from tpr.formats.tables.vocabulary import TOTALS, is_measure, is_total, may_bound_below, says
from tpr.formats.tables.weights import EARLIEST_TIMESTAMP, is_never_a_weight

_YES, _NO = {"yes", "y", "true"}, {"no", "n", "false"}
_LIKE_A_NUMBER = re.compile(
    r"(?!\d{4}-\d\d|\d+[/.]\d+[/.]\d+)[^\w\s#]{0,2}\s*\d|nan$|\{.*: *-?\d"
)  # and no date


def account(
    table: Table, options: Options, ends: Ends, unused: list[int], weight: int | None, task: str
) -> None:
    """Raises if one of these columns could change the task's answer. `weight` is the one that it takes."""
    is_weighed = weight is not None and task not in COUNTING_TASKS
    for column in unused:
        if doubt := _other_role(table, options, column, task) or _stray(
            table, options, ends, column, is_weighed
        ):
            cause, obeying = doubt
        elif weight is not None and is_weighed and len(units := _units_of(table, column, weight)) > 1:
            cause, obeying = f"gives the weights in {' and '.join(sorted(units)[:4])}", ""
        else:
            continue
        remedy = f"use {obeying}{table.option('ignore', column)} to do without it"
        raise table.question(f"{table.quote(column)} {cause}", remedy)
    is_open = weight is None and task not in COUNTING_TASKS and not options.unweighted
    if is_open and (likely := [each for each in unused if could_be_a_weight(table, each)]):
        raise table.ask_weights(likely)


def could_be_a_weight(table: Table, column: int) -> bool:
    """Any cell that begins like a number is enough, unless its name or place gives it another role."""
    phrase = table.phrases[column]
    is_label = table.keyed and phrase == "label"  # drawings have no other place for a weight
    is_id = not table.is_named and column == 0 and table.is_unique(0)
    if is_id or is_never_a_weight(table, column) or (says(phrase, "tag") and not is_label):
        return False
    return any(map(_LIKE_A_NUMBER.match, table.cells(column)))


def _stray(
    table: Table, options: Options, ends: Ends, column: int, is_weighed: bool
) -> tuple[str, str] | None:
    """A field beyond the header may be the rest of the one before; a fourth number may be the weight."""
    values = table.numbers_in(column)
    if table.names[column] or not values:
        return None
    is_full = len(values) == len(table.sample) and None not in values
    is_serial = is_full and len(values) > 2 and set(np.diff(values).tolist()) == {1}
    if is_serial or (is_full and min(values) >= EARLIEST_TIMESTAMP):
        return None
    is_beyond = table.header and column >= len(table.header)
    if is_beyond and (is_weighed or max(ends) > 1 or not table.is_numeric(column)):
        return "lies beyond the header, as the rest of a cell such as 1,200 does if it lacks quotes", ""
    is_settled = options.weight is not None or declared.comment(table)
    is_other = is_settled or is_row_id(table, column) or column < max(ends)
    if is_weighed and not is_other and table.is_measured(column):
        return "has no name, and could hold the weights too", f"{Option('weight')} to say which does, or "
    return None


def refuse_stray_cells(table: Table, ends: Ends) -> None:
    if (rest := table.rest()) is not None:
        cause = f"expected at most {table.width} fields (a cell such as 1,200 needs quotes)"
        raise table.error(cause, int(rest.astype(bool).argmax()))
    # Where white space parts the cells, a missing one moves the later ones into other columns.
    if table.is_spaced and table.width > 3 and table.numbers(ends[0]) is None:
        is_full = table.texts(table.width - 1).astype(bool)
        if is_full.any() and not is_full.all():
            raise table.error(f"expected {table.width} fields, as on other lines", int(is_full.argmin()))
    if 0 not in ends and not table.keyed and table.numbers(0) is None:
        codes, spellings = table.column(0).spelled()
        if len(codes) and is_total(spellings[codes[-1]]):
            cause = f"{spellings[codes[-1]]!r} begins a row of sums, which is no edge: delete the row"
            raise table.error(cause, len(codes) - 1)


def refuse_totals(table: Table, graph: Graph) -> None:
    """A vertex whose arcs of one way each sum up their other end's; or whose last arc sums up all."""
    for name in sorted(table.oddities & TOTALS) if not table.keyed else ():
        v, weights = graph.position(name), graph.weights_of().astype(np.float64)
        is_own = (graph.tails == v) | (graph.heads == v)
        is_last = graph.tails[-1] == v and graph.m > 2 and np.isclose(weights[~is_own].sum(), weights[-1])
        for own, other in ((graph.heads, graph.tails), (graph.tails, graph.heads)):
            rows, ends = np.flatnonzero((own == v) & (other != v)), other[~is_own]
            sums, counts = (
                np.bincount(ends, each, graph.n)[other[rows]] for each in (weights[~is_own], None)
            )
            if is_last or (len(rows) and counts.max() > 1 and np.allclose(sums, weights[rows])):
                remedy = f"take out those with {name!r}, or use {Option('names', True)} for a vertex"
                raise CellError(
                    table.error(f"this row adds the others up: {remedy}", graph.m - 1 if is_last else rows[0])
                )


def _other_role(table: Table, options: Options, column: int, task: str) -> tuple[str, str] | None:
    phrase, only = table.phrases[column], "only in a schedule, with a row for each task"
    is_bounded = task in ("maxflow", "min-cost-flow", "assignment", "matching")
    if is_bounded and may_bound_below(phrase) and _has_effect(table, column):
        obeying = f"{table.option('lower', column)} to obey them, or " * task.endswith("flow")
        return "holds lower bounds, it seems", obeying
    cells = set(map(str.lower, table.cells(column))) if task in PAIRING_TASKS else set()
    if cells & _NO and cells <= _NO | _YES:
        return "may say which pairs are allowed", "only the rows that are, or "
    if task == "critical-path" and says(phrase, "lag") and _has_effect(table, column):
        return f"holds lags, which tpr adds {only}", ""
    has_types = task == "critical-path" and table.cells(column) and all(map(link_type, table.cells(column)))
    if has_types and set(map(link_type, table.spellings(column))) - {"FS", None}:
        return f"holds link types, which tpr follows {only}", ""
    is_reverse = (
        says(phrase, "reverse") and (is_measure(phrase) or phrase == "rcost") and table.is_numeric(column)
    )
    if is_reverse and task != "triangles" and options.undirected is None:
        return "holds the weights of reverse arcs, but the weights are not taken from its counterpart", ""
    return None


def _units_of(table: Table, column: int, weight: int) -> set[str]:
    """Those that this column gives the weights."""
    phrase, own = table.phrases[column], table.phrases[weight]
    subject = set(phrase.split()) - {"unit", "units", "uom", "of", "measure", "currency"}
    if not says(phrase, "unit") or table.is_numeric(column) or not subject <= set(own.split()):
        return set()
    units = set(map(str.lower, table.spellings(column)))
    if subject or phrase != "currency":  # a bare "unit" may be a department
        return {unit for unit in units if subject or is_unit(unit)}
    return units if says(own, "amount") or "cost" in own else set()


def _has_effect(table: Table, column: int) -> bool:
    return any(table.parse(cell) != 0 for cell in table.spellings(column))
