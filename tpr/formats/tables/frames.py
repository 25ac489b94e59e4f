"""pandas, Polars and Arrow tables, and dicts of columns. None of these libraries is imported here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tpr.core.arrays import is_masked
from tpr.core.errors import InputError
from tpr.formats.source import Origin
from tpr.formats.tables.memory import Column, MemoryTable, text_of


def table_of(frame: Any, origin: Origin) -> MemoryTable:
    if isinstance(frame, Mapping):
        return _from_mapping(frame, origin)
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, origin)
    if hasattr(frame, "column_names"):
        table = MemoryTable(
            origin, list(frame.column_names), frame.num_rows, lambda c, n: arrow_column(frame.column(c)[:n])
        )
        table.index_columns = stored_index(frame.schema)
        return table
    if hasattr(frame, "to_series"):
        return MemoryTable(
            origin, list(frame.columns), frame.height, lambda c, n: _polars_column(frame.to_series(c)[:n])
        )
    advice = "; collect() a lazy frame first" if hasattr(frame, "collect") else ""
    raise InputError(
        f"expected a pandas, Polars or Arrow table, or a dict of columns, not {type(frame).__name__}{advice}"
    )


def stored_index(schema: Any) -> list[int]:
    """The columns of an Arrow table that were a pandas index."""
    stored = (schema.pandas_metadata or {}).get("index_columns", ())
    return [column for column, name in enumerate(schema.names) if name in stored]


def _with_gaps(values: Any, given: Any) -> Column:
    """The library's nulls, and then NaN and "" among the rest."""
    return Column.of(values).among(given)


def arrow_column(cells: Any) -> Column:
    given = cells.is_valid().to_numpy(zero_copy_only=False)
    return _with_gaps((cells if given.all() else cells.drop_null()).to_numpy(zero_copy_only=False), given)


def _polars_column(cells: Any) -> Column:
    present = cells.drop_nulls()
    return _with_gaps(
        present.to_list() if cells.dtype.is_nested() else present.to_numpy(), cells.is_not_null().to_numpy()
    )


def _from_pandas(frame: Any, origin: Origin) -> MemoryTable:
    """An index that has a name, or holds names, counts as columns after the others."""
    if frame.ndim == 1:
        frame = frame.to_frame("weight" if frame.name is None else frame.name)
    if (
        frame.columns.nlevels == 2 and frame.columns.get_level_values(0).nunique() == 1
    ):  # a pivot of one value
        frame = frame.droplevel(0, axis=1)
    index = frame.index
    is_range = hasattr(index, "step") and hasattr(frame.columns, "step")
    is_adjacency = not is_range and len(index) == frame.shape[1] and index.isin(frame.columns).all()
    holds_names = is_adjacency or index.dtype.kind not in "iu"
    levels = [level for level, name in enumerate(index.names) if name is not None or holds_names]
    header = [*map(text_of, frame.columns), *(text_of(index.names[level]) for level in levels)]

    def load(column: int, rows: int) -> Column:
        level = column - frame.shape[1]
        cells = frame.iloc[:rows, column] if level < 0 else index.get_level_values(levels[level])[:rows]
        return _with_gaps(cells.dropna().to_numpy(), cells.notna())

    table = MemoryTable(origin, header, len(frame), load)
    table.index, table.is_pivot = index, frame.columns.name is not None and len(levels) == 1
    table.index_columns = range(frame.shape[1], len(header))
    return table


def _from_mapping(frame: Mapping[Any, Any], origin: Origin) -> MemoryTable:
    columns = list(frame.values())
    if any(
        isinstance(each, (str, Mapping)) or not hasattr(each, "__len__") or getattr(each, "ndim", 1) != 1
        for each in columns
    ):
        raise InputError("each value in a dict of columns must be a list or a one-dimensional array")
    if len(lengths := set(map(len, columns))) != 1:
        raise InputError("a dict of columns needs some columns, all of one length")

    def load(column: int, rows: int) -> Column:
        cells = columns[column]
        if is_masked(cells):
            return _with_gaps(cells[:rows].compressed(), ~cells.mask[:rows])
        return Column.of(np.asarray(cells)[:rows] if hasattr(cells, "dtype") else list(cells)[:rows])

    return MemoryTable(origin, list(map(text_of, frame)), lengths.pop(), load)
