import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import arcs

import tpr
from tpr.kernels.runtime.tuning import tuning

NUMBERS = st.one_of(
    st.integers(-(2**63) + 1, 2**63 - 1).map(str),
    st.integers(-999, 999).map(str),
    st.floats(-1e9, 1e9).flatmap(lambda x: st.sampled_from([repr(x), f"{x:.18e}", f"{x:.3f}", f"{x:+.5E}"])),
)


@pytest.mark.cpu_only
@pytest.mark.parametrize("kernel_from", [0, math.inf])
@given(
    number=NUMBERS, delimiter=st.sampled_from([" ", "\t ", ",", " ; "]), extra=st.sampled_from([[], ["x1"]])
)
def test_both_tokenizers_agree_with_python(tmp_path, monkeypatch, kernel_from, number, delimiter, extra):
    monkeypatch.setattr(tuning, "tokenize_from", kernel_from)
    (path := tmp_path / "edges").write_text(
        (delimiter.join(["7", "123456789012", number, *extra]) + "\r\n") * 5
    )
    graph = tpr.read(path, decimal=".")
    value = int(number) if number.lstrip("-").isdigit() else float(number)
    assert arcs(graph) == [(7, 123456789012, value)] * 5


@pytest.mark.cpu_only
def test_kernel_rounds_floats_correctly_and_keeps_line_numbers(tmp_path, launched):
    graph = tpr.generate("erdos-renyi", n=5000, edges=200_000)
    graph = graph.with_weights(np.random.default_rng(0).uniform(1, 1e4, graph.m))
    tpr.write(graph, path := tmp_path / "big.gr")
    assert np.array_equal(tpr.read(path).weights, graph.weights)
    assert launched()["tpr.kernels.text.tokenizer._parse"] > 1
    path.write_bytes(path.read_bytes() + b"a 1 5001 1\n")
    with pytest.raises(tpr.InputError, match=f"line {graph.m + 3}: '5001'"):
        tpr.read(path)
