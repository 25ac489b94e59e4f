"""The roles of a table's columns: what is read, what is asked, and that the option named settles it."""

import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import read, read_lines, shown
from support import arcs

import tpr
from tpr.cli.parser import _convert_parser
from tpr.core import shell
from tpr.formats.options import Options
from tpr.formats.tables.table import SAMPLED_ROWS
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.usefixtures("flags")
FLOW, PATH, PLAN = "maxflow", "shortest-path", "critical-path"
CERTAIN = [
    # A remark, or a cell with its mark
    (PATH, "from,to,road,km / a,b,Route # 5,4 / b,c,x,6", "a>b:4 b>c:6"),
    (PATH, "from,to / a,Gate # 2 / a,Gate # 3", "a>Gate # 2 a>Gate # 3"),
    (PATH, "from,to,km / 1,2,5 # 2 lanes, both shut / 2,3,6 % new", "1>2:5 2>3:6"),
    (PATH, "source,target / #ai,#ml / #ml,#data / bob,#ai", "#ai>#ml #ml>#data bob>#ai"),
    (PATH, "from,to / a,b / #b,c / b,d", "a>b b>d"),
    (PATH, "from,to,cost,unit / a,b,4,Sales / b,c,6,IT", "a>b:4 b>c:6"),
    (PATH, "from,to,length,unit / a,b,4,km / b,c,6,km", "a>b:4 b>c:6"),
    (PATH, "| from | to | km | / |:--|:-:|--:| / | a | b | 4 |", "a>b:4"),
    # Ends, by name
    (PATH, "w,ToStop,FromStop / 5,b,a", "a>b:5"),
    (PATH, "line,station1,station2,time / 9,1,2,5", "1>2:5"),
    (PATH, "FROMNODEID,TONODEID / 1,2", "1>2"),
    (PATH, "Origin,Dest,OriginCity,DestCity,Miles / A,B,x,y,5 / B,C,y,y,6", "A>B:5 B>C:6"),
    (PATH, "source_name,target_name,source_id,target_id / a,b,1,2 / b,c,2,3", "1>2 2>3"),
    (PATH, "start_lat,end_lat,start_stop,end_stop / 0.5,0.7,a,b", "a>b"),
    (PLAN, "activity,predecessor,successor,duration / A,1,2,3 / B,2,3,4", "1>2:3 2>3:4"),
    # Ends, by content
    (PATH, "year,exporter,importer,tons / 2001,US,DE,5 / 2002,DE,FR,6", "US>DE:5 DE>FR:6"),
    (PATH, "subject,relation,object / a,likes,b / b,fears,a", "a>b b>a"),
    (PATH, "a likes b / b fears a", "a>b b>a"),
    (PATH, "id,parent / 2,1 / 3,1 / 4,2", "2>1 3>1 4>2"),
    (PATH, "user,item,rating / 1,10,5 / 2,11,3 / 3,12,4", "1>10:5 2>11:3 3>12:4"),
    (PATH, "1 2 5 100 / 2 3 7 101 / 3 4 2 102", "1>2:5 2>3:7 3>4:2"),
    (PATH, "A,B,C / 1,2,5 / 2,3,4 / 3,1,2", "1>2:5 2>3:4 3>1:2"),
    # Indexes and headers
    (PATH, "Unnamed: 0,p,q / 0,7,8 / 1,8,9", "7>8 8>9"),
    (PATH, ",0,1,2 / 0,a,b,5 / 1,b,c,6", "a>b:5 b>c:6"),
    (PATH, '"from" "to" "w" / "1" 1 2 3 / "2" 2 3 4', "1>2:3 2>3:4"),
    (PATH, "From Node To Node Weight / 1 2 5 / 2 3 6", "1>2:5 2>3:6"),
    (PATH, "| from | to | w | / |---|---|---| / | a | b | 3 |", "a>b:3"),
    (PATH, "# from A to B / a b 3 x / b c 4 y", "a>b:3 b>c:4"),
    (PATH, "actor,movie / Ann,Up / Bo,Up", "Ann>Up Bo>Up"),
    (PATH, "n1 n2 / n3 n4", "n1>n2 n3>n4"),
    (PATH, "p max 3 / a b 4", "p>max:3 a>b:4"),
    (PATH, "p q 2 1700000000 / a b 3 1700000009", "p>q:2 a>b:3"),
    (PATH, "007 7 / 7 8", "007>7 7>8"),
    (PATH, "007 7 / 7 p", "007>7 7>p"),
    (PATH, "job,machine,profit / a,x,1 / b,y,2 / c,z,5", "a>x:1 b>y:2 c>z:5"),
    (PATH, "08 09 / 09 100", "8>9 9>100"),
    # Weights
    (PATH, "from,to,capacity,Travel Time (min) / a,b,9,5", "a>b:5"),
    (FLOW, "from,to,cost,max_capacity / a,b,9,5", "a>b:5"),
    (PLAN, "from,to,cost,duration / a,b,9,5", "a>b:5"),
    (FLOW, "from,to,lower,upper / a,b,0,5", "a>b:5"),
    (PATH, "from,to,lower,cost / a,b,2,5", "a>b:5"),
    (PATH, "src,dst,time / 1,2,1289241912", "1>2"),
    (PATH, "from,to,departure time,minutes / a,b,08:15,5", "a>b:5"),
    (PATH, "from,to,route_id / a,b,5", "a>b"),
    (PATH, "a b road 5 / b c rail 6", "a>b:5 b>c:6"),
    ("scc", "from,to,foo,bar / a,b,1,2", "a>b"),
    # Directions
    (PATH, "Source,Target,Type / 1,2,Directed / 2,3,Undirected / 3,4,", "1>2 2>3 3>4 3>2"),
    (PATH, "u,v,oneway / 1,2,no / 2,3,yes / 3,4,-1", "1>2 2>3 4>3 2>1"),
    (FLOW, "u,v,oneway,cap / 1,2,False,5 / 2,1,False,5", "1>2:5 2>1:5"),
    (PATH, "from,to,bidirectional / a,b,TRUE / b,c,FALSE", "a>b b>c b>a"),
    (PATH, "a <- b 3 / b <-> c 4", "b>a:3 b>c:4 c>b:4"),
    (PATH, "from,to,direction / a,b,NW", "a>b"),
    (FLOW, "# Undirected graph / # Nodes: 2 Edges: 1 / 1 2 / 2 1", "1>2 2>1"),
    (FLOW, "p edge 3 3 / e 1 2 / e 2 1 / e 2 3", "1>2 2>1 2>3 3>2"),
    (FLOW, "p edge 2 1 / e 1 2 / e 2 1", "1>2 2>1"),
    # NetworkX's dictionaries
    (PATH, "(0, 0) (0, 1) {'weight': 2} / (0, 1) (1, 1) {}", "(0, 0)>(0, 1):2 (0, 1)>(1, 1):1"),
    (PATH, "1 2 {'d': {'weight': 9}, 'weight': np.float64(2.5)}", "1>2:2.5"),
    (PATH, "a b {'since': 2010, 'edge_weight': 3}", "a>b:3"),
    # Matrices
    (PATH, "A B C / A 0 1 0 / B 0 0 2 / C 0 0 0", "A>B:1 B>C:2"),
    (PATH, "A 0 1 0 / B 0 0 2 / C 0 0 0", "A>B:1 B>C:2"),
    (PATH, ",a,b,c / c,,, / b,nan,-,3 / a,,2,", "b>c:3 a>b:2"),
    (PATH, "0,1,2 / 0,4,0 / 0,0,5 / 0,0,0", "0>1:4 1>2:5"),
    ("scc", "0 1 inf / inf 0 2 / inf inf 0", "0>1:1 1>2:2"),
    (FLOW, "0 inf 0 / 0 0 2 / 0 0 0", "0>1:inf 1>2:2"),
]
# The last of each is the graph once the first option that the message names is given.
DOUBTFUL = [
    (
        PATH,
        ",Rome,Oslo,Bern / P,4,20,30 / Q,1,5,40",
        "P>Rome:4 P>Oslo:20 P>Bern:30 Q>Rome:1 Q>Oslo:5 Q>Bern:40",
    ),
    (PATH, "from,to / a,b;c / b,c;d / c,d", "a>b;c b>c;d c>d"),
    (PATH, "from,to,distance,unit / a,b,4,km / b,c,600,m", "a>b:4 b>c:600"),
    (FLOW, "from,to,capacity,capacity_unit / a,b,1,Gbps / b,c,100,Mbps", "a>b:1 b>c:100"),
    (PATH, "from,to,price,currency / a,b,4,EUR / b,c,600,JPY", "a>b:4 b>c:600"),
    (PATH, "1 10 20 / 2 20 30 / 3 30 10", "10>20 20>30 30>10"),
    (PATH, "p1,p2,from,to / a,b,1,2 / b,c,3,4", "1>2 3>4"),
    (PATH, "person,friend,start,end / a,b,1,2 / b,c,3,4", "1>2 3>4"),
    (PATH, "name,age,city / Ann,3,Rome / Bo,4,Oslo", "Ann>3 Bo>4"),
    (PATH, "a b c / b a c / c a b", "a>b b>a c>a"),
    (PATH, "0.5 1.25 / 0.75 3.5 / 1.5 2.5", "0.5>1.25 0.75>3.5 1.5>2.5"),
    (PATH, "person,friend / ann,bob / bob,ann", "ann>bob bob>ann"),
    (PATH, "1 2 3 / 2 3", "1>2 1>3 2>3"),
    (PATH, "from,to,cost,distance / a,b,5,6", "a>b:5"),
    (PATH, "from,to,foo,bar / a,b,5,6", "a>b:5"),
    (PATH, "from,to / a,b,5 / a,c,6", "a>b:5 a>c:6"),
    (PATH, "a b {'rank': 3}", "a>b:3"),
    (FLOW, "from,to,cap,lb / a,b,5,1", "a>b:5"),
    (PATH, "id,source,target,length,reverse_cost / 1,1,2,5,7", "1>2:5"),
    (PLAN, "from,to,duration,lag / a,b,3,1", "a>b:3"),
    (PLAN, "predecessor,successor,type,lag / a,b,SS,1", "a>b:1"),
    (PATH, "from,to,direction / a,b,2", "a>b"),
    (PATH, "1 1 0 / 1 1 1 / 0 0 1", "0>0:1 0>1:1 1>0:1 1>1:1 1>2:1 2>2:1"),
    (PATH, "% asym dynamic / 1 2 +1 7 / 1 2 -1 8", "1>2 1>2"),
]


