"""What test_emulator.py runs in its child process: PTX through the driver API, and plain Taichi kernels."""

import ctypes
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from . import control

_MODULE = """
.version 7.1
.target sm_86
.address_size 64
.visible .entry probe(.param .u64 argument)
{{
    .reg .pred %p<4>;
    .reg .b32 %r<8>;
    .reg .b64 %rd<8>;
    .shared .align 8 .b8 scratch[4096];
    ld.param.u64 %rd0, [argument];
    mov.u32 %r0, %tid.x;
    mov.u32 %r1, %ntid.x;
    mov.u32 %r2, %ctaid.x;
    mad.lo.s32 %r1, %r1, %r2, %r0;
    mad.wide.u32 %rd1, %r1, 8, %rd0;
    {body}
    ret;
}}
"""


class CudaError(Exception):
    pass


def cuda(function, *arguments):
    """Integers are passed as 64 bits."""
    driver, name, text = ctypes.CDLL("libcuda.so.1"), ctypes.c_char_p(), ctypes.c_char_p()
    wide = (ctypes.c_uint64(each) if isinstance(each, int) else each for each in arguments)
    if status := getattr(driver, function)(*wide):
        driver.cuGetErrorName(status, ctypes.byref(name))
        driver.cuGetErrorString(status, ctypes.byref(text))
        raise CudaError(f"{name.value.decode()}: {text.value.decode()}")


def ask(function, *arguments):
    """Call a function whose first argument receives its answer."""
    answer = ctypes.c_uint64()
    cuda(function, ctypes.byref(answer), *arguments)
    return answer.value


def afresh(changes, probe, *arguments, **keywords):
    """Call the probe on a sound device, with default settings but for these changes."""
    control.install(**control.Settings(**changes)._asdict())
    control.repair()
    cuda("cuInit", 0)
    cuda("cuCtxSetCurrent", ask("cuDevicePrimaryCtxRetain", 0))
    control.reset_counts()
    return probe(*arguments, **keywords)


def run_ptx(body, blocks=1, threads=1, launches=1):
    """Returns a 64-bit cell for each thread, zero at first.

    The body finds the cells at %rd0, its own at %rd1, its index in the block in %r0, and in the grid in %r1.
    """
    cells = np.zeros(blocks * threads, np.uint64)
    entry = ask("cuModuleGetFunction", ask("cuModuleLoadData", _MODULE.format(body=body).encode()), b"probe")
    on_device = ctypes.c_uint64(ask("cuMemAlloc_v2", cells.nbytes))
    cuda("cuMemcpyHtoD_v2", on_device, cells.ctypes.data, cells.nbytes)
    for _ in range(launches):
        cuda(
            "cuLaunchKernel",
            entry,
            blocks,
            1,
            1,
            threads,
            1,
            1,
            0,
            0,
            ctypes.byref(ctypes.pointer(on_device)),
            0,
        )
    cuda("cuCtxSynchronize")
    cuda("cuMemcpyDtoH_v2", cells.ctypes.data, on_device, cells.nbytes)
    cuda("cuMemFree_v2", on_device)
    return cells.tolist()


def count_ptx(*arguments, **keywords):
    live_before = control.counts().live_bytes
    run_ptx(*arguments, **keywords)
    counts = control.counts()
    own = counts._replace(
        live_bytes=counts.live_bytes - live_before, peak_bytes=counts.peak_bytes - live_before
    )
    return own, control.launches()


def outcome(function, *arguments):
    try:
        function(*arguments)
    except CudaError as error:
        return str(error).partition(":")[0]
    return "CUDA_SUCCESS"


def allocate_on_two_threads():
    with ThreadPoolExecutor(1) as other:
        return outcome(ask, "cuMemAlloc_v2", 8), other.submit(outcome, ask, "cuMemAlloc_v2", 8).result()


def locate_pointers():
    """Inside an allocation, just beyond it, on the host, and freed."""
    start, on_host = ask("cuMemAlloc_v2", 100), np.zeros(1)
    places = [
        outcome(ask, "cuPointerGetAttribute", 2, each)
        for each in (start + 99, start + 100, on_host.ctypes.data)
    ]
    cuda("cuMemFree_v2", start)
    return [*places, outcome(ask, "cuPointerGetAttribute", 2, start)]


def last_words_of_allocation(size):
    """When it is fresh, and after it has been cleared."""
    start, words = ask("cuMemAlloc_v2", size), np.zeros((2, 8), np.uint64)
    cuda("cuMemcpyDtoH_v2", words[0].ctypes.data, start + size - 64, 64)
    cuda("cuMemsetD32_v2", start, 0, size // 4)
    cuda("cuMemcpyDtoH_v2", words[1].ctypes.data, start + size - 64, 64)
    cuda("cuMemFree_v2", start)
    return words


def allocate_after_a_time_out():
    control.time_out()
    return outcome(ask, "cuMemAlloc_v2", 8), outcome(cuda, "cuCtxSynchronize")


def taichi_sums(values, block):
    """By reductions into 0-D fields, and by a tree in each block's shared memory. Also returns the trace."""
    import taichi as ti

    ti.init(ti.cuda, enable_fallback=False, offline_cache=False, log_level=ti.ERROR)
    total, wide_total, ones = ti.field(ti.i32, ()), ti.field(ti.i64, ()), ti.field(ti.i32, ())
    by_block = np.zeros(len(values) // block, np.int32)

    @ti.kernel
    def add_up(values: ti.types.ndarray(), by_block: ti.types.ndarray()):
        for i in values:
            total[None] += values[i]
            wide_total[None] += ti.i64(values[i]) << 32
            ones[None] += ti.math.popcnt(values[i])
        ti.loop_config(block_dim=block)
        for i in values:
            sums = ti.simt.block.SharedArray((block,), ti.i32)
            lane, half = i % block, block // 2
            sums[lane] = values[i]
            while half > 0:
                ti.simt.block.sync()
                if lane < half:
                    sums[lane] += sums[lane + half]
                half //= 2
            if lane == 0:
                by_block[i // block] = sums[0]
            ti.simt.block.sync()

    total[None] = 0  # so that the fields are made before the trace starts
    control.reset_counts()
    add_up(values, by_block)
    trace = control.launches()
    answers = total[None], wide_total[None], ones[None], by_block.tolist()
    ti.reset()
    return answers, trace
