"""Changes by the command, against the same changes made in the file; and the saved copies."""

import datetime
import re
import shlex
import shutil

import networkx as nx
import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SAMPLES, batch, records

from tpr.core import shell
from tpr.running.catalog import TASKS
from tpr.running.changes import Change, subject_of
from tpr.running.jobs import Job, run_job

pytestmark = pytest.mark.cpu_only
ROADS = (
    'Road,From,To,Length,Capacity (veh/h),Notes\nA1,a,b,3,700,=old\nA2,b,c,4,900,\nB7,a,c,9,100,"one, lane"\n'
)
PLAN = 'ID,Name,Duration,Predecessors\n1,Dig,4 days,\n2,Order,9 days,\n3,Build,2 days,"1,2SS+1 day"\n'
TABLEAU = ",Hull,Leeds,supply\nLeeds,4,2,30\nDerby,5,6,20\ndemand,25,25,\n"
FLOW = "maxflow --source a --sink c"
# A table, the command, and what the changes do to its text.
CASES = [
    (
        "road,from,to,time\nA1,a,b,1:30\nA2,b,c,0:20\n",
        "route --source a --target c --set-length a b 65",
        {"1:30": "1:05"},
    ),
    ("task,duration,predecessors\nA,1,\nB,5,\nC,2,A and B\n", "critical-path --close B C", {" and B": ""}),
    (
        "task,duration,predecessors,lag,type\nA,9,,,\nB,5,,,\nC,2,A;B,1;5,FS;SS\n",
        "critical-path --close A C",
        {"A;B.*": "B,5,SS"},
    ),
    (PLAN, "critical-path --set-duration Dig 12", {"4 days": "12 days"}),
    (ROADS, f"{FLOW} --set-capacity a b 1,000", {"700,=": "1000,'="}),
    (ROADS, f"{FLOW} --undirected --set-capacity b a 2.5 --close c a", {"700,=": "2.5,'=", "B7.*\n": ""}),
    (ROADS, "route --source a --target c --set-length a c 1", {"c,9": "c,1", ",=": ",'="}),
    (
        "# roads\nfrom;to;km\na;b;1,5\na;b;2\n",
        "route --source a --target b --set-length a b#2 0.5",
        {";2": ";0,5"},
    ),
    ("from,to,cost,reverse_cost\na,b,1,2\n", "route --source b --target a --set-length b a 7", {",2": ",7"}),
    (
        "from,to\na,b\nb,c\n",
        f"{FLOW} --set-capacity a b 0",
        {"to": "to,capacity", "a,b": "a,b,0", "b,c": "b,c,1"},
    ),
    (
        ",a,b,c\na,0,5,1\nb,0,0,4\nc,0,0,0\n",
        f"{FLOW} --set-capacity b c 2 --close a c",
        {"5,1": "5,0", ",4": ",2"},
    ),
    (PLAN, "critical-path --set-duration 2 1", {"9 days": "1 days"}),
    (PLAN, "critical-path --close 1 3", {'"1,2SS.*': "2SS+1 day"}),
    (TABLEAU, "min-cost-flow --set-cost Leeds Leeds 9 --close Derby Hull", {"4,2,": "4,9,", "y,5": "y,x"}),
    (TABLEAU, "min-cost-flow --set-supply Leeds 40 --set-demand Leeds 35", {",30": ",40", "25,\n": "35,\n"}),
    (
        ",bar,till,door\nAnn,1,2,3\nBo,1,5,6\n",
        "assignment --set-cost Bo door 0 --close Ann bar",
        {"6": "0", "n,1": "n,x"},
    ),
    ("person,job,cost\nAnn,bar,$1\nBo,till,$2\n", "assignment --partial --close Ann bar", {r"\$1": ""}),
    ("person,job,cost\nAnn,bar,$1\nBo,till,$2\n", "assignment --set-cost Bo till 7", {"2": "7"}),
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def answer(task, *arguments):
    _, (record,) = records(task, *arguments, "--verify")
    assert record.get("verified"), record
    return record


@pytest.mark.parametrize(("table", "command", "edits"), CASES, ids=[each[1] for each in CASES])
def test_a_change_is_that_change_in_the_file(table, command, edits, tmp_path):
    (tmp_path / "in.csv").write_text(expected := table)
    for old, new in edits.items():
        expected = re.sub(old, new, expected, count=1)
    (task, *options), (_, *plain) = shlex.split(command), re.split(" --(set|close)", command)[0].split()
    record = answer(task, "in.csv", *options, "--save", "out.csv")
    answer(task, "in.csv", *options, "--save", "out.xlsx")
    assert (tmp_path / "out.csv").read_text() == expected
    assert (
        record["result"]
        == answer(task, "out.csv", *plain)["result"]
        == answer(task, "out.xlsx", *plain)["result"]
    )
    assert record["before"].items() <= answer(task, "in.csv", *plain)["result"].items() and record["before"]
    cells = openpyxl.load_workbook("out.xlsx").active
    assert cells.max_row == expected.count("\n") and "f" not in {
        each.data_type for row in cells for each in row
    }


@given(seed=st.integers(0, 10**6), undirected=st.booleans())
def test_any_arc_has_a_name_that_changes_it_alone(seed, undirected, tmp_path_factory):
    rng, names = np.random.default_rng(seed), ["s", "t", "-x", "a b", "c#1"]
    rows = [["s", "t", 1], *([*rng.choice(names, 2, replace=False), rng.integers(1, 99)] for _ in range(9))]
    (path := tmp_path_factory.mktemp("any") / "g.csv").write_text(
        "from,to,capacity\n" + "".join(f"{a},{b},{c}\n" for a, b, c in rows)
    )
    job, changes = Job("maxflow", str(path), source=("s",), sink=("t",), undirected=undirected), ()
    for value in (None, 500, None):
        made = run_job(Job(**vars(job) | {"changes": changes})).changed
        subject = subject_of(made, "maxflow", arc := rng.integers(made.graph.m), False)
        row = rows[made.graph.rows.of_arcs()[0][arc] if made.graph.rows else arc]
        assert subject.values == {"capacity": row[2]}
        changes += (Change("capacity", subject.names, "500") if value else Change("close", subject.names),)
        row[2] = value or 0
    network = (nx.Graph if undirected else nx.DiGraph)()
    for a, b, capacity in rows:
        network.add_edge(a, b, capacity=network.get_edge_data(a, b, {"capacity": 0})["capacity"] + capacity)
    command = shell.split(Job(**vars(job) | {"changes": changes}).command())[1:]
    assert answer(*command)["result"]["flow"] == nx.maximum_flow_value(network, "s", "t")


@pytest.mark.parametrize(
    "amounts",
    [
        "place,supply,demand\na,5,\nc,,5\n",
        "place,supply\na,5\nc,-5\n",
        "place,kind,tonnes\na,supply,5\nc,demand,5\n",
    ],
)
def test_supplies_of_another_file_are_saved_in_a_sheet(amounts, tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost (EUR/t),note\na,b,1,x\nb,c,2,\na,c,9,\n")
    (tmp_path / "stock.csv").write_text(amounts)
    options = shlex.split(
        "roads.csv --supplies stock.csv --set-supply a 9 --set-demand b 4 --set-capacity b c 3"
    )
    assert "save as .xlsx" in batch("min-cost-flow", *options, "--save", "out.csv")[2]
    status, out, err = batch("min-cost-flow", *options, "--save", "out.xlsx")
    assert (status, err) == (0, "tpr: wrote out.xlsx\n") and re.search(
        r"cost +31 EUR\n(.*\n)* +before +cost 15", out
    )
    assert answer("min-cost-flow", "out.xlsx")["result"]["cost"] == 31
    answer("min-cost-flow", "out.xlsx", "--set-demand", "b", 0, "--spare", "--save", "again.xlsx")
    assert answer("min-cost-flow", "again.xlsx", "--spare")["result"]["cost"] == 27
    assert openpyxl.load_workbook("again.xlsx").sheetnames == ["roads", "stock"]


def test_a_workbook_keeps_what_was_not_changed(tmp_path):
    book, kept = openpyxl.Workbook(), [datetime.time(8, 30), datetime.datetime(2026, 3, 1), True, "1.10"]
    rows = [
        ["from", "to", "capacity", "opens", "since", "lit", "code"],
        ["a", "c", 4, *kept],
        ["a", "b", 5, *kept],
    ]
    for row in [[], *rows, ["b", "c", 6]]:
        book.active.append([None, *row])
    book.active["B2"].font = openpyxl.styles.Font(bold=True)
    (notes := book.create_sheet("Notes")).append(["two\nlines"])
    notes.sheet_state = "hidden"
    book.save("in.xlsx")
    options = shlex.split(f"{FLOW} in.xlsx --weight capacity --sheet Sheet --set-capacity a c 7 --close b c")
    for name in ("out.xlsx", "out.csv"):
        assert answer(*options, "--save", name)["result"]["flow"] == 7
    saved = openpyxl.load_workbook("out.xlsx")
    cells = [[cell.value for cell in row[1:]] for row in saved.active[2:5]]
    assert cells == [rows[0], ["a", "c", 7, *kept], rows[2], [None] * 7] and saved.active["B2"].font.bold
    assert (saved["Notes"]["A1"].value, saved["Notes"].sheet_state) == ("two\nlines", "hidden")
    assert "a,c,7,08:30:00,2026-03-01,True,1.10" in (tmp_path / "out.csv").read_text()


def test_a_copy_may_lose_its_smallest_unit_and_a_vertex(tmp_path):
    (tmp_path / "in.csv").write_text("from,to,length\na,b,1.5 km\na,c,300 m\n")
    _, _, err = batch(*shlex.split("route in.csv --source a --target b --close a c --save out.csv"))
    assert (
        tmp_path / "out.csv"
    ).read_text() == "from,to,length\na,b,1.5 km\n" and "'c' has no link left" in err


def test_another_format_is_saved_in_tprs_layout():
    status, _, err = batch("maxflow", SAMPLES / "pipeline.max", "--close", 1, 2, "--save", "out.csv")
    assert (status, "tpr's own layout" in err) == (0, True)
    changed = answer("maxflow", SAMPLES / "pipeline.max", "--close", 1, 2)
    assert (
        answer("maxflow", "out.csv")["result"]["flow"]
        == changed["result"]["flow"]
        < changed["before"]["flow"]
    )


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ("--set-capacity b a 1", "there is one the other way"),
        ("--set-capacity a b 1,5", "not '1,5'"),
        ("--set-capacity a b 2,125", "write 2125 or 2.125"),
        ("--set-capacity a b -1", "zero or more"),
        ("--close a x", "unknown vertex 'x'"),
        ("--close a c", "write 'c#1' for the first"),
        ("--save in.csv", "would overwrite the input"),
        ("--set-cost a b 1", "unrecognized"),
    ],
)
def test_refusals(options, complaint, tmp_path):
    (tmp_path / "in.csv").write_text(ROADS + "B8,a,c,9,50,\n")
    status, _, err = batch(*FLOW.split(), "in.csv", *options.split())
    assert (status, complaint in err) == (2, True)


