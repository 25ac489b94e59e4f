"""The vertices of a list of edges: the distinct ids of its two ends, which are numbers or names."""

import contextlib
import itertools
import re
from typing import Any

import numpy as np

from tpr.core.arrays import INT64_MAX, Vector, as_objects, read_only
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import numbers
from tpr.formats.arcs import assemble
from tpr.formats.names import as_labels
from tpr.formats.options import Options
from tpr.formats.tables import declared
from tpr.formats.tables.columns import Column, cleaned, recoded
from tpr.formats.tables.table import SAMPLED_ROWS, Table
from tpr.formats.tables.text import TextTable
from tpr.formats.tables.vocabulary import TOTALS

_SHARE = 1 << 18
_SURELY_MISSING = {"", "NULL", "\\N", "#N/A", "N/A", "<NA>", "NaN", "NA", "(blank)", "(null)"}
_MISSING = _SURELY_MISSING | {"null", "None", "nan", "-"}


class LacksEndError(InputError):
    """A row has no tail, or no head."""


def arcs_between(table: Table, ends: tuple[int, int], options: Options) -> Graph:
    """An arc for each row, with no weight."""
    if not options.names and not table.is_verbatim and not len(table.vertices):
        ids = [_whole(table, table.numbers(end)) for end in ends]
        if ids[0] is not None and ids[1] is not None:
            return _numbered(table, ids[0], ids[1])
    codes, names = coded_ends(table, ends, options)
    if (is_gap := gaps_among(table, codes, names, options)).any():
        row, side = divmod(int(is_gap[codes].argmax()), 2)
        mark, ways = names[codes[row, side]], f": use {Option('lone_vertices', True)} if the row is no edge"
        ways += f", or {Option('names', True)} if that is a vertex's name" * bool(mark)
        cause = f"{mark!r} marks a missing value" if mark else f"{table.quote(ends[side])} is empty"
        error = table.error(f"{cause}, but an edge needs both its ends{'' if table.keyed else ways}", row)
        raise error if mark else LacksEndError(error)
    is_literal = options.names or not table.is_text
    labels = read_only(as_objects(names)) if is_literal else as_labels(names)
    if not (is_literal or table.is_verbatim or table.keyed) and labels.dtype == object and names:
        labels = _as_written(table, codes, names, labels, options)
    if labels.dtype.kind == "i" and not len(table.vertices):
        return _numbered(table, labels[codes[:, 0]], labels[codes[:, 1]])
    return assemble(len(labels), codes[:, 0].copy(), codes[:, 1].copy(), labels=labels)


def _whole(table: Table, ids: Vector | None) -> Vector | None:
    """A text gives its array away. A frame keeps its own."""
    if ids is None or (ids.dtype.kind == "u" and ids.max(initial=0) > INT64_MAX):
        return None
    ids = ids if isinstance(table, TextTable) else numbers.compact(ids)
    return ids if ids.dtype.kind == "i" else None


def coded_ends(table: Table, ends: tuple[int, int], options: Options) -> tuple[Vector, list[Any]]:
    """Two numbers for each row, and the names that they stand for, in the order of first appearance."""
    columns, known = [table.column(end) for end in ends], len(table.vertices)
    has_times = any(not each.is_arrow and each.cells.dtype.kind in "mM" for each in columns)
    in_turn = np.repeat(np.arange(size := len(columns[0].cells)), 2)
    in_turn[1::2] += size
    cells = Column.joined(columns).only(in_turn)
    try:
        cells = Column.joined([Column.of(table.vertices), cells]) if known else cells
        codes, names = cells.coded(as_text=table.is_text or options.names or has_times)
    except TypeError:
        raise table.origin.error("an edge's end is a list or a mapping, and no vertex's name") from None
    if table.is_text and not table.keyed and (bare := cleaned(names)) is not names:
        # Padding within quotes counts only where it tells two names apart.
        padded = cleaned(names, keeps_quoted=True)
        is_telling = len(set(padded)) > len(set(bare)) or table.is_labelled
        codes, names = recoded(codes, names, padded if is_telling else bare)
    table.oddities = frozenset([*_MISSING, *TOTALS, *(table.names[end] for end in ends)]).intersection(names)
    return codes[known:].reshape(-1, 2), names


