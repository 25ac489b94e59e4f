import bz2
import gzip
import lzma

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from reading import read
from support import arcs

import tpr
from tpr.core.roles import DUTIES
from tpr.formats import source

pytestmark = pytest.mark.usefixtures("flags")
WEIGHTED = [(1, 2, 5), (1, 3, 1000), (2, 3, 7), (3, 4, 2)]
PLAIN = [(u, v, 1) for u, v, _ in WEIGHTED]
ZERO_BASED = [(u - 1, v - 1, w) for u, v, w in WEIGHTED]
BODY = "1 2 5\n1 3 1000\n2 3 7\n3 4 2\n"
BANNER = "%%MatrixMarket matrix "


def both_ways(edges):
    return sorted([*edges, *((v, u, w) for u, v, w in edges)])


def prefixed(tag, body=BODY):
    return "".join(f"{tag} {line}\n" for line in body.splitlines())


CLEAN = {
    "dimacs": ("c hello\np max 4 4\nn 1 s\nn 4 t\n" + prefixed("a"), "dimacs", WEIGHTED),
    "dimacs sp": ("p sp 4 4\n" + prefixed("a"), "dimacs", WEIGHTED),
    "dimacs edge": ("p edge 4 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n", "dimacs", both_ways(PLAIN)),
    "ne": ("n 5\n" + prefixed("e"), "ne", WEIGHTED),
    "bk": (
        "p 2 1\nn 0 4 0\nn 1 1 3\na 0 1 2 6\n",
        "bk",
        [(0, 1, 2), (0, 3, 0), (1, 0, 6), (1, 3, 3), (2, 0, 4), (2, 1, 1)],
    ),
    "bare": (BODY, "edges", WEIGHTED),
    "snap": ("# Nodes: 4\n# FromNodeId\tToNodeId\n1\t2\n1\t3\n2\t3\n3\t4\n", "edges", PLAIN),
    "konect": (
        "% sym positive\n% 4 4 4\n" + BODY.replace("\n", " 1262304000\n"),
        "edges",
        both_ways(WEIGHTED),
    ),
    "csv": ("source,target,weight\n" + BODY.replace(" ", ","), "edges", WEIGHTED),
    "reordered": (
        "WEIGHT;Time;To;From\n" + "".join(f"{w};99;{v};{u}\n" for u, v, w in WEIGHTED),
        "edges",
        WEIGHTED,
    ),
    "timestamps": ("src,dst,timestamp\n" + BODY.replace(" ", ","), "edges", PLAIN),
    "pandas": (
        ",p,q,n\n" + "".join(f"{i},{u},{v},{w}\n" for i, (u, v, w) in enumerate(WEIGHTED)),
        "edges",
        WEIGHTED,
    ),
    "remarks": (BODY.replace("\n", "\tchecked\n"), "edges", WEIGHTED),
    "marked header": ("ToNodeId\t# FromNodeId\n2\t1\n3\t1\n3\t2\n4\t3\n", "edges", PLAIN),
    "counts": ("4 4\n" + BODY, "edges", WEIGHTED),
    "count lines": ("5\n4\n" + BODY, "edges", WEIGHTED),
    "networkx": (
        "1 2 {'weight': 5}\n1 3 {'weight': 1000}\n2 3 {'a': 1, 'weight': 7}\n3 4 {'weight': 2}\n",
        "edges",
        WEIGHTED,
    ),
    "names": (
        'from,to,cost\n"Köln, Hbf",Bonn,2.5\nBonn,"The ""End""",1\n',
        "edges",
        [("Bonn", 'The "End"', 1), ("Köln, Hbf", "Bonn", 2.5)],
    ),
    "decimal commas": ("from;to;weight\n1;2;0,5\n2;3;1,25\n", "edges", [(1, 2, 0.5), (2, 3, 1.25)]),
    "mtx": (BANNER + "coordinate integer general\n% c\n4 4 4\n" + BODY, "mtx", WEIGHTED),
    "mtx pattern": (
        BANNER + "coordinate pattern symmetric\n4 4 4\n2 1\n3 1\n3 2\n4 3\n",
        "mtx",
        both_ways(PLAIN),
    ),
    "mtx skew": (
        BANNER + "coordinate real skew-symmetric\n2 2 1\n2 1 1.5\n",
        "mtx",
        [(1, 2, -1.5), (2, 1, 1.5)],
    ),
    "metis": ("% c\n4 4\n2 3\n1 3\n1 2 4\n3\n", "metis", both_ways(PLAIN)),
    "dense": ("0 5 1000 0\n0 0 7 0\n0 0 0 2\n0 0 0 0\n", "matrix", ZERO_BASED),
    "dense named": (",x,y\nx,0,3\ny,4,0\n", "matrix", [("x", "y", 3), ("y", "x", 4)]),
    "stg": (
        "2\n0 0 0\n1 4 1 0\n2 3 1 0\n3 0 2 1 2\n# CP Length : 4\n",
        "stg",
        [(0, 1, 1), (0, 2, 1), (1, 3, 1), (2, 3, 1)],
    ),
    "schedule": (
        'Duration,Task,Predecessors\n2,Dig up,\n3,Lay,Dig up\n1,Fill,"Lay, Dig up"\n',
        "schedule",
        [("Dig up", "Fill", 1), ("Dig up", "Lay", 1), ("Lay", "Fill", 1)],
    ),
}
PSPLIB = """****
jobs (incl. supersource/sink ):  3
****
PRECEDENCE RELATIONS:
jobnr.    #modes  #successors   successors
   1        1          2           2   3
   2        1          1           3
   3        1          0
****
REQUESTS/DURATIONS:
jobnr. mode duration  R 1
----
  1      1     0       0
  2      1     8       4
  3      1     0       0
****
"""
CLEAN["psplib"] = (PSPLIB, "psplib", [(1, 2, 1), (1, 3, 1), (2, 3, 1)])

