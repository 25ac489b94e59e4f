"""Loops that ask for vector lanes get them, and what LLVM is told of a kernel is true.

Every other test takes part too: `conftest` refuses to load a kernel with such a loop left scalar.
"""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, a_run, script

import tpr
from tpr.core.arrays import narrow
from tpr.kernels.primitives.vectors import vectorised
from tpr.kernels.runtime.direct.annotating import annotated
from tpr.kernels.runtime.direct.lowering import optimised_kernel
from tpr.kernels.runtime.language import PREFETCH_MARK, Array, Input, Output, ti
from tpr.kernels.runtime.launch import cpu_kernel

pytestmark = pytest.mark.cpu_only


@cpu_kernel
def wrapping_sums(n: int, shift: int, values: Input, overflows: Output):
    for _ in range(1):
        for i in range(n):
            vectorised()
            overflows[i] = ti.select(values[i + shift] + 1 < values[i + shift], 1, 0)


@cpu_kernel
def recurrence(n: int, values: Array):
    for _ in range(1):
        mixed = 1
        for i in range(n):
            vectorised()
            mixed = (mixed * mixed >> 3) ^ values[i]
            values[i] = mixed


@pytest.mark.parametrize("n", [1, 15, 16, 17, 100])
def test_only_the_sums_of_an_index_may_not_wrap(n):
    values = np.resize(np.array([2**31 - 1, 5, -(2**31)], np.int32), n + 2)
    with a_run():
        wrapping_sums(n, 2, values, overflows := np.empty(n, np.int32))
    assert np.array_equal(overflows, values[2:] == 2**31 - 1)


def test_a_loop_that_stays_scalar_is_caught():
    with a_run(), pytest.raises(AssertionError, match="asks for vectors"):
        recurrence(40, np.ones(40, np.int32))


@pytest.mark.extra
@pytest.mark.parametrize(
    ("triple", "processor", "register"),
    [
        ("x86_64-pc-windows-msvc", "x86-64-v3", "%ymm"),
        ("x86_64-unknown-linux-gnu", "x86-64", "%xmm"),
        ("x86_64-unknown-linux-gnu", "x86-64-v4", "%zmm"),
        ("aarch64-unknown-linux-gnu", "generic", ".4s"),
    ],
)
def test_the_waves_are_vectorised_for_other_processors(triple, processor, register, tmp_path):
    source = f"""
        import os, sys, numpy as np, llvmlite.binding as llvm
        sys.path.insert(0, {str(ROOT)!r})
        from tpr.kernels.maxflow.network.grid import Grid
        from tpr.kernels.maxflow.waves.blocks import Waves
        from tpr.kernels.maxflow.waves.sweeps import sweep
        from tpr.kernels.runtime.direct import compiler, lowering, machine
        llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
        try:
            target = llvm.Target.from_triple({triple!r}).create_target_machine({processor!r})
        except RuntimeError:
            sys.exit(print("no target"))
        machine.target_machine, lowering.object_of = lambda: target, target.emit_assembly
        os.chdir({str(tmp_path)!r})
        variant = (Grid, np.dtype("i4")), (Waves, np.dtype("i4")), False, None, None, None, None
        code = compiler._ForCpu().build("sweep", sweep, variant)
        print(lowering.SCALAR_LOOP in code, code.count({register!r}) > 50)
    """
    if (printed := script(source)) == ["no target"]:
        pytest.skip(f"this llvmlite cannot compile for {triple}")
    assert printed == ["False True"]


def task(*lines):
    head = "define void @function_body(%struct.RuntimeContext* %0, i32 %1) {"
    return annotated("\n".join([head, *(f"  {line}" for line in lines), "}"]), 8).split("\n")


def test_a_kernel_with_a_task_missing_is_refused():
    tasks = [f"define void @k_kernel_{place}_serial(ptr %0) {{\n  ret void\n}}" for place in (0, 2)]
    with pytest.raises(RuntimeError, match="lacks a task"):
        optimised_kernel(tasks, [], "k", [], 0, None)


def test_only_the_runtime_and_the_arguments_count_as_unchanging():
    marked = task(
        "%2 = call %struct.LLVMRuntime* @RuntimeContext_get_runtime(%struct.RuntimeContext* %0)",
        "%3 = call i8* @get_temporary_pointer(%struct.LLVMRuntime* %2, i64 0)",
        "%4 = load i32, i32* %3, align 4",
        "%5 = getelementptr %struct.RuntimeContext, %struct.RuntimeContext* %0, i32 0, i32 0",
        "%6 = load { i32* }*, { i32* }** %5, align 8",
        "%7 = getelementptr { i32* }, { i32* }* %6, i32 0, i32 0",
        "%8 = load i32*, i32** %7, align 8",
        "%9 = getelementptr i32, i32* %8, i32 %4",
        "%10 = load i32, i32* %9, align 4",
    )
    assert [line.split()[0] for line in marked if "invariant" in line] == ["%2", "%6", "%8"]


@pytest.mark.parametrize(
    "loading",
    [["%3 = load i32, i32* %1, align 4"], ["%2 = load i64, i64* %1, align 8", "%3 = trunc i64 %2 to i32"]],
)
@pytest.mark.parametrize("mark", [PREFETCH_MARK, PREFETCH_MARK + 1])
def test_a_marked_load_becomes_a_prefetch(loading, mark):
    lines = task(*loading, f"%4 = xor i32 %3, {mark}", "store i32 %4, i32* %5")
    expected = "  call void @llvm.prefetch.p0(ptr %1," if mark == PREFETCH_MARK else "  store i32 %4,"
    assert lines[len(loading) + 2].startswith(expected)


@pytest.mark.kernels
@given(
    values=st.lists(st.integers(-(2**31), 2**31 - 1) | st.integers(-(2**63), 2**63 - 1), min_size=8),
    copies=st.integers(1, 9),
)
def test_narrowing_finds_the_range(values, copies):
    copy, least, greatest = narrow(wide := np.tile(np.array(values, np.int64), copies))
    assert (least, greatest, copy.tolist()) == (min(values), max(values), wide.astype(np.int32).tolist())


@pytest.mark.parametrize("place", [0, 77_777, 199_999])
def test_one_bad_end_among_many_is_refused(place, launched):
    (tails := np.arange(200_000))[place] = -3
    with pytest.raises(tpr.InputError, match="holds -3"):
        tpr.Graph.from_edges(tails, tails)
    assert launched()["tpr.kernels.primitives.narrowing._narrow"] == 1
