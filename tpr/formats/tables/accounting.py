"""Accounts for what a task leaves unused in a table, and refuses what could change its answer."""

import re

import numpy as np

from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.options import COUNTING_TASKS, Options
from tpr.formats.quantities import is_unit
from tpr.formats.tables.declared import is_konect
from tpr.formats.tables.ends import Ends, is_row_id
from tpr.formats.tables.links import link_type
from tpr.formats.tables.table import Table
from tpr.formats.tables.text import TextRows
from tpr.formats.tables.vocabulary import is_measure, is_nothing, may_bound_below, says
from tpr.formats.tables.weights import EARLIEST_TIMESTAMP, is_never_a_weight

_LIKE_A_NUMBER = re.compile(r"(?!\d{4}-\d\d|\d+[/.]\d+[/.]\d+)[^\w\s#]{0,2}\s*\d|nan$")  # and no date
_SURELY_MISSING = ("NULL", "\\N", "#N/A", "N/A", "<NA>", "NaN", "NA", "(blank)", "(null)")
_PERHAPS_MISSING = ("null", "None", "nan", "-")


def account(
    table: Table, options: Options, ends: Ends, unused: list[int], weight: int | None, task: str
) -> None:
    """Raises if one of these columns could change the task's answer. `weight` is the one that it takes."""
    _refuse_other_roles(table, options, unused, task)
    _refuse_nameless(table, options, ends, unused, task if weight is not None else "")
    if task in COUNTING_TASKS:
        return
    if weight is not None:
        _refuse_mixed_units(table, unused, weight)
    elif not options.unweighted and (likely := [each for each in unused if could_be_a_weight(table, each)]):
        choices = ", ".join(table.option("weight", column) for column in likely[:6])
        raise table.question(
            f"{table.quote(*likely[:6])} could hold the weights",
            f"use {choices}, or {Option('weight', 'none')} to count each as 1",
        )


def could_be_a_weight(table: Table, column: int) -> bool:
    """Any cell that begins like a number is enough, unless its name or place gives it another role."""
    phrase = table.phrases[column]
    is_label = table.keyed and phrase == "label"  # drawings have no other place for a weight
    if is_never_a_weight(table, column) or (says(phrase, "tag") and not is_label):
        return False
    if not table.is_named and column == 0 and table.is_unique(0):
        return False
    cells = table.cells(column) or ([] if table.complete else table.texts([column])[0])
    return any(map(_LIKE_A_NUMBER.match, cells))


def _refuse_nameless(table: Table, options: Options, ends: Ends, unused: list[int], task: str) -> None:
    """A field beyond the header may be the rest of the one before; a fourth number may be the weight."""
    for column in (each for each in unused if not table.names[each] and table.cells(each)):
        if _counts_or_dates_rows(table, column):
            continue
        is_beyond = table.header is not None and column >= len(table.header)
        if is_beyond and (task not in ("", *COUNTING_TASKS) or max(ends) > 1 or not table.is_numeric(column)):
            raise table.question(
                f"some rows have more fields than the header's {len(table.header or ())}",
                f"quote a cell such as 1,200, or use {table.option('ignore', column)} to leave those out",
            )
        is_settled = options.weight is not None or (isinstance(table, TextRows) and is_konect(table))
        is_other = is_row_id(table, column) or column < max(ends)
        if (
            task not in ("", *COUNTING_TASKS)
            and not is_settled
            and not is_other
            and table.is_measured(column)
        ):
            raise table.question(
                f"{table.quote(column)} has no name, and could hold the weights too",
                f"say which column does with {Option('weight')}, or use {table.option('ignore', column)}",
            )


def _counts_or_dates_rows(table: Table, column: int) -> bool:
    values = table.numbers_in(column)
    if len(values) < len(table.sample) or None in values:
        return False
    is_serial = len(values) > 2 and set(np.diff(values).tolist()) == {1}
    return is_serial or min(values) >= EARLIEST_TIMESTAMP


