"""The CUDA emulator itself. It runs in a child process, so that this one keeps the driver that it has."""

import math
import multiprocessing
import os
import struct

import emulator
import numpy as np
import psutil
import pytest
from emulator import probes
from emulator.probes import CudaError, count_ptx, run_ptx
from support import python, skip_for_lack

TAKE_A_TICKET = "atom.add.u64 %rd2, [%rd0], 1; setp.ne.u32 %p0, %r1, 0; @%p0 st.u64 [%rd1], %rd2;"
# The first cell flips between all zeros and all ones, while other threads read it.
FLIP = "setp.eq.u32 %p0, %r1, 0; atom.xor.b64 %rd2, [%rd0], -1; @%p0 ret;"
READ_WHOLE = "ld.u64 %rd2, [%rd0]; st.u64 [%rd1], %rd2;"
READ_HALVES = "ld.u32 %r2, [%rd0]; ld.u32 %r3, [%rd0+4]; st.v2.u32 [%rd1], {%r2, %r3};"
ALL_ONES = 2**64 - 1


@pytest.fixture(scope="module")
def child():
    if reason := emulator.why_unavailable():
        skip_for_lack(reason)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        yield pool


@pytest.fixture
def device(child):
    """device(**settings)(probe, *arguments) calls the probe in the child."""

    def with_settings(**changes):
        def call(*arguments, **keywords):
            return child.apply_async(probes.afresh, (changes, *arguments), keywords).get(timeout=120)

        return call

    return with_settings


def f64(value):
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def f32(value):
    return struct.unpack("<I", struct.pack("<f", value))[0]


ONE, THREE, TINY, MINUS_2_5, HUGE, NAN = (f"0d{f64(x):016X}" for x in (1, 3, 1e-30, -2.5, 1e30, math.nan))
# Each leaves its result in %r3, %rd3 or %p3.
RESULTS = {
    f"add.rn.f64 %rd3, {ONE}, {TINY};": f64(1),
    f"add.rp.f64 %rd3, {ONE}, {TINY};": f64(1) + 1,
    f"sub.rz.f64 %rd3, {ONE}, {TINY};": f64(1) - 1,
    f"div.rn.f64 %rd3, {ONE}, {THREE};": f64(1 / 3),
    f"fma.rn.f64 %rd3, 0d{f64(1 / 3):016X}, {THREE}, 0d{f64(-1):016X};": f64(-(2.0**-54)),
    f"min.f64 %rd3, {THREE}, {NAN};": f64(3),
    f"cvt.rni.s32.f64 %r3, {MINUS_2_5};": 2**32 - 2,
    f"cvt.rmi.s64.f64 %rd3, {MINUS_2_5};": 2**64 - 3,
    f"cvt.rpi.f64.f64 %rd3, {MINUS_2_5};": f64(-2),
    f"cvt.rzi.u32.f64 %r3, {MINUS_2_5};": 0,
    f"cvt.rzi.s64.f64 %rd3, {HUGE};": 2**63 - 1,
    "cvt.rn.f32.s32 %r3, 16777219;": f32(16777220),
    "cvt.rz.f32.s32 %r3, 16777219;": f32(16777218),
    "add.f32 %r3, 0f00000001, 0f00000001;": 2,
    "add.ftz.f32 %r3, 0f00000001, 0f00000001;": 0,
    f"setp.ne.f64 %p3, {NAN}, {ONE};": 0,
    f"setp.ltu.f64 %p3, {NAN}, {ONE};": 1,
    "setp.lt.u32 %p3, -1, 1;": 0,
    "div.s32 %r3, -7, 2;": 2**32 - 3,
    "div.s32 %r3, -2147483648, -1;": 2**31,
    "div.u32 %r3, 7, -1;": 0,
    "rem.s64 %rd3, -7, 2;": ALL_ONES,
    "mul.hi.u64 %rd3, -1, -1;": ALL_ONES - 1,
    "mul.wide.s32 %rd3, -65536, 65536;": 2**64 - 2**32,
    "shl.b32 %r3, 1, 32;": 0,
    "shr.s64 %rd3, -8, 70;": ALL_ONES,
    "shf.l.wrap.b32 %r3, 0x80000000, 1, 33;": 3,
    "bfe.s32 %r3, 0x60, 4, 3;": 2**32 - 2,
    "bfi.b32 %r3, 5, 0xFF, 4, 3;": 0xDF,
    "popc.b64 %r3, -1;": 64,
    "clz.b32 %r3, 0;": 32,
    "clz.b64 %r3, 1;": 63,
}


