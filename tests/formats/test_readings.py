"""Where a file could mean two things, tpr asks; and each answer to the question gives that meaning."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from reading import read, read_lines, shown
from support import SHARED, records

import tpr
from tpr.formats.pictures.files import read_picture
from tpr.formats.pictures.masks import write_mask

pytestmark = pytest.mark.cpu_only
GUESSED = SHARED.parent / "guessed"
CASES = json.loads((GUESSED / "manifest.json").read_text()) if GUESSED.exists() else []
RELATIONS = '*Vertices 2 / *Arcs :1 "km" / 1 2 40 / *Arcs :2 "toll" / 1 2 2'
ROUTE, SHIP = {"source": "1", "target": "2"}, {"source": "1", "sink": "2"}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_no_file_gets_a_wrong_answer(case, monkeypatch):
    monkeypatch.chdir(GUESSED)
    status, (record,) = records(case["task"], case["file"], *case["options"])
    assert (status == 2 and case.get("or_refused")) or case["expected"].items() <= record["result"].items()


@pytest.mark.parametrize(
    ("task", "given", "text", "answers"),
    [
        ("route", ROUTE, RELATIONS, {"--weight km": 40, "--weight toll": 2, "--weight none": 1}),
        ("route", ROUTE, "from,to,weight_limit,km / 1,2,7,3", {"--weight weight_limit": 7, "--weight km": 3}),
        ("min-cost-flow", SHIP, "from,to,capacity,km,toll / 1,2,2,3,0", {"--cost toll": 0, "--cost km": 6}),
        (
            "min-cost-flow",
            SHIP,
            "from,to,capacity,cost,low_limit / 1,2,2,1,0 / 2,1,1,5,1",
            {"--lower low_limit": 7, "--ignore low_limit": 2},
        ),
        (
            "assignment",
            {},
            "cook,clean,drive / 4,1,3 / 2,9,5 / 3,2,2",
            {"--format costs": 5, "--format edges": 10},
        ),
        ("assignment", {}, "1 2 3 / 2 4 6 / 3 6 9", {"--header": 7, "--no-header": 10}),
        ("min-cut", {}, "from,to,weight / a,b,3 / b,c,4 / a,c,5", {"--undirected": 7, "--directed": 0}),
        (
            "assignment",
            {},
            "0,1,2,3 / 9,9,9,8 / 7,9,9,9 / 9,6,9,9 / 9,9,5,9",
            {"--header": 26, "--no-header": 19},
        ),
        ("assignment", {}, "9,2,7 / 6,4,3 / 5,8,1 / 7,6,9", {"--format costs": 9, "--format edges": 20}),
    ],
)
def test_a_question_offers_each_meaning(task, given, text, answers, tmp_path):
    (path := tmp_path / "input").write_text(text.replace(" / ", "\n") + "\n")
    arguments = [task, path, *(f"--{name}={value}" for name, value in given.items())]
    status, (record,) = records(*arguments)
    assert status == 2 and set(answers) <= set(record["options"])
    for option, answer in answers.items():
        assert next(iter(records(*arguments, *option.split())[1][0]["result"].values())) == answer


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ("a: b c / b: c / d:", "a>b a>c b>c"),
        ("a: [b, c] / b: [c] / c: []", "a>b a>c b>c"),
        ("Alien: Covenant,Scott / Dune: Two,Denis", "Alien: Covenant>Scott Dune: Two>Denis"),
        ("from,to,cost,tags / a,b,2,\"{'lanes': 3}\"", "a>b:2"),
        ("```csv / from,to,km / a,b,3 / ```", "a>b:3"),
        ("b,,a / 3,a,0 / 0,b,4", "a>b:3 b>a:4"),
        ("1: 2, 3 / 2: 3", "1>2 1>3 2>3"),
        ("from,to / Hall,Gate # A / Hall,Gate # B", "Hall>Gate # A Hall>Gate # B"),
        ("from,to,km / a,b,3 # a remark", "a>b:3"),
        ("from,to,road_length_km,time_min / a,b,3,9", "a>b:3"),
        ('''1,2,"{'length': 4, 'name': ""O'Hare""}" / 2,3,"{'length': 5}"''', "1>2:4 2>3:5"),
    ],
)
def test_what_can_mean_one_thing_is_read(text, arcs):
    assert shown(read_lines(text, task="shortest-path")) == arcs


@pytest.mark.parametrize(
    ("task", "text", "cause"),
    [
        ("shortest-path", "from,to,km / a,b,4 / a,c,", "line 3: the weight is missing"),
        ("critical-path", "a b 4 / a c", "line 2: the weight is missing"),
        ("scc", "from,to / a,b # by bus / b,c", "may end in a remark"),
        ("assignment", ",a,b,c / ,min,min,min / Al,1,2,3 / Bo,3,1,2 / Cy,2,3,1", "line 2"),
        ("scc", "A: B -> C / B: C", "adjacency list"),
        ("assignment", "worker,a,b,c / #1,4,1,3 / #2,2,9,5", "begins like a comment"),
        ("shortest-path", "a: b 3 c 4 / b: c 1", "no weights"),
        ("assignment", ",J1,J2,J3,Schnitt / A,9,2,7,6 / B,6,4,2,4 / C,5,9,1,5", "'Schnitt' seems"),
        ("assignment", ",J1,J2,J3 / A,9,2,7 / #2,6,4,3 / C,5,8,1", "line 3: this row begins like a comment"),
        ("scc", "digraph { " + "->".join(f"a{i}" for i in range(3000)) + " }", "Graphviz stopped"),
        ("scc", "from,to / " + "a," * 5_000_001, "more fields than the limit"),
    ],
    ids=lambda each: each[:20],
)
def test_the_rest_is_refused(task, text, cause):
    with pytest.raises(tpr.InputError, match=cause):
        read_lines(text, task=task)


COSTS = ["9,2,7", "6,4,3", "5,8,1"]


def matrix(header, rows="{}", last=None):
    lines = [row.format(costs) for row, costs in zip(rows.split(), COSTS, strict=True)]
    return " / ".join([header, *lines, *filter(None, [last])])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (matrix("id,cook,clean,drive", "17,{} 4,{} 9,{}"), {}),
        (matrix("Employee ID,cook,clean,drive", "17,{} 4,{} 9,{}"), {}),
        (matrix("#,cook,clean,drive", "1,{} 2,{} 3,{}"), {}),
        (matrix("cook,clean,drive,id", "{},1 {},2 {},3"), {}),
        (matrix("worker,job 1,job 2,job 3", "3,{} 1,{} 2,{}"), {}),
        (matrix("name,id,cook,clean,drive", "Al,1,{} Bo,2,{} Cy,3,{}"), {"ignore": "id"}),
        (matrix("name,team,cook,clean,drive", "Al,x,{} Bo,y,{} Cy,x,{}"), {"ignore": "team"}),
        (matrix('"V1" "V2" "V3"', '"1",{} "2",{} "3",{}').replace(",", " "), {}),
        ("3 9 2 7 6 4 3 5 8 1", {}),
        ("3 9 2 7 6 / 4 3 5 / 8 1", {}),
    ],
)
def test_only_costs_are_part_of_a_matrix(text, options):
    assert tpr.assignment(read_lines(text, task="assignment", **options)).cost == 9


@pytest.mark.parametrize(
    ("task", "text", "cause"),
    [
        ("assignment", matrix("worker,cook,clean,drive", "3,{} 1,{} 2,{}"), "may number the rows"),
        ("assignment", matrix("name,id,cook,clean,drive", "Al,1,{} Bo,2,{} Cy,3,{}"), "seems to hold ids"),
        ("assignment", matrix(",a,b,c,Min", "A,{},2 B,{},3 C,{},1"), "'Min' seems"),
        ("assignment", matrix(",a,b,c,Max jobs", "A,{},1 B,{},2 C,{},1"), "'Max jobs' seems"),
        ("assignment", matrix(",p,q,r,Avg cost", "A,{},1 B,{},2 C,{},1"), "'Avg cost' seems"),
        ("assignment", matrix(",p,q,r,Capacity", "A,{},1 B,{},2 C,{},1"), "'Capacity' seems"),
        ("assignment", matrix(",a,b,c", "A,{} B,{} C,{}", "Needed,1,1,1"), "'Needed' seems"),
        ("assignment", matrix(",a,b,c,Angebot", "A,{},5 B,{},6 C,{},7", "Bedarf,9,1,8,"), "as in a tableau"),
        ("assignment", "[[9 2 7] /  [6 4 3] /  [5 8 1]]", "."),
        ("shortest-path", "[[0 2 7] /  [6 0 3] /  [5 8 0]]", "."),
        ("shortest-path", "from,to,data / a,b,\"{'weight': 3}\" / b,c, / c,d,", "could hold the weights"),
        (
            "shortest-path",
            '[{"source":1,"target":2,"weight":5},{"source":2,"target":3,"weight":null}]',
            "missing",
        ),
        ("shortest-path", "0,1,2 / a,b,3 / b,c,4", "may number the columns"),
        ("shortest-path", "a: b 3, c 4 / b: c 1 / c:", "no weights"),
        ("maxflow", "from,to,capacity,min_qty / a,b,5,2", "lower bounds"),
        ("maxflow", "from,to,capacity,at least / a,b,5,2", "lower bounds"),
        ("matching", "worker,job,able / Al,bar,yes / Al,door,no / Bo,bar,yes", "able"),
        ("matching", "worker,job,able / Al,bar,True / Al,door,False / Bo,bar,True", "able"),
        ("convert", "from,to,km / a,b,1,200 / b,c,5", "beyond the header"),
    ],
)
def test_what_may_be_more_than_it_seems_is_refused(task, text, cause):
    with pytest.raises(tpr.InputError, match=cause):
        read_lines(text, task=task)


@pytest.mark.parametrize(
    ("text", "arcs"),
    [
        ('"","V1","V2" / "1",0,4 / "2",3,0', "1>2:4 2>1:3"),
        ('"","X1","X2" / "1",0,4 / "2",3,0', "1>2:4 2>1:3"),
        ('"","New.York","Rome" / "New York",0,4 / "Rome",3,0', "New York>Rome:4 Rome>New York:3"),
        ('"V1" "V2" "V3" / "1" 1 2 3 / "2" 2 3 4', "1>2:3 2>3:4"),
        ("New York: Rome, El Paso / Rome: El Paso", "New York>Rome New York>El Paso Rome>El Paso"),
        ("Rome: El Paso, Oslo / Oslo: Rome", "Rome>El Paso Rome>Oslo Oslo>Rome"),
        ('{"a": ["b", "c"], "b": ["c"]}', "a>b a>c b>c"),
        ('{"1": {"2": 5}, "2": {"3": {"weight": 2}}}', "1>2:5 2>3:2"),
        ('{"from": {"0": "a"}, "to": {"0": "b"}, "km": {"0": 3}}', "a>b:3"),
    ],
)
def test_what_other_programs_write(text, arcs):
    assert shown(read_lines(text, task="shortest-path")) == arcs


LANES = "from,to,cost / P,A,2 / P,B,3 / Q,B,1"


@pytest.mark.parametrize(
    ("lanes", "texts", "expected"),
    [
        (LANES, ["plant,supply,store,demand / P,9,B,4 / Q,1,A,5"], 20),
        (LANES, ["plant,supply,store,demand / P,9,B,4 / ,,A,5"], 22),
        (LANES, ["node,supply,demand / P,9,- / A,-,5 / Total,9,5"], 10),
        (LANES, ["plant,city,supply / P,Oslo,9", "store,city,demand / A,Rome,5"], 10),
        (",A,B / P,2,3 / Q,7,1", ["plant,supply / P,9 / Q,1", "store,demand / A,5 / B,4"], 20),
        (",A,B / P,2,3 / Q,7,1", [], "nothing is to be shipped"),
        (LANES, ["plant,supply / P,9"], "no vertex has a demand"),
        (LANES, ["plant,supply (t) / P,9", "store,demand (kg) / A,5"], "one unit"),
        (LANES, ["node,supply,capacity / P,9,9 / A,-5,5"], "could each be the amount"),
        ("from,to,cost / 1,1,2 / 1,2,3", ["plant,supply / 1,9", "store,demand / 1,5 / 2,4"], "two places"),
        ("from,to,cost / 1,2,3 / 2,1,4", ["id,node,supply / 1,2,9 / 2,1,-5"], 20),
        ("from,to,cost / 1,2,3 / 2,1,4", ["id,site,supply / 1,2,9 / 2,1,-5"], "could name the vertices"),
    ],
)
def test_supplies_go_to_their_own_vertices(lanes, texts, expected, tmp_path):
    paths = [tmp_path / str(index) for index in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text.replace(" / ", "\n"))
    if isinstance(expected, str):
        with pytest.raises(tpr.InputError, match=expected):
            tpr.min_cost_flow(read_lines(lanes, supplies=paths))
    else:
        tpr.write(graph := read_lines(lanes, supplies=paths), copy := tmp_path / "copy.csv")
        assert {tpr.min_cost_flow(each, spare=True).cost for each in (graph, tpr.read(copy))} == {expected}
        assert all(city in copy.read_text() for city in ("Oslo", "Rome") if "city" in texts[0])


def workbook(path, merged=None, **sheets):
    (book := pytest.importorskip("openpyxl").Workbook()).remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.split(" / "):
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split(",")])
    if merged:
        sheet.merge_cells(merged)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "sheets",
    [
        {"Costs": ",A,B / P,2,3 / Q,7,1", "Supply": "P,9 / Q,1", "Demand": "A,5 / B,4"},
        {"Lanes": LANES, "Plants": "plant,capacity / P,9 / Q,1", "Stores": "store,demand / A,5 / B,4"},
        {"Lanes": LANES, "Sites": "site,type,amount / P,supply,9 / Q,supply,1 / A,demand,5 / B,demand,4"},
        {"Lanes": LANES, "Sites": "site,lat,lon,supply,demand / P,1,2,9, / Q,3,4,1, / A,5,6,,5 / B,7,8,,4"},
        {"Plan": ",A,B,Supply / P,2,3,9 / Q,7,1,1 / Demand,5,4,", "Notes": "made in May"},
    ],
)
def test_supplies_on_other_sheets(sheets, tmp_path):
    assert tpr.min_cost_flow(tpr.read(workbook(tmp_path / "a.xlsx", **sheets)), spare=True).cost == 20


def test_a_merged_number_holds_for_each_column(tmp_path):
    path = workbook(tmp_path / "a.xlsx", "B2:C2", Costs=",a,b / Al,1, / Bo,1,9")
    assert tpr.assignment(tpr.read(path)).cost == 2


def test_a_question_about_supplies_is_not_written_away(tmp_path):
    graph = tpr.read(workbook(tmp_path / "a.xlsx", Lanes=LANES, Supply="P,9 / Z,-9"))
    with pytest.raises(tpr.InputError, match="'Z'"):
        tpr.write(graph, tmp_path / "a.csv")
    tpr.write(graph, tmp_path / "a.csv", drop="supplies")
    assert shown(tpr.read(tmp_path / "a.csv")) == shown(graph)


def test_parquet_keeps_columns_that_are_no_text(tmp_path):
    import pyarrow.parquet

    columns = {"from": ["a", "b"], "to": ["b", "c"], "shape": [b"\xff\0", None], "tags": [[1, 2], None]}
    columns |= {
        "about": [{"x": 1}, {"x": 2}],
        "seen": pd.to_datetime([0, 1], unit="D").tz_localize("Asia/Tokyo"),
    }
    pyarrow.parquet.write_table(table := pyarrow.table(columns), tmp_path / "a.parquet")
    tpr.write(graph := tpr.read(tmp_path / "a.parquet"), tmp_path / "b.parquet")
    assert pyarrow.parquet.read_table(tmp_path / "b.parquet").to_pylist() == table.to_pylist()
    with pytest.raises(tpr.InputError, match="'shape' holds bytes"):
        tpr.write(graph, tmp_path / "b.csv")


def test_a_gap_concerns_only_the_tasks_that_take_its_column():
    roads = read_lines("from,to,km,capacity / a,b,,5 / b,c,2,5")
    assert tpr.max_flow(roads, "a", "b").value == 5
    with pytest.raises(tpr.InputError, match="missing"):
        tpr.route(roads, "a", "b")
    head = "<NUMBER OF NODES> 3\n<NUMBER OF LINKS> 2\n~\tinit_node\tterm_node\tlength\tcapacity\t;\n"
    assert tpr.max_flow(read(head + "\t1\t2\t6\t900\t;\n\t2\t3\t\t800\t;\n"), 1, 3).value == 800
    streets = nx.DiGraph([(1, 2, {"time": 50}), (2, 3, {"time": 40}), (1, 3, {})])
    with pytest.raises(tpr.InputError, match="from 1 to 3 has no 'time'"):
        tpr.route(tpr.Graph.from_networkx(streets), 1, 3)


def test_no_way_for_want_of_two_way_edges_is_noted():
    for undirected, count in ((None, 1), (False, 0)):
        roads = read_lines("from,to,capacity / a,b,4 / c,b,5 / d,e,1", undirected=undirected)
        for task in (tpr.max_flow, tpr.route, tpr.shortest_paths):
            assert [len(task(roads, "a", end).notes) for end in "bce"] == [0, count, 0]


def test_a_frame_of_pairs_is_its_file():
    offers = pd.DataFrame({"worker": [1, 1, 2, 2], "job": [1, 2, 1, 2], "cost": [9, 2, 6, 4]})
    assert tpr.assignment(offers).cost == tpr.assignment(offers.astype({"worker": str})).cost == 8
    assert tpr.assignment(offers.set_index(["worker", "job"])).cost == 8
    with pytest.raises(tpr.InputError, match="totals"):
        tpr.assignment(offers.pivot_table("cost", "worker", "job", margins=True))
    repeated = scipy.sparse.coo_array(([2, 3, 4, 4, 1], ([0, 0, 0, 1, 1], [0, 0, 1, 0, 1])))
    assert tpr.assignment(repeated).cost == tpr.assignment(repeated.toarray()).cost == 6


def test_supplies_come_in_several_files_and_must_come(tmp_path):
    texts = {
        "lanes": "from,to,cost\nP,A,2\n",
        "plants": 'plant,supply\nP,"1,200.0 t"\n',
        "stores": ",demand\nA,1200\n",
    }
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    lanes, plants, stores = (tmp_path / name for name in texts)
    assert (
        records("min-cost-flow", lanes, "--supplies", plants, "--supplies", stores)[1][0]["result"]["cost"]
        == 2400
    )
    assert "--supplies" in records("min-cost-flow", lanes)[1][0]["options"]
    with pytest.raises(tpr.InputError, match="more than one row"):
        tpr.read(lanes, supplies=[plants, plants])
    with pytest.raises(tpr.InputError, match="called demand"):
        tpr.min_cost_flow(tpr.read(lanes), pd.Series({"P": -1, "A": 1}, name="demand"))


@pytest.mark.parametrize(
    "text",
    [
        ",0 / 1,5 / 0,-5",
        ",node,supply / 0,1,5 / 1,0,-5",
        "node,type,supply,demand / 1,supply,5,0 / 0,demand,0,5",
        "node,type,supply / 1,supply,5 / 0,demand,-5",
        "amount,kind,site / 5,Supply,1 / 5,Demand,0",
        "node,supply,note / 1,5,supply / 0,-5,",
        "node,supply,demand / 1,5 t, / 0,,5 kg",
    ],
)
def test_supplies_as_people_write_them(text, tmp_path):
    (path := tmp_path / "supplies").write_text(text.replace(" / ", "\n"))
    if "kg" in text:
        with pytest.raises(tpr.InputError, match="one unit"):
            read_lines("from,to,cost / 0,1,2 / 1,0,7", supplies=path)
    else:
        assert tpr.min_cost_flow(read_lines("from,to,cost / 0,1,2 / 1,0,7", supplies=path)).cost == 35


def test_what_only_looks_like_a_summary_is_a_row():
    for text, cost in (
        (",a,b,c / Ann,4,1,3 / Bo,2,9,5 / Max,3,2,2", 5),
        (",a,b,c / A,5,6,7 / B,3,4,5 / C,4,5,6", 15),
    ):
        assert tpr.assignment(read_lines(text)).cost == cost
    assert tpr.assignment(read_lines(",a,b,c / Ann,5,6,7 / Bo,3,4,5 / Cy,4,5,6", format="costs")).cost == 15


AXES = [{"name": "c", "type": "channel"}] + [
    {"name": name, "type": "space", "unit": unit}
    for name, unit in {"z": "micrometer", "y": "nanometer", "x": "nanometer"}.items()
]
STEPS = [{"type": "scale", "scale": [1, 2, 500, 500]}, {"type": "translation", "translation": [0, 7, 0, 0]}]
IN_SEQUENCE = {
    "type": "sequence",
    "transformations": STEPS,
    "input": {"path": "0"},
    "output": {"name": "own"},
}
SYSTEMS = [{"name": "other", "axes": AXES[::-1]}, {"name": "own", "axes": AXES}]


@pytest.mark.parametrize(
    "scales",
    [
        {"axes": AXES, "datasets": [{"path": "0", "coordinateTransformations": STEPS}]},
        {
            "coordinateSystems": SYSTEMS,
            "datasets": [{"path": "0", "coordinateTransformations": [IN_SEQUENCE]}],
        },
    ],
)
def test_a_volume_and_its_mask_keep_their_axes_and_scale(scales, tmp_path):
    zarr = pytest.importorskip("zarr")
    group = zarr.open_group(str(path := tmp_path / "a.zarr"), mode="w")
    zarr.save_array(str(path / "0"), np.zeros((1, 3, 4, 3), np.uint8))
    group.attrs["ome"] = {"multiscales": [scales]}
    volume = read_picture(str(path))
    write_mask(np.ones(volume.shape, bool), mask := str(tmp_path / "mask.zarr"), volume.header)
    for each in (volume, read_picture(mask)):
        assert (each.shape, each.spacing) == ((3, 4, 3), pytest.approx((2000, 500, 500)))
    attributes = zarr.open_array(mask).attrs
    assert attributes["axes"] == AXES[1:] and attributes["coordinateTransformations"][1]["translation"] == [
        7,
        0,
        0,
    ]
