import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching
from support import chiefly

import tpr
from benchmarks.matchings import _matrices

pytestmark = pytest.mark.kernels


def check(matrix, given=None, **options):
    found = tpr.bipartite_matching(matrix if given is None else given, verify=True, **options)
    assert found.size == len(found.pairs) == np.count_nonzero(maximum_bipartite_matching(matrix) >= 0)
    assert (np.diff(found.pairs[:, 0]) > 0).all() and len(set(found.pairs[:, 1])) == found.size
    entries = matrix.toarray()
    assert entries[tuple(found.pairs.T)].all()
    entries[found.cover_rows] = entries[:, found.cover_columns] = False
    assert not entries.any() and len(found.cover_rows) + len(found.cover_columns) == found.size
    return found


@pytest.mark.parametrize("form", chiefly(["tocsr", "tocsc", "tocoo", "toarray"], "tocsr"))
@given(
    height=st.integers(0, 40), width=st.integers(0, 40), degree=st.integers(1, 4), seed=st.integers(0, 999)
)
def test_agrees_with_scipy_and_has_a_cover(form, height, width, degree, seed):
    matrix = sparse.csr_array(
        np.random.default_rng(seed).random((height, width)) * max(height, width) < degree
    )
    check(matrix, getattr(matrix, form)())


@pytest.mark.cpu_only
@pytest.mark.methods("matching")
def test_every_method(method):
    assert (
        check(sparse.csr_array(np.random.default_rng(0).random((30, 40)) < 0.07), method=method).method
        == method
    )


@pytest.mark.cpu_only
def test_the_benchmarks_matrices():
    for name, matrix in _matrices(0.02):
        stats = check(matrix.astype(bool)).stats
        assert (
            name not in ("random, with a full diagonal", "staircase", "sorted intervals")
            or "pushes" not in stats
        )


@pytest.mark.parametrize(
    ("array", "index", "value"), [("indices", 1, 3), ("indices", 0, -1), ("indptr", 1, 9)]
)
def test_a_damaged_matrix_is_refused(array, index, value):
    getattr(matrix := sparse.csr_array(np.eye(3)), array)[index] = value
    with pytest.raises(tpr.InputError, match="damaged"):
        tpr.bipartite_matching(matrix)