SAVED_AS = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252") + b"\x1a",
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
    "padded": lambda text: text.replace("\n", " \n ").encode() + b"\n\n",
    "title": lambda text: b"My graph of last year, final\n" + text.encode(),
    "1e3": lambda text: text.replace("1000", "1e3").replace(" 5\n", " 5.0\n").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode("utf-16")),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("name", CLEAN)
def test_as_people_save_it(name, saved_as):
    text, format, expected = CLEAN[name]
    graph = read(SAVED_AS[saved_as](text))
    assert (graph.format, arcs(graph)) == (format, expected)


@pytest.mark.parametrize("name", CLEAN)
@pytest.mark.parametrize("saved_as", ["windows", "cr", "utf-16"])
def test_lines_that_straddle_blocks(name, saved_as, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 7)
    assert arcs(read(SAVED_AS[saved_as](CLEAN[name][0]))) == CLEAN[name][2]


@pytest.mark.parametrize("code", ["0", "1", "10", "11", "100", "101", "110", "111", "011 2"])
def test_every_metis_code(code):
    size, vertex_weight, edge_weight = (digit == "1" for digit in code.split()[0].zfill(3))
    lead = "9 " * (size + vertex_weight * len(code.split()))
    rows = [[3], [], [1, 4], [3]]
    lines = [lead + " ".join(f"{v} 6" if edge_weight else str(v) for v in row) for row in rows]
    graph = read("\n".join([f"4 2 {code}", *lines]) + "\n")
    weight = 6 if edge_weight else 1
    assert (graph.n, arcs(graph)) == (4, both_ways([(1, 3, weight), (3, 4, weight)]))


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("sparse", [False, True])
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, sparse):
    matrix = np.random.default_rng(0).integers(0, 3, (6, 6)) * 0.25
    matrix = {"general": matrix, "symmetric": matrix + matrix.T, "skew-symmetric": matrix - matrix.T}[
        symmetry
    ]
    scipy.io.mmwrite(
        tmp_path / "m.mtx", scipy.sparse.coo_array(matrix) if sparse else matrix, symmetry=symmetry
    )
    assert arcs(tpr.read(tmp_path / "m.mtx")) == [
        (u + 1, v + 1, matrix[u, v]) for u, v in np.argwhere(matrix)
    ]


@pytest.mark.parametrize("storage", ["csr", "csc", "coo", "bsr", "dia"])
def test_npz_as_scipy_writes_it(tmp_path, storage):
    matrix = np.random.default_rng(0).integers(0, 3, (6, 6))
    scipy.sparse.save_npz(tmp_path / "m.npz", scipy.sparse.coo_array(matrix).asformat(storage))
    assert arcs(tpr.read(tmp_path / "m.npz")) == arcs(tpr.Graph.from_dense(matrix))