@pytest.mark.parametrize(("task", "text", "expected"), CERTAIN, ids=[text for _, text, _ in CERTAIN])
def test_what_is_certain_is_read(task, text, expected):
    assert shown(read_lines(text, task=task)) == expected
    assert shown(read_lines(text).for_task(task)) == expected or task == "scc"


@pytest.mark.parametrize(("task", "text", "expected"), DOUBTFUL, ids=[text for _, text, _ in DOUBTFUL])
def test_what_is_not_is_refused_with_the_option_that_settles_it(task, text, expected):
    with pytest.raises(tpr.InputError) as refusal:
        read_lines(text, task=task)
    assert text.split(" / ")[-1].split(",")[0].split()[0] in str(refusal.value)
    words = shell.split(
        re.search(r"(?:use|with) (--.*?)(?:, | or | if | to | for |\. |$)", str(refusal.value))[1]
    )
    parsed = vars(_convert_parser().parse_args(["file", *words]))
    options = {name: value for name, value in parsed.items() if name in {*Options.__annotations__, "format"}}
    assert shown(read_lines(text, task=task, **options)) == expected


def test_a_question_waits_for_the_task_that_it_concerns():
    assert shown(read_lines("from,to,price / a,b,five").for_task("scc")) == "a>b"
    graph = read_lines("from,to,lower,capacity,cost / a,b,1,5,2", undirected=True)
    assert shown(graph.for_task(PATH)) == "a>b:2 b>a:2"
    assert graph.for_task(PATH).read_as["weight"] == "cost"
    with pytest.raises(tpr.InputError, match="--ignore lower"):
        graph.for_task(FLOW)


