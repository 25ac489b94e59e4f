"""Small files that stand for huge ones are refused, within a cap on memory and on processor time."""

import gzip
import io
import json

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import posix_only, python

pytestmark = [pytest.mark.cpu_only, posix_only("limits on a process's data and time")]
CAPPED = """import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (3 << 29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from tpr.__main__ import main
sys.exit(main(["--batch", *sys.argv[1:]]))"""


def repeated(start, part, times, end):
    return gzip.compress(start) + gzip.compress(part * (1 << 20)) * times + gzip.compress(end)


def product(form):
    one, other = (" ".join(f"{side}{i}" for i in range(5000)) for side in "ab")
    return (form % (one, other)).encode()


def far_cell():
    (book := openpyxl.Workbook()).active.append(["from", "to"])
    book.active["XFD1048576"] = 1
    book.save(file := io.BytesIO())
    return file.getvalue()


def runs():
    with pq.ParquetWriter(
        file := io.BytesIO(), (zeros := pa.table([pa.repeat(0, 1 << 22)] * 2, list("ab"))).schema
    ) as out:
        for _ in range(6):
            out.write_table(zeros)
    return file.getvalue()


FILES = {
    "objects": lambda: repeated(b'{"nodes":[', b"{},", 80, b'{}],"links":[]}'),
    "items": lambda: repeated(b'{"nodes":[', b"1,", 120, b'1],"links":[]}'),
    "nesting": lambda: b'{"nodes":' + b"[" * 100_000,
    "fields": lambda: repeated(b"from,to\n", b"a,", 20, b"b\n"),
    "late fields": lambda: repeated(b"from,to\n" + b"a,b\n" * 99_000, b"ab,", 60, b"b\n"),
    "subgraphs": lambda: product("digraph { {%s} -> {%s} }"),
    "subgraphs by name": lambda: product(
        "digraph { subgraph s {%s} subgraph t {%s} subgraph s {} -> subgraph t {} }"
    ),
    "far cell": far_cell,
    "runs": runs,
}


@pytest.mark.parametrize("name", FILES)
def test_a_graph(name, tmp_path):
    (path := tmp_path / "graph").write_bytes(FILES[name]())
    done = python("-c", CAPPED, "scc", path)
    assert done.returncode == 2 and "limit of" in done.stderr


@pytest.mark.parametrize(
    ("side", "chunk", "cause"),
    [(10**6, 64, "limit of"), (9000, 64, "needs --memory"), (4000, 4000, "limit of")],
)
def test_a_volume(side, chunk, cause, tmp_path):
    header = {
        "zarr_format": 2,
        "dtype": "|u1",
        "compressor": None,
        "fill_value": 0,
        "order": "C",
        "filters": None,
    }
    (tmp_path / ".zarray").write_text(json.dumps({**header, "shape": [side] * 3, "chunks": [chunk] * 3}))
    done = python("-c", CAPPED, "segment", tmp_path, "--memory", "1GB")
    assert done.returncode == 2 and cause in done.stderr