def test_the_answer_is_in_the_users_words(tmp_path):
    def printed(table, command):
        (tmp_path / "in.csv").write_text(table)
        return " ".join(batch(*command.split(), "in.csv")[1].split())

    assert "flow 800 veh/h" in printed(ROADS, FLOW)
    assert "length 9 days path 2 Order" in printed(PLAN, "critical-path")
    rota = ",bar,till,door\nAnn,1,x,x\nBo,2,x,x\n"
    assert "with --partial" in printed(rota, "assignment")
    assert re.search("unpaired rows Bo .* row column cost Ann bar 1$", printed(rota, "assignment --partial"))
    assert "unmet 5 unmet at Hull (5)" in printed(
        TABLEAU.replace("30", "25").replace(",6,", ",1,"), "min-cost-flow --partial"
    )
    surplus = printed(TABLEAU.replace("30", "40"), "min-cost-flow")
    assert "surplus 10" in surplus and "--spare" in surplus and "unserved" not in surplus


@pytest.mark.parametrize("task", TASKS)
def test_help_begins_with_a_question_and_a_command_that_works(task, tmp_path):
    opening = batch(task, "--help")[1].partition("usage:")[0]
    _, task, name, *options = shlex.split(re.search(r"\$ (.*)", opening)[1])
    if rows := re.findall(r"(?m)^    (.*\n)", opening):
        (tmp_path / name).write_text("".join(rows))
    else:
        shutil.copy(SAMPLES / "flower.png", name)
    assert "?" in opening.splitlines()[0] and batch(task, name, *options)[::2] == (0, "")
