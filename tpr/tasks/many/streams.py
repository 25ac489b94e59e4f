"""Writes a table of distances to its file, some rows at a time."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.files import replacing, spreadsheet_text

_PAIRS_AT_ONCE = 1 << 20


def ending_of(path: Any) -> str:
    if (ending := os.path.splitext(os.fsdecode(path))[1].lower()) not in (".csv", ".npy"):
        raise InputError(f"the output {path} must end in .csv or .npy")
    return ending


@contextlib.contextmanager
def writing(
    path: Any, sources: Vector, targets: Vector, is_limited: bool
) -> Iterator[Callable[[slice, Vector], None]]:
    """The names are those of the rows and the columns. The file is there only once it is whole."""
    with replacing(path) as file:
        if ending_of(path) == ".npy":
            header = {"descr": "<f8", "fortran_order": False, "shape": (len(sources), len(targets))}
            np.lib.format.write_array_header_1_0(file, header)
            yield lambda _, rows: _write_floats(file, rows)
        else:
            file.write(b"source,target,distance\n")
            names = _cells(sources), _cells(targets)
            yield lambda share, rows: _write_pairs(file, names[0][share], names[1], rows, is_limited)


def _write_floats(file: Any, rows: Vector) -> None:
    if rows.dtype == object:
        raise InputError("a distance is too large for the floats of a .npy file to hold exactly: write .csv")
    file.write(rows.astype("<f8", copy=False).ravel().data)


def _cells(names: Vector) -> Any:
    import pyarrow

    if names.dtype.kind in "iu":
        return pyarrow.array(names)
    texts = (str(spreadsheet_text(each)).encode(errors="backslashreplace") for each in names.tolist())
    return pyarrow.array(list(texts), "string")


def _write_pairs(file: Any, sources: Any, targets: Any, table: Vector, is_limited: bool) -> None:
    import pyarrow.csv

    for begin in range(0, table.size, _PAIRS_AT_ONCE):
        values = table.ravel()[begin : begin + _PAIRS_AT_ONCE]
        cells = np.flatnonzero(values < np.inf) if is_limited else np.arange(len(values))
        (rows, columns), values = np.divmod(cells + begin, len(targets)), values[cells]
        is_gap = values == np.inf
        values = np.where(is_gap, 0, values)
        is_whole = values.dtype == object or ((values % 1 == 0) & (abs(values) < 2**53)).all()
        distances = pyarrow.array(values.astype(np.int64) if is_whole else values, mask=is_gap)
        pairs = pyarrow.table([sources.take(rows), targets.take(columns), distances], [""] * 3)
        pyarrow.csv.write_csv(pairs, file, pyarrow.csv.WriteOptions(include_header=False))
