"""Compiles, ahead of time, every kernel that `auto` and the app can take, by solving small examples."""

import contextlib
import itertools
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple
from typing import Any

from tpr.core import device
from tpr.core.errors import NoAnswerError, RunError
from tpr.formats.arcs import Layout, block_parser
from tpr.kernels.runtime import cpu, cuda
from tpr.kernels.runtime.allowance import usable_cores
from tpr.kernels.runtime.backend import Backend
from tpr.kernels.runtime.device import DeviceError, UnsupportedError
from tpr.kernels.runtime.direct import client, manifest, ptx
from tpr.kernels.runtime.direct.variants import name_of
from tpr.kernels.runtime.run import Listener, Run
from tpr.kernels.runtime.tuning import tuning
from tpr.running.examples import Example, examples
from tpr.running.isolation import in_new_process
from tpr.tasks.racing import winners

_MOST_COMPILERS = 4  # each takes some 300 MB


def prepare(
    tick: Callable[[int, int], object] = lambda done, total: None, with_gpu: bool | None = None
) -> int:
    """Returns how many kernels were new. It changes tpr's settings meanwhile, so run nothing beside it.

    By default it compiles for this machine's GPU, if it has a driver; `with_gpu`, for any recent one.
    """
    groups, earlier, finished = list(examples()), astuple(device.choice), itertools.count(1)
    variants = manifest.variants() if (cuda.has_driver() if with_gpu is None else with_gpu) else []
    total = 2 * len(groups) + len(variants)
    for_gpu = ptx.library(device.cache_folder(), _capability() if with_gpu is None else ptx.CAPABILITY)

    def solve(group: list[Example], listen: Callable[..., None]) -> None:
        for example in group:
            with contextlib.suppress(NoAnswerError):
                example(progress=listen)

    def lower(listed: Any, listen: Callable[..., None]) -> None:
        with device.tpr_errors():
            for_gpu.code(name_of(*listed), listed[0], listed[1], Run(Backend(), 1, listener=listen))

    def advance() -> None:
        tick(next(finished), total)

    device.choose("cpu")
    try:
        backend = _usable_cpu(lambda *_: tick(0, total))
        block_parser(Layout(weighted=False), lambda _: None)(b"0 1\n")
        # With the thresholds lowered, small graphs take the paths of large ones.
        for thresholds in (contextlib.nullcontext(), tuning.lowered()):
            with thresholds:
                _side_by_side(solve, groups, advance)
                backend.drop_idle()
        client.stop_idle()
        _side_by_side(lower, variants, advance)
        if for_gpu.compiled:
            winners.forget_all()  # the GPU may have lost only for lack of these kernels
    finally:
        device.choose(*earlier)
        device.release()
    return int(backend.library.compiled + for_gpu.compiled)


def _capability() -> int:
    with contextlib.suppress(UnsupportedError, DeviceError):
        return cuda.find_gpu(device.gpu_number()).capability
    return ptx.CAPABILITY


def _usable_cpu(listener: Listener) -> Any:
    backend: Any = device.backend("cpu", listener)
    if cpu.refusal:
        raise RunError(f"kernels cannot be compiled ahead of time here: {cpu.refusal}")
    if not (cache := backend.library.cache).is_writable():
        raise RunError(f"the cache folder {cache.folder} is not private and writable; set TPR_CACHE_DIR")
    return backend


def _side_by_side(work: Callable[..., None], items: list[Any], advance: Callable[[], None]) -> None:
    """`work(item, listener)`."""
    stopped = threading.Event()

    def listen(*_: object) -> None:
        if stopped.is_set():
            raise RunError("stopped")

    with ThreadPoolExecutor(min(usable_cores(), _MOST_COMPILERS)) as compilers:
        try:
            for _ in compilers.map(work, items, itertools.repeat(listen)):
                advance()
        except BaseException:
            stopped.set()
            raise


def prepare_apart() -> int:
    """For a process that may be running jobs."""
    return int(in_new_process(prepare))