@pytest.mark.parametrize("rows", [SAMPLED_ROWS - 1, SAMPLED_ROWS + 1, 30_000])
def test_a_last_row_is_heeded_beyond_the_sample(rows):
    text = "from,to,type,lower,capacity\n" + "1,2,Directed,0,5\n" * rows + "2,3,Undirected,1,5\n"
    assert read(text, task=PATH).m == rows + 2
    with pytest.raises(tpr.InputError, match="lower bounds"):
        read(text, task=FLOW)
    assert read("1 2 {}\n" * rows + "2 3 {'weight': 4}\n", task=PATH).weight_range == (1, 4)
    assert read("10 7\n" * rows + "10 007\n").n == 3


@pytest.mark.cpu_only
def test_the_kernel_still_reads_regular_rows(monkeypatch):
    monkeypatch.setattr(tuning, "tokenize_from", 0)
    monkeypatch.setattr("tpr.formats.tables.text.TextTable._parse", None)
    assert shown(read_lines("# Nodes: 3 Edges: 2 / from,to,cost,note / 1,2,5,x / 2,3,6,y")) == "1>2:5 2>3:6"


@given(
    ends=st.sampled_from(
        ["from to", "Source Target", "origin_id destination_id", "node1 node2", "startNode endNode"]
    ),
    weight=st.sampled_from(["weight", "Length (m)", "total_cost", "travel time"]),
    others=st.sets(st.sampled_from(["id", "", "label", "timestamp", "edge_id", "year"])),
    delimiter=st.sampled_from(",;\t|"),
    seed=st.integers(0, 999),
)
def test_columns_may_come_in_any_order(ends, weight, others, delimiter, seed):
    rng = np.random.default_rng(seed)
    edges = rng.integers(1, 9, (6, 3))
    columns = dict(zip([*ends.split(), weight], edges.T, strict=True)) | dict.fromkeys(
        sorted(others), range(6)
    )
    names = rng.permutation(list(columns)).tolist()
    rows = [names, *zip(*(columns[name] for name in names), strict=True)]
    graph = read("".join(delimiter.join(map(str, row)) + "\n" for row in rows))
    assert arcs(graph) == sorted(map(tuple, edges.tolist()))
    assert set(graph.read_as.pop("unused", ())) == {each or names.index(each) + 1 for each in others}
    assert graph.read_as == {
        "format": "edges",
        "ends": ends.split(),
        "weight": weight,
        "direction": "directed",
    }


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("p sp 2 1 / a 1 2 3", {"weight": 3}, "--weight does not apply to the format dimacs"),
        ("p sp 2 1 / a 1 2 3", {"names": True}, "--names does not apply"),
        ("p sp 2 1 / a 1 2 3", {"header": False}, "--no-header does not apply"),
        ("p sp 2 1 / a 1 2 3", {"decimal": ","}, "--decimal does not apply"),
        ("0 1 0 / 0 0 1 / 0 0 0", {"format": "matrix", "ends": "1,2"}, "--ends does not apply"),
        ("task,days,after / A,1,", {"format": "schedule", "ends": "1,2"}, "--ends does not apply"),
        ("a,b / 1,2", {"format": "edges", "lag": 2}, "--lag does not apply"),
        ("a,b / 1,2", {"sheet": "x"}, "--sheet does not apply"),
        ("a,b / 1,2", {"member": "x"}, "--member does not apply"),
        ("a,b / 1,2", {"format": "edges", "columns": "x"}, "--columns does not apply"),
        ("a,b / 1,2", {"ends": "a"}, "two ends"),
        ("a,b / 1,2", {"ends": "a,a"}, "two ends"),
        ("a,b / 1,2", {"ends": "a,c"}, "no column 'c'"),
        ("a,b,w / 1,2,3", {"ends": "a,w", "weight": "w"}, "no other role"),
        ("a,b,w,w / 1,2,3,4", {"weight": "w"}, "several columns"),
        ("from,to,capacity / a,b, / b,c,3", {"task": FLOW}, "line 2: the capacity is missing"),
        ("a b 5km / b c 6kg", {"task": PATH}, "mixes kg and km"),
        ("# Nodes: 3 Edges: 2 / 1 2 / 2 3 / 3 1", {}, "line 1: .* declares 2 edges"),
        ("id,from,to,km / 1,10,20,5 / Total,10,20,5", {}, "line 3: .*row of sums"),
        (",A,B,C / A,0,1,1 / B,1,0,1", {}, "must be square"),
        ("Id,Label / Ann,Ann / Bo,Bo", {}, "list of vertices"),
        ("Id,Label,side / 0,Up,left / 1,Heat,left", {}, "describe one thing"),
        ("7 1 2 / 7 2 3", {"ends": "2,3", "task": PATH}, "--weight 1"),
        ("Id,Label / 1,Ann / 2,Bo", {}, "no two columns"),
        ("%%MatrixMarket matrix coordinate complex general / 2 2 1 / 1 2 1 1", {"task": PATH}, "complex"),
    ],
)
def test_what_cannot_be_obeyed_is_refused(text, options, message):
    with pytest.raises(tpr.InputError, match=message):
        read_lines(text, **options)


