"""Volumes on real worker processes, from Python and by the command."""

import time

import dask.array as da
import numpy as np
import psutil
import pytest
import tifffile
import zarr
from distributed import Client
from hypothesis import given, settings
from support import batch, records
from test_grids import seeds
from test_volumes import in_any_chunks, lazily, same
from volumes import noisy, seeds_only

import tpr
from tpr.tasks.pictures import large

pytestmark = [pytest.mark.cpu_only, pytest.mark.extra]


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "700MB", "host": "127.0.0.1"}
    with Client(**options, dashboard_address="127.0.0.1:0", set_as_default=False, silence_logs=50) as client:
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current():
        yield cluster


def becomes_empty(client):
    for _ in range(200):
        held = client.run(lambda dask_worker: len(dask_worker.state.tasks))
        if not client.cluster.scheduler.tasks and not any(held.values()):
            return True
        time.sleep(0.05)
    return False


@settings(max_examples=4)
@given(rng=seeds)
def test_any_chunks_give_the_cut_in_memory(client, rng):
    costs = rng.choice([noisy, seeds_only])(rng, tuple(rng.integers(6, 14, 3)))
    lazy = da.from_array(costs[0], tuple(rng.integers(4, 9, 3))), *in_any_chunks(rng, costs[1:])
    cut = tpr.grid_cut(*lazy, verify=True)
    assert becomes_empty(client)
    same(cut, tpr.grid_cut(*costs))


def test_a_killed_worker_costs_no_sweep(client):
    costs, heard = seeds_only(np.random.default_rng(0), (24, 12, 12)), []

    def kill(event):
        heard.extend([event.figures["sweep"]] if "sweep" in event.figures else [])
        if heard[-1:] == [3] and "sweep" in event.figures:
            address = max(held := client.has_what(), key=lambda each: len(held[each]))
            next(
                psutil.Process(each.pid)
                for each in client.cluster.workers.values()
                if each.worker_address == address
            ).kill()

    cut = tpr.grid_cut(*lazily(costs, 6), progress=kill, verify=True)
    same(cut, tpr.grid_cut(*costs))
    assert heard == list(range(1, cut.stats["sweeps"] + 1)) and len(heard) > 3
    client.wait_for_workers(2)


def test_an_interrupt_a_time_out_and_bad_input_leave_nothing(client):
    def interrupt(event):
        if event.figures.get("sweep") == 2:
            raise KeyboardInterrupt

    costs = lazily(seeds_only(np.random.default_rng(0), (24, 12, 12)), 6)
    slow = costs[0].map_blocks(lambda block: time.sleep(0.3) or block, meta=costs[0]._meta)
    for given_costs, options, error in (
        (costs, {"progress": interrupt}, KeyboardInterrupt),
        ((slow, *costs[1:]), {"timeout": 0.5}, tpr.TimeLimitError),
        ((*costs[:2], [-each for each in costs[2]]), {}, tpr.InputError),
    ):
        with pytest.raises(error) as raised:  # which keeps the frames alive
            tpr.grid_cut(*given_costs, **options)
        assert becomes_empty(client), raised


def test_a_chunk_too_large_for_a_worker(client):
    costs = da.zeros((2000,) * 3, dtype=np.int32, chunks=500)
    with pytest.raises(tpr.OutOfMemoryError, match=r"chunks of (\d\d+) x \1 x \1 would fit"):
        tpr.grid_cut(costs, costs, 1)


Z, Y, X = np.ogrid[:20, :30, :40]
BALL = (Z - 10) ** 2 + (Y - 15) ** 2 + (X - 22) ** 2 < 81
SCAN = (np.random.default_rng(0).normal(0, 25, BALL.shape) + 80 * BALL - 500).astype(np.int16)


def stored(path, array, **options):
    zarr.open_array(path, mode="w", shape=array.shape, dtype=array.dtype, **options)[...] = array


def mask_in_memory(*options):
    np.save("scan.npy", SCAN)
    status, (record,) = records("segment", "scan.npy", "--output", "whole.npy", *options)
    assert (status, record["method"] != "region-discharge") == (0, True)
    return np.load("whole.npy"), record["result"]


@pytest.mark.parametrize(
    ("name", "output"), [("scan.zarr", "a.zarr"), ("scan.npy", "a.tif"), ("scan.tif", "a.npy")]
)
def test_the_command_on_a_scheduler(name, output, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(large, "_MOST_CELLS", 17**3)
    stored("scan.zarr", SCAN, chunks=(8, 8, 8))
    tifffile.imwrite("scan.tif", SCAN, compression="lzw")
    marks = np.zeros(SCAN.shape, np.uint8)
    marks[10, 12:18, 18:26], marks[1] = 7, 3
    np.save("seeds.npy", marks)
    options = ["--seeds", "seeds.npy"] * (name == "scan.tif")
    expected, result = mask_in_memory(*options)
    options += ["--scheduler", cluster.scheduler.address, "--verify", "--memory", "1MB"]
    status, (record,) = records("segment", name, "--output", output, *options)
    assert (status, record["result"], record["stats"]["chunks"] > 8) == (0, result, True)
    read = {"a.zarr": lambda path: zarr.open(path, mode="r")[...], "a.tif": tifffile.imread, "a.npy": np.load}
    assert np.array_equal(read[output](output) > 0, expected)
    assert (expected == BALL).mean() > 0.99


@pytest.mark.parametrize("depth", [20, 24])  # on both sides of the size from which cells are sampled
def test_hidden_cells_leave_the_same_model(depth, cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scan = np.random.default_rng(1).normal(0, 1, (depth, 50, 60)) + (np.arange(50)[:, None] > 20)
    scan[..., :25] = np.nan
    np.save("scan.npy", scan)
    (whole,) = records("segment", "scan.npy")[1]
    (chunked,) = records(
        "segment", "scan.npy", "--scheduler", cluster.scheduler.address, "--checkpoint", "c"
    )[1]
    assert (chunked["result"], chunked["method"]) == (whole["result"], "region-discharge")
    (tmp_path / "short.npy").write_bytes((tmp_path / "scan.npy").read_bytes()[:999])
    assert "cut short" in batch("segment", "short.npy", "--checkpoint", "c")[2]


def test_the_command_on_its_own_cluster(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored("scan.zarr", SCAN, chunks=(8, 8, 8))
    stored("mask.zarr", np.ones(3))
    status, (record,) = records("segment", "scan.zarr", "--output", "mask.zarr", "--memory", "1GB")
    assert (status, "1 worker of 700 MB" in record["notes"][0]) == (0, True)
    assert np.array_equal(zarr.open("mask.zarr", mode="r")[...], mask_in_memory()[0])
    assert not list(tmp_path.glob(".tpr*"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--output", "scan.zarr"], "would overwrite"),
        (["--output", "work.zarr"], "is no Zarr array"),
        (["--output", "lab.zarr"], "is no Zarr array"),
        (["--output", "no/mask.zarr"], "no/mask.zarr: its folder"),
        (["--output", "mask.png"], "a volume's mask needs"),
        (["--full"], "only a mask"),
        (["--memory", "100MB"], "--memory 900MB or more"),
        (["--memory", "lots"], "such as 4GB"),
    ],
)
def test_the_command_refuses_before_any_work(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stored("scan.zarr", SCAN)
    zarr.open_group("lab.zarr", mode="w")
    (tmp_path / "work.zarr").mkdir()
    (tmp_path / "work.zarr" / "thesis.txt").touch()
    status, _, errors = batch("segment", "scan.zarr", *options)
    assert (status, message in errors) == (2, True), errors
