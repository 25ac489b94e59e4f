"""tpr's own CUDA runtime: what it sends, whom it shares the GPU with, and what a failing device costs."""

import ctypes
import gc
import json
import os
import re

import emulator
import numpy as np
import pytest
from emulator import probes
from on_emulator import cache_without_verdicts, run
from support import SAMPLES, a_run, python, records

import tpr
from tpr.kernels.runtime.direct import ptx
from tpr.kernels.runtime.direct.variants import name_of
from tpr.kernels.runtime.language import Input, Output, Template
from tpr.kernels.runtime.launch import kernel
from tpr.kernels.runtime.tuning import tuning
from tpr.kernels.runtime.workspace import Workspace, acquire

pytestmark = [pytest.mark.kernels, pytest.mark.emulated]


class Cells(Workspace):
    def declare(self):
        self.narrow, self.wide, self.real = self.per_vertex(np.int32, np.int64, np.float64)


@kernel
def count_up(cells: Template, n: int):
    for i in range(n):
        cells.narrow[i] += 1


@kernel
def copy(n: int, given: Input, copied: Output):
    for i in range(n):
        copied[i] = given[i]


def bytes_sent(call, *arguments):
    emulator.reset_counts()
    call(*arguments)
    return emulator.counts().bytes_to_device


def test_a_cached_solve_never_imports_taichi():
    assert run('tpr.init("cuda"); solve(); print("taichi" in sys.modules)') == ["cuda", "False"]


def test_arguments_and_roots_are_sent_only_when_they_change():
    with a_run():
        (cells := acquire(Cells, 9)).narrow.fill(9, 0)
        count_up(cells, 9)
        assert [bytes_sent(count_up, cells, n) for n in (9, 5, 5)] == [0, 32, 0]
        assert cells.narrow.download(9).tolist() == [4] * 5 + [2] * 4
        (larger := acquire(Cells, 90_000)).narrow.fill(9, 0)
        assert bytes_sent(count_up, larger, 5) > 0
        assert larger.narrow.at(np.array([5, 4])).tolist() == [0, 1]


@pytest.mark.parametrize("value", [0, -1, 7, 2**31 - 1])
def test_fields_are_filled_with_any_value(value):
    with a_run():
        cells = acquire(Cells, 9)
        for field in (cells.narrow, cells.wide, cells.real):
            field.upload(np.arange(9))
            field.fill(7, value)
            assert field.download(9).tolist() == [value] * 7 + [7, 8]


def test_a_graph_stays_on_the_gpu_while_it_lives():
    graph = tpr.generate("erdos-renyi", n=3000, edges=40_000)
    with emulator.configured(interleave=False):
        first, second = (bytes_sent(tpr.strong_components, graph) for _ in range(2))
    assert first > 8 * graph.m > 20 * second
    held = emulator.counts().live_bytes
    del graph
    gc.collect()
    with a_run():
        pass
    assert held - emulator.counts().live_bytes >= 8 * 40_000


def test_a_read_only_view_of_changing_memory_is_sent_again():
    view = (changing := np.zeros(4, np.int32)).view()
    view.flags.writeable = False
    for changing[:] in (1, 2):
        with a_run():
            copy(4, view, copied := np.empty(4, np.int32))
        assert copied.tolist() == changing.tolist()


@pytest.mark.parametrize("multiprocessors", [1, 30])
def test_grids_are_sized_from_the_device(multiprocessors):
    tpr.release()
    with emulator.configured(multiprocessors=multiprocessors, blocks_per_multiprocessor=16, trace=True):
        emulator.reset_counts()
        tpr.shortest_paths(tpr.Graph.from_edges([0], [1]), 0)
        shapes = {(each.blocks, each.block_size) for each in emulator.launches()}
    tpr.release()
    # A multiprocessor holds 1,536 threads, and a loop of one block's length gets one block.
    assert shapes - {(1, 256)} == {(1, 1), (1, 1024), (12 * multiprocessors, 256)}


def test_release_frees_all_memory():
    source = 'tpr.init("cuda"); solve(); tpr.release(); print(emulator.counts().live_bytes); solve()'
    assert run(source) == ["cuda", "0", "cuda"]


def test_a_chosen_gpu_leaves_the_threads_own_context():
    with emulator.configured(devices=2):
        own = probes.ask("cuDevicePrimaryCtxRetain", 0)
        probes.cuda("cuCtxSetCurrent", own)
        tpr.init("cuda", gpu=1)
        emulator.reset_counts()
        assert tpr.shortest_paths(tpr.Graph.from_edges([0], [1], [5]), 0).distances.tolist() == [0, 5]
        assert (emulator.counts().devices_used, probes.ask("cuCtxGetCurrent")) == (0b10, own)
        for arch in ("cuda", "auto"):
            with pytest.raises(tpr.InputError, match="there is no GPU 2: this process sees 2"):
                tpr.init(arch, gpu=2)
        status, (line,) = records("scc", SAMPLES / "ferries.csv", "--gpu", 2)
        assert (status, "there is no GPU 2" in line["error"]) == (2, True)
        tpr.release()
    probes.cuda("cuCtxSetCurrent", ctypes.c_void_p())


