"""A table means the same to the tokenizer, to Arrow, to the csv module and as a frame."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import read
from support import arcs

import tpr
from tpr.formats.tables import cells
from tpr.kernels.runtime.tuning import tuning

pytestmark = pytest.mark.cpu_only
NAMES = [
    "a",
    "b",
    "Gate # A",
    "a, z",
    'say "hi"',
    "x;y",
    "K\u00f6ln",
    "50 % done",
    "two\nlines",
    "-5a",
    "(x)",
]
WEIGHTS = [0, 5, 2**62 + 1, 2.5, 1e-7, float("inf")]
NOISE = ["", "# a remark, or two", "  ", "// note"]


def outcome(text, arrow_from, monkeypatch):
    monkeypatch.setattr(cells, "ARROW_FROM", arrow_from)
    try:
        return arcs(read(text, task="shortest-path"))
    except tpr.InputError as error:
        return error.line, error.cause


@settings(max_examples=150)
@given(data=st.data(), delimiter=st.sampled_from(",;\t| "), quoting=st.sampled_from([0, 1, 2]))
def test_rows_are_read_as_they_were_written(data, delimiter, quoting, monkeypatch):
    names = st.sampled_from(data.draw(st.sampled_from([NAMES, [0, 7, 12, 2**40]])))
    weights = st.sampled_from(data.draw(st.sampled_from([WEIGHTS[:3], WEIGHTS[3:]])))
    rows = data.draw(st.lists(st.tuples(names, names, weights), min_size=1, max_size=6))
    text = io.StringIO()
    for row in [("from", "to", "km"), *rows]:
        csv.writer(text, delimiter=delimiter, quoting=quoting).writerow(row)
        text.write(data.draw(st.sampled_from(["", "", *(f"{each}\n" for each in NOISE)])))
    with tuning.lowered():
        assert outcome(text.getvalue(), 0, monkeypatch) == sorted(rows)
    assert outcome(text.getvalue(), 1 << 30, monkeypatch) == sorted(rows)
    assert arcs(tpr.Graph.from_table(pd.DataFrame(rows, columns=["from", "to", "km"]))) == sorted(rows)


@settings(max_examples=300)
@given(
    delimiter=st.sampled_from(",\t "),
    rows=st.lists(
        st.lists(
            st.sampled_from(["a", "b", "1", "2", "07", "", " ", '"', '"a "', '""', "#", "1e3"]), max_size=4
        )
    ),
)
def test_damage_gets_one_answer(delimiter, rows, monkeypatch):
    text = "".join(delimiter.join(row) + "\n" for row in [["from", "to", "km"], ["a", "b", "3"], *rows])
    assert outcome(text, 0, monkeypatch) == outcome(text, 1 << 30, monkeypatch)


def test_padding_in_quotes_tells_names_apart():
    assert read('from,to\ns,"a "\na,t\n').names.tolist() == ["s", "a ", "a", "t"]
    assert read('from,to\n"s ","a "\n"a ", t \n').names.tolist() == ["s", "a", "t"]
