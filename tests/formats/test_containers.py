"""Tables and graphs inside something else: data frames, Parquet, workbooks and archives."""

import datetime
import gzip
import io
import sys
import tarfile
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from reading import read, shown
from support import needs_polars

import tpr
from tpr.formats import source

pytestmark = pytest.mark.usefixtures("flags")


def as_parquet(columns):
    pq.write_table(pa.table(columns), file := io.BytesIO(), row_group_size=2)
    return file.getvalue()


def as_workbook(**sheets):
    (book := openpyxl.Workbook()).remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_zip(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def as_tar(files, mode="w:gz"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, content in files.items():
            (member := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def rows_of(columns):
    return [list(columns), *zip(*columns.values(), strict=True)]


HOLDERS = {
    "dict": lambda columns, **o: tpr.Graph.from_table(columns, **o),
    "pandas": lambda columns, **o: tpr.Graph.from_table(pd.DataFrame(columns), **o),
    "pandas nullable": lambda columns, **o: tpr.Graph.from_table(pd.DataFrame(columns).convert_dtypes(), **o),
    "polars": lambda columns, **o: tpr.Graph.from_table(pl.DataFrame(columns), **o),
    "arrow": lambda columns, **o: tpr.Graph.from_table(pa.table(columns), **o),
    "parquet": lambda columns, **o: read(as_parquet(columns), **o),
    "xlsx": lambda columns, **o: read(as_workbook(Sheet=rows_of(columns)), **o),
}
EDGES = b"from,to,cost\na,b,2\n"


def holders(names):
    return [pytest.param(name, marks=needs_polars if name == "polars" else ()) for name in names]


@pytest.mark.parametrize("holder", holders(HOLDERS))
def test_every_holder_reads_alike(holder):
    make = HOLDERS[holder]
    named = {"id": [1, 2, 3], "cost": [2.5, 1, 4], "to": ["b", "007", "7"], "from": ["a", "b", "007"]}
    assert shown(make(named)) == "a>b:2.5 b>007:1 007>7:4"
    assert shown(make(named, ends=("to", 4), weight="id")) == "b>a:1 007>b:2 7>007:3"
    assert shown(make({"u": [10, 30], "v": [30, 50], "directed": [True, False]})) == "10>30 30>50 50>30"
    assert shown(make({"A": [0, 0, 0], "B": [4, 0, 0], "C": [None, 5, 0]}, format="matrix")) == "A>B:4 B>C:5"
    plan = {"ID": [1, 2, 3], "Duration": [3, 2, 1], "Predecessors": [None, 1, 2], "Lag": [None, 0.5, None]}
    assert tpr.critical_path(make(plan)).length == 6.5
    with pytest.raises(tpr.InputError, match=r"(row 2|line 3): .*both its ends"):
        make({"from": ["a", None], "to": ["b", "c"]})
    with pytest.raises(tpr.InputError, match=r"(row 2|line 3): the weight is missing"):
        tpr.route(make({**named, "cost": [2.5, None, 4]}), "a", "b")
    with pytest.raises(tpr.InputError, match=r"(row 2|line 3): 'far'"):
        make({"from": ["a", "b"], "to": ["b", "c"], "cost": ["1", "far"]})


@pytest.mark.parametrize("holder", holders(["dict", "polars", "arrow", "parquet"]))
@pytest.mark.parametrize("rows", [2, 1500])
def test_a_gap_rounds_no_integer(holder, rows):
    columns = {
        "u": [2**62 + 1] * rows,
        "v": [2**62] * rows,
        "capacity": [2**60] * rows,
        "lower": [None] * (rows - 1) + [2**53 + 1],
    }
    graph = HOLDERS[holder](columns)
    assert (graph.names.tolist(), graph.lower[-2:].tolist()) == ([2**62, 2**62 + 1], [0, 2**53 + 1])


def test_what_pandas_keeps_in_its_index_and_types():
    make = tpr.Graph.from_table
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "w": [2, 3]})
    assert shown(make(frame.set_index(["source", "target"]))) == "a>b:2 b>c:3"
    assert shown(make(frame.astype({"source": "category"}).iloc[::-1])) == "b>c:3 a>b:2"
    assert shown(make(pd.DataFrame([[5, 6, 2], [6, 7, 3]]))) == "5>6:2 6>7:3"
    assert shown(make(pd.DataFrame([[0, 2], [np.nan, 0]], list("xy"), list("xy")))) == "x>y:2"
    assert shown(make(pd.DataFrame([[1, 2], [0, 0]], [5, 9], [5, 9]))) == "5>5:1 5>9:2"
    days = pd.to_timedelta([3, 2], "D")
    plan = pd.DataFrame(
        {"duration": days, "depends on": [[], ["dig"]]}, pd.Index(["dig", "pour"], name="task")
    )
    assert tpr.critical_path(make(plan)).length == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tpr.read(pd.DataFrame({"a": [1]})), "from_table"),
        pytest.param(lambda: tpr.read(pl.DataFrame({"a": [1]})), "from_table", marks=needs_polars),
        (lambda: tpr.read(pa.table({"a": [1]})), "from_table"),
        (lambda: tpr.Graph.from_table("file.csv"), "not str"),
        pytest.param(lambda: tpr.Graph.from_table(pl.LazyFrame({"a": [1]})), "collect", marks=needs_polars),
        (lambda: tpr.Graph.from_table({"a": [1], "b": [1, 2]}), "one length"),
        (lambda: tpr.Graph.from_table({"a": [1], "b": [2]}, sheet=1), "no option 'sheet'"),
        (lambda: read(as_parquet({"a": [1], "b": [2]})[:-9]), "cut short"),
        (lambda: read(as_workbook(S=[["from", "to", "w"], ["a", "b", "=1+1"]])), "line 2: a formula"),
        (lambda: read(as_workbook(S=[])), "empty"),
        (lambda: read(as_zip({"content.xml": b""})), "OpenDocument"),
        (lambda: read(as_zip({"README": EDGES})), "found no graph"),
        (lambda: read(as_zip({"g": EDGES}), member="h"), "no file called 'h'"),
        (lambda: read(as_zip({"g": b"1 2\n2 x y z\n3 4\n"})), r"graph \(g\), line 2"),
        (lambda: read(as_tar({"g": EDGES * 999})[:-9]), "damaged"),
        (lambda: read(as_tar({"g": EDGES * 999}, "w")[:2000]), "damaged"),
        (lambda: read(as_zip({"a": as_zip({"b": as_zip({"c": EDGES})})})), "nested"),
    ],
)
def test_refusal(call, message):
    with pytest.raises(tpr.InputError, match=message):
        call()


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(tpr.InputError, match="pip install python-calamine"):
        HOLDERS["xlsx"]({"from": ["a"], "to": ["b"]})


