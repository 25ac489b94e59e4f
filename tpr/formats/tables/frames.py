"""pandas, Polars and Arrow tables, Parquet files, and dicts of columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tpr.core.arrays import as_objects, is_masked
from tpr.core.errors import InputError
from tpr.formats.libraries import parsing
from tpr.formats.options import Options
from tpr.formats.source import Origin, Source
from tpr.formats.tables.columns import Column, cleaned, text_of
from tpr.formats.tables.table import Table


def table_of(frame: Any, origin: Origin, decimal: str | None = None, **traits: Any) -> Table:
    traits |= {"point": decimal, "decimal_comma": decimal == ","}
    frame = frame.to_arrow() if hasattr(frame, "to_series") else frame
    if isinstance(frame, Mapping):
        return _from_mapping(frame, origin, traits)
    if hasattr(frame, "iloc"):
        return _from_pandas(frame, origin, traits)
    if not hasattr(frame, "column_names"):
        advice = "; collect() a lazy frame first" * hasattr(frame, "collect")
        kinds = "a pandas, Polars or Arrow table, or a dict of columns"
        raise InputError(f"expected {kinds}, not {type(frame).__name__}{advice}")
    stored = (frame.schema.pandas_metadata or {}).get("index_columns", ())
    traits["index_columns"] = [column for column, name in enumerate(frame.column_names) if name in stored]
    header = ["" if name.startswith("__index_level_") else name for name in frame.column_names]
    return Table(
        origin, _names(header), lambda column, rows: _from_arrow(frame.column(column)[:rows]), **traits
    )


def parquet_table(source: Source, options: Options) -> Table:
    import pyarrow.parquet

    with parsing("Parquet", source):
        about = (file := pyarrow.parquet.ParquetFile(source.seekable())).metadata
        source.check_unpacked(
            sum(about.row_group(each).total_byte_size for each in range(about.num_row_groups))
        )
        source.check_unpacked(8 * about.num_rows * about.num_columns)  # a run of one value takes no room
        return table_of(file.read(use_threads=False), source, options.decimal)


def _names(header: Any) -> list[str]:
    return cleaned(list(map(text_of, header)))


def _from_arrow(cells: Any) -> Column:
    import pyarrow

    if "string" in str(cells.type) and not pyarrow.types.is_nested(cells.type):
        texts = cells.cast("large_string").fill_null("")
        return Column(texts if hasattr(texts, "chunks") else pyarrow.chunked_array([texts]))
    if getattr(cells.type, "tz", None) or pyarrow.types.is_nested(cells.type):  # which numpy would change
        return Column.of(as_objects(cells.to_pylist()))
    is_whole = pyarrow.types.is_integer(cells.type)
    values = (cells.fill_null(0) if is_whole else cells).to_numpy(zero_copy_only=False)
    return Column.of(values, cells.is_valid().to_numpy(zero_copy_only=False))


def _from_pandas(frame: Any, origin: Origin, traits: dict[str, Any]) -> Table:
    """An index that has a name, or holds names, counts as columns after the others."""
    if frame.ndim == 1:
        frame = frame.to_frame("weight" if frame.name is None else frame.name)
    if (
        frame.columns.nlevels == 2 and frame.columns.get_level_values(0).nunique() == 1
    ):  # a pivot of one value
        frame = frame.droplevel(0, axis=1)
    index, width = frame.index, frame.shape[1]
    is_range = hasattr(index, "step") and hasattr(frame.columns, "step")
    is_adjacency = not is_range and len(index) == width and index.isin(frame.columns).all()
    holds_names = is_adjacency or index.dtype.kind not in "iu"
    levels = [level for level, name in enumerate(index.names) if name is not None or holds_names]

    def load(column: int, rows: int | None) -> Column:
        level = column - width
        cells = frame.iloc[:rows, column] if level < 0 else index.get_level_values(levels[level])[:rows]
        if getattr(cells.dtype, "storage", None) == "pyarrow":
            return _from_arrow(cells.array.__arrow_array__())
        given, present = np.asarray(cells.notna()), cells.dropna().to_numpy()
        (values := np.zeros(len(given), present.dtype))[given] = present
        return Column.of(values, given)

    traits |= {"index": index, "index_columns": range(width, width + len(levels))}
    header = _names([*frame.columns, *(index.names[level] for level in levels)])
    return Table(origin, header, load, is_pivot=frame.columns.name is not None and len(levels) == 1, **traits)


def _from_mapping(frame: Mapping[Any, Any], origin: Origin, traits: dict[str, Any]) -> Table:
    columns = list(frame.values())
    for each in columns:
        if isinstance(each, (str, Mapping)) or not hasattr(each, "__len__") or getattr(each, "ndim", 1) != 1:
            raise InputError("each value in a dict of columns must be a list or a one-dimensional array")
    if len(set(map(len, columns))) != 1:
        raise InputError("a dict of columns needs some columns, all of one length")

    def load(column: int, rows: int | None) -> Column:
        cells = columns[column]
        given = ~cells.mask[:rows] if is_masked(cells) else True
        return Column.of(np.array(cells[:rows]) if hasattr(cells, "dtype") else list(cells)[:rows], given)

    return Table(origin, _names(frame), load, **traits)
