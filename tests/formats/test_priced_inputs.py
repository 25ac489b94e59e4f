"""Files, frames and graphs that hold a problem with costs. Each answer was worked out by hand."""

import json

import networkx as nx
import pandas as pd
import pytest
from support import SAMPLES, SHARED, records

import tpr

FLOW = "min-cost-flow"
ROADS = "from,to,capacity,cost\nmill,hub,4,1\nmill,shop,9,7\nhub,shop,9,2\n"
NEEDS = "place,supply\nmill,6\nshop,-6\n"
ENDS = ("--source", "mill", "--sink", "shop")
PUBLISHED = SHARED.parent / "costs"
MANIFEST = json.loads((PUBLISHED / "manifest.json").read_text()) if PUBLISHED.is_dir() else []


@pytest.fixture
def run(tmp_path):
    def run(task, text, *options, supplies=None):
        (tmp_path / "input").write_text(text)
        if supplies:
            (tmp_path / "supplies").write_text(supplies)
            options += ("--supplies", tmp_path / "supplies")
        status, (record,) = records(task, tmp_path / "input", *options, "--verify")
        return record["error"] if status == 2 else next(iter(record["result"].values()))

    return run


@pytest.mark.kernels
@pytest.mark.parametrize("entry", MANIFEST, ids=[entry["file"] for entry in MANIFEST])
def test_a_published_optimum(entry, arch):
    if arch != "cpu" and not entry["file"].startswith("Downtime"):
        pytest.skip("too large for a GPU in software")
    status, (record,) = records(entry["task"], PUBLISHED / entry["file"], "--verify", "--arch", arch)
    assert (status, record["result"]["cost"], record["verified"]) == (0, entry["expected"]["cost"], True)


@pytest.mark.parametrize(
    ("text", "options", "supplies", "expected"),
    [
        (ROADS, (), NEEDS, 26),
        (ROADS, (), "mill 6\nshop -6\n", 26),
        (ROADS, (), "node,demand\nmill,-6\nshop,6\n", 26),
        (ROADS, ("--spare",), "Demand;Site;Supply\n;mill;8\n0,5;shop;\n", 1.5),
        (ROADS, (), "Orders for May\n\n,place,supply\n,mill,6\n,shop,-6\n", 26),
        (ROADS, (), "node,supply/demand\nmill,6\nshop,-6\n", 26),
        (ROADS, ENDS, None, 75),
        (ROADS, (), "v,supply\nmill,20\nshop,-20\n", ["hub", "shop"]),
        ("from,to,cost\nmill,hub,1\nmill,shop,7\nhub,shop,2\n", (), NEEDS, 18),
        ("price,upper,src,dst,min\n1,4,mill,hub,\n7,9,mill,shop,5\n2,9,hub,shop,0\n", (), NEEDS, 38),
        ("mill hub 4 1\nmill shop 9 7\nhub shop 9 2\n", ("--weight", 3, "--cost", 4), NEEDS, 26),
        ("from,to,km,cap\nhub,mill,1,4\nshop,mill,7,9\nshop,hub,2,9\n", ("--undirected",), NEEDS, 26),
        ("from,to,cost\na,b,-2\nb,a,1\n", (), None, ["a", "b"]),
        ("p min 2 2\nn 1 3\nn 2 -3\na 1 2 0 -1 5\na 1 2 1 1 9\n", (), None, 19),
        ("p asn 4 3\nn 1\nn 2\na 1 3 1\na 1 4 5\na 2 3 2\n", (), None, 7),
        ("Plant,X,Y,Capacity\nA,1,3,5\nB,-,2,4\nRequirement,4,5,9\n", (), None, 15),
        ("plant,1,2,Capacity\n1,2,5,10\n2,4,3,5\nDemand,8,7,\n", (), None, 41),
        (",A,B,demand\nX,1,,4\nY,3,2,5\nsupply,5,9\n", ("--spare",), None, 14),
        (",X,Y\nA,1,3\nB,4,2\n", (), "v,supply\nA,2\nY,-2\n", 6),
    ],
)
def test_a_min_cost_problem(run, text, options, supplies, expected):
    assert run(FLOW, text, *options, supplies=supplies) == expected