def test_instructions_give_the_results_that_ptx_defines(device):
    body = ""
    for cell, instruction in enumerate(RESULTS):
        widen = {"%r3,": "cvt.u64.u32 %rd3, %r3;", "%p3,": "selp.u64 %rd3, 1, 0, %p3;", "%rd3,": ""}
        body += f"{instruction} {widen[instruction.split()[1]]} st.u64 [%rd0+{8 * cell}], %rd3;\n"
    assert dict(zip(RESULTS, device()(run_ptx, body, threads=len(RESULTS)), strict=True)) == RESULTS


@pytest.mark.parametrize(
    ("instruction", "expected"),
    [
        ("shfl.sync.up.b32 %r3, %r0, 2, 0, -1;", lambda i: i - 2 if i % 32 >= 2 else i),
        ("shfl.sync.down.b32 %r3, %r0, 2, 31, -1;", lambda i: i + 2 if i % 32 < 30 else i),
        ("shfl.sync.bfly.b32 %r3, %r0, 5, 31, -1;", lambda i: i ^ 5),
        ("shfl.sync.idx.b32 %r3, %r0, 3, 0x181F, -1;", lambda i: i // 8 * 8 + 3),
        ("vote.sync.ballot.b32 %r3, %p0, -1;", lambda i: 2**32 - 1 if i < 32 else 0xFF),
        ("vote.sync.all.pred %p1, %p0, -1; selp.u32 %r3, 1, 0, %p1;", lambda i: i < 32),
        ("@!%p0 ret; activemask.b32 %r3;", lambda i: 2**32 - 1 if i < 32 else 0xFF if i < 40 else 0),
        ("bar.red.popc.u32 %r3, 0, %p0;", lambda i: 40),
    ],
)
def test_threads_exchange_values(device, instruction, expected):
    body = f"setp.lt.u32 %p0, %r0, 40; {instruction} st.u32 [%rd1], %r3;"
    assert device()(run_ptx, body, threads=64) == [expected(i) for i in range(64)]


@pytest.mark.parametrize(("block", "shape"), [(32, {}), (1024, {}), (128, emulator.REALISTIC)])
def test_taichi_reduces_in_warps_and_in_shared_memory(device, block, shape):
    values = np.random.default_rng(0).integers(1000, size=5 * 1024, dtype=np.int32)
    answers, trace = device(**shape, trace=True)(probes.taichi_sums, values, block)
    total, by_block = int(values.sum()), values.reshape(-1, block).sum(axis=1).tolist()
    assert answers == (total, total << 32, np.bitwise_count(values).sum(), by_block)
    assert {emulator.python_name(launch.kernel) for launch in trace} == {"add_up"}
    # Every thread adds its part of a 64-bit sum, even in the idle blocks that the emulator skips.
    reduction = next(launch for launch in trace if launch.blocks > 1)
    assert reduction.hottest_atomics == reduction.blocks * reduction.block_size


@pytest.mark.parametrize(
    ("read", "interleave", "is_torn"),
    [(READ_HALVES, True, True), (READ_WHOLE, True, False), (READ_HALVES, False, False)],
)
def test_a_read_in_two_halves_is_torn_by_another_block(device, read, interleave, is_torn):
    seen = device(interleave=interleave)(run_ptx, FLIP + read, blocks=64)
    assert bool(set(seen) - {0, ALL_ONES}) == is_torn


def test_the_seed_decides_the_schedule(device):
    first, again, other = (device(seed=seed)(run_ptx, TAKE_A_TICKET, 2, 32) for seed in (1, 1, 2))
    assert first == again != other
    assert device(interleave=False)(run_ptx, TAKE_A_TICKET, 2, 32) == [64, *range(1, 64)]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("brev.b32 %r3, %r0;", "unknown instruction brev in `brev.b32 %r3, %r0;`"),
        ("add.sat.s32 %r3, %r0, 1;", r"unknown modifier \.sat"),
        ("mov.u32 %r3, %clock;", "unknown operand %clock"),
        ("add.s32 %r3, %r0;", "unknown number of operands"),
        (".loc 1 2 3", "unknown syntax"),
        ("setp.eq.u32 %p0, %r0, 5; @%p0 ret; bar.sync 0;", "a barrier that only some threads reach"),
        ("setp.eq.u32 %p0, %r0, 5; @%p0 bar.sync 0;\n@!%p0 bar.sync 0;", "only some threads reach"),
        ("setp.eq.u32 %p0, %r0, 5; @%p0 bar.sync 0; bar.warp.sync -1;", "only some threads reach"),
        ("bar.warp.sync 1;", "mask leaves out its own thread"),
        ("ld.u64 %rd2, [%rd0+4];", "MISALIGNED_ADDRESS: a misaligned access"),
        ("st.u8 [%rd1+8], 1;", "ILLEGAL_ADDRESS: .* by thread 31 of block 0 in probe"),
        ("ld.u8 %r3, [%rd0+-1];", "outside device memory"),
        ("st.shared.u32 [scratch+4096], 1;", "outside device memory"),
    ],
)
def test_mistakes_are_named(device, body, complaint):
    with pytest.raises(CudaError, match=complaint):
        device()(run_ptx, body, threads=32)


