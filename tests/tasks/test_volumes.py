"""`grid_cut` on Dask arrays, on the local scheduler."""

import math

import dask
import dask.array as da
import numpy as np
import pytest
import regimes
from hypothesis import given
from support import chiefly, script
from test_grids import KINDS, check, draw_grid, seeds
from volumes import noisy, seeds_only

import tpr
from tpr.tasks.volumes import calls, coordinator, sweeps
from tpr.tasks.volumes.boundary import Boundary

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
def test_flow_that_crosses_many_chunks(make, regime, pytestconfig):
    if pytestconfig.getoption("--check-bounds"):
        pytest.skip("Taichi's launcher compiles anew for each call on a chunk")
    rng = np.random.default_rng(regime)
    source, sink, links = make(rng, (14, 12, 10))
    cut = tpr.grid_cut(da.from_array(source, (4, 5, 3)), sink, in_any_chunks(rng, links), verify=True)
    same(cut, tpr.grid_cut(source, sink, links))
    assert cut.stats["sweeps"] > 1


@pytest.mark.extra
def test_on_taichis_launcher_the_caller_lets_the_chunks_have_their_turn():
    source = """
        import dask.array as da, numpy as np, tpr
        source, sink = np.array([9, 0, 0, 0]), np.array([0, 0, 0, 9])
        print(tpr.grid_cut(da.from_array(source, 2), sink, 3, timeout=200).value)
    """
    assert script(source, TPR_LAUNCHER="taichi") == ["3"]


def lazily(costs, chunks=5):
    return da.from_array(costs[0], chunks), *costs[1:]


@pytest.mark.parametrize("method", ["pseudoflow", pytest.param("push-relabel", marks=pytest.mark.extra)])
def test_methods_that_like_to_move_deficits(method):
    source, sink, links = seeds_only(np.random.default_rng(1), (12, 12, 12))
    sink[6:] = 3
    with regimes.lowered():
        same(tpr.grid_cut(*lazily((source, sink, links)), method=method), tpr.grid_cut(source, sink, links))


def test_floats_share_one_scale_and_cancel_across_chunks():
    source, sink = np.random.default_rng(0).integers(0, 50, (2, 6, 6)) / 10
    source[5, 5] = 0.001  # which only the last chunk can tell
    same(tpr.grid_cut(*lazily((source, sink, 0.7), 3), verify=True), tpr.grid_cut(source, sink, 0.7))
    source[0, 0] = sink[0, 0] = -1e18
    source[5, 5] = sink[5, 5] = 1e18
    same(tpr.grid_cut(*lazily((source, sink, 0.7), 3), verify=True), tpr.grid_cut(source, sink, 0.7))


def test_masked_arrays_and_links_too_dear_for_the_network():
    source, sink, (down, right) = noisy(np.random.default_rng(0), (7, 7))
    source, down = np.ma.array(source, mask=sink < 20), np.where(down > 25, 2**63 - 1, down.astype(np.int64))
    costs = source, sink, [down, right]
    same(tpr.grid_cut(da.from_array(source, 3, asarray=False), *costs[1:], verify=True), tpr.grid_cut(*costs))
    assert tpr.grid_cut(da.zeros((0, 3), dtype=int), np.zeros((0, 3), int), 1).labels.shape == (0, 3)


def changed(array, place, value):
    array = np.array(array, type(value))
    array[place] = value
    return array


ONES = np.ones((6, 6), int)


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        ((changed(ONES, (4, 5), math.nan), ONES, 1), {}, r"cell \(4, 5\) has source_caps nan"),
        (
            (ONES, ONES, {(1, 0): changed(ONES, (4, 4), -1)}),
            {},
            r"\(4, 4\) and \(5, 4\) have neighbor_caps -1",
        ),
        ((ONES, ONES, {(-1, 0): changed(ONES, (3, 4), -1)}), {}, r"\(3, 4\) and \(2, 4\) have"),
        ((ONES, ONES[1:], 1), {}, "arrays of one shape"),
        ((ONES, ONES, 1, ONES[1:]), {}, "the mask must have"),
        ((ONES * 2**60, ONES / 3, 1), {}, "beside floats"),
        ((ONES * 1j, ONES, 1), {}, "real numbers"),
        ((changed(ONES, (0, 0), 2**62), changed(ONES, (5, 5), 2**62), 2**60), {}, "a link that is cut"),
        ((ONES, ONES, 1), {"method": "matrix"}, "whole graph"),
        ((ONES, ONES, 1), {"checkpoint": __file__}, "checkpoint folder"),
    ],
)
def test_clear_errors(costs, options, message):
    with pytest.raises(tpr.InputError, match=message):
        tpr.grid_cut(*lazily(costs, 3), **options)


