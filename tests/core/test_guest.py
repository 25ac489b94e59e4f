"""tpr shares its process: with the user's Taichi, with forks, with threads, and with its own callbacks."""

import concurrent.futures
import threading
import time

import numpy as np
import psutil
import pytest
from support import a_run, chiefly, posix_only, script

import tpr
from tpr.kernels.runtime.language import Array
from tpr.kernels.runtime.launch import kernel

TINY = "tpr.Graph.from_edges([0, 0, 1, 2], [1, 2, 3, 3], [4, 2, 3, 5])"


@pytest.mark.cpu_only
def test_a_cached_solve_never_imports_taichi():
    source = f"import sys, tpr; print(tpr.max_flow({TINY}, 0, 3).value, 'taichi' in sys.modules)"
    assert script(source) == ["5 False"]


@pytest.mark.cpu_only
def test_the_users_taichi_is_untouched():
    source = f"""
        import os, tpr
        before = dict(os.environ)
        print(tpr.max_flow({TINY}, 0, 3).value, before == dict(os.environ), 5e-324 * 1.0 > 0)
        import taichi as ti
        ti.init(ti.cpu, default_fp=ti.f32)
        own = ti.field(ti.i32, shape=1000)
        own.fill(7)
        print(tpr.init(), tpr.triangles(tpr.generate("rmat", scale=10), verify=True).verified)
        try: tpr.init("vulkan")
        except tpr.InputError as error: print(error)
        tpr.release()
        print(own.to_numpy().sum(), ti.lang.impl.current_cfg().default_fp)
    """
    first, _, beside, refusal, own = script(source, ENABLE_TAICHI_HEADER_PRINT=0, TI_SKIP_VERSION_CHECK="ON")
    assert (first, beside, own) == ("5 True True", "cpu True", "7000 f32")
    assert "has started Taichi itself" in refusal


@pytest.mark.cpu_only
@pytest.mark.parametrize("way", [pytest.param("fork", marks=posix_only("fork")), "spawn"])
def test_a_pool_after_a_call(way):
    source = f"""
        import multiprocessing, tpr
        tpr.init("cpu", 3)
        graphs = [tpr.generate("erdos-renyi", n=9000, edges=70_000, seed=seed) for seed in range(4)]
        here = [tpr.max_flow(graph).value for graph in graphs]
        with multiprocessing.get_context("{way}").Pool(2) as pool:
            there = pool.map_async(tpr.max_flow, graphs).get(120)
        print(here == [each.value for each in there] == [tpr.max_flow(graph).value for graph in graphs])
    """
    assert script(source, PYTHONWARNINGS="ignore") == ["True"]


@pytest.mark.kernels
@pytest.mark.slow_on_vulkan
def test_calls_from_many_threads_at_once(arch):
    graphs = [
        tpr.generate(
            "erdos-renyi",
            n=20_000 if arch == "cpu" else 60,
            seed=seed,
            edges=100_000 if arch == "cpu" else 400,
        )
        for seed in range(6)
    ]
    expected = [tpr.shortest_paths(graph, 0, verify=True).distance_sum for graph in graphs]
    with concurrent.futures.ThreadPoolExecutor(4) as threads:
        results = list(threads.map(lambda graph: tpr.shortest_paths(graph, 0), graphs * 3))
    assert [each.distance_sum for each in results] == expected * 3
    assert not any("compiled" in each.stats for each in results)


@kernel
def call_and_wait(flags: Array, patience: int):
    flags[0], waited = 1, 0
    while flags[1 + flags[3]] == 0 and waited < patience:
        waited += 1
        flags[4 + flags[3]] = waited  # as far as the compiler knows, this may be the flag
    flags[2] = flags[1]


@pytest.mark.cpu_only
def test_other_threads_run_during_a_launch():
    flags = np.zeros(5, np.int32)

    def answer():
        while not flags[0]:
            time.sleep(0.001)
        flags[1] = 1

    threading.Thread(target=answer, daemon=True).start()
    with a_run():
        call_and_wait(flags, 2**31 - 1)
    assert flags[2] == 1


@pytest.mark.kernels
@pytest.mark.parametrize("from_a_thread", chiefly([False, True], True))
@pytest.mark.slow_on_vulkan
def test_a_progress_callback_may_call_tpr(from_a_thread):
    outer, inner = (tpr.generate("road", width=side, height=side) for side in (14, 5))
    expected = [tpr.shortest_paths(graph, 0, verify=True).distances for graph in (outer, inner)]
    found, phases = [], set()

    def solve_inner():
        found.append(tpr.shortest_paths(inner, 0).distances)

    def callback(event):
        if (event.phase, bool(event.figures)) not in phases:
            phases.add((event.phase, bool(event.figures)))
            if from_a_thread:
                (thread := threading.Thread(target=solve_inner)).start()
                thread.join()
            else:
                solve_inner()

    assert np.array_equal(tpr.shortest_paths(outer, 0, progress=callback, timeout=120).distances, expected[0])
    assert len(found) >= 3
    assert all(np.array_equal(each, expected[1]) for each in found)


@pytest.mark.cpu_only
def test_memory_follows_the_graph_in_hand():
    small, process = tpr.generate("erdos-renyi", n=100), psutil.Process()
    large = tpr.generate("erdos-renyi", n=300_000, edges=2_000_000)
    tpr.max_flow(large)
    kept = process.memory_info().rss
    tpr.triangles(small)
    assert process.memory_info().rss < kept - 25 * large.m


@pytest.mark.cpu_only
@posix_only("fork")
def test_forks_during_another_threads_first_call():
    source = f"""
        import os, signal, threading, time, tpr
        first = threading.Thread(target=tpr.max_flow, args=({TINY}, 0, 3))
        first.start()
        children = []
        for _ in range(8):
            time.sleep(0.012)
            if not (child := os.fork()):
                signal.alarm(60)
                os._exit(tpr.max_flow({TINY}, 0, 3).value)
            children.append(child)
        print(*(os.waitstatus_to_exitcode(os.waitpid(each, 0)[1]) for each in children))
    """
    assert script(source, PYTHONWARNINGS="ignore") == ["5 5 5 5 5 5 5 5"]


@pytest.mark.cpu_only
@pytest.mark.parametrize("moment", ["_has_svml", "_condense"])
@posix_only("fork")
def test_a_fork_while_another_thread_holds_a_lock(moment):
    """That of llvmlite as it is imported, and that of a lazy attribute."""
    source = f"""
        import os, signal, sys, threading, time, tpr
        import tpr.kernels.runtime.direct.elf as elf; elf._MAGIC = b"?"  # as where LLVM loads the code
        def order(): return len(tpr.strong_components({TINY}).order)
        reached, inside = threading.Event(), []
        def pause(frame, event, _):
            inside.extend([True] * (frame.f_code.co_name == "{moment}"))
            if inside and not reached.is_set() and (frame.f_code.co_name, event) == ("__exit__", "call"):
                reached.set(); time.sleep(0.3)
        threading.setprofile(pause)
        threading.Thread(target=order).start()
        assert reached.wait(60)
        if not (child := os.fork()):
            signal.alarm(20)
            os._exit(order())
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    """
    assert script(source, PYTHONWARNINGS="ignore") == ["4"]