def test_counts_on_a_known_case(device):
    last_thread_reads = "setp.eq.u32 %p0, %r1, 63; @%p0 ld.u64 %rd2, [%rd1]; ld.shared.u32 %r3, [scratch];"
    counts, trace = device(trace=True)(count_ptx, TAKE_A_TICKET + last_thread_reads, 2, 32, launches=5)
    assert trace == 5 * [emulator.Launch("probe", 2, 32, longest_thread=3, hottest_atomics=64)]
    assert counts._replace(driver_calls=0) == emulator.Counts(
        bytes_to_device=512,
        bytes_to_host=512,
        launches=5,
        syncs=1,
        accesses_in_series=15,
        hottest_atomics_sum=320,
        hottest_atomics_max=64,
        live_bytes=0,
        peak_bytes=512,
        devices_used=1,
        driver_calls=0,
        lone_launches=0,
        most_queued=0,
    )


@pytest.mark.parametrize("size", [64, (5 << 20) + 8])
def test_fresh_memory_holds_garbage(device, size):
    fresh, cleared = device()(probes.last_words_of_allocation, size)
    assert fresh.all() and not cleared.any()


def test_fresh_shared_memory_holds_garbage(device):
    body = "ld.shared.u64 %rd2, [scratch]; st.u64 [%rd1], %rd2; st.shared.u64 [scratch], 0;"
    assert all(device(interleave=False)(run_ptx, body, blocks=2))


def test_memory_has_a_limit_and_costs_nothing_untouched(device):
    with pytest.raises(CudaError, match="OUT_OF_MEMORY"):
        device(memory_mb=100)(probes.ask, "cuMemAlloc_v2", (100 << 20) + 1)
    process = psutil.Process(device()(os.getpid))
    before = process.memory_info().rss
    huge = device()(probes.ask, "cuMemAlloc_v2", 4 << 30)
    device()(probes.cuda, "cuMemsetD8_v2", huge, 0, 4 << 30)
    grown = process.memory_info().rss - before
    device()(probes.cuda, "cuMemFree_v2", huge)
    assert grown < 64 << 20


def test_a_context_belongs_to_its_thread(device):
    assert device()(probes.allocate_on_two_threads) == ("CUDA_SUCCESS", "CUDA_ERROR_INVALID_CONTEXT")


def test_only_allocated_pointers_are_on_the_device(device):
    assert device()(probes.locate_pointers) == ["CUDA_SUCCESS", *3 * ["CUDA_ERROR_INVALID_VALUE"]]


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ({"fail_init": True}, "NO_DEVICE"),
        ({"fail_context": True}, "DEVICE_UNAVAILABLE"),
        ({"fail_load": True}, "INVALID_PTX"),
        ({"time_out_after": 2}, "LAUNCH_TIMEOUT"),
    ],
)
def test_injected_faults_fail_their_call(device, fault, error):
    assert device(time_out_after=3)(run_ptx, TAKE_A_TICKET, launches=3) == [3]
    with pytest.raises(CudaError, match=error):
        device(**fault)(run_ptx, TAKE_A_TICKET, launches=3)


def test_a_time_out_is_sticky(device):
    assert set(device()(probes.allocate_after_a_time_out)) == {"CUDA_ERROR_LAUNCH_TIMEOUT"}


def test_a_faulty_device_loses_atomics_in_silence(device):
    assert 32 < device(lose_atomics=4)(run_ptx, TAKE_A_TICKET, 2, 32)[0] < 64


def test_loaded_modules_are_assembled(device):
    if not emulator.find_ptxas():
        skip_for_lack("needs ptxas")
    device()(run_ptx, "st.u64 [%rd1], 12345;")
    usage = emulator.assemble(device()(emulator.loaded_modules)[-1:])
    assert list(usage) == ["probe"]
    assert usage["probe"].registers > 0 and usage["probe"].spilled_bytes == 0


def test_a_command_and_its_settings_reach_the_emulator(child, monkeypatch):
    monkeypatch.setenv("TPR_EMULATOR_FAIL_INIT", "1")
    program = "import ctypes, sys; sys.exit(ctypes.CDLL('libcuda.so').cuInit(0))"
    assert python("-m", "tests.emulator", "python", "-c", program).returncode == 100