def test_options_are_obeyed():
    assert shown(read_lines("p sp 2 1 / a 1 2 3", weight="none")) == "1>2"
    assert shown(read_lines("Source,Target,Type / a,b,Undirected", undirected=False)) == "a>b"
    assert shown(read_lines("Source,Target,Type / a,b,Undirected", undirected=True)) == "a>b b>a"
    assert shown(read_lines("who,knows / ann,bob", ends=("knows", "who"))) == "bob>ann"
    assert shown(read_lines("0 1 0 / 0 0 1 / 0 0 0", ends="2,3", weight="none")) == "1>0 0>1 0>0"
    assert read_lines("task,days,after / 1,1, / 2,1,1", names=True).names.tolist() == ["1", "2"]


def test_a_header_outweighs_what_its_columns_look_like():
    assert shown(read_lines("id,weight,to,from, / 0,1,8,3,0 / 1,8,7,5,1 / 2,4,3,1,2")) == "3>8:1 5>7:8 1>3:4"
    assert shown(read_lines("source target weight / a -> 2")) == "a>->:2"


def test_a_comment_right_under_the_header_is_announced():
    assert "skipped line 2 as a comment" in read_lines("tag,user_id / #ai,7 / ml,8", header=True).notes[0]


@pytest.mark.parametrize("edge", ["1,2", "a,b"])
def test_the_header_of_a_second_file_is_no_edge(edge):
    text = f"source,target / {edge} / source,target / {edge}"
    with pytest.raises(tpr.InputError, match="line 3: this line repeats the header"):
        read_lines(text)
    assert read_lines(text, names=True).m == 3
    assert read_lines("source,target / source,a / a,target / source,target").m == 3


