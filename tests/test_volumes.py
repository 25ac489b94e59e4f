"""`grid_cut` on Dask arrays, on the local scheduler."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from support import chiefly
from test_grids import KINDS, check, draw_grid, seeds
from volumes import noisy, seeds_only

import tpr

pytestmark = pytest.mark.cpu_only


def in_any_chunks(rng, given):
    """Each array gets chunks of its own, some of them empty; or stays as it is."""
    if isinstance(given, dict):
        return {key: in_any_chunks(rng, each) for key, each in given.items()}
    if isinstance(given, (list, tuple)):
        return type(given)(in_any_chunks(rng, each) for each in given)
    if not np.ndim(given) or rng.random() < 0.2:
        return given
    return chunked(rng, given)


def chunked(rng, array):
    cuts = (np.sort(rng.integers(size + 1, size=rng.integers(4))) for size in array.shape)
    sizes = tuple(
        tuple(np.diff([0, *each, size]).tolist()) for each, size in zip(cuts, array.shape, strict=True)
    )
    return da.from_array(array, sizes, asarray=False)


def computed(cut):
    assert isinstance(cut.labels, da.Array)
    return tpr.GridCut(**{**vars(cut), "labels": cut.labels.compute()})


def same(cut, expected):
    assert type(cut.value) is type(expected.value)
    assert cut.value == (
        pytest.approx(expected.value, rel=1e-12) if isinstance(cut.value, float) else expected.value
    )
    assert np.array_equal(cut.labels.compute(), expected.labels)
    assert cut.true_cells == expected.true_cells


@pytest.mark.parametrize("kind", chiefly(KINDS, "integers", "decimals"))
@given(rng=seeds)
def test_any_neighbourhood_in_any_chunks_agrees_with_networkx(kind, rng):
    grid = draw_grid(rng, kind)
    lazy = chunked(rng, grid[0]), *in_any_chunks(rng, grid[1:])
    check(lambda: computed(tpr.grid_cut(*lazy, verify=True)), grid, kind)


@pytest.mark.regimes
@pytest.mark.parametrize("make", [noisy, seeds_only])
def test_flow_that_crosses_many_chunks(make, regime):
    rng = np.random.default_rng(regime)
    source, sink, links = make(rng, (14, 12, 10))
    cut = tpr.grid_cut(da.from_array(source, (4, 5, 3)), sink, in_any_chunks(rng, links), verify=True)
    same(cut, tpr.grid_cut(source, sink, links))
    assert cut.stats["sweeps"] > 1
