"""Matrices without a banner: dense text, a CSR pair of text files, and SciPy's sparse .npz."""

import contextlib
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tpr.arrays import Vector, read_only
from tpr.errors import InputError
from tpr.formats import numbers
from tpr.formats.arcs import ArcCollector, Options, assemble, claim
from tpr.formats.dialects import sniff
from tpr.formats.fields import Fields, head_fields, read_fields
from tpr.formats.limits import free_memory
from tpr.formats.source import HEAD_BYTES, Source
from tpr.graph import Graph

_WIDEST_EDGE_LIST = 16


def _dense_start(head: Fields) -> tuple[int, list[str] | None]:
    """The row on which the values begin, past a title or a count; and the vertices' names, if any."""
    for row in range(min(len(head) - 1, 10)):
        cells = head.row(row)
        following = [head.row(each)[0] for each in range(row + 1, min(len(head), row + 4))]
        if len(cells) > 2 and cells[1:4] == following and numbers.parse(cells[0]) is None:
            return row + 1, cells[1:]
        if len(cells) > 1 and numbers.parse(cells[0], head.dialect.decimal_comma) is not None:
            return row, None
    return 0, None


def resembles_dense(source: Source, options: Options) -> bool:
    head = head_fields(source, sniff(source, options))
    start, names = _dense_start(head)
    if names is not None:
        return True
    widths = head.widths[start:]
    n, whole = int(widths[0]), sum(map(len, source.head)) < HEAD_BYTES
    if start and head.widths[start - 1] == n:  # a header names the columns of an edge list
        return False
    if n > _WIDEST_EDGE_LIST:
        return len(widths) <= n and int(np.count_nonzero(widths == n)) > len(widths) // 2
    if not whole or len(widths) != n or (widths != n).any() or n < 2:
        return False
    cells = [
        [numbers.parse(cell, head.dialect.decimal_comma) for cell in head.row(start + row)]
        for row in range(n)
    ]
    if any(None in row for row in cells):
        return False
    real_ids = any(isinstance(cell, float) for row in cells for cell in row[:2])
    dense = (
        real_ids
        or (n > 2 and not any(cells[v][v] for v in range(n)))
        or (n > 4 and any(0 in row[2:] for row in cells))
    )
    reading, other = ("an adjacency matrix", "edges") if dense else ("a list of edges", "matrix")
    source.note(f"read this square table as {reading}; if it is not one, use --format {other}")
    return dense


def read_dense(source: Source, options: Options) -> Graph:
    head = head_fields(source, dialect := sniff(source, options))
    start, names = _dense_start(head)
    labelled, line = names is not None, int(head.lines[start])
    n = int(head.widths[start]) - labelled
    arcs, rows = ArcCollector(source), 0
    for fields in read_fields(source, line - 1, dialect):
        fields.require_widths(slice(None), n + labelled, n + labelled, f"a row of {n:,} values")
        if (
            names is not None
            and [fields.row(row)[0] for row in range(len(fields))] != names[rows : rows + len(fields)]
        ):
            raise source.error("the rows are not named as the columns are", fields.lines[0])
        values = numbers.weights(fields, fields.from_column(int(labelled))[0], "a value", options.signed)
        stored = np.flatnonzero(values != 0)
        arcs.add(rows + stored // n, stored % n, values[stored])
        rows += len(fields)
    if rows != n:
        raise source.error(
            f"an adjacency matrix must be square, but this one has {rows:,} rows of {n:,} values; "
            "if these are edges with extra columns, use --format edges",
            line,
        )
    return arcs.graph(n, 0, labels=None if names is None else read_only(np.array(names, object)))


def _read_column(source: Source, what: str, greatest: int) -> Vector:
    pieces = []
    for fields in read_fields(source):
        fields.require_widths(slice(None), 1, 1, f"{what} alone")
        pieces.append(numbers.compact(numbers.integers(fields, fields.first, what, 0, greatest)))
    return numbers.join(pieces)


def read_csr(source: Source, options: Options) -> Graph:
    if options.columns is None:
        raise source.error(
            "one number a line is half of a CSR pair: give the row offsets, and --columns FILE"
        )
    offsets = _read_column(source, "a row offset", 2**63 - 1)
    if not len(offsets) or offsets[0] != 0 or (np.diff(offsets) < 0).any():
        line = int((np.diff(offsets) < 0).argmax()) + 2 if len(offsets) > 1 and offsets[0] == 0 else 1
        raise source.error("row offsets must begin at 0 and never fall", line)
    n = len(offsets) - 1
    claim(source, n, int(offsets[-1]), n + 1)
    with contextlib.closing(Source(options.columns)) as other:
        heads = _read_column(other, "a column", n - 1)
    if len(heads) != offsets[-1]:
        raise source.error(
            f"the last offset is {offsets[-1]:,}, but {other.name} has {len(heads):,} columns", n + 1
        )
    return assemble(n, np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets)), heads, None)


def read_npz(source: Source, options: Options) -> Graph:
    import zipfile

    try:
        source.file.seek(0)
        with np.load(source.file, allow_pickle=False) as arrays:
            unpacked = sum(member.file_size for member in arrays.zip.infolist())
            if 3 * unpacked > free_memory():
                raise InputError(f"the archive unpacks to {unpacked >> 20:,} MiB, more than memory allows")
            if "format" not in arrays or "shape" not in arrays:
                raise InputError("this archive is not a sparse matrix from scipy.sparse.save_npz")
            n, columns = arrays["shape"].tolist()
            if n != columns:
                raise InputError(f"the matrix is {n:,} x {columns:,}, but a graph's must be square")
            claim(source, n, 0, None)
            graph = Graph.from_edges(*_entries(arrays, n), n=n)
            return replace(
                graph, **{role: arrays[role].tolist() for role in ("source", "sink") if role in arrays}
            )
    except InputError as error:
        raise source.error(str(error).removeprefix(f"{source.name}: ")) from None
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        KeyError,
        ValueError,
        TypeError,
        IndexError,
        RuntimeError,
        MemoryError,
    ) as error:
        raise source.error(f"the .npz archive is truncated or damaged ({error})") from None


def _entries(arrays: Mapping[str, Any], n: int) -> tuple[Vector, Vector, Vector]:
    storage, data = str(arrays["format"].astype(str)), arrays["data"]
    if storage == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return rows, columns, data
    if storage == "dia":
        diagonals, columns = np.nonzero(data[:, :n])
        rows = columns - arrays["offsets"][diagonals]
        inside = (rows >= 0) & (rows < n)
        return rows[inside], columns[inside], data[diagonals, columns][inside]
    if storage not in ("csr", "csc", "bsr"):
        raise InputError(f"tpr does not read the sparse format {storage!r}")
    minor, offsets = arrays["indices"], arrays["indptr"]
    if offsets[0] != 0 or offsets[-1] != len(minor) or (np.diff(offsets) < 0).any():
        raise ValueError("its offsets do not match its indices")
    major = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    if storage == "bsr":
        blocks, down, across = np.nonzero(data)
        rows, columns = major[blocks] * data.shape[1] + down, minor[blocks] * data.shape[2] + across
        return rows, columns, data[blocks, down, across]
    return (major, minor, data) if storage == "csr" else (minor, major, data)