@pytest.mark.parametrize("fault", ["stops early", "flips a cell", "misreports a flow"])
def test_verify_finds_a_fault(fault, monkeypatch):
    label, flows = calls.label, Boundary.flows
    if fault == "stops early":
        monkeypatch.setattr(sweeps.Sweeps, "_due", lambda *_: {})
    elif fault == "flips a cell":
        flip = np.arange(125) == 62
        monkeypatch.setattr(
            calls, "label", lambda *given: calls.packed(calls.unpacked(label(*given), (125,)) ^ flip)
        )
    else:
        monkeypatch.setattr(Boundary, "flows", lambda boundary: (each // 2 for each in flows(boundary)))
    with pytest.raises(tpr.VerificationError):
        tpr.grid_cut(*lazily(seeds_only(np.random.default_rng(0), (10, 10, 10))), verify=True)


def test_the_gap_bounds_what_is_missing_and_quiet_chunks_rest():
    source, sink, links = seeds_only(np.random.default_rng(0), (40, 10))
    sink[12:] = 2**31 - 1
    events = []
    cut = tpr.grid_cut(*lazily((source, sink, links)), progress=events.append)
    sweeps_seen = [each.figures for each in events if "sweep" in each.figures]
    assert [each["sweep"] for each in sweeps_seen] == list(range(1, cut.stats["sweeps"] + 1))
    assert sweeps_seen[0]["gap"] >= cut.value > sweeps_seen[-1]["gap"] == 0
    assert max(each["active"] for each in sweeps_seen) <= 6 < cut.stats["chunks"]


class Killed(Exception):
    pass


def test_a_checkpoint_serves_its_own_problem_alone(tmp_path):
    costs, folder = seeds_only(np.random.default_rng(0), (20, 10, 10)), tmp_path / "new"

    def die(event):
        if event.figures.get("sweep") == 3:
            raise Killed

    with dask.config.set({"temporary-directory": str(tmp_path)}), pytest.raises(Killed):
        tpr.grid_cut(*lazily(costs), checkpoint=folder, progress=die)
    (saved,) = folder.iterdir()
    assert list(tmp_path.iterdir()) == [folder]
    whole = saved.read_bytes()
    other = *costs[:2], [costs[2][0], changed(costs[2][1], (7, 2, 2), 1000), costs[2][2]]
    for problem, content, resumed in ((other, whole, 0), (costs, whole[:-99], 0), (costs, whole, 3)):
        saved.write_bytes(content)
        cut = tpr.grid_cut(*lazily(problem), checkpoint=folder, verify=True)
        same(cut, tpr.grid_cut(*problem))
        assert (cut.stats["resumed_sweeps"], saved.exists()) == (resumed, problem is other)


@pytest.mark.parametrize("axis", [0, 2])
def test_a_volume_with_seeds_only_is_regrouped_and_comes_back_in_its_own_chunks(axis, monkeypatch):
    source, sink, links = seeds_only(np.random.default_rng(axis), (24, 12, 12))
    if axis:
        source, sink, links = source.T, sink.T, [each.T for each in links[::-1]]
    lazy = lazily((source, sink, links), 6)
    as_given = tpr.grid_cut(*lazy)
    monkeypatch.setattr(coordinator, "_REGROUP_FROM", 0)
    regrouped = tpr.grid_cut(*lazy, verify=True)
    same(regrouped, tpr.grid_cut(source, sink, links))
    assert regrouped.labels.chunks == lazy[0].chunks
    assert regrouped.stats.get("sweeps", 0) < as_given.stats["sweeps"]