def test_a_travel_time_as_on_a_clock_is_not_passed_over():
    assert shown(read_lines("from,to,travel_time / a,b,0:04 / b,c,1:06", task=PATH)) == "a>b:4 b>c:66"


def test_the_adjacency_lists_of_networkx(tmp_path):
    graph = nx.DiGraph({0: [1, 2], 1: [2, 3], 2: [3, 0], 3: [0, 1]})
    nx.write_adjlist(graph, tmp_path / "graph")
    assert arcs(tpr.read(tmp_path / "graph")) == sorted((*each, 1) for each in graph.edges)
    nx.write_multiline_adjlist(graph, tmp_path / "graph")
    with pytest.raises(tpr.InputError, match="each adjacency list must be"):
        tpr.read(tmp_path / "graph")
    assert shown(read_lines("a b c d / b c / c / d a")) == "a>b a>c a>d b>c d>a"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,km\na,b,4\nb,c,6\nTotal,Total,10\n", "adds the others up"),
        ("from,to,time\na,b,00:04:00\nb,c,00:66:00\n", "line 3"),
    ],
)
def test_totals_and_clock_durations_do_not_pass_for_weights(text, message, tmp_path):
    (tmp_path / "roads.csv").write_text(text)
    with pytest.raises(tpr.InputError, match=message):
        tpr.read(tmp_path / "roads.csv", task="shortest-path")