def test_workers_take_the_gpus_in_turn():
    source = """
import multiprocessing
from tpr.running import spread
started = multiprocessing.Value("i")
for _ in range(3):
    spread._start_worker(started)
    tpr.init("cuda"); emulator.reset_counts(); solve(); print(emulator.counts().devices_used)
"""
    assert run(source, devices=2)[1::2] == ["1", "2", "1"]


def test_reading_never_touches_the_gpu(tmp_path, launched):
    tpr.write(tpr.generate("erdos-renyi", n=90_000, edges=300_000), tmp_path / "big.gr")
    emulator.reset_counts()
    assert tpr.read(tmp_path / "big.gr").m == 300_000
    assert launched()["tpr.kernels.text.tokenizer._parse"] > 0
    assert emulator.counts().launches == 0


def test_a_graph_that_does_not_fit():
    source = """
huge = tpr.Graph.from_edges(graph.tails, graph.heads, n=9_000_000)
race(huge); race()
tpr.init("cuda")
try: solve(huge)
except tpr.OutOfMemoryError: print("refused")
solve()
"""
    assert run(source, memory_mb=160) == [
        "cpu ran on the cpu alone: the GPU's memory is full",
        "cuda",
        "refused",
        "cuda",
    ]


def test_graphs_that_were_kept_make_room():
    source = """
tpr.init("cuda")
graphs = [tpr.generate("erdos-renyi", n=20_000, edges=30_000, seed=seed) for seed in range(8)]
for each in graphs: solve(each)
"""
    assert run(source, memory_mb=5, interleave=0) == ["cuda"] * 8


def test_the_compiler_needs_no_gpu(tmp_path):
    for entry in (cache := cache_without_verdicts(tmp_path)).glob("*/tpr_kernels_paths_graph__start_*"):
        entry.unlink()
    source = 'tpr.init("cuda"); os.environ["TPR_EMULATOR_FAIL_INIT"] = "1"; solve()'
    assert run(source, TPR_CACHE_DIR=cache) == ["cuda"]
    assert list(cache.glob("*/tpr_kernels_paths_graph__start_*"))


def test_one_set_of_ptx_serves_every_newer_card():
    source = 'tpr.init("cuda"); solve(); print(tpr.core.device.backend("cuda").library.cache.folder)'
    assert run(source, capability=75) == run(source, capability=120)


def test_a_driver_with_only_the_numbered_name():
    source = """
import ctypes
load = ctypes.CDLL
ctypes.CDLL = lambda name, **more: load("/nonexistent" if name == "libcuda.so" else name, **more)
tpr.init("cuda"); solve()
"""
    assert run(source) == ["cuda"]


@pytest.mark.parametrize("method", ["merge", "tiled"])
def test_a_stop_does_not_wait_for_a_long_queue(method, monkeypatch):
    monkeypatch.setattr(tuning, "edges_per_launch", 1)
    monkeypatch.setattr(tuning, "rows_per_launch", 1)
    graph, seen = tpr.generate("erdos-renyi", n=4000, edges=8000), []

    def stop(event):
        if "remaining" in event.figures:
            seen.append(emulator.counts().launches)
            emulator.reset_counts()
            if len(seen) == 5:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tpr.triangles(graph, method=method, progress=stop)
    assert min(seen) > 0 == emulator.counts().launches  # each report came after its work, and none was left


def test_no_kernel_loads_a_fields_address_from_global_memory():
    tpr.max_flow(tpr.generate("erdos-renyi", n=50, edges=300))
    gpu = tpr.core.device.backend("cuda")
    codes = [gpu.library.code(name_of(kernel, rest), kernel, rest, None) for kernel, *rest in gpu._programs]
    texts = [ptx.Module.decode(each).ptx for each in codes if b"frontier_on_gpu_advance" in each]
    assert texts
    for text in (entry for each in texts for entry in each.split(".entry")[1:]):
        loaded = set(re.findall(r"ld(?:\.global)?\.[bu]64\s+(%rd\d+)", text))
        assert "ld.const" in text and not loaded & set(re.findall(r"\[(%rd\d+)", text))
        assert not re.search(r"atom\S*\.add\.u64.*, 0;", text)


def test_a_gpu_that_computes_wrongly_is_found_out_and_remembered(tmp_path):
    cache = cache_without_verdicts(tmp_path)
    first = run("race()", lose_atomics=50, seed=0, TPR_CACHE_DIR=cache)
    later = run("race()", TPR_CACHE_DIR=cache)
    assert first[0].startswith("cpu ran on the cpu alone: the GPU gave a wrong answer")
    assert later == first
    again = run('tpr.core.device.backend("cuda", retest=True); race()', TPR_CACHE_DIR=cache)
    assert again == ["cuda"]


