"""Schedules as planners export them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reading import read, read_lines
from scipy.optimize import linprog

import tpr
from tpr.core import shell

pytestmark = [pytest.mark.cpu_only, pytest.mark.usefixtures("flags")]
PROJECT = "ID,Name,Duration,Predecessors / "
LENGTHS = [
    ("task,duration (days),unit,predecessors / A,2,hr, / B,3,day,A", 5),
    ("task,duration,unit,predecessors / A,2,h, / B,30,min,A", 150),
    ("task,duration,duration unit,predecessors / A,2,hours, / B,3,hours,A+30 min", 330),
    ("task,duration,unit,predecessors / A,2,Sales, / B,3,IT,A", 5),
    ("task,duration,predecessors / #1,2, / #2,3,#1 / #3,4,#2", 9),
    ("task,duration,name,predecessors / A,2,x, / B,3,Reach 50 % done,A / C,1,y,A", 5),
    ("Aufgabe;Dauer;Vorgänger / A;3; / B;2,5;A", 5.5),
    ('Tarea,Tiempo,Antes / A,3, / B,2,A / C,1,"A,B"', 6),
    ("#,Task,Duration,Predecessors / 1,Dig,3d, / 2,Pour,2d,1", 5),
    ("task duration predecessors / A 3 - / B 4 - / C 5 A,B", 9),
    ("task,duration,predecessors / A,3, / B,4, / C,5,A,B", 9),
    ("A 3 / B 2 A / C 4 A B", 9),
    ("task,duration,blocked by / A,3, / B,4, / C,2,A and B", 6),
    ("task,duration,predecessors / A,3,[] / B,4,[] / C,2,\"['A', 'B']\"", 6),
    ("code,days,crash days,predecessors / A,3,1, / B,4,1, / C,2,1,AB", 6),
    ("id,duration,pred / 1,3,0 / 2,4,1.0 / 3,5,1 2", 12),
    (",task,duration,predecessors / 0,1,3, / 1,2,4,1", 7),
    ("task,duration,predecessors,successors / A,3,,B / B,2,, / C,1,B,", 6),
    ("task,duration,predecessor / A,3, / B,9, / C,4,A / C,4,B", 13),
    ("task,duration,predecessors,type,lead / A,3,,Task,Ann / B,0,A,Milestone,Bo", 3),
    ("task,duration,pred1,lag1,pred2,lag2 / A,3,,,, / B,1,,,, / C,4,A,1,B,5", 10),
    ("task,duration,predecessors,lag / A,3,, / B,1,, / C,4,A;B,1;5", 10),
    ("task,duration,predecessors,relation / A,3,, / B,4,A,Start to Start", 4),
    ("task,duration,successors / A,3,B:FF+2 / B,4,", 5),
    ("Activity ID,Original Duration,Predecessors,Predecessor Details / A1,3,, / A2,3,A1,A1: SS 1", 4),
    ("ID,Unique ID,Duration,Unique ID Predecessors / 1,2,5, / 2,1,2, / 3,3,1,1", 5),
    ("ID,Duration,Outline Level,Predecessors / 1,99,1, / 2,2,2, / 3,3,2,2", 5),
    ('task,duration,predecessors / "Dig, deep",3, / PASS,1, / B,2,"Dig, deep" / C,9,PASS', 10),
    (PROJECT + "1,a,1 h, / 2,b,30 min,1", 90),
    (PROJECT + "1,a,4, / 2,b,2,1FS+2d", 8),
    (PROJECT + "1.0,a,4, / 2.0,b,2,1SS+3", 5),
    (PROJECT + "1,a,0.1, / 2,b,0.3,1SS+0.2 / 3,c,0.1,2", 0.6),
    (PROJECT + '1,a,4 days?, / 2,b,3 days,1FS-50% / 3,c,0 hrs,"1FF+1 day,2SF+4 days"', 6),
    ("ID;Name;Duration;Predecessors / 1;a;4,5 days; / 2;b;2 days;1FS+1,5 days", 8),
]
REFUSED = [
    ("task,duration,unit,predecessors / A,2,weeks, / B,3,days,A", "in days and weeks"),
    (PROJECT + "1,a,1 wk, / 2,b,2 days,1", "days and weeks.*calendar"),
    (PROJECT + "1,a,4, / 2,b,2,1FS+8h", "days and hours"),
    (PROJECT + "1,a,4 days, / 2,b,2 days,1FS+2 edays", "elapsed days"),
    (PROJECT + "1,a,4, / 2,b,soon,1", "line 3: 'soon'"),
    (PROJECT + "1,a,4, / 2,b,1, / 3,c,1, / 4,d,1,1-3", "line 5: .*'1-3' is not a task"),
    ("task,days,hours,predecessors / A,1,8, / B,2,16,A", "--weight days, --weight hours"),
    ("task,start time,end time,predecessors / A,0,3, / B,3,5,A", "no column of durations"),
    ("task,duration,predecessors,also / A,3,, / B,9,, / C,4,A,B", "--predecessors predecessors,also"),
    ("task,duration,predecessors,delay / A,3,, / B,9,A,2", "--lag delay"),
    ("task,duration,predecessors,lag / A,3,,2", "line 2: .*0 links"),
    ("task,duration,predecessors,lag / A,3,, / B,1,A+1,2", "line 3: .*one lag in its cell"),
    ("task,duration,predecessors,link type / A,3,, / B,9,A,XX", "line 3: 'XX'"),
    ("task,duration,pred1,pred2,lag / A,3,,, / B,1,,, / C,4,A,B,5", "which links"),
    (
        "task,duration,predecessors,constraint type / A,3,,Start No Earlier Than",
        f"--ignore {shell.join(['constraint type'])}",
    ),
    ("ID,Duration,Outline Level,Predecessors / 1,5,1, / 2,5,2, / 3,3,1,1", "line 2: .*summary task"),
    ("ID,Duration,WBS,Predecessors / 1,5,1, / 2,5,1.1, / 3,3,2,1", "--ignore WBS"),
    ("ID,Active,Duration,Predecessors / 1,Yes,5, / 2,No,5,1", "--ignore Active"),
    ("task,duration,leads to / A,3,B / B,2,", f"--successors {shell.join(['leads to'])}"),
    ("task,predecessors,duration / A,,3 / B,,4 / C,A,B,5", "line 4: .*needs quotes"),
    ("Activity,Description,Duration / A,Dig,3 / B,Pour,2", "describe one thing"),
]


@pytest.mark.parametrize(("text", "length"), LENGTHS, ids=[text for text, _ in LENGTHS])
def test_length(text, length):
    assert tpr.critical_path(read_lines(text), verify=True).length == length


@pytest.mark.parametrize(("text", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refusal(text, message):
    with pytest.raises(tpr.InputError, match=message):
        read_lines(text, task="critical-path")


def test_columns_can_be_chosen():
    text = "k,x,y,z,t / A,3,B,2,SS / B,4,,,"
    graph = read_lines(text, activity="k", weight="x", successors="y", lag=4, link_type="t")
    assert (tpr.critical_path(graph).length, graph.read_as["successors"]) == (6, ["y"])


@given(seed=st.integers(0, 9999), style=st.sampled_from(["cell", "columns", "successors"]))
def test_link_types_agree_with_a_linear_program(seed, style):
    rng, n = np.random.default_rng(seed), 6
    days = rng.integers(0, 9, n).tolist()
    pairs = [(a, b) for b in range(n) for a in range(b) if rng.random() < 0.4]
    links = [(a, b, str(rng.choice(["FS", "SS", "FF", "SF"])), int(rng.integers(-4, 5))) for a, b in pairs]

    # The variables are the starts and the project's end: a's start or finish, plus the lag, is not after b's.
    one = np.eye(n + 1)
    rows = [one[a] - one[b] for a, b, *_ in links] + [one[v] - one[n] for v in range(n)]
    limits = [days[b] * (kind[1] == "F") - days[a] * (kind[0] == "F") - lag for a, b, kind, lag in links]
    shortest = linprog(one[n], rows, limits + [-each for each in days]).fun

    lines = [f"ID,Duration,{'Successors' if style == 'successors' else 'Predecessors'},Type,Lag"]
    for v in range(n):
        own = [
            (a + b - v + 1, kind, lag)
            for a, b, kind, lag in links
            if v == (a if style == "successors" else b)
        ]
        cells = [";".join(f"{task}{kind}{lag:+} days" for task, kind, lag in own), "", ""]
        if style == "columns":
            cells = [";".join(str(link[part]) for link in own) for part in range(3)]
        lines.append(",".join([str(v + 1), f"{days[v]} days", *cells]))
    assert tpr.critical_path(read("\n".join(lines)), verify=True).length == pytest.approx(shortest)


def test_a_long_schedule_in_any_order():
    rows = [f"t{v},2,{f't{v - 1}' if v else ''}" for v in np.random.default_rng(0).permutation(1000)]
    assert tpr.critical_path(read("\n".join(["task,duration,predecessors", *rows]))).length == 2000


def test_an_stg_file_cut_by_two_tasks_is_not_one_that_counts_its_dummies():
    with pytest.raises(tpr.InputError, match="declares 4 tasks"):
        read_lines("4 / 0 0 0 / 1 3 1 0 / 2 4 1 1 / 3 5 1 2")