def test_a_sheet_as_people_lay_it_out():
    rows = [["Plan for May"], [], [None, "Task", "Start", "Days", "After"]]
    rows += [
        [None, "Dig", datetime.date(2024, 5, 1), 3.0],
        [None, "Pour", datetime.date(2024, 5, 6), 2, "Dig"],
    ]
    graph = read(as_workbook(Notes=[["Ask Ann"]], Plan=rows))
    assert (tpr.critical_path(graph).length, graph.read_as["sheet"]) == (5, "Plan")
    two = as_workbook(Old=[["from", "to"], ["a", "b"]], New=[["from", "to"], ["c", "d"]])
    with pytest.raises(tpr.InputError, match="--sheet with one of 'Old', 'New'"):
        read(two)
    assert shown(read(two, sheet="new")) == shown(read(two, sheet=2)) == "c>d"


@pytest.mark.parametrize(
    "pack", [as_zip, as_tar, lambda files: as_tar(files, "w"), lambda files: as_tar(files, "w:xz")]
)
def test_the_graph_in_an_archive(pack):
    others = {"x/README.txt": b"1 2\n", "__MACOSX/._e": b"\0", "x/nodes.csv": b"Id,Label\n1,Ann\n2,Bo\n"}
    graph = read(pack(others | {"x/e": EDGES}))
    assert (shown(graph), graph.read_as["member"]) == ("a>b:2", "x/e")
    for content in (gzip.compress(EDGES), as_parquet({"from": ["a"], "to": ["b"], "w": [2]})):
        assert shown(read(pack({"e": content}))) == "a>b:2"
    two = pack({"x/e": EDGES, "x/f": b"1 2\n"})
    with pytest.raises(tpr.InputError, match="--member with one of 'x/e', 'x/f'"):
        read(two)
    assert shown(read(two, member="f")) == "1>2"


@pytest.mark.parametrize("pack", [as_zip, as_tar, lambda files: as_zip({"g.gz": gzip.compress(files["g"])})])
def test_archives_keep_to_the_limit(pack, monkeypatch):
    monkeypatch.setattr(source, "FREELY_UNPACKED", 2**20)
    assert read(pack({"g": b"1 2\n" * 2**17})).m == 2**17
    with pytest.raises(tpr.InputError, match="unpacks to more"):
        read(pack({"g": b"1 2\n" * 2**20}))


def test_a_merged_cell_holds_for_each_of_its_rows():
    edges = pd.DataFrame({"from": ["a", "a", "b"], "to": ["b", "c", "c"], "km": [4, 9, 1]})
    edges.set_index(["from", "to"]).to_excel(file := io.BytesIO())
    assert shown(read(file.getvalue())) == "a>b:4 a>c:9 b>c:1"
    book = openpyxl.Workbook()
    for row in (["Task", "Days", "After"], [], ["A", 9], ["B", 2, "A"], ["C", 5]):
        book.active.append(row)
    for cells in ("A1:A2", "B1:B2", "C1:C2", "C4:C5"):
        book.active.merge_cells(cells)
    book.save(file := io.BytesIO())
    assert tpr.critical_path(read(file.getvalue())).length == 14


@pytest.mark.parametrize("holder", ["pandas", "parquet"])
@pytest.mark.parametrize(("unit", "expected"), [("m", "a>b:60 b>c:120"), ("ms", "a>b:0.001 b>c:0.002")])
def test_spans_of_time_weigh_their_seconds(holder, unit, expected):
    times = np.array([1, 2], f"m8[{unit}]").astype("m8[ms]")
    graph = HOLDERS[holder]({"from": ["a", "b"], "to": ["b", "c"], "time": times})
    assert shown(graph) == expected
    assert "in seconds" in graph.notes[0]


@pytest.mark.parametrize("style", ["records", "lines", "split", "table"])
def test_the_json_that_pandas_writes(style):
    edges = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": [4, 5]})
    text = edges.to_json(orient=style.replace("lines", "records"), lines=style == "lines")
    assert shown(read(text)) == "a>b:4 b>c:5"