@pytest.mark.parametrize(
    ("task", "text", "options", "expected"),
    [
        ("assignment", "0 5 9\n4 8 0\n7 0 6\n", (), 0),
        ("assignment", "0 5 9 1\n4 8 0 1\n", ("--maximize",), 17),
        ("assignment", "Worker,1,2,3\n1,4,1,3\n2,2,0,5\n3,3,2,2\n", (), 5),
        ("assignment", "Worker,J1,J2,J3\n1,4,1,3\n2,2,0,5\n3,3,2,2\n", (), 5),
        ("assignment", "Worker,7,8,9\nAl,4,1,3\nBo,2,0,5\n", ("--header",), 3),
        ("assignment", "J1,J2,J3,J4\n1,4,9,9\n2,9,0,5\n", (), 1),
        ("assignment", "who,a,b\nb,0,3\na,2,1\n", (), 1),
        ("assignment", ",1,2\n1,5,x\n2,1,7\n", (), 12),
        ("assignment", "worker,job,hours\nAl,1,3\nAl,2,1\nBo,2,1\nBo,1,\n", (), 4),
        ("assignment", "1 1 3\n1 2 1\n2 2 1\n2 1 5\n", (), 4),
        ("assignment", "p asn 5 3\nn 1\nn 2\na 1 3 1\na 1 4 5\na 2 3 2\n", (), 7),
        ("assignment", "p asn 4 1\nn 1\nn 2\na 1 3 1\n", (), [2]),
        ("assignment", "%%MatrixMarket matrix coordinate integer general\n1 3 2\n1 2 4\n1 3 0\n", (), 0),
        ("matching", "%%MatrixMarket matrix coordinate pattern general\n3 2 3\n1 1\n2 1\n3 2\n", (), 2),
        ("matching", ",a,b,c\nx,1,0,0\ny,1,0,0\n", (), 1),
        ("matching", "a b\nb c\nc d\nd e\n", ("--undirected",), 2),
        ("min-cut", "a b 3\nb c 2\nc a 4\nc d 9\n", ("--undirected",), 5),
        ("min-cut", "a b 3\nb c 2\nc a 4\nc d 9\n", ("--directed",), 0),
        ("maxflow", "p min 3 3\na 1 2 0 5 1\na 2 3 0 5 1\na 2 1 2 2 1\n", ("--source", 1, "--sink", 3), 3),
        ("shortest-path", "p min 3 2\na 1 2 0 5 1\na 2 3 0 5 2\n", ("--target", 3), 3),
        (
            "maxflow",
            "from,to,low,cap\ns,a,0,5\na,t,0,5\na,s,2,2\n",
            ("--lower", "low", "--source", "s", "--sink", "t"),
            3,
        ),
    ],
)
def test_the_other_tasks(run, task, text, options, expected):
    assert run(task, text, *options) == expected


@pytest.mark.parametrize(
    ("task", "text", "supplies", "message"),
    [
        (FLOW, "mill hub 4 1\nmill shop 9 7\n", NEEDS, "--cost"),
        (FLOW, "from,to,limit,cost\nmill,shop,4,1\n", NEEDS, "could hold the capacities"),
        (FLOW, "from,to,capacity\nmill,shop,4\n", NEEDS, "no costs"),
        (FLOW, ROADS + "hub,mill,3,\n", NEEDS, "cost is missing"),
        (FLOW, ROADS, "v,supply\nmil,6\n", "did you mean 'mill'"),
        (FLOW, ROADS, "v,supply\nmill,6\nmill,1\n", "more than one row"),
        (FLOW, ROADS, "v,x,y\nmill,6,1\n", "called supply or demand"),
        (FLOW, ",X,Y,supply\nA,1,3,5\nB,4,2,4\n", None, "needs both"),
        (FLOW, ",X,Y,supply\nA,1,3,\ndemand,4,2,\n", None, "for each row"),
        (FLOW, "p min 2 2\na 1 2 0 1 5\n", None, "cut short"),
        ("assignment", "who,a,b\nx,1,2\ny,about 2,2\nz,1,1\n", None, "line 3"),
        ("assignment", ",a,b,notes\nx,1,2,new\ny,2,2,old\n", None, "'new'"),
        (FLOW, ROADS, "v,supply,demand\nmill,6,\nshop,,-6\n", "gives its sign"),
        ("assignment", "Worker,7,8,9\nAl,4,1,3\nBo,2,0,5\n", None, "--header or --no-header"),
        (FLOW, ",a,b,c\nAl,4,1,3\nAl,2,0,5\n", None, "same name"),
        ("assignment", ",a,b,c\nAl,$4,$1,$3\nBo,\u20ac2,n/a,$5\n", None, "mixes $ and"),
        ("matching", ",a,b,c\nAl,x,,\nBo,x,x,\n", None, "write 1"),
        ("assignment", ",a,b,Total\nx,1,2,3\ny,2,2,4\n", None, "totals"),
        ("assignment", ",X,Y,supply\nA,1,3,5\ndemand,4,1,\n", None, "min-cost-flow"),
    ],
)
def test_what_is_in_doubt_is_refused(run, task, text, supplies, message):
    assert message in run(task, text, supplies=supplies)


def test_one_graph_serves_every_task():
    roads = pd.DataFrame({"from": [*"aab"], "to": [*"bcc"], "capacity": [4, 9, 9], "cost": [1, 7, 2]})
    network = nx.from_pandas_edgelist(
        roads.rename(columns={"cost": "weight"}), "from", "to", True, nx.DiGraph
    )
    nx.set_node_attributes(network, {"a": -6, "c": 6}, "demand")
    for graph, supplies in (
        (tpr.Graph.from_table(roads), {"a": 6, "c": -6}),
        (tpr.Graph.from_networkx(network), None),
    ):
        assert tpr.min_cost_flow(graph, supplies).cost == 26
        assert (tpr.max_flow(graph, "a", "c").value, tpr.route(graph, "a", "c").length) == (13, 3)
    assert tpr.min_cost_flow(tpr.read(SAMPLES / "warehouses.csv")).cost == 1020
    with pytest.raises(tpr.InputError, match="format='costs'"):
        tpr.assignment(tpr.Graph.from_dense([[0, 1], [1, 0]]))