def test_csr_pair(tmp_path):
    (tmp_path / "columns").write_text("1\n2\n2\n3\n")
    assert arcs(read("0\n2\n3\n4\n4\n", columns=tmp_path / "columns")) == [
        (u, v, 1) for u, v, _ in ZERO_BASED
    ]
    with pytest.raises(tpr.InputError, match="--columns"):
        read("0\n2\n3\n4\n4\n")


@pytest.mark.parametrize("base", [0, -5, 2**32, 2**53, 2**63 - 9, 2**64])
def test_large_ids_stay_distinct(base):
    graph = read(f"{base} {base + 1}\n{base + 1} {base + 3}\n")
    assert list(map(int, graph.names)) == [base, base + 1, base + 3]
    assert graph.position(str(base + 3)) == 2


def test_numbers_stay_exact():
    graph = read("0 1 9007199254740993.0\n1 2 inf\n2 3 9223372036854775807\n3 4 1\n")
    assert graph.weights[[0, 2, 3]].tolist() == [2**53 + 1, 2**63 - 1, 1]
    assert graph.infinite_arcs().tolist() == [False, True, False, False]
    assert tpr.max_flow(graph, 0, 3).value == 2**53 + 1


@pytest.mark.parametrize(
    ("text", "edges", "note"),
    [
        ("person friend\nann bob\nbob ann\n", 3, "--header"),
        ("left right\n1 2\n2 3\n", 2, "--no-header"),
        ("4 3\n0 1\n1 2\n2 3\n", 3, "--no-header"),
        ("4 9\n0 1\n1 2\n2 3\n", 4, "--header"),
        ("1 2 40\n2 3\n3 4 1\n4 5 2\n", 4, "line 2: the weight is missing"),
        ("from,to\n1,2\n#REF!,3\n", 1, "line 3 as a comment"),
        ("task,days,after\nA,1,\nB,2,A\nTotal,3,\n", 1, "as a sum"),
        ("# Nodes: 3 Edges: 5 Seed: 1\n1 2\n2 3\n", 2, "declares 5 edges"),
        ("from,to,cost,capacity\n1,2,3,4\n", 1, "--weight"),
    ],
)
def test_guesses_are_announced(text, edges, note):
    graph = read(text)
    assert graph.m == edges
    assert note in " ".join(graph.notes)


def test_options_settle_guesses():
    assert read("person friend\nann bob\n", header=True).m == 1
    assert read("4 3\n0 1\n1 2\n2 3\n", header=False).m == 4
    assert read("4 9\n0 1\n1 2\n2 3\n", header=True).m == 3
    assert read("Омск Тула\n".encode("cp1251"), encoding="cp1251").names.tolist() == ["Омск", "Тула"]
    assert arcs(read("1;2;1.234\n", decimal=".")) == [(1, 2, 1.234)]
    assert read("007 7\n", names=True).n == 2
    assert arcs(read("1\t2\t1,234\n", decimal=",")) == [(1, 2, 1.234)]
    assert arcs(read("a,b,cost,capacity\n1,2,3,4\n", weight="cost")) == [(1, 2, 3)]
    assert arcs(read("a,b,cost,capacity\n1,2,3,4\n", task="maxflow")) == [(1, 2, 4)]
    assert arcs(read("1 2\n", undirected=True)) == [(1, 2, 1), (2, 1, 1)]
    assert read("s 1 4\ns 2 1\n1 2 1\n1 t 2\n2 t 3\n").names.tolist() == ["s", "1", "2", "t"]