def refuse_false_vertices(table: Table, options: Options, ends: Ends, graph: Graph) -> None:
    """Totals, and marks for a missing value."""
    if table.keyed or options.names or graph.labels is None or graph.labels.dtype.kind != "O":
        return
    if not table.is_verbatim and (mark := next(iter(missing_marks(table, graph)), None)):
        first = int(((graph.tails == (own := graph.position(mark))) | (graph.heads == own)).argmax())
        ways = (
            f"use {Option('lone_vertices', True)} if the row is no edge, "
            f"or {Option('names', True)} if that is a vertex's name"
        )
        raise table.error(f"{mark!r} marks a missing value, but an edge needs both its ends: {ways}", first)
    for name in (
        ("Total", "total", "TOTAL", "Totals", "Grand Total", "Grand total", "Sum", "All", "ALL")
        if graph.weights is not None
        else ()
    ):
        if (v := _place_of(graph, name)) is not None and (row := _row_of_sums(graph, v)) is not None:
            raise table.error(
                f"this row adds the others up: take out those with {name!r}, "
                f"or use {Option('names', True)} for a vertex",
                row,
            )


def _place_of(graph: Graph, name: str) -> int | None:
    return graph.position(name) if name in graph else None


def missing_marks(table: Table, graph: Graph) -> list[str]:
    """The names that are such marks. A word like `null` is none if edges both enter and leave it."""
    marks = []
    for mark in (*_SURELY_MISSING, *_PERHAPS_MISSING):
        if (v := _place_of(graph, mark)) is None or (mark == "NA" and _is_a_code(table, graph)):
            continue
        if mark in _SURELY_MISSING or not ((graph.tails == v).any() and (graph.heads == v).any()):
            marks.append(mark)
    return marks


def _is_a_code(table: Table, graph: Graph) -> bool:
    """Whether NA is Namibia or North America: written as the others are, as a code or in quotes."""
    if isinstance(table, TextRows):
        text = table.source.whole()
        is_bare = re.search(rb"(?<![^\s,;|])NA(?![^\s,;|])", re.sub(rb'"[^"]*"', b"q", text))
        quoted = [f'"{name}"'.encode() in text for name in graph.names[:9].tolist() if name != "NA"]
        if quoted and all(quoted):
            return not is_bare
    return any(name != "NA" and re.fullmatch("[A-Z]{2,5}", str(name)) for name in graph.names.tolist())


def _row_of_sums(graph: Graph, v: int) -> int | None:
    """One of this vertex, if its arcs of one way each sum up their other end's; or if one sums up all."""
    weights, is_own = graph.weights_of().astype(np.float64), (graph.tails == v) | (graph.heads == v)
    if (
        is_own[-1]
        and graph.m > 2
        and np.isclose(weights[~is_own].sum(), weights[-1])
        and graph.tails[-1] == v
    ):
        return graph.m - 1
    for own, other in ((graph.heads, graph.tails), (graph.tails, graph.heads)):
        rows, ends = np.flatnonzero((own == v) & (other != v)), other[~is_own]
        sums, counts = (np.bincount(ends, each, graph.n)[other[rows]] for each in (weights[~is_own], None))
        if len(rows) and counts.max() > 1 and np.allclose(sums, weights[rows]):
            return int(rows[0])
    return None


def _refuse_other_roles(table: Table, options: Options, unused: list[int], task: str) -> None:
    for column in unused:
        phrase, why, obeying = table.phrases[column], "", ""
        if (
            task in ("maxflow", "min-cost-flow", "assignment", "matching")
            and may_bound_below(phrase)
            and _has_effect(table, column)
        ):
            why = "lower bounds, it seems"
            obeying = f"{table.option('lower', column)} to obey them, or " * task.endswith("flow")
        elif task == "critical-path" and says(phrase, "lag") and _has_effect(table, column):
            why = "lags, which tpr adds only in a schedule, with a row for each task"
        elif task == "critical-path" and _has_other_links(table, column):
            why = "link types, which tpr follows only in a schedule, with a row for each task"
        elif task != "triangles" and options.undirected is None and _weighs_reverses(table, column):
            why = "the weights of reverse arcs, but the weights are not taken from its counterpart"
        if why:
            raise table.question(
                f"{table.quote(column)} holds {why}",
                f"use {obeying}{table.option('ignore', column)} to do without them",
            )


def _refuse_mixed_units(table: Table, unused: list[int], weight: int) -> None:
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
            units = {unit for unit in units if subject or is_unit(unit)}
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