def gaps_among(table: Table, codes: Vector, names: list[Any], options: Options) -> Vector:
    """The names that mark a missing value. A word like `null` is none if edges both enter and leave it."""
    is_gap, is_verbatim = np.zeros(len(names), bool), options.names or table.is_verbatim or table.keyed
    for mark in table.oddities & ({""} if is_verbatim else _MISSING):
        is_sure = not _is_a_code(table, names) if mark == "NA" else mark in _SURELY_MISSING
        v = names.index(mark)
        is_gap[v] = is_sure or (mark != "NA" and not (codes == v).any(axis=0).all())
    return is_gap


def _is_a_code(table: Table, names: list[Any]) -> bool:
    """Whether NA is Namibia or North America: written as the others are, as a code or in quotes."""
    if isinstance(table, TextTable):
        text = table.source.whole()
        if all(f'"{name}"'.encode() in text for name in names[:9] if name != "NA"):
            return not re.search(rb"(?<![^\s,;|])NA(?![^\s,;|])", re.sub(rb'"[^"]*"', b"q", text))
    return any(name != "NA" and re.fullmatch("[A-Z]{2,5}", str(name)) for name in names)


def _as_written(table: Table, codes: Vector, names: list[str], labels: Vector, options: Options) -> Vector:
    """Numbers in any spelling become numbers. What is more likely a slip than a name is refused."""
    if_meant = f"use {Option('names', True)}"
    if len(again := table.oddities.intersection(table.header or ())) == 2:
        is_again = np.isin(codes, list(map(names.index, again)))
        if not is_again.all() and (is_again[:, 0] == is_again[:, 1]).all():
            cause = f"this line repeats the header: delete it, or {if_meant} if it is an edge"
            raise table.error(cause, int(is_again[:, 0].argmax()))
    if "#" in (text := "\n".join(names)) and " # " in text:
        cut = {name.partition(" # ")[0]: name for name in names if " # " in name}
        if doubtful := cut.keys() & names:
            raise table.origin.error(
                f"{cut[min(doubtful)]!r} may end in a remark: delete that, or {if_meant}"
            )
    first = codes[:SAMPLED_ROWS].ravel()
    if sum(not isinstance(numbers.parse(names[each]), int) for each in first) <= max(1, len(first) // 50):
        is_padded = np.array([name[0] == "0" != name and name.isdigit() for name in names])
        with contextlib.suppress(InputError):
            if (values := numbers.parse_all(names)).dtype.kind == "i":
                if np.isin(values, values[is_padded]).sum() == len(set(values[is_padded].tolist())):
                    return values
                table.origin.note("ids that differ only in leading zeros, as 007 and 7 do, were kept apart")
        is_word = np.array([not isinstance(numbers.parse(name), int) for name in names]) & ~is_padded.any()
        if len(codes) > 1 and 0 < is_word[codes].sum() <= max(1, codes.size // 50):
            remedy = f"if it is a vertex's name, {if_meant}; for a pivot table, {Option('format', 'matrix')}"
            row = int(is_word[codes].any(axis=1).argmax())
            raise table.error(f"{labels[is_word][0]!r} stands among numbered vertices; {remedy}", row)
    if table.header is options.header is None and len(codes) > 1 and codes[1:].min() > codes[0].max():
        table.origin.note(f"took the first row for an edge; if it is a header, use {Option('header', True)}")
    return labels


def _numbered(table: Table, tails: Vector, heads: Vector) -> Graph:
    """Takes the arrays over."""
    if declared.comment(table, rb"%\s*bip\b") and len(tails):
        table.origin.note(
            f"the graph is bipartite, so the second column's ids were raised by {tails.max():,}"
        )
        heads = heads + np.int64(tails.max())
    if isinstance(table, TextTable) and (graph := declared.counted_graph(table, tails, heads)):
        return graph
    return with_distinct_ids(tails, heads)


def with_distinct_ids(tails: Vector, heads: Vector) -> Graph:
    least, greatest = declared.extremes(tails, heads)
    if least < 0 or greatest > 8 * len(tails) + (1 << 20):
        ids, positions = np.unique(np.concatenate([tails, heads]), return_inverse=True)
        tails, heads = positions[: len(tails)], positions[len(tails) :]
    else:
        begins = itertools.product((tails, heads), range(0, len(tails), _SHARE))
        shares, used = [ends[begin : begin + _SHARE] for ends, begin in begins], np.zeros(greatest + 1, bool)
        for share in shares:
            used[share] = True
        if used[least:].all():
            return assemble(greatest + 1 - least, tails, heads, None, least)
        ids, position = np.flatnonzero(used), np.cumsum(used, dtype=np.int32) - 1
        for share in shares:
            share[:] = position.take(share)
    return assemble(len(ids), tails, heads, labels=read_only(ids.astype(np.int64)))