def test_a_passed_self_test_is_remembered(tmp_path):
    source, cache = 'tpr.init("cuda"); print(emulator.counts().launches)', cache_without_verdicts(tmp_path)
    (first,), (later,) = (run(source, TPR_CACHE_DIR=cache) for _ in range(2))
    assert int(later) == 0 < int(first)


def test_taichis_launcher_takes_over_but_never_races(tmp_path):
    for entry in (cache := cache_without_verdicts(tmp_path)).glob("*/*frontier_on_gpu*"):
        entry.unlink()
    source = """
from tpr.kernels import self_test
tpr.init("cpu"); tpr.shortest_paths(graph, 0, verify=True)
sys.executable = "/nonexistent"; tpr.release()
passes = self_test._passes  # on the launcher it would compile for half a minute
self_test._passes = lambda backend, listener: not backend.keeps_rows or passes(backend, listener)
tpr.init("cuda"); solve(method="sweep"); print("taichi" in sys.modules, tpr.init("auto"))
"""
    assert run(source, TPR_CACHE_DIR=cache, interleave=0) == ["cuda", "True cpu"]


@pytest.mark.parametrize("fault", ["fail_init", "fail_context", "fail_load"])
def test_a_driver_that_does_not_start(fault):
    source = """
race(); race()
try: tpr.init("cuda"); solve()
except tpr.TprError as error: print(error)
"""
    first, second, refusal = run(source, **{fault: 1})
    assert (first[:3], second[:3], "CUDA_ERROR" in refusal) == ("cpu", "cpu", True)


@pytest.mark.parametrize("launches", [0, 9, 20])
def test_a_fault_during_a_race(launches):
    before, *later = run(
        f"race(); tpr.release(); emulator.configure(time_out_after={launches}); race(); race()"
    )
    assert before == "cuda"
    assert [line.partition(" in ")[0] for line in later] == 2 * [
        "cpu ran on the cpu alone: the GPU failed: CUDA_ERROR_LAUNCH_TIMEOUT"
    ]


def test_every_call_after_a_fault_fails_as_a_run():
    source = """
tpr.init("cuda"); solve(); emulator.time_out()
for _ in range(2):
    try: solve()
    except tpr.RunError: print("failed")
tpr.init("cpu"); solve()
"""
    assert run(source) == ["cuda", "failed", "failed", "cpu"]


@pytest.mark.parametrize("spreading", [(), ("--jobs", 1)])
def test_a_fault_costs_a_batch_on_cuda_one_input(spreading):
    inputs = [SAMPLES / "ferries.csv", "generate:road,width=40,height=40", SAMPLES / "ferries.csv"]
    options = ("--arch", "cuda", "--method", "sweep", "--json", *spreading)
    records("shortest-path", *inputs[:2], *options[:4])  # a compiler's own launches would use up the count
    faulty = {**os.environ, "TPR_EMULATOR_TIME_OUT_AFTER": "100"}
    done = python("main.py", "--batch", "shortest-path", *inputs, *options, env=faulty)
    first, second, third = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, "the GPU failed" in second["error"]) == (1, True)
    assert (third["arch"], third["result"]) == ("cuda", first["result"])


def test_threads_forks_and_exit():
    source = """
import concurrent.futures, multiprocessing
tpr.init("cuda")
def quietly(_): return tpr.shortest_paths(graph, 0, verify=True).arch
with concurrent.futures.ThreadPoolExecutor(3) as threads:
    print(*threads.map(quietly, range(4)))
tpr.init("auto"); tuning.race_after_ms = 0
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(*pool.map(quietly, range(2)))
race()
"""
    assert run(source, PYTHONWARNINGS="ignore") == ["cuda cuda cuda cuda", "cpu cpu", "cuda"]


def test_the_users_taichi_on_the_same_gpu():
    source = """
tpr.init("cuda"); solve()
import taichi as ti
ti.init(ti.cuda, enable_fallback=False, offline_cache=False)
own = ti.field(ti.i32, shape=4); own.fill(7)
solve(); tpr.release(); print(own.to_numpy().sum())
ti.reset(); solve()
"""
    first, _, beside, own, last = run(source, TI_SKIP_VERSION_CHECK="ON", ENABLE_TAICHI_HEADER_PRINT=0)
    assert (first, beside, own, last) == ("cuda", "cuda", "28", "cuda")


def test_processes_and_dask_workers():
    from distributed import LocalCluster

    job = ("shortest-path", *[SAMPLES / "ferries.csv"] * 3, "--arch", "cuda", "--verify")
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        for spreading in (("--jobs", 2), ("--scheduler", cluster.scheduler_address)):
            status, lines = records(*job, *spreading)
            assert status == 0, (spreading, lines)
            assert [(line["arch"], line["result"]["reached"]) for line in lines] == [("cuda", 6)] * 3