BAD = [
    ("", "empty"),
    ("# nothing\n", "only comments"),
    ("PK", "at least two fields"),
    (bytes(range(256)) * 4, "binary"),
    (gzip.compress(BODY.encode() * 999)[:-9], "truncated"),
    (lzma.compress(BODY.encode() * 999)[:-9], "truncated"),
    (b"PK\x03\x04 no archive", "damaged"),
    ("p max 3 2\na 1 2 5\n", "line 1: .* declares 2 arcs, but the file has 1"),
    ("p max 3 1\n\na 1 4 5\n", "line 3: '4' is out of range"),
    ("p max 3 1\na 1 2 five\n", "line 2: 'five'"),
    ("p max 3 1\na 1 2 nan\n", "line 2: 'nan'"),
    ("p max 3 1\na 1 2 -1\n", "line 2: '-1' is negative"),
    ("p max 3 1\na 1 2\n", "line 2: expected"),
    ("p max 3 1\nx 1 2 3\n", "line 2: 'x'"),
    ("p max 3 1\na 1 2 9223372036854775808\n", "line 2: .* 64 bits"),
    ("a 1 2 3\na 2 3 4\n", "line 1: expected the line 'p "),
    ("p max 99999999999 1\n", "line 1: .* limit"),
    ("p max 5 99999999999\n", "line 1: .* limit"),
    (BANNER + "coordinate real general\n3 3 2\n1 2 1\n", "line 2: .* declares 2 entries"),
    (BANNER + "coordinate real general\n3 4 1\n1 2 1\n", "square"),
    (BANNER + "coordinate rational general\n3 3 1\n1 2 1\n", "line 1: .*rational"),
    (BANNER + "array real general\n2 2\n1\n", "declares 4 values"),
    ("4 4\n2 3\n1 3\n1 2 4\n", "line 1: .* declares 4 edges"),
    ("1 2 3\n2 3 x\n3 4 5\n4 5 6\n", "line 2: 'x'"),
    ("1 2\n2 3\n3 oops\n4 5\n", "line 3: 'oops'.*--names"),
    ("1 2\n2 3\n3\n4 5\n", "line 3: column 2 is empty"),
    ("1,2,3\n2,,4\n3,4,5\n5,6,7\n", "line 2: .*both its ends"),
    ("1\t2\t1,234\n2\t3\t5\n", "line 1: .*--decimal"),
    ("1;2;5\n2;3;1.000\n", "line 2: .*--decimal"),
    ('a,b\n"open,c\nd,e\n', "line 2: a quote"),
    ("8\n3\n0 1 1\n1 2 1\n", "line 1: .* declares 3 edges"),
    ("task,duration,predecessors\nA,1,\nB,2,C\n", "line 3: .*'C' is not a task"),
    ("task,duration,predecessors\nA,1,\nA,2,\n", "line 3: .*second time"),
    ("2\n0 0 0\n1 4 1 0\n2 3 1 0\n", "line 1: .* declares 2 tasks"),
    (PSPLIB[:-40], "cut short"),
]


@pytest.mark.parametrize(("content", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_names_file_line_and_cause(content, message):
    with pytest.raises(tpr.InputError, match=rf"graph[,:] .*{message}"):
        read(content)


def test_folder_and_missing_file(tmp_path):
    for path, message in ((tmp_path, "folder"), (tmp_path / "none", "No such file")):
        with pytest.raises(tpr.InputError, match=message):
            tpr.read(path)


def test_claims_beyond_memory_are_refused(monkeypatch):
    monkeypatch.setattr("tpr.formats.arcs.free_memory", lambda: 2**30)
    with pytest.raises(tpr.InputError, match=r"line 1: .* MiB of memory"):
        read("p max 400000000 1\na 1 2 3\n")
    monkeypatch.setattr(source, "FREELY_UNPACKED", 2**20)
    with pytest.raises(tpr.InputError, match="unpacks to more"):
        read(bz2.compress(b"1 2\n" * 2**20))


DAMAGED = {name: text for name, (text, *_) in CLEAN.items()} | {
    "tableau": ",X,Y,supply\nA,1,3,5\nB,-,2,4\ndemand,4,5,\n",
    "lists": "a: b c\nb: [c]\nc:\n",
    "wrapped": "2\n4 1 3\n2\n",
    "priced": "p min 2 1\nn 1 3\nn 2 -3\na 1 2 0 -1 5\n",
    "labels": 'u[tail],v[head],w[maxflow+costs],d[direction],s[supplies]\n"a","b",4,undirected,\n"a",,,,6\n',
}


@pytest.mark.parametrize("name", DAMAGED)
@given(data=st.data(), task=st.sampled_from([None, *DUTIES]))
def test_damage_is_an_input_error_or_a_graph(name, data, task):
    text = DAMAGED[name].encode()
    at, length = data.draw(st.integers(0, len(text))), data.draw(st.sampled_from([0, 1, 2, 9, 999]))
    filler = st.sampled_from(
        [*(bytes([byte]) for byte in b'\n ,;"#-.09xe\t\xff'), b"1e99", b"9" * 30, b"inf"]
    )
    try:
        graph = read(
            text[:at] + b"".join(data.draw(st.lists(filler, max_size=3))) + text[at + length :], task=task
        )
    except tpr.InputError:
        return
    assert all(((ends >= 0) & (ends < graph.n)).all() for ends in (graph.tails, graph.heads))
