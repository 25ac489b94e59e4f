"""Sparse matrices without a banner: a CSR pair of text files, and SciPy's .npz."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from tpr.core.arrays import Vector
from tpr.core.errors import InputError
from tpr.core.graph import Graph
from tpr.core.messages import Option
from tpr.formats import hints, numbers
from tpr.formats.arcs import assemble, claim
from tpr.formats.fields import read_fields
from tpr.formats.libraries import parsing
from tpr.formats.options import Options
from tpr.formats.source import Source


def _read_column(source: Source, what: str, greatest: int) -> Vector:
    pieces = []
    for fields in read_fields(source):
        fields.require_widths(1, 1, f"{what} alone")
        pieces.append(numbers.compact(numbers.integers(fields, fields.first, what, 0, greatest)))
    return numbers.join(pieces)


def read_csr(source: Source, options: Options) -> Graph:
    if options.columns is None:
        raise source.error(
            f"one number a line is half of a CSR pair: give the row offsets, and {Option('columns', 'FILE')}"
        )
    offsets = _read_column(source, "a row offset", 2**63 - 1)
    if not len(offsets) or offsets[0] != 0 or (np.diff(offsets) < 0).any():
        line = int((np.diff(offsets) < 0).argmax()) + 2 if len(offsets) > 1 and offsets[0] == 0 else 1
        raise source.error("row offsets must begin at 0 and never fall", line)
    n = len(offsets) - 1
    claim(source, n, int(offsets[-1]), n + 1)
    with contextlib.closing(Source.open(options.columns, encoding=options.encoding)) as other:
        heads = _read_column(other, "a column", n - 1)
    if len(heads) != offsets[-1]:
        raise source.error(
            f"the last offset is {offsets[-1]:,}, but {other.name} has {len(heads):,} columns", n + 1
        )
    return assemble(n, np.repeat(np.arange(n, dtype=np.int32), np.diff(offsets)), heads, None)


def read_npz(source: Source, options: Options) -> Graph:
    with parsing("an .npz archive", source), np.load(source.seekable(), allow_pickle=False) as arrays:
        if "format" not in arrays or "shape" not in arrays:
            raise source.error("this archive is not a sparse matrix from scipy.sparse.save_npz")
        n, columns = arrays["shape"].tolist()
        if n != columns:
            raise source.error(f"the matrix is {n:,} x {columns:,}, but a graph's must be square")
        claim(source, n, sum(member.file_size for member in arrays.zip.infolist()) // 12)
        try:
            graph = Graph.from_edges(*_entries(arrays, n), n=n)
        except InputError as error:
            raise source.error(error.cause) from None
        return hints.with_hints(
            graph, {key: arrays[key].ravel().tolist() for key in hints.KEYS if key in arrays}
        )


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
